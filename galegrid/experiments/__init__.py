"""The study file, and everything that runs many trials of it."""
