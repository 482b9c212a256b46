"""The base class and the field types for every section of the study file.

A section's module imports nothing heavier than pydantic, so a mistyped study is refused at once.
Each field has its unit in its name, a default, and a docstring that becomes the study reference.
"""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo


class Section(BaseModel):
    """A table of the study file. It is immutable, and refuses unknown keys."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    def changed(self, names: tuple[str, ...]) -> list[str]:
        """Tell which of some settings differ from their defaults.

        Args:
            names: The names of some of this object's own fields.

        Returns:
            Those of the names whose values are not the defaults.
        """
        return [n for n in names if getattr(self, n) != type(self).model_fields[n].default]


def _resolve_input_path(path: Path, info: ValidationInfo) -> Path:
    """Find a path in the study's folders, which default to the working directory."""
    folders: list[Path] = (info.context or {}).get("folders", [Path.cwd()])
    candidates = [(folder / path.expanduser()).resolve() for folder in folders]
    for candidate in candidates:
        if candidate.exists():
            return candidate
    raise ValueError(f"{candidates[0]} does not exist; a path is relative to the study file")


InputPath = Annotated[Path, AfterValidator(_resolve_input_path)]
"""A file or folder that a study reads. Every result records the hash of each."""

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
PositiveOrInf = Annotated[float, Field(gt=0, allow_inf_nan=True)]
Share = Annotated[float, Field(ge=0, le=1)]
