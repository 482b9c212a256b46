"""The HTML reports, which are drawn from saved results only.

Each command has a module of its own name, whose `page` function turns a result into a `Page`.
`page.py` defines that structure and renders it, and `write.py` finds the module for a result.
"""
