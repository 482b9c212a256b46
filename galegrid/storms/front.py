"""Give a footprint a time course, by sweeping a straight front across the map.

A footprint holds each place's peak gust, but does not say when it came. The front moves at a steady
speed and heading, and each place peaks as it passes. At a time τ before or after that, the gust is

    peak / (1 + (2τ / D)²)

This is a Lorentzian pulse, which stays above half of the peak for the duration D. The time of
passage is rounded to a whole step, so that every place meets exactly its own peak.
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
    """A `GustField` in which a straight front brings each place its peak in turn."""

    peaks: GustField
    """The footprint, as a field of one step."""
    centre: LocalMap
    first_km: float
    """How far ahead of the centre the front stands in the first step."""
    step_km: float
    steps: int
    heading_deg: float
    step_hours: float
    duration_hours: float

    @property
    def members(self) -> int:
        """The number of ensemble members in the footprint."""
        return self.peaks.members

    def at(self, lon: FloatArray, lat: FloatArray, member: int) -> Gusts:
        """Return the gusts at these places as the front passes."""
        along, _ = along_and_right(self.centre, self.heading_deg, lon, lat)
        passage = np.rint((along - self.first_km) / self.step_km).clip(0, self.steps - 1)
        peak_step = passage.astype(np.intp)
        hours = np.arange(self.steps + 1.0) * self.step_hours
        pulse = (1 / (1 + (2 * hours / self.duration_hours) ** 2)).astype(np.float32)
        peak_ms = self.peaks.at(lon, lat, member).gust_ms[0]
        gust_ms = np.empty((self.steps, len(lon)), dtype=np.float32)
        for step in range(self.steps):
            gust_ms[step] = peak_ms * pulse[np.abs(peak_step - step)]
        return Gusts(hours, gust_ms)


def build_front(lon: FloatArray, lat: FloatArray, peaks: GustField, section: StormSection) -> Front:
    """Return a front that runs from one duration before the first asset to one after the last."""
    centre, heading_deg = LocalMap.around(lon, lat), section.heading_deg
    step_hours, duration_hours = section.step_hours, section.duration_hours
    along, _ = along_and_right(centre, heading_deg, lon, lat)
    step_km = section.speed_kmh * step_hours
    lead_steps = int(np.ceil(duration_hours / step_hours))
    steps = int(np.rint(np.ptp(along) / step_km)) + 2 * lead_steps + 1
    TIME_STEPS.check(steps, "the storm's front", "raise storm.step_hours or storm.speed_kmh")
    first_km = float(along.min()) - lead_steps * step_km
    return Front(peaks, centre, first_km, step_km, steps, heading_deg, step_hours, duration_hours)
