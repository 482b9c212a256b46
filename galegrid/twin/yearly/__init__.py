"""Trials that last a year and meet many storms.

Start at `trial.py`. `damage.py` finds each storm's faults cheaply, and `unlimited_crews.py` skips
the simulation of crews where none can ever be delayed.
"""
