"""A digital twin of power grids in windstorms."""
