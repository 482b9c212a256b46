"""Studies by the year, and future grids under future climates."""
