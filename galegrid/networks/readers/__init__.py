"""Read grid files in the formats that users bring. Each reader gives a pandapower net.

Start with `formats.py`, which detects the format and calls one of `pandapower_files`, `matpower`,
`pypsa`, `tables` and `gis`. Each returns a `ParsedGrid`, which all but the first build with
`net_builder`. `positions.py` then puts the buses at true longitudes and latitudes.
"""
