"""The reports of studies whose trials are years.

Start with `run.py`, the page for one grid in one climate, or `futures.py`, the page that compares
scenarios. `parts.py` and `charts.py` hold what the two share, and `order.py` decides what may be
said about which scenario is best.
"""
