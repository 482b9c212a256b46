"""Lost load on meshed grids, where load is shed to keep the flows within their ratings.

Start at `supply.py`, which turns a trial's outages into a batch of `States` (see `model.py`) and
hands them to an engine. The default engine is `dc.py`, which settles what it can by `screen.py` and
solves the rest by `load_shed_lp.py`. The other engines are `islands.py` and `pandapower_opf.py`.
`repair_priority.py` is the `load` dispatch policy.
"""
