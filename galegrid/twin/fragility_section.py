"""The `[fragility]` section of a study, and the published curves.

A table without `form` adjusts a preset. A table with `form` states a curve of its own, and takes
from the preset only what that form needs and the table leaves out.
"""

from itertools import pairwise
from typing import Any, ClassVar, Literal, Self, cast

from pydantic import Field, model_validator

from galegrid.inputs.errors import listing
from galegrid.inputs.section import NonNegative, Positive, Section, Share

_TOWER = {"form": "lognormal", "median_ms": 82.0, "critical_ms": 45.0, "collapse_ms": 150.0}
LINE_PRESETS: dict[str, dict[str, Any]] = {
    "dai-preece": {"form": "lognormal", "median_ms": 42.5, "beta": 0.14},
    "panteli": {"form": "linear", "calm": 0.01, "critical_ms": 30.0, "collapse_ms": 60.0},
    "jasiunas": {"form": "lognormal", "median_ms": 38.81, "beta": 0.2462, "each": "km"},
}
TOWER_PRESETS: dict[str, dict[str, Any]] = {
    "panteli": {**_TOWER, "beta": 0.20},
    "fu": {**_TOWER, "beta": 0.25},
}

_NEEDED = {
    "lognormal": {"median_ms", "beta"},
    "linear": {"critical_ms", "collapse_ms"},
    "power": {"critical_ms", "collapse_ms", "exponent"},
    "table": {"gust_ms", "probability"},
}
_OPTIONAL = {"lognormal": {"critical_ms", "collapse_ms"}, "linear": {"calm"}, "power": {"calm"}}


class CurveSection(Section):
    presets: ClassVar[dict[str, dict[str, Any]]]
    usual: ClassVar[dict[str, str]]

    preset: str | None = None
    form: Literal["lognormal", "linear", "power", "table", "none"] | None = None
    """The curve's shape."""
    median_ms: Positive | None = None
    """For `lognormal`: the gust at which the chance is a half."""
    beta: Positive | None = None
    """For `lognormal`: the standard deviation of the logarithm of the gust."""
    critical_ms: NonNegative | None = None
    """The gust at which the chance starts to rise."""
    collapse_ms: Positive | None = None
    """The gust from which failure is certain."""
    calm: float | None = Field(None, ge=0, lt=1)
    """For `linear` and `power`: the chance below the critical gust; otherwise 0."""
    exponent: Positive | None = None
    """For `power`: the power of the share of the way from critical to collapse."""
    gust_ms: tuple[NonNegative, ...] | None = None
    """For `table`: gusts, rising."""
    probability: tuple[Share, ...] | None = None
    """For `table`: the chance at each gust."""
    per: Literal["hour", "storm"] | None = None
    each: Literal["circuit", "km", "tower"] | None = None

    def resolved(self, usual_preset: str | None = None) -> Self:
        """With the preset written out. `usual_preset` serves if there is no preset and no form."""
        return cast(Self, self.model_construct(**self._filled(usual_preset)))

    def _filled(self, usual_preset: str | None) -> dict[str, Any]:
        given = self.model_dump(exclude_none=True, exclude={"preset"})
        name = self.preset or (None if self.form else usual_preset) or next(iter(self.presets))
        preset = {**self.usual, **self.presets[name]}
        form = self.form or preset["form"]
        if form == "none":
            return {"form": form, "per": preset["per"], "each": preset["each"]}
        if form != preset["form"] or (self.form and self.median_ms and not self.preset):
            preset = {key: preset[key] for key in preset.keys() & {*self.usual, *_NEEDED[form]}}
        return {**preset, **given}

    @model_validator(mode="after")
    def _whole_curve(self) -> Self:
        curve = self._filled(None)
        form = curve["form"]
        if form == "none":
            return self
        if missing := _NEEDED[form] - curve.keys():
            raise ValueError(f'form = "{form}" needs {listing(sorted(missing))}')
        if idle := curve.keys() - {"form", *self.usual, *_NEEDED[form], *_OPTIONAL.get(form, ())}:
            raise ValueError(f'form = "{form}" has no use for {listing(sorted(idle))}')
        limits = [curve[key] for key in ("critical_ms", "median_ms", "collapse_ms") if key in curve]
        if not _rising(limits):
            raise ValueError(
                "critical_ms, median_ms and collapse_ms must rise in that order, but with the "
                f"preset's they are {listing(limits)}; set them all, or give a form"
            )
        if form == "table":
            _check_table(curve["gust_ms"], curve["probability"])
        return self


class LineSection(CurveSection):
    """Conductor faults, each of which takes out one circuit."""

    presets = LINE_PRESETS
    usual: ClassVar = {"per": "hour", "each": "circuit"}

    preset: Literal["dai-preece", "panteli", "jasiunas"] | None = None
    """A published curve: by default `dai-preece`, or `jasiunas` if all lines are on poles."""
    per: Literal["hour", "storm"] | None = None
    """Whether the chance is for one hour (the default) or for the storm."""
    each: Literal["circuit", "km"] | None = None
    """Whether it is for a circuit at its worst gust (the default), or for each km of it."""


class TowerSection(CurveSection):
    """Fallen towers, each of which takes out every circuit that it carries."""

    presets = TOWER_PRESETS
    usual: ClassVar = {"per": "storm", "each": "tower"}

    preset: Literal["panteli", "fu"] | None = None
    """A published curve, by default `panteli`. Its median and beta are assumed."""
    per: Literal["hour", "storm"] | None = None
    """Whether the chance is for one hour or for the storm (the default)."""
    each: Literal["tower", "km"] | None = None
    """Whether it is for one tower (the default), or for each km of corridor."""


class FragilitySection(Section):
    line: LineSection = Field(default_factory=LineSection)
    tower: TowerSection = Field(default_factory=TowerSection)

    def resolved(self, all_on_poles: bool) -> "FragilitySection":
        line = self.line.resolved("jasiunas" if all_on_poles else None)
        return FragilitySection.model_construct(line=line, tower=self.tower.resolved())


def _rising(values: list[float]) -> bool:
    return all(low < high for low, high in pairwise(values))


def _check_table(gust_ms: list[float], probability: list[float]) -> None:
    if len(gust_ms) != len(probability) or len(gust_ms) < 2:
        raise ValueError("gust_ms and probability must be lists of one length, at least 2")
    if not _rising(gust_ms) or list(probability) != sorted(probability):
        raise ValueError("gust_ms must rise, and probability must not fall")
