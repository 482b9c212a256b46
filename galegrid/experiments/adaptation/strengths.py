"""One study at each of its storm strengths, and how often each comes."""

from dataclasses import dataclass

import numpy as np

from galegrid.arrays import FloatArray
from galegrid.experiments.setup import Setup
from galegrid.experiments.study import Study
from galegrid.inputs.errors import InputError
from galegrid.twin.trial import Twin


@dataclass(frozen=True)
class Strengths:
    study: Study
    """With its presets written out."""
    setups: tuple[Setup, ...]
    twins: tuple[Twin, ...]
    per_year: FloatArray

    @classmethod
    def of(cls, study: Study) -> "Strengths":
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
        return [setup.storm.peak_gust_ms for setup in self.setups]

    @property
    def shares(self) -> FloatArray:
        """Of such storms, the share that has each strength."""
        shares: FloatArray = self.per_year / self.per_year.sum()
        return shares

    @property
    def customers(self) -> bool:
        return self.setups[0].has_customers
