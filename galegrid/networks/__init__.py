"""The grid: a pandapower net, with the assets that stand in the wind."""
