"""The study, and the commands that run many trials of it.

Each command is in a file of its own name, and `run.py` is the simplest. A command builds the twin
with `setup.py`, hands a task from a `tasks.py` to the runner in `trials/`, and saves a result.
"""
