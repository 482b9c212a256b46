"""Which corridors to strengthen, and how: ranking, measures and their costs."""
