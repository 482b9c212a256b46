"""Scripted faults, which strike in every trial whatever the wind."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from galegrid.agents.fault import Fault
from galegrid.draws import key_of, subkey
from galegrid.inputs.errors import InputError, closest
from galegrid.networks.grid import Grid
from galegrid.twin.exposure import Sites
from galegrid.twin.section import FaultSection


def scripted_faults(script: Sequence[FaultSection], grid: Grid, sites: Sites) -> tuple[Fault, ...]:
    """Each lies at the middle of its line. A trial works on copies of these."""
    faults = []
    seen: Counter[str] = Counter()
    for number, entry in enumerate(script, start=1):
        where = f"faults, entry {number}"
        circuits = [_circuit_named(entry.line, grid, where)]
        first = grid.circuits.iloc[circuits[0]]
        corridor, site = int(first["corridor"]), -1
        lon, lat, region = grid.buses.loc[first["from_bus"], ["lon", "lat", "region"]]
        if corridor >= 0:
            site = int(sites.first_of[corridor : corridor + 2].sum() // 2)
            lon, lat = sites.lon[site], sites.lat[site]
            region = grid.corridors["region"].iloc[corridor]
        if entry.kind == "tower":
            if corridor < 0:
                raise InputError(f'{where}: "{entry.line}" is not overhead, so it has no tower.')
            circuits = np.flatnonzero(grid.circuits["corridor"] == corridor).tolist()
        seen[first["name"]] += 1
        faults.append(
            Fault(
                key=subkey(key_of(f"scripted {first['name']}"), seen[first["name"]]),
                hour=entry.hour,
                lon=float(lon),
                lat=float(lat),
                kind=entry.kind,
                circuits=tuple(circuits),
                corridor=corridor,
                site=site,
                region=region,
                work_hours=entry.repair_hours or math.nan,
            )
        )
    return tuple(faults)


def _circuit_named(line: str | int, grid: Grid, where: str) -> int:
    """Of parallel circuits that the user's file gave as one line, the first."""
    circuits = grid.circuits
    named = ~circuits["line"].str.isdecimal()  # The others go by the file's own numbering.
    by_index = named & (circuits["element"] == "line") & (circuits["element_index"] == line)
    for found in (circuits["name"] == str(line), circuits["line"] == str(line), by_index):
        rows: list[int] = np.flatnonzero(found).tolist()
        ends = circuits.loc[found, ["from_bus", "to_bus"]].to_numpy()
        if len(np.unique(np.sort(ends), axis=0)) > 1:
            raise InputError(
                f'{where}: {len(rows)} lines are called "{line}". '
                f'Name one, such as "{circuits["name"].iloc[rows[0]]}".'
            )
        if rows:
            return rows[0]
    hint = closest(str(line), circuits["name"])
    raise InputError(f'{where}: the grid has no line "{line}" in service{hint}.')
