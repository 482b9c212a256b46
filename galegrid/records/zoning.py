"""Sharing a log's outages, and the severe weather, among the weather zones."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd
import shapely

from galegrid.arrays import FloatArray
from galegrid.inputs.earth import extent
from galegrid.inputs.errors import InputError
from galegrid.records.grouping import Ending, group_events, routine_level
from galegrid.records.log import Log
from galegrid.records.severe import Spells, over_threshold, severe_events
from galegrid.records.stations import Hazard, Station
from galegrid.records.zone_fit import ZoneFit
from galegrid.records.zones import Zones

_FAR_KM = 100
"""Beyond this, a station says little about the weather. Assumed."""
_ELSEWHERE_KM = 500
_UNWATCHED_HOURS = 7 * 24
_MANY = 0.05


@dataclass(frozen=True)
class Rules:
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


def zoned(
    stations: Mapping[Hazard, Sequence[Station]],
    log: Log,
    listed: pd.DataFrame | None,
    rules: Rules,
) -> Zoning:
    """Each hazard has zones of its own, since not every station measures both."""
    parts = [_of_hazard(hazard, some, log, listed, rules) for hazard, some in stations.items()]
    return Zoning(
        [fit for part in parts for fit in part.fits],
        [outline for part in parts for outline in part.outlines],
        [caution for part in parts for caution in part.cautions],
    )


def _of_hazard(
    hazard: Hazard, stations: Sequence[Station], log: Log, listed: pd.DataFrame | None, rules: Rules
) -> Zoning:
    lon, lat = log.outages["lon"].to_numpy(), log.outages["lat"].to_numpy()
    zones = Zones(stations, lon, lat)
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


def _listed(events: pd.DataFrame, zones: Zones, number: int, outage_km: FloatArray) -> Spells:
    """The events in one zone. Those without a position are in every zone."""
    here = events["lon"].isna().to_numpy(copy=True)
    placed = events[~here]
    nearest, away_km = zones.nearest(placed["lon"].to_numpy(), placed["lat"].to_numpy())
    here[~here] = (nearest == number) & (away_km <= max(outage_km.max(), _FAR_KM))
    return events["start_hour"].to_numpy()[here], events["end_hour"].to_numpy()[here]
