"""Storing what a fit found, in the two files that are used later.

`model.json` holds a fitted model, for `predict_outages` or another replay. `fragment.toml` holds
the same findings as settings that a study can include.
"""

import json
import math
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import tomli_w
from pydantic import BaseModel, ValidationError

from galegrid.inputs.errors import InputError
from galegrid.inputs.files import read_text
from galegrid.results.draft import Draft

_MODEL_FILE = "model.json"
MODEL_FORMAT = 1
"""Users keep these files, so a change that would break an old one needs a new number."""

NO_DELAYS = {"speed_kmh": math.inf, "shift_hours": math.inf, "stop_above_ms": math.inf}
"""A recorded outage already includes its crew's travel and rest, so a fragment turns those off."""
UNLIMITED_CREWS = {"count": math.inf, **NO_DELAYS}
WHY_UNLIMITED = "Repair times include travel and waiting, so crews are unlimited."
_PRECEDENCE = "A study's own settings win, so remove these tables from a study that includes this."

Model = TypeVar("Model", bound=BaseModel)


def save_model(draft: Draft, model: BaseModel) -> None:
    """Save `model.json`, marked with its format and the command that fitted it."""
    heading = {"format": MODEL_FORMAT, "command": draft.summary["command"]}
    text = json.dumps({**heading, **model.model_dump(mode="json")}, indent=1)
    draft.path(_MODEL_FILE).write_text(text + "\n", encoding="utf-8")


def model_path(location: Path) -> Path:
    """Return the path of a model, given either its file or the folder that holds it."""
    return location / _MODEL_FILE if location.is_dir() else location


def load_model(location: Path, kind: type[Model], command: str) -> Model:
    """Read a stored model, and refuse one that `command` did not write."""
    path = model_path(location)
    fix = f'Name the folder that "galegrid {command}" wrote.'
    if not path.is_file():
        raise InputError(f"{path} does not exist. {fix}")
    try:
        fields = json.loads(read_text(path))
        version, source = int(fields.pop("format")), fields.pop("command")
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is not a fitted model. {fix}") from error
    if version > MODEL_FORMAT:
        limit = f"this release reads up to {MODEL_FORMAT}"
        raise InputError(f"{path} has format {version}, and {limit}. Upgrade galegrid.")
    if source != command:
        raise InputError(f'{path} comes from "galegrid {source}". {fix}')
    try:
        return kind.model_validate(fields)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        raise InputError(f"{path}, {key}: {first['msg']}. Correct it, or fit again.") from error


def save_fragment(draft: Draft, about: str, sections: Mapping[str, Any]) -> None:
    """Save the sections of a study as `fragment.toml`, with `about` as a comment at the top.

    The comment is not escaped, so `about` must hold no text from the user's files.
    """
    heading = f"Fitted by galegrid {draft.summary['command']}. {about} {_PRECEDENCE}"
    comment = textwrap.fill(heading, 100, initial_indent="# ", subsequent_indent="# ")
    text = f"{comment}\n\n{tomli_w.dumps(sections)}"
    draft.path("fragment.toml").write_text(text, encoding="utf-8")
