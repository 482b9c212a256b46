"""Read files as people save them, and report bad input in words that they can act on.

Start with `tables.py`, the one reader for CSV files and workbooks. A table passes through these
modules on its way in:

    files ─┬─ encodings ── delimited ─┬─ cells ── tables ── numerals, dates, units, coordinates
           └─ workbooks ──────────────┘

The rest serve the whole package: `errors` holds `InputError`, `limits` the limits on size,
`section` the base class of the study file's sections, and `earth` distances and map projections.
"""
