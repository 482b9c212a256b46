"""What a fit leaves for later: its model as JSON, and fragments that a study can include."""

import json
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import tomli_w
from pydantic import BaseModel, ValidationError

from galegrid.inputs.errors import InputError
from galegrid.inputs.files import read_text
from galegrid.results.draft import Draft

MODEL = "model.json"
MODEL_FORMAT = 1
"""Users keep these files. A change that would fail an old one needs a new number."""

_OVERRIDES = "A study's own settings win, so remove these tables from one that includes this."

Model = TypeVar("Model", bound=BaseModel)


def save_model(draft: Draft, model: BaseModel) -> None:
    heading = {"format": MODEL_FORMAT, "command": draft.summary["command"]}
    text = json.dumps({**heading, **model.model_dump(mode="json")}, indent=1)
    draft.path(MODEL).write_text(text + "\n", encoding="utf-8")


def model_file(place: Path) -> Path:
    """A model is named by its file, or by the folder that holds it."""
    return place / MODEL if place.is_dir() else place


def load_model(place: Path, kind: type[Model], command: str) -> Model:
    path = model_file(place)
    fix = f"Name the folder that `galegrid {command}` wrote."
    if not path.is_file():
        raise InputError(f"{path} does not exist. {fix}")
    try:
        fields = json.loads(read_text(path))
        version, source = int(fields.pop("format")), fields.pop("command")
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is not a fitted model. {fix}") from error
    if version > MODEL_FORMAT:
        raise InputError(
            f"{path} has format {version}, and this release reads up to {MODEL_FORMAT}. "
            "Upgrade galegrid."
        )
    if source != command:
        raise InputError(f"{path} comes from `galegrid {source}`. {fix}")
    try:
        return kind.model_validate(fields)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        raise InputError(f"{path}, {key}: {first['msg']}. Correct it, or fit again.") from error


def save_fragment(draft: Draft, about: str, sections: Mapping[str, Any]) -> None:
    """`fragment.toml`, headed by a comment. `about` must hold no text from the user's files."""
    heading = f"Fitted by `galegrid {draft.summary['command']}`. {about} {_OVERRIDES}"
    comment = textwrap.fill(heading, 100, initial_indent="# ", subsequent_indent="# ")
    draft.path("fragment.toml").write_text(
        f"{comment}\n\n{tomli_w.dumps(sections)}", encoding="utf-8"
    )
