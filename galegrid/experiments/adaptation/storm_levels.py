"""One study at each of its storm strengths, and how often each comes."""

from dataclasses import dataclass

import numpy as np

from galegrid.arrays import FloatArray
from galegrid.experiments.setup import Setup
from galegrid.experiments.study.model import Study
from galegrid.inputs.errors import InputError
from galegrid.twin.trial import Twin


@dataclass(frozen=True)
class StormLevels:
    study: Study
    """With its presets written out."""
    setups: tuple[Setup, ...]
    twins: tuple[Twin, ...]
    per_year: FloatArray

    @classmethod
    def of(cls, study: Study) -> "StormLevels":
        if study.adaptation.peaks_ms and study.was_set("storm.peak_ms"):
            study = _at_its_own_peak(study)
        base, peaks_ms = Setup(study), study.adaptation.peaks_ms
        studies = [study.with_settings({"storm.peak_ms": peak_ms}) for peak_ms in peaks_ms]
        setups = tuple(Setup(each, base.base_grid) for each in studies) or (base,)
        chance = study.costs.storm_chance
        per_year = (
            np.full(len(setups), chance / len(setups)) if isinstance(chance, float) else chance
        )
        if len(per_year) != len(setups):
            raise InputError(
                f"costs.storm_chance has {len(per_year)} values for {len(setups)} storm strengths. "
                "Give one for each of adaptation.peaks_ms, or a single number."
            )
        if base.base_grid.corridors.empty:
            raise InputError("The grid has no overhead line, so there is no corridor to rank.")
        return cls(base.study, setups, tuple(setup.twin for setup in setups), np.array(per_year))

    @property
    def peaks_ms(self) -> list[float]:
        return list(self.study.adaptation.peaks_ms) or [self.setups[0].storm.peak_gust_ms]

    @property
    def shares(self) -> FloatArray:
        """Of such storms, the share that has each strength."""
        shares: FloatArray = self.per_year / self.per_year.sum()
        return shares

    @property
    def customers(self) -> bool:
        return self.setups[0].has_customers


def _at_its_own_peak(study: Study) -> Study:
    """A peak that was asked for takes the place of the file's list, and keeps its own chance."""
    if study.was_set("adaptation.peaks_ms"):
        raise InputError("Set either storm.peak_ms or adaptation.peaks_ms, not both.")
    settings: dict[str, float | None] = {"adaptation.peaks_ms": None}
    if isinstance(chances := study.costs.storm_chance, tuple) and len(chances) > 1:
        by_peak = dict(zip(study.adaptation.peaks_ms, chances, strict=False))
        settings["costs.storm_chance"] = by_peak.get(study.storm.peak_ms or 0)
    return study.with_settings(settings)
