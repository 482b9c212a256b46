"""Finding what lengthens recovery, by survival analysis of a table of recovery times.

Start with `fit_recovery` in `recovery.py`. It reads the times (`durations.py`) and the covariates
(`covariates.py`), fits the model in `records/weibull_aft.py`, and tabulates the chance of recovery
against time (`recoverability.py`).
"""
