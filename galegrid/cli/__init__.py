"""The command line, which parses its arguments, calls the library and prints.

Start at `app.py`. Each command imports the library inside its function, so `--help` is instant.
"""
