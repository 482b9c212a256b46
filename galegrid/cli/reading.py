"""From a command's arguments to its study, and to where and how it runs."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from galegrid.inputs.errors import InputError

if TYPE_CHECKING:
    from galegrid.experiments.experiment import Execution
    from galegrid.experiments.study import Study


def study_from(
    name: str, settings: list[str] | None, trials: int | None = None, seed: int | None = None
) -> Study:
    from galegrid.experiments.study_file import load_study, parse_value

    changes = {key: parse_value(text) for key, text in map(key_and_value, settings or ())}
    flags = {"run.trials": trials, "run.seed": seed}
    changes |= {key: value for key, value in flags.items() if value is not None}
    return load_study(name).with_settings(changes)


def key_and_value(text: str) -> tuple[str, str]:
    key, sign, value = text.partition("=")
    if not (key.strip() and sign):
        raise InputError(f'"{text}" should be KEY=VALUE, such as crews.count=10.')
    return key.strip(), value


def execution(
    study: Study, out: Path | None, overwrite: bool, jobs: int | None, scheduler: str | None
) -> Execution:
    from galegrid.results.draft import Under

    return {
        "out": out or Under(study.name),
        "overwrite": overwrite,
        "jobs": jobs,
        "scheduler": scheduler,
        "progress": True,
    }
