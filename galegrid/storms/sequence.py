"""Storms back to back, as one gust field.

Where they overlap, the higher gust holds. One ends and the next begins at the lull between peaks.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from galegrid.arrays import FloatArray
from galegrid.storms.field import GustField, Gusts


@dataclass(frozen=True)
class StormSequence:
    fields: tuple[GustField, ...]
    start_hours: tuple[float, ...]

    @property
    def members(self) -> int:
        return math.lcm(*(field.members for field in self.fields))

    def at(self, lon: FloatArray, lat: FloatArray, member: int) -> Gusts:
        storms = [field.at(lon, lat, member % field.members) for field in self.fields]
        edges = [storm.hours + hour for storm, hour in zip(storms, self.start_hours, strict=True)]
        hours = np.unique(np.concatenate(edges))
        gust_ms = np.zeros((len(hours) - 1, len(lon)), dtype=np.float32)
        for storm, own in zip(storms, edges, strict=True):
            first, stop = np.searchsorted(hours, own[[0, -1]])
            step = np.searchsorted(own, hours[first:stop], side="right") - 1
            np.maximum(gust_ms[first:stop], storm.gust_ms[step], out=gust_ms[first:stop])
        peak_hours = [
            own[np.nan_to_num(storm.gust_ms).max(axis=1).argmax()]
            for storm, own in zip(storms, edges, strict=True)
        ]
        peaks, worst_ms = np.unique(np.searchsorted(hours, peak_hours)), gust_ms.max(axis=1)
        lulls = (
            first + 1 + worst_ms[first + 1 : last + 1].argmin() for first, last in pairwise(peaks)
        )
        return Gusts(hours, gust_ms, tuple(map(int, lulls)))
