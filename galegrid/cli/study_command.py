"""What all the commands that run a study share: their options, and what they do first and last."""

from collections.abc import Callable
from inspect import signature
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option

from galegrid.cli.options import Out, Overwrite, Seed, Settings, StudyName, Trials, study_from
from galegrid.cli.printing import present

if TYPE_CHECKING:
    from galegrid.results.result import Result


def study_command(command: Callable[..., "Result"]) -> Callable[..., None]:
    """Turn `command(study, execution, ...)` into a command that also has the shared options.

    The new command loads the study, calls the function, and prints the top of the report.
    """

    def shared(
        context: Context,
        name: StudyName,
        out: Out = None,
        trials: Trials = None,
        seed: Seed = None,
        settings: Settings = None,
        jobs: Annotated[
            int | None,
            Option(metavar="N", help="How many processes to use; by default, all cores."),
        ] = None,
        scheduler: Annotated[
            str | None, Option(metavar="ADDRESS", help="Run the trials on this Dask scheduler.")
        ] = None,
        overwrite: Overwrite = False,
        **own: Any,
    ) -> None:
        study = study_from(name, settings, {"run.trials": trials, "run.seed": seed})
        from galegrid.results.draft import DefaultFolder

        where = {"out": out or DefaultFolder(study.name), "overwrite": overwrite}
        how = {"jobs": jobs, "scheduler": scheduler, "progress": True}
        present(command(study, where | how, **own), context)

    # Typer reads a command's options from its signature.
    context, name, *common, _ = signature(shared).parameters.values()
    parameters = [context, name, *list(signature(command).parameters.values())[2:], *common]
    shared.__signature__ = signature(shared).replace(parameters=parameters)  # type: ignore[attr-defined]
    shared.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    shared.__name__, shared.__doc__ = command.__name__, command.__doc__
    return shared
