"""The one way to execute trials: in this process, on local workers or on a Dask cluster."""
