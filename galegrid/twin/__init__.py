"""One trial: a storm breaks the grid, crews mend it, and lost load is solved at each change."""
