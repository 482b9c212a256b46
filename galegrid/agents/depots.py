"""From a study's `[crews]` section to depots on its grid, and the crews that each holds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from galegrid.agents.roster import Depot, Roster, Team, WorkRules
from galegrid.agents.section import AidSection, CrewsSection, DepotSection
from galegrid.arrays import BoolArray
from galegrid.inputs.earth import great_circle_km
from galegrid.inputs.errors import InputError, closest, listing
from galegrid.networks.grid import Grid

_FARTHEST_DEPOT_KM = 1000


@dataclass(frozen=True)
class _Base:
    depot: Depot
    share: float
    region: str = ""


def roster_for(crews: CrewsSection, grid: Grid, extra_crews: int = 0) -> Roster:
    bases = _with_losses(_bases(crews, grid), crews)
    rules = WorkRules(**{field.name: getattr(crews, field.name) for field in fields(WorkRules)})
    if crews.count == math.inf:
        return Roster(tuple(Team(base.depot, 0) for base in bases), rules, unlimited=True)
    teams = _shared_out(int(crews.count) + extra_crews, bases)
    for aid in crews.aid:
        arriving = _shared_out(aid.count, _hosts(aid, bases))
        teams += [replace(team, from_hour=aid.hour, is_aid=True) for team in arriving]
    if all(_lost_for_good(team.depot) for team in teams):
        raise InputError(
            f"crews.lost_depots leaves no crew of the {crews.count:,.0f} to finish the repairs. "
            "Give an until_hour, or keep a depot that has crews."
        )
    return Roster(tuple(teams), rules)


def _hosts(aid: AidSection, bases: list[_Base]) -> list[_Base]:
    """Aid that names no depot avoids those from which it could not set out, and goes anywhere."""
    if aid.depot is not None:
        return [_named(aid.depot, bases, "crews.aid")]
    lasting = [base for base in bases if not _lost_for_good(base.depot)] or bases
    hosts = [base for base in lasting if base.depot.is_open(aid.hour)] or lasting
    return [replace(base, region="") for base in hosts]


def _bases(crews: CrewsSection, grid: Grid) -> list[_Base]:
    if crews.regional:
        return _regional(grid)
    if not crews.depots:
        return [_Base(_central(grid, np.ones(len(grid.spans.lon), bool), "Central depot"), 1.0)]
    bases = [_stated(depot, number, grid) for number, depot in enumerate(crews.depots, start=1)]
    names = [base.depot.name for base in bases]
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"crews.depots repeats the name {listing(repeated)}. Name each its own.")
    return bases


def _regional(grid: Grid) -> list[_Base]:
    overhead_km = grid.corridors.groupby("region")["overhead_km"].sum().drop("", errors="ignore")
    if overhead_km.empty:
        raise InputError(
            "crews.regional needs a grid with regions. Give its buses a region column, or set "
            "grid.regions."
        )
    region, names = grid.corridors["region"].factorize()
    region = region[grid.spans.corridor]
    return [
        _Base(_central(grid, region == names.get_loc(name), name), length_km, name)
        for name, length_km in overhead_km.items()
    ]


def _central(grid: Grid, spans: BoolArray, name: str) -> Depot:
    """At the bus nearest the middle of these spans."""
    lon, lat = grid.buses["lon"].to_numpy(), grid.buses["lat"].to_numpy()
    middle = np.array([lon.mean(), lat.mean()])
    if spans.any():
        places = [grid.spans.lon[spans], grid.spans.lat[spans]]
        middle = np.average(places, axis=1, weights=grid.spans.length_km[spans])
    nearest = np.argmin(great_circle_km(lon, lat, *middle))
    return Depot(name, float(lon[nearest]), float(lat[nearest]))


def _stated(section: DepotSection, number: int, grid: Grid) -> _Base:
    where, buses = f"crews.depots, entry {number}", grid.buses
    if section.region:
        _require_region(section.region, grid, where)
    if section.lon is not None and section.lat is not None:
        depot = Depot(f"Depot {number}", section.lon, section.lat)
        away_km = great_circle_km(
            buses["lon"].to_numpy(), buses["lat"].to_numpy(), depot.lon, depot.lat
        )
        if away_km.min() > _FARTHEST_DEPOT_KM:
            raise InputError(
                f"{where} is {away_km.min():,.0f} km from the grid. Are lon and lat swapped?"
            )
    else:
        found = buses[buses["name"] == str(section.bus)]
        found = found if len(found) else buses[buses.index == section.bus]
        if found.empty:
            hint = closest(str(section.bus), buses["name"])
            raise InputError(f'{where}: the grid has no bus "{section.bus}"{hint}.')
        bus = found.iloc[0]
        depot = Depot(bus["name"], float(bus["lon"]), float(bus["lat"]))
    return _Base(replace(depot, name=section.name or depot.name), section.share, section.region)


def _require_region(name: str, grid: Grid, where: str) -> None:
    regions = sorted({*grid.buses["region"].unique(), *grid.corridors["region"].unique()} - {""})
    if name not in regions:
        fix = "It has none: give its buses a region column, or set grid.regions."
        if regions:
            fix = f"Its regions are {listing(regions, most=20)}."
        raise InputError(f'{where}: the grid has no region "{name}"{closest(name, regions)}. {fix}')


def _with_losses(bases: list[_Base], crews: CrewsSection) -> list[_Base]:
    spells: dict[_Base, list[tuple[float, float]]] = {base: [] for base in bases}
    for lost in crews.lost_depots:
        spells[_named(lost.depot, bases, "crews.lost_depots")].append((lost.hour, lost.until_hour))
    return [
        replace(base, depot=replace(base.depot, lost_hours=tuple(sorted(hours))))
        for base, hours in spells.items()
    ]


def _lost_for_good(depot: Depot) -> bool:
    return any(until_hour == math.inf for _, until_hour in depot.lost_hours)


def _named(name: str, bases: Sequence[_Base], key: str) -> _Base:
    by_name = {base.depot.name: base for base in bases}
    if name not in by_name:
        raise InputError(
            f'{key}: there is no depot "{name}"{closest(name, by_name)}. '
            f"The depots are {listing(by_name, most=20)}."
        )
    return by_name[name]


def _shared_out(count: int, bases: Sequence[_Base]) -> list[Team]:
    """By Adams's divisors: no depot gets a second crew before all have one, and one more crew
    never takes a crew from anywhere, so that crew counts compare fairly."""
    shares = np.array([base.share for base in bases])
    most = np.minimum(np.ceil(count * shares / shares.sum()).astype(int) + 1, count)
    base = np.repeat(np.arange(len(bases)), most)
    held = np.concatenate([np.arange(crews) for crews in most])
    chosen = np.lexsort((-shares[base], held / shares[base]))[:count]
    counts = np.bincount(base[chosen], minlength=len(bases))
    return [Team(b.depot, int(n), b.region) for b, n in zip(bases, counts, strict=True) if n]
