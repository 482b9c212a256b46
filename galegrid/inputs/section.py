"""What every section of the study file is made from.

A section's module imports nothing heavier than pydantic, so a mistyped study is refused at once.
Each field has its unit in its name, a default, and a docstring that becomes the study reference.
"""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    def changed(self, names: tuple[str, ...]) -> list[str]:
        """Those of these settings that are not at their defaults."""
        return [n for n in names if getattr(self, n) != type(self).model_fields[n].default]


def _beside_study(path: Path, info: ValidationInfo) -> Path:
    folders: list[Path] = (info.context or {}).get("folders", [Path.cwd()])
    places = [(folder / path.expanduser()).resolve() for folder in folders]
    for place in places:
        if place.exists():
            return place
    raise ValueError(f"{places[0]} does not exist; a path is relative to the study file")


InputPath = Annotated[Path, AfterValidator(_beside_study)]
"""A file or folder that a study reads. Every result records the hash of each."""

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
PositiveOrInf = Annotated[float, Field(gt=0, allow_inf_nan=True)]
Share = Annotated[float, Field(ge=0, le=1)]
