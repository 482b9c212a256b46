"""The `[supply]`, `[[faults]]` and `[measures]` sections of a study."""

from typing import Literal

from pydantic import Field

from galegrid.inputs.section import Section

EngineName = Literal["dc", "pandapower-dc", "pandapower-ac", "islands", "radial"]


class SupplySection(Section):
    """How lost load is solved."""

    engine: EngineName | None = None
    """By default `radial` for synthetic feeders, otherwise `dc`."""


class FaultSection(Section):
    """A scripted fault, on top of the storm's own."""

    line: str | int
    """A line's name, or its index where names are missing."""
    hour: float = Field(ge=0, le=87_600)
    """When it fails."""
    kind: Literal["line", "tower"] = "line"
    """A tower takes out every circuit of the line's corridor."""
    repair_hours: float | None = Field(None, gt=0, le=8760)
    """The hours of work that it needs. By default the repair model says."""


class MeasuresSection(Section):
    """Adaptation measures that are in place. Each list names corridors."""

    robust: tuple[str, ...] = ()
    """Strengthened: their curves move to higher gusts."""
    robust_shift_ms: float = Field(10.0, ge=0, le=200)
    """How far a robust corridor's curves move. Assumed."""
    redundant: tuple[str, ...] = ()
    """Doubled by a parallel corridor on towers of its own."""
    responsive: tuple[str, ...] = ()
    """Mended in calm-weather time, however strong the storm."""
    underground: tuple[str, ...] = ()
    """Buried, and out of the wind's reach."""
    extra_crews: int = Field(0, ge=0, le=100_000)
    """Crews added to `crews.count`."""
