"""The reports of `galegrid records`."""
