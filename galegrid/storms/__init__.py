"""Gust fields, from files and from models."""
