"""`sweep`, `rank` and `adapt`."""

from typing import Annotated, Any

from typer import Option

from galegrid.cli.options import Jobs, Out, Overwrite, Scheduler, Seed, Settings, StudyName, Trials
from galegrid.cli.printing import present
from galegrid.cli.reading import execution, key_and_value, study_from
from galegrid.inputs.errors import InputError


def sweep(
    name: StudyName,
    vary: Annotated[
        list[str] | None,
        Option(metavar="KEY=A,B,C", help="A dotted key and its values. Repeats."),
    ] = None,
    out: Out = None,
    trials: Trials = None,
    seed: Seed = None,
    settings: Settings = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Run every combination of some settings, on the same random draws."""
    study, values = study_from(name, settings, trials, seed), _varied(vary or [])
    from galegrid.experiments.sweeping import sweep

    present(sweep(study, values or None, **execution(study, out, overwrite, jobs, scheduler)))


def rank(
    name: StudyName,
    out: Out = None,
    trials: Trials = None,
    seed: Seed = None,
    settings: Settings = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Rank corridors by the loss that would be spared if they never failed."""
    study = study_from(name, settings, trials, seed)
    from galegrid.experiments.adaptation.ranking import rank

    present(rank(study, **execution(study, out, overwrite, jobs, scheduler)))


def adapt(
    name: StudyName,
    out: Out = None,
    trials: Trials = None,
    seed: Seed = None,
    settings: Settings = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Try measures on the top corridors, cost them, and pick a mix for a budget."""
    study = study_from(name, settings, trials, seed)
    from galegrid.experiments.adaptation.adapting import adapt

    present(adapt(study, **execution(study, out, overwrite, jobs, scheduler)))


def _varied(arguments: list[str]) -> dict[str, list[Any]]:
    from galegrid.experiments.study_file import parse_value

    varied = {}
    for key, text in map(key_and_value, arguments):
        if key in varied:
            raise InputError(f"--vary names {key} twice. Give all its values at once.")
        values = parse_value(f"[{text}]")  # Commas inside lists and quotes then stay there.
        varied[key] = values if isinstance(values, list) else [*map(parse_value, text.split(","))]
    return varied
