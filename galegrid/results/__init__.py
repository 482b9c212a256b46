"""Result folders, and estimates with their errors."""
