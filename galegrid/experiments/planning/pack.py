"""The tables of an exercise pack, from one trial's timeline."""

import math

import numpy as np
import pandas as pd
import shapely

from galegrid.arrays import FloatArray
from galegrid.networks.grid import Grid
from galegrid.twin.metrics import tally
from galegrid.twin.supply.losses import NO_SPELLS, Losses, Supply
from galegrid.twin.supply.radial import RadialSupply
from galegrid.twin.trial import Timeline

_MOST_ROWS = 2_000
_MOST_LINES_DRAWN = 20_000


def jobs(grid: Grid, timeline: Timeline) -> pd.DataFrame:
    """A row for each fault, crew by crew."""
    restoration, lines = timeline.restoration, grid.circuits["name"].to_numpy()
    sent_hour = {row.fault: row.start_hour for row in reversed(restoration.activities)}
    rows = [
        (
            fault.crew,
            restoration.crews[fault.crew - 1].depot.name,
            "; ".join(lines[list(fault.circuits)]),
            fault.kind,
            fault.region,
            fault.hour,
            sent_hour.get(fault, fault.mended_hour),
            fault.start_hour,
            fault.mended_hour,
            fault.lon,
            fault.lat,
        )
        for fault in restoration.faults
    ]
    names = ["crew", "depot", "line", "kind", "region"]
    numbers = ["failed_hour", "sent_hour", "started_hour", "mended_hour", "lon", "lat"]
    table = pd.DataFrame(rows, columns=names + numbers).astype(dict.fromkeys(numbers, float))
    return table.sort_values(["crew", "sent_hour"], ignore_index=True)


def situation(timeline: Timeline, jobs: pd.DataFrame) -> pd.DataFrame:
    """The figures at each whole hour, or every few hours in a very long restoration."""
    losses, hours = timeline.losses, _hours(timeline.losses)
    failed, sent, mended = jobs[["failed_hour", "sent_hour", "mended_hour"]].to_numpy().T
    at_work = [
        (row.start_hour, row.end_hour)
        for row in timeline.restoration.activities
        if row.doing in ("assess", "work")
    ]
    spells = {
        "faults_waiting": (failed, sent),
        "faults_in_hand": (sent, mended),
        "faults_mended": (mended, np.full(len(mended), np.inf)),
        "crews_working": tuple(np.reshape(at_work, (-1, 2)).T),
    }
    return pd.DataFrame(
        {
            "hour": hours,
            "customers_out": value_at(losses, losses.customers_out, hours),
            "lost_mw": value_at(losses, losses.lost_mw, hours),
            **{name: tally(*ends).at(hours).astype(int) for name, ends in spells.items()},
        }
    )


def region_situation(grid: Grid, timeline: Timeline) -> pd.DataFrame:
    losses, hours = timeline.losses, _hours(timeline.losses)
    regions = region_names(grid)
    return pd.DataFrame(
        {
            "hour": np.repeat(hours, len(regions)),
            "region": regions * len(hours),
            "customers_out": value_at(losses, losses.region_customers_out, hours).ravel(),
            "lost_mw": value_at(losses, losses.region_lost_mw, hours).ravel(),
        }
    )


def dark_places(grid: Grid, supply: Supply, timeline: Timeline) -> pd.DataFrame:
    """Where and when a load is without supply. Only the radial engine knows."""
    spells = NO_SPELLS
    if isinstance(supply, RadialSupply):
        end_hour = float(timeline.losses.hours[-1])
        spells = supply.dark_buses(timeline.circuits_out, timeline.sources_out, end_hour)
    places = grid.buses[["lon", "lat"]].iloc[spells.item]
    places = places.assign(start_hour=spells.start_hour, end_hour=spells.end_hour)
    return places[places.index.isin(grid.loads["bus"])]


def backdrop(grid: Grid) -> shapely.Geometry:
    """Three parts: the grid's extent, the land or its regions, and the lines if they are few."""
    places = grid.buses[["lon", "lat"]]
    routes = np.empty(0, dtype=object)
    if len(grid.circuits) <= _MOST_LINES_DRAWN:
        ends = [places.loc[grid.circuits[side]].to_numpy() for side in ("from_bus", "to_bus")]
        routes = shapely.linestrings(np.stack(ends, axis=1))
        corridor = grid.circuits["corridor"].to_numpy()
        routes[corridor >= 0] = grid.corridors["route"].to_numpy()[corridor[corridor >= 0]]
    points = np.concatenate([places.to_numpy(), shapely.get_coordinates(routes)])
    land = list(grid.regions.values()) if grid.regions else [grid.outline]
    return shapely.GeometryCollection(
        [
            shapely.box(*points.min(axis=0), *points.max(axis=0)),
            shapely.GeometryCollection([shape for shape in land if shape is not None]),
            shapely.GeometryCollection(list(routes)),
        ]
    )


def region_names(grid: Grid) -> tuple[str, ...]:
    """In the order of the columns of `Losses`."""
    return tuple(sorted(grid.buses["region"].unique()))


def value_at(losses: Losses, values: FloatArray, hours: FloatArray) -> FloatArray:
    """What holds at these hours; nothing after the trial's end."""
    padded = np.concatenate([values, np.zeros((1, *values.shape[1:]))])
    return padded[np.searchsorted(losses.hours, hours, side="right") - 1]


def _hours(losses: Losses) -> FloatArray:
    step = max(math.ceil(losses.hours[-1] / _MOST_ROWS), 1)
    return np.arange(0.0, max(losses.hours[-1], 1) + step, step)
