"""Lists and series that are joined to a grid: plants, loads and demand in time."""
