"""Sharing a log's outages, and the severe weather, among the weather zones."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from galegrid.inputs.earth import extent
from galegrid.inputs.errors import InputError
from galegrid.records.grouping import Ending, group_events
from galegrid.records.severe import Spells, over_threshold, severe_events
from galegrid.records.stations import Hazard, Station
from galegrid.records.zone_fit import ZoneFit
from galegrid.records.zones import Zones

FAR_KM = 100
"""Beyond this, a station says little about the weather. Assumed."""
_ELSEWHERE_KM = 500


@dataclass(frozen=True)
class Rules:
    gust_threshold_ms: float
    rain_threshold_mm: float
    margin_hours: float
    reach_km: float | None
    ending: Ending

    def __post_init__(self) -> None:
        limits = {
            "--gust-threshold": self.gust_threshold_ms,
            "--rain-threshold": self.rain_threshold_mm,
            "--margin-hours": self.margin_hours,
            "--reach-km": self.reach_km or 0,
        }
        for option, value in limits.items():
            if not 0 <= value < math.inf:
                raise InputError(f"{option} is {value:g}. Give a number of 0 or more.")


@dataclass(frozen=True, eq=False)
class Zoning:
    fits: list[ZoneFit]
    """For the stations that are nearest to some outage."""
    outlines: list[shapely.Geometry]
    cautions: list[str]

    @cached_property
    def events(self) -> pd.DataFrame:
        return pd.concat(fit.labelled(fit.events) for fit in self.fits)


def zoned(
    stations: Mapping[Hazard, Sequence[Station]],
    outages: pd.DataFrame,
    listed: pd.DataFrame | None,
    rules: Rules,
) -> Zoning:
    """Each hazard has zones of its own, since not every station measures both."""
    parts = [_of_hazard(hazard, some, outages, listed, rules) for hazard, some in stations.items()]
    return Zoning(
        [fit for part in parts for fit in part.fits],
        [outline for part in parts for outline in part.outlines],
        [caution for part in parts for caution in part.cautions],
    )


def _of_hazard(
    hazard: Hazard,
    stations: Sequence[Station],
    outages: pd.DataFrame,
    listed: pd.DataFrame | None,
    rules: Rules,
) -> Zoning:
    lon, lat = outages["lon"].to_numpy(), outages["lat"].to_numpy()
    zones = Zones(stations, lon, lat)
    nearest, away_km = zones.nearest(lon, lat)
    reach_km = rules.reach_km or math.inf
    if away_km.min() > min(reach_km, _ELSEWHERE_KM):
        raise InputError(
            f"The nearest {hazard} station is {away_km.min():,.0f} km from any outage. The outages "
            f"lie at {extent(lon, lat)}. Check the files, the order of lon and lat, and --reach-km."
        )
    nearest = np.where(away_km <= reach_km, nearest, -1)
    first, last = outages["start_hour"].iloc[[0, -1]]

    fits, numbers = [], []
    for number, own in outages[nearest >= 0].groupby(nearest[nearest >= 0]):
        station = stations[number]
        if listed is None:
            threshold = rules.gust_threshold_ms if hazard == "wind" else rules.rain_threshold_mm
            spells = over_threshold(station, hazard, threshold)
        else:
            spells = _listed(listed[listed["hazard"] == hazard], zones, number, away_km.max())
        starts = own["start_hour"].to_numpy()
        severe = severe_events(station, hazard, spells, starts, rules.margin_hours)
        # Weather from before or after the log would pass for storms that did no harm.
        severe = severe[(severe["end_hour"] > first) & (severe["start_hour"] <= last)]
        fits.append(ZoneFit(hazard, station, len(own), severe, group_events(own, rules.ending)))
        numbers.append(number)

    far, beyond = (away_km > FAR_KM) & (nearest >= 0), (nearest < 0).sum()
    unmeasured = sum(fit.severe["intensity"].isna().sum() for fit in fits)
    cautions = {
        f"{far.mean():.0%} of the outages lie over {FAR_KM} km from their {hazard} station. "
        "--reach-km leaves such outages out.": far.mean() > 0.05,
        f"{beyond:,} outages lie beyond the reach of every {hazard} station, and are in no "
        "zone.": beyond,
        f"{unmeasured:,} listed {hazard} events have no reading, and are not fitted.": unmeasured,
    }
    outlines = zones.outlines(rules.reach_km)
    said = [caution for caution, applies in cautions.items() if applies]
    return Zoning(fits, [outlines[number] for number in numbers], said)


def _listed(events: pd.DataFrame, zones: Zones, number: int, farthest_km: float) -> Spells:
    """The events in one zone. Those without a position are in every zone."""
    here = events["lon"].isna().to_numpy(copy=True)
    placed = events[~here]
    nearest, away_km = zones.nearest(placed["lon"].to_numpy(), placed["lat"].to_numpy())
    here[~here] = (nearest == number) & (away_km <= max(farthest_km, FAR_KM))
    return events["start_hour"].to_numpy()[here], events["end_hour"].to_numpy()[here]
