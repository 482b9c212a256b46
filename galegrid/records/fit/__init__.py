"""Fitting fragility, restoration and repair models to an outage log and its weather.

Start with `fit_records` in `fit.py`. It reads the stations (`weather.py`) and gives each outage to
the nearest one (`zones.py`). Each zone gets two curves (`zone_fit.py`, `curves.py`), and the whole
log gets one model of repair time (`repair_time.py`). `predict.py` uses the stored curves later.
"""
