"""From a command's arguments to its study."""

from __future__ import annotations

from typing import TYPE_CHECKING

from galegrid.inputs.errors import InputError

if TYPE_CHECKING:
    from galegrid.experiments.study import Study


def study_from(name: str, settings: list[str] | None, flags: dict[str, int | None]) -> Study:
    """`flags` are the keys that have options of their own; None where one was not given."""
    from galegrid.experiments.study_file import load_study, parse_value

    changes = {key: parse_value(text) for key, text in map(key_and_value, settings or ())}
    changes |= {key: value for key, value in flags.items() if value is not None}
    return load_study(name).with_settings(changes)


def key_and_value(text: str) -> tuple[str, str]:
    key, sign, value = text.partition("=")
    if not (key.strip() and sign):
        raise InputError(f'"{text}" should be KEY=VALUE, such as crews.count=10.')
    return key.strip(), value
