"""`crews`, `exercise`, `compare` and `calibrate`."""

from typing import Annotated

from typer import Option

from galegrid.cli.options import Jobs, Out, Overwrite, Scheduler, Seed, Settings, StudyName, Trials
from galegrid.cli.printing import present
from galegrid.cli.reading import execution, study_from
from galegrid.inputs.errors import InputError


def crews(
    name: StudyName,
    counts: Annotated[
        str | None, Option(metavar="A,B,C", help="The numbers of crews to try.")
    ] = None,
    out: Out = None,
    trials: Trials = None,
    seed: Seed = None,
    settings: Settings = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the fewest crews that meet a restoration target."""
    study, numbers = study_from(name, settings, trials, seed), _numbers(counts)
    from galegrid.experiments.planning.sizing import crews

    present(crews(study, numbers, **execution(study, out, overwrite, jobs, scheduler)))


def exercise(
    name: StudyName,
    percentile: Annotated[
        float | None, Option(metavar="P", help="Which trial, from 0 (mildest) to 100 (worst).")
    ] = None,
    trial: Annotated[
        int | None, Option(metavar="N", help="A trial's number, to meet the same storm again.")
    ] = None,
    out: Out = None,
    trials: Trials = None,
    seed: Seed = None,
    settings: Settings = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Write one trial out as an exercise: its timeline, its map and each crew's jobs."""
    study = study_from(name, settings, trials, seed)
    from galegrid.experiments.planning.exercising import exercise

    how = execution(study, out, overwrite, jobs, scheduler)
    present(exercise(study, percentile=percentile, trial=trial, **how))


def compare(
    name: StudyName,
    out: Out = None,
    trials: Trials = None,
    seed: Seed = None,
    settings: Settings = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Score a study against a recorded outage curve, planning.reference."""
    study = study_from(name, settings, trials, seed)
    from galegrid.experiments.planning.calibration import compare

    present(compare(study, **execution(study, out, overwrite, jobs, scheduler)))


def calibrate(
    name: StudyName,
    out: Out = None,
    trials: Trials = None,
    seed: Seed = None,
    settings: Settings = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Fit the conductors' fragility curve to a recorded outage curve, planning.reference."""
    study = study_from(name, settings, trials, seed)
    from galegrid.experiments.planning.calibration import calibrate

    present(calibrate(study, **execution(study, out, overwrite, jobs, scheduler)))


def _numbers(counts: str | None) -> list[int] | None:
    try:
        return None if counts is None else [int(count) for count in counts.split(",")]
    except ValueError:
        raise InputError(f'--counts "{counts}" should be whole numbers, such as 5,10,20.') from None
