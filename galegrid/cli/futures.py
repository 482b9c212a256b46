"""`futures`."""

from galegrid.cli.options import Jobs, Out, Overwrite, Scheduler, Seed, Settings, StudyName, Trials
from galegrid.cli.printing import present
from galegrid.cli.reading import execution, study_from


def futures(
    name: StudyName,
    out: Out = None,
    trials: Trials = None,
    seed: Seed = None,
    settings: Settings = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Grow the grid under each policy, and run it through years of changing storms."""
    study = study_from(name, settings, trials, seed)
    from galegrid.experiments.futures.command import futures

    present(futures(study, **execution(study, out, overwrite, jobs, scheduler)))
