"""Result folders, and estimates with their errors.

A command writes through a `Draft` (`draft.py`), and everything else reads a `Result` (`result.py`).
This folder stands below `experiments` and `records`, because both of them save results.
"""
