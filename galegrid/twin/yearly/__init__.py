"""Trials that last a year and meet many storms."""
