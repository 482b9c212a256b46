"""Replaying a real storm's faults through the twin's crews.

Start with `replay` in `replay.py`. `crew_queue.py` simulates a pool of crews on the recorded
faults, `crew_fit.py` finds the pool that best explains a storm, and `scores.py` compares its trials
with the record and with a larger or smaller pool.
"""
