"""The arguments that several commands share, and the study that they describe."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from galegrid.inputs.errors import InputError

if TYPE_CHECKING:
    from galegrid.experiments.study.model import Study


def study_from(name: str, settings: list[str] | None, flags: dict[str, int | None]) -> Study:
    """Load the study that the command line names, with its changes.

    `settings` are the values of `--set`. `flags` maps the keys that have options of their own to
    their values, or to None where the option was not given.
    """
    from galegrid.experiments.study.file import load_study, parse_value

    changes = {key: parse_value(text) for key, text in map(key_and_value, settings or ())}
    changes |= {key: value for key, value in flags.items() if value is not None}
    return load_study(name).with_settings(changes)


def key_and_value(text: str, example: str = "crews.count=10") -> tuple[str, str]:
    """Split an argument of the form KEY=VALUE."""
    key, sign, value = text.partition("=")
    if not (key.strip() and sign):
        raise InputError(f'"{text}" should be KEY=VALUE, such as {example}.')
    return key.strip(), value


StudyName = Annotated[
    str, Argument(metavar="STUDY", help="A TOML file, or a built-in study such as gb-storm.")
]
Out = Annotated[
    Path | None,
    Option(metavar="DIR", help="Where the result goes; by default, a folder under results/."),
]
Overwrite = Annotated[
    bool, Option("--overwrite", help="Start afresh, replacing whatever result the folder holds.")
]
Trials = Annotated[int | None, Option(metavar="N", help="How many trials to run.")]
Seed = Annotated[int | None, Option(metavar="N", help="The random seed.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a setting. May be repeated."),
]
