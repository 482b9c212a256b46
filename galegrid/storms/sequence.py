"""Storms back to back, as one gust field. Where they overlap, the higher gust holds."""

import math
from dataclasses import dataclass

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
        return Gusts(hours, gust_ms)
