"""Synthetic medium-voltage grids, grown from areas and their population."""
