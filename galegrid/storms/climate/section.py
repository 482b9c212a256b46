"""The `[climate]` section of a study."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from galegrid.inputs.section import InputPath, Section

Intensity = Annotated[float, Field(ge=0.25, le=3)]
Frequency = Annotated[float, Field(ge=0.1, le=5)]


class ClimateSection(Section):
    """Years of storms, for `[storm] model = "climate"`. The default is fitted to Great Britain."""

    intensity: Intensity = 1.0
    """Multiplies every gust: 1.3 is 30% stronger."""
    frequency: Frequency = 1.0
    """Multiplies the number of storms a year."""
    records: InputPath | None = None
    """Station gusts to fit the climate to: a table of `station`, `time` and a gust."""
    stations: InputPath | None = None
    """A table of `station`, `lon` and `lat`, where `records` holds no positions."""
    parameters: InputPath | None = None
    """A climate fitted earlier: the `climate.json` of a result."""
    catalogue: tuple[InputPath, ...] = Field((), max_length=5000)
    """Footprint files, or folders of them, to draw storms from in place of a fitted climate."""
    catalogue_years: float | None = Field(None, ge=0.1, le=1e6)
    """How many years the catalogue stands for. Each footprint recurs once in that time."""
    unit: str | None = None
    """The unit of gusts in `records` or `catalogue`, where the files do not say."""
    crs: str | None = None
    """The coordinate system of their positions, where those are not degrees."""
    cell_km: float = Field(12.0, ge=0.5, le=100)
    """Assets in one square of this side meet the same gust. Fu's cells are 12 km."""
    sampling: Literal["weighted", "plain"] = "weighted"
    """`weighted` simulates years with severe storms more often, and weights them back."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [name for name in ("records", "parameters", "catalogue") if getattr(self, name)]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} each define the climate; keep one")
        if self.stations and not self.records:
            raise ValueError("stations only places the gusts in records; give records too")
        if (unread := self.changed(("unit", "crs"))) and not (self.records or self.catalogue):
            raise ValueError(f"{unread[0]} is for records or a catalogue; give one, or remove it")
        if bool(self.catalogue) != (self.catalogue_years is not None):
            raise ValueError(
                "catalogue and catalogue_years go together: the footprints, and how many years "
                "they stand for"
            )
        return self
