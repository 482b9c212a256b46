"""A storm climate, from which any number of years of storms can be drawn.

Start at `year.py`, which draws one year. Its storms' footprints come either from the statistical
model in `model.py`, which `fit.py` fits to weather stations' records, or from the user's own files
in `catalogue.py`. `load.py` builds a climate from a study's `[climate]` section, and `sampling.py`
chooses which years to simulate.
"""
