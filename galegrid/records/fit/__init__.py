"""The `records fit` command: fragility, restoration and repair models from a log and weather."""
