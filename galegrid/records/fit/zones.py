"""Sharing a log's outages and the severe weather among weather zones (Wang et al. 2026).

A zone is a station's Voronoi cell: all the territory that is nearer to it than to any other
station. Distances are measured in km on a local map, since a degree east is shorter than a degree
north. Wind and precipitation have separate zones, because not every station measures both.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from galegrid.arrays import BoolArray, FloatArray, IntArray
from galegrid.inputs.earth import LocalMap, describe_extent
from galegrid.inputs.errors import InputError
from galegrid.records.fit.severe_weather import over_threshold, severe_events
from galegrid.records.fit.stations import Hazard, Station
from galegrid.records.fit.zone_fit import ZoneFit
from galegrid.records.log.clock import Intervals
from galegrid.records.log.event_groups import EventEnding, group_events, routine_level
from galegrid.records.log.reader import OutageLog

_MARGIN_KM = 5
_FAR_KM = 100
"""A station is assumed to say little about the weather farther away than this."""
_WRONG_PLACE_KM = 500
_UNWATCHED_HOURS = 7 * 24
"""An outage so long before or after every reading fell where the weather was not recorded."""
_CAUTION_SHARE = 0.05


@dataclass(frozen=True)
class ZoningRules:
    """The arguments of `fit_records` that define severe events, zones and outage events.

    If `ending` is None, each zone's events end at its own routine level of open outages.
    """

    gust_threshold_ms: float
    rain_threshold_mm: float
    margin_hours: float
    reach_km: float | None
    ending: EventEnding | None

    def __post_init__(self) -> None:
        for name in ("gust_threshold_ms", "rain_threshold_mm", "margin_hours"):
            if not 0 <= (value := getattr(self, name)) < math.inf:
                raise InputError(f"`{name}` is {value:g}. Give a number of 0 or more.")
        if self.reach_km is not None and not 0 < self.reach_km < math.inf:
            raise InputError(f"`reach_km` is {self.reach_km:g}. Give a positive distance.")


class WeatherZones:
    """The Voronoi cells of some stations, over the territory that the outages mark out."""

    def __init__(self, stations: Sequence[Station], lon: FloatArray, lat: FloatArray) -> None:
        self._map = LocalMap.around(*np.quantile([lon, lat], [0.01, 0.99], axis=1).T)
        self._stations_km = self._to_km(*np.array([(s.lon, s.lat) for s in stations]).T)
        self._outages_km = self._to_km(lon, lat)

    def nearest(self, lon: FloatArray, lat: FloatArray) -> tuple[IntArray, FloatArray]:
        """Return the index of the station nearest to each position, and its distance in km."""
        away_km, station = KDTree(self._stations_km).query(self._to_km(lon, lat))
        return station, away_km

    def outlines(self, reach_km: float | None) -> list[shapely.Geometry]:
        """Return each station's cell in degrees, clipped to the territory and to `reach_km`."""
        corners = np.concatenate([self._outages_km, self._outages_km[:1]])
        territory = shapely.convex_hull(shapely.linestrings(corners)).buffer(_MARGIN_KM)
        points = shapely.points(self._stations_km)
        cells = np.full(len(points), territory)
        if len(points) > 1:
            diagram = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=territory)
            parts = shapely.get_parts(diagram)
            cells = shapely.intersection(parts[shapely.STRtree(parts).nearest(points)], territory)
        if reach_km:
            cells = shapely.intersection(cells, shapely.buffer(points, reach_km))
        return list(shapely.transform(shapely.segmentize(cells, 25), self._to_degrees))

    def _to_km(self, lon: FloatArray, lat: FloatArray) -> FloatArray:
        return np.column_stack(self._map.to_km(lon, lat))

    def _to_degrees(self, points: FloatArray) -> FloatArray:
        return np.column_stack(self._map.to_degrees(*points.T))


