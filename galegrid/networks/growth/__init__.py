"""Future grids, grown from the present one under a policy."""
