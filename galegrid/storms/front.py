"""A footprint has peaks but no clock. A straight front carries it across the map.

A time τ before or after the front passes, a place has the share 1 / (1 + (2τ / duration)²) of its
peak. The passage is rounded to a step, so that every place meets exactly its own peak.
"""

from dataclasses import dataclass

import numpy as np

from galegrid.arrays import FloatArray
from galegrid.inputs.earth import LocalMap
from galegrid.inputs.limits import TIME_STEPS
from galegrid.storms.field import GustField, Gusts
from galegrid.storms.section import StormSection
from galegrid.storms.synthetic_cyclone import along_and_right


@dataclass(frozen=True)
class Front:
    peaks: GustField
    """A field of one step."""
    centre: LocalMap
    heading_deg: float
    first_km: float
    """Where the front stands in the first step, ahead of the centre."""
    step_km: float
    step_hours: float
    steps: int
    duration_hours: float

    @property
    def members(self) -> int:
        return self.peaks.members

    def at(self, lon: FloatArray, lat: FloatArray, member: int) -> Gusts:
        along, _ = along_and_right(self.centre, self.heading_deg, lon, lat)
        passage = np.rint((along - self.first_km) / self.step_km).clip(0, self.steps - 1)
        hours = np.arange(self.steps + 1.0) * self.step_hours
        shares = (1 / (1 + (2 * hours / self.duration_hours) ** 2)).astype(np.float32)
        passing = passage.astype(np.intp)
        peak_ms = self.peaks.at(lon, lat, member).gust_ms[0]
        gust_ms = np.empty((self.steps, len(lon)), dtype=np.float32)
        for step in range(self.steps):
            gust_ms[step] = peak_ms * shares[np.abs(passing - step)]
        return Gusts(hours, gust_ms)


def front_over(lon: FloatArray, lat: FloatArray, peaks: GustField, section: StormSection) -> Front:
    """A front that starts one duration before the first asset and ends one after the last."""
    centre = LocalMap.around(lon, lat)
    along, _ = along_and_right(centre, section.heading_deg, lon, lat)
    step_km = section.speed_kmh * section.step_hours
    lead = int(np.ceil(section.duration_hours / section.step_hours))
    steps = int(np.rint(np.ptp(along) / step_km)) + 2 * lead + 1
    TIME_STEPS.check(steps, "the storm's front", "raise storm.step_hours or storm.speed_kmh")
    return Front(
        peaks,
        centre,
        section.heading_deg,
        float(along.min()) - lead * step_km,
        step_km,
        section.step_hours,
        steps,
        section.duration_hours,
    )
