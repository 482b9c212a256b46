"""Outage logs: events, fitted fragility and repair models, and replay."""
