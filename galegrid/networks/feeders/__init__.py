"""Generate a synthetic medium-voltage grid from areas and their population.

Start with `generate.py`, which runs the steps in turn. `areas.py` and `finland.py` give the areas.
`layout.py` places the transformers (`sites.py`) and joins them into radial feeders (`routing.py`).
`loads.py` shares out customers and demand, and `consumption.py` makes demand vary by the hour.
The model is described in docs/models/feeders.md.
"""
