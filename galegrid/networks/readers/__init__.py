"""Grid files as users bring them. Each reader gives a pandapower net."""
