"""The `[climate]` section of a study."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from galegrid.inputs.section import InputPath, Section

Intensity = Annotated[float, Field(ge=0.25, le=3)]
Frequency = Annotated[float, Field(ge=0.1, le=5)]


class ClimateSection(Section):
    """The years of storms for `[storm] model = "climate"`. By default they are Great Britain's."""

    intensity: Intensity = 1.0
    """Every gust is multiplied by this, so 1.3 makes storms 30% stronger."""
    frequency: Frequency = 1.0
    """The number of storms a year is multiplied by this."""
    records: InputPath | None = None
    """A table of weather stations' gusts to fit the climate to, with `station`, `time` and a gust
    in each row."""
    stations: InputPath | None = None
    """A table of `station`, `lon` and `lat`. Give it if `records` holds no positions."""
    parameters: InputPath | None = None
    """The `climate.json` of an earlier result, to use its fitted climate again."""
    catalogue: tuple[InputPath, ...] = Field((), max_length=5000)
    """Footprint files, or folders of them, to draw storms from in place of a fitted climate."""
    catalogue_years: float | None = Field(None, ge=0.1, le=1e6)
    """How many years the catalogue stands for. On average, each footprint recurs once in that
    time."""
    unit: str | None = None
    """The unit of the gusts in `records` or `catalogue`. Set it if the files do not give one."""
    crs: str | None = None
    """The coordinate system of the positions in those files. Set it if they are not in degrees."""
    cell_km: float = Field(12.0, ge=0.5, le=100)
    """The side of the square cells within which all assets meet the same gust. Fu and others
    (2018) use 12 km."""
    sampling: Literal["weighted", "plain"] = "weighted"
    """`weighted` is stratified sampling: years with severe storms are simulated more often than
    they occur, and weighted to make up for it. `plain` draws years at random."""

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        given = [name for name in ("records", "parameters", "catalogue") if getattr(self, name)]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} each define the climate; keep one")
        if self.stations and not self.records:
            raise ValueError("stations only gives the positions for records; give records too")
        if (unread := self.changed(("unit", "crs"))) and not (self.records or self.catalogue):
            raise ValueError(f"{unread[0]} is for records or a catalogue; give one, or remove it")
        if bool(self.catalogue) != (self.catalogue_years is not None):
            raise ValueError(
                "catalogue and catalogue_years go together; give both the footprints and the "
                "number of years that they stand for"
            )
        return self
