"""Studies whose trials are whole years of storms: `run` on a climate, and `futures`.

Start with `run.py`, which runs one grid through one climate. `futures.py` does the same for many
grown grids in many climates. In both, `setup.py` turns the study into the task of `tasks.py`, and
`risk.py` turns the finished years into estimates, by the statistics of `weighted_years.py`.
"""
