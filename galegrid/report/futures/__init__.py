"""The reports of a study by the year, and of `futures`."""
