"""One trial: a storm breaks the grid, crews repair it, and lost load is solved at each change.

Start at `trial.py`, which joins these steps:

    exposure.py        reads the storm's gusts at every span
    fragility.py       turns a gust into a hazard of failure
    assets.py          accumulates that hazard for each conductor and tower
    damage.py          draws which assets fail, and when
    restoration.py     runs the SimPy process in which the crews repair them
    supply/            solves the load that the outages lose
    metrics.py         sums the trial up

`yearly/` uses the same parts for trials that last a year.
"""