def assign_zones(
    hazard: Hazard,
    stations: Sequence[Station],
    log: OutageLog,
    listed: pd.DataFrame | None,
    rules: ZoningRules,
) -> tuple[list[ZoneFit], list[str]]:
    """Give each outage to its nearest station, and find each zone's severe and outage events.

    Args:
        hazard: The hazard whose zones are wanted.
        stations: The stations that measure it.
        log: The outages, all of which have positions.
        listed: The severe events of a NOAA list, or None to find them by the threshold.
        rules: The thresholds, and the user's other choices.

    Returns:
        A fit for each station that is nearest to some outage, and cautions about the zones.
    """
    lon, lat = log.outages["lon"].to_numpy(), log.outages["lat"].to_numpy()
    zones = WeatherZones(stations, lon, lat)
    nearest, away_km = zones.nearest(lon, lat)
    in_reach = away_km <= (rules.reach_km or math.inf)
    if not in_reach.any() or away_km.min() > _WRONG_PLACE_KM:
        raise InputError(
            f"The nearest {hazard} station is {away_km.min():,.0f} km from any outage. The outages "
            f"lie at {describe_extent(lon, lat)}. Check the files, the order of lon and lat, and "
            "`reach_km`."
        )
    threshold = rules.gust_threshold_ms if hazard == "wind" else rules.rain_threshold_mm
    limit_km = max(away_km[in_reach].max(), _FAR_KM)  # Farther events are outside the territory.
    outlines, fits, unwatched = zones.outlines(rules.reach_km), [], 0
    for zone, outages in log.outages[in_reach].groupby(nearest[in_reach]):
        station, starts = stations[zone], outages["start_hour"].to_numpy()
        if listed is None:
            intervals = over_threshold(station, hazard, threshold)
        else:
            intervals = _in_zone(listed[listed["hazard"] == hazard], zones, zone, limit_km)
        severe = severe_events(station, hazard, intervals, outages, rules.margin_hours)
        severe = severe[log.coverage.covers(*severe[["start_hour", "end_hour"]].to_numpy().T)]
        ending = rules.ending or EventEnding(background=routine_level(outages))
        events, outline = group_events(outages, ending), outlines[zone]
        fits.append(ZoneFit(hazard, station, outline, len(starts), ending, severe, events))
        unwatched += (station.hours_from_reading(starts) > _UNWATCHED_HOURS).sum()
    cautions = _cautions(fits, away_km, in_reach, unwatched)
    return fits, [f"For {hazard}, {caution}" for caution in cautions]


def _in_zone(events: pd.DataFrame, zones: WeatherZones, zone: int, limit_km: float) -> Intervals:
    """Return the times of the listed events in a zone. One without a position is in every zone."""
    here = events["lon"].isna().to_numpy(copy=True)
    nearest, away_km = zones.nearest(*events.loc[~here, ["lon", "lat"]].to_numpy().T)
    here[~here] = (nearest == zone) & (away_km <= limit_km)
    return events["start_hour"].to_numpy()[here], events["end_hour"].to_numpy()[here]


def _cautions(
    fits: Sequence[ZoneFit], away_km: FloatArray, in_reach: BoolArray, unwatched: int
) -> Iterator[str]:
    """Yield the ways in which the stations miss the weather at the outages."""
    if (far := (in_reach & (away_km > _FAR_KM)).mean()) > _CAUTION_SHARE:
        yield (
            f"{far:.0%} of the outages lie over {_FAR_KM} km from their station. Give `reach_km` "
            "to leave such outages out."
        )
    if out_of_reach := (~in_reach).sum():
        yield f"{out_of_reach:,} outages are out of every station's reach, and are in no zone."
    if unwatched > _CAUTION_SHARE * len(away_km):
        yield (
            f"{unwatched / len(away_km):.0%} of the outages began over a week from any of their "
            "station's readings. Storms at such times are not fitted."
        )
    if unmeasured := sum(fit.severe["intensity"].isna().sum() for fit in fits):
        yield f"{unmeasured:,} listed events have no reading, and are not fitted."
