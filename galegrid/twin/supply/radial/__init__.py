"""Lost load on radial feeders, where a fault de-energises everything downstream.

Start at `tree.py`, which puts the buses in depth-first order. `supply.py` uses that order to find
lost load, and `repair_priority.py` uses it for the `load` dispatch policy.
"""
