"""The report pages of the four commands that learn from outage records.

Each command has a module of its own name, whose entry point is `page`. `parts.py` holds what the
pages share, and `zone_figures.py` draws the figures of a fit.
"""
