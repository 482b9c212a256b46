"""Repair crews, their depots, the queue of jobs and the time that a repair takes."""
