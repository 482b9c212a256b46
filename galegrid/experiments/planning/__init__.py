"""The emergency planner's commands: crew sizing, exercises, and the fit to a recorded storm.

Each command is in the file of its name. Start with `crews`, which finds the fewest crews that meet
a restoration target, as `restoration_metrics` defines it. `exercise` writes one trial out in full,
with the help of the `exercise_*` modules. `compare` scores a study against a `recorded_curve`, and
`calibrate` fits the conductors' fragility to one. `tasks` holds what the workers run.
"""
