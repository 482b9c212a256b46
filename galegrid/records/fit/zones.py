"""Sharing a log's outages, and the severe weather, among the weather zones."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from galegrid.arrays import FloatArray, IntArray
from galegrid.inputs.earth import LocalMap, extent
from galegrid.inputs.errors import InputError
from galegrid.records.fit.severe_weather import Spells, over_threshold, severe_events
from galegrid.records.fit.stations import Hazard, Station
from galegrid.records.fit.zone_fit import ZoneFit
from galegrid.records.log.event_groups import Ending, group_events, routine_level
from galegrid.records.log.reader import Log

_MARGIN_KM = 5


class WeatherZones:
    def __init__(self, stations: Sequence[Station], lon: FloatArray, lat: FloatArray) -> None:
        """`lon` and `lat` are the outages', and mark out the territory."""
        self._map = LocalMap.around(*np.quantile([lon, lat], [0.01, 0.99], axis=1).T)
        self._sites = self._flat(*np.array([(s.lon, s.lat) for s in stations]).T)
        self._outages = self._flat(lon, lat)

    def nearest(self, lon: FloatArray, lat: FloatArray) -> tuple[IntArray, FloatArray]:
        """Each place's station, and how many km away it is."""
        away_km, station = KDTree(self._sites).query(self._flat(lon, lat))
        return station, away_km

    def outlines(self, reach_km: float | None) -> list[shapely.Geometry]:
        """Each station's Voronoi cell, cut to the territory and to its reach, in degrees."""
        corners = np.concatenate([self._outages, self._outages[:1]])
        territory = shapely.convex_hull(shapely.linestrings(corners)).buffer(_MARGIN_KM)
        sites = shapely.points(self._sites)
        cells = np.full(len(sites), territory)
        if len(sites) > 1:
            diagram = shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=territory)
            parts = shapely.get_parts(diagram)
            own = parts[shapely.STRtree(parts).nearest(sites)]
            cells = shapely.intersection(own, territory)
        if reach_km:
            cells = shapely.intersection(cells, shapely.buffer(sites, reach_km))
        return list(shapely.transform(shapely.segmentize(cells, 25), self._round))

    def _flat(self, lon: FloatArray, lat: FloatArray) -> FloatArray:
        return np.column_stack(self._map.to_km(lon, lat))

    def _round(self, points: FloatArray) -> FloatArray:
        return np.column_stack(self._map.to_degrees(*points.T))


_FAR_KM = 100
"""Beyond this, a station says little about the weather. Assumed."""
_ELSEWHERE_KM = 500
_UNWATCHED_HOURS = 7 * 24
_MANY = 0.05


@dataclass(frozen=True)
class ZoningRules:
    gust_threshold_ms: float
    rain_threshold_mm: float
    margin_hours: float
    reach_km: float | None
    ending: Ending | None
    """None gives each zone its own background, at its routine level."""

    def __post_init__(self) -> None:
        limits = {
            "--gust-threshold": self.gust_threshold_ms,
            "--rain-threshold": self.rain_threshold_mm,
            "--margin-hours": self.margin_hours,
        }
        for option, value in limits.items():
            if not 0 <= value < math.inf:
                raise InputError(f"{option} is {value:g}. Give a number of 0 or more.")
        if self.reach_km is not None and not 0 < self.reach_km < math.inf:
            raise InputError(f"--reach-km is {self.reach_km:g}. Give a positive distance.")

    def threshold(self, hazard: Hazard) -> float:
        return self.gust_threshold_ms if hazard == "wind" else self.rain_threshold_mm


@dataclass(frozen=True, eq=False)
class Zoning:
    fits: list[ZoneFit]
    """For the stations that are nearest to some outage."""
    outlines: list[shapely.Geometry]
    cautions: list[str]


def assign_zones(
    stations: Mapping[Hazard, Sequence[Station]],
    log: Log,
    listed: pd.DataFrame | None,
    rules: ZoningRules,
) -> Zoning:
    """Each hazard has zones of its own, since not every station measures both."""
    parts = [_of_hazard(hazard, some, log, listed, rules) for hazard, some in stations.items()]
    return Zoning(
        [fit for part in parts for fit in part.fits],
        [outline for part in parts for outline in part.outlines],
        [caution for part in parts for caution in part.cautions],
    )


def _of_hazard(
    hazard: Hazard,
    stations: Sequence[Station],
    log: Log,
    listed: pd.DataFrame | None,
    rules: ZoningRules,
) -> Zoning:
    lon, lat = log.outages["lon"].to_numpy(), log.outages["lat"].to_numpy()
    zones = WeatherZones(stations, lon, lat)
    nearest, away_km = zones.nearest(lon, lat)
    reached = away_km <= (rules.reach_km or math.inf)
    if not reached.any() or away_km.min() > _ELSEWHERE_KM:
        raise InputError(
            f"The nearest {hazard} station is {away_km.min():,.0f} km from any outage. The outages "
            f"lie at {extent(lon, lat)}. Check the files, the order of lon and lat, and --reach-km."
        )
    fits, unwatched = {}, 0
    for number, own in log.outages[reached].groupby(nearest[reached]):
        station, starts = stations[number], own["start_hour"].to_numpy()
        if listed is None:
            spells = over_threshold(station, hazard, rules.threshold(hazard))
        else:
            spells = _listed(listed[listed["hazard"] == hazard], zones, number, away_km[reached])
        severe = severe_events(station, hazard, spells, own, rules.margin_hours)
        severe = severe[log.coverage.holds(*severe[["start_hour", "end_hour"]].to_numpy().T)]
        ending = rules.ending or Ending(background=routine_level(own))
        events = group_events(own, ending)
        fits[number] = ZoneFit(hazard, station, len(own), ending.background, severe, events)
        unwatched += (station.hours_from_reading(starts) > _UNWATCHED_HOURS).sum()

    far, beyond = (reached & (away_km > _FAR_KM)).mean(), (~reached).sum()
    unmeasured = sum(fit.severe["intensity"].isna().sum() for fit in fits.values())
    cautions = {
        f"For {hazard}, {far:.0%} of the outages lie over {_FAR_KM} km from their station. "
        "--reach-km leaves such outages out.": far > _MANY,
        f"For {hazard}, {beyond:,} outages lie beyond every station's reach, and are in no "
        "zone.": beyond,
        f"For {hazard}, {unwatched / len(lon):.0%} of the outages began over a week from any of "
        "their station's readings. Storms at such times are not fitted.": (
            unwatched > _MANY * len(lon)
        ),
        f"For {hazard}, {unmeasured:,} listed events have no reading, and are not fitted.": (
            unmeasured
        ),
    }
    outlines = zones.outlines(rules.reach_km)
    said = [caution for caution, applies in cautions.items() if applies]
    return Zoning(list(fits.values()), [outlines[number] for number in fits], said)


def _listed(
    events: pd.DataFrame, zones: WeatherZones, number: int, outage_km: FloatArray
) -> Spells:
    """The events in one zone. Those without a position are in every zone."""
    here = events["lon"].isna().to_numpy(copy=True)
    placed = events[~here]
    nearest, away_km = zones.nearest(placed["lon"].to_numpy(), placed["lat"].to_numpy())
    here[~here] = (nearest == number) & (away_km <= max(outage_km.max(), _FAR_KM))
    return events["start_hour"].to_numpy()[here], events["end_hour"].to_numpy()[here]
