"""The `[grid]` section of a study."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from galegrid.inputs.section import InputPath, Section

SPAN_KM = 0.35


class GridSection(Section):
    """The grid that meets the storm."""

    path: InputPath | None = None
    """A grid file or folder."""
    case: Literal["gb29", "finland"] | None = None
    """A built-in grid, in place of `path`."""
    coordinates: InputPath | None = None
    """A table of bus positions, where the grid file has no true ones."""
    crs: str | None = None
    """The coordinate system of the positions, such as "EPSG:27700", where the file names none."""
    span_km: Annotated[float, Field(ge=0.02, le=1000)] = SPAN_KM
    """The distance between towers. Assumed."""

    @model_validator(mode="after")
    def _one_grid(self) -> Self:
        if (self.path is None) == (self.case is None):
            raise ValueError("give either path or case")
        return self
