"""Readers of weather files: NetCDF, GRIB and tables.

Start at `formats.py`, which recognises each file and hands it to `netcdf.py`, `grib.py` or
`tables.py`. They read only the part that lies in a `window.Window`, and the result is always one
`readings.Readings`. `time_steps.py` then turns its time stamps into steps.
"""
