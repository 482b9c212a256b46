"""Readers of weather files: NetCDF, GRIB and tables."""
