"""What every command that runs trials does first and last: claim a folder, and find workers."""

import hashlib
import inspect
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from typing import Any, TypedDict

import cloudpickle

from galegrid.experiments.study.file import as_toml, settings_of
from galegrid.experiments.study.model import Study
from galegrid.experiments.trials.runner import Runner
from galegrid.results.draft import Draft, Out, draft_result
from galegrid.results.origin import Origin


class Execution(TypedDict, total=False):
    """The keywords that every such command takes."""

    out: Out
    """The result's folder. The same command resumes in it, and another is refused."""
    overwrite: bool
    """Start afresh, replacing whatever result the folder holds."""
    jobs: int | None
    """How many local processes; by default all cores, once a run proves long enough."""
    scheduler: str | None
    """The address of a Dask scheduler, in place of local processes."""
    progress: bool
    """Show a progress bar, if standard error is a terminal."""


@contextmanager
def experiment(
    command: str,
    study: Study,
    options: Mapping[str, Any],
    *,
    out: Out = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Iterator[tuple[Draft, Runner]]:
    """`options` are the command's own arguments that bear on its trials."""
    settings = {**settings_of(study), "options": options, "own": _fingerprints(study)}
    # More trials of the same study extend its result, so their number is no part of its origin.
    settings["run"] = {"seed": study.run.seed, "hours": study.run.hours}
    for name in ("grids", "costs"):  # Nor do more grids, or other prices, change a finished year.
        settings.get("futures", {}).pop(name, None)
    settings.pop("title", None)
    with (
        closing(Runner(jobs, scheduler, progress)) as runner,
        draft_result(out, Origin(command, settings), overwrite) as draft,
    ):
        runner.journal_folder = draft.journal
        draft.summary["seed"] = study.run.seed
        draft.path("study.toml").write_text(as_toml(study), encoding="utf-8")
        yield draft, runner
        if runner.missed:
            draft.summary["relative_error"] = runner.missed


def _fingerprints(study: Study) -> dict[str, str]:
    return {name: _fingerprint(own) for name, own in study.own.given().items()}


def _fingerprint(own: object) -> str:
    """Of an object's code and its state, so that an edited curve is not mixed with the old one."""
    code = own if inspect.isclass(own) or inspect.isfunction(own) else type(own)
    digest = hashlib.sha256(cloudpickle.dumps(own if code is own else _state(own)))
    with suppress(OSError, TypeError):
        digest.update(inspect.getsource(code).encode())
        return f"{code.__qualname__} {digest.hexdigest()[:16]}"
    digest.update(cloudpickle.dumps(own))  # Typed at a prompt, it has no source.
    return f"{code.__qualname__} {digest.hexdigest()[:16]}"


def _state(own: object) -> object:
    # A pickled class carries a random mark, which would differ each time a script is run.
    return own.__reduce_ex__(4)[2:3]
