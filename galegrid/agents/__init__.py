"""The repair crews: who they are, which fault they take next, and how long a repair takes.

Start at `crew.py`, which follows one crew through a job, and `dispatcher.py`, which matches waiting
faults with free crews. `workforce.py` holds both for one trial, and `twin/restoration.py` runs it.

`queues.py` has the dispatch policies, and `repair.py` and `repair_fitted.py` the repair-time
models. `depots.py` builds the roster of crews, and `repair_factory.py` the repair model, from the
settings in `section.py`.
"""
