"""What galegrid understood of a study. Everything is read, and nothing is simulated."""

from typing import Any

import numpy as np

from galegrid.experiments.outputs.assumptions import assumptions_of, cautions_of
from galegrid.experiments.setup import Setup
from galegrid.experiments.study.model import Study
from galegrid.results.estimates import rounded
from galegrid.results.files import json_value
from galegrid.twin.supply.factory import intact_lost_mw


def check(study: Study) -> dict[str, Any]:
    """The grid's and the storm's figures, the notes on how they were read, and the assumptions."""
    facts: dict[str, Any] = json_value(study_facts(Setup(study)))
    return facts


def study_facts(setup: Setup) -> dict[str, Any]:
    grid, demand = setup.grid, setup.demand
    peak_gust_ms, storm_hours, storm_notes = _storm_facts(setup)
    # The most that the intact grid has to serve while the storm lasts.
    by_profile = np.bincount(grid.loads["profile"], grid.loads["demand_mw"], demand.factor.shape[1])
    demand_mw = demand.factor[demand.hours <= storm_hours] @ by_profile
    capacity_mw = grid.sources["capacity_mw"]
    lost_mw = float(demand_mw.max())
    if demand_mw.max() > 0 and capacity_mw.sum() > 0:
        lost_mw = intact_lost_mw(grid, demand, setup.operator.supply, int(demand_mw.argmax()))
    cautions = cautions_of(setup)
    if lost_mw > 0:
        cautions.append(
            f"The intact grid already fails to serve {rounded(lost_mw)} MW of "
            f"{rounded(demand_mw.max())} MW. That is not charged to the storm, but check "
            "the grid's ratings and generation."
        )
    on_towers = grid.corridors["on_towers"].to_numpy(dtype=bool) & ~setup.adapted.underground
    return {
        "title": setup.title,
        "buses": len(grid.buses),
        "lines": int(
            (grid.circuits["element"].ne("trafo") | grid.circuits["corridor"].ge(0)).sum()
        ),
        "corridors": len(grid.corridors),
        "overhead_km": float(grid.corridors["overhead_km"][~setup.adapted.underground].sum()),
        "towers": int(on_towers[grid.spans.corridor].sum()),
        "demand_mw": float(demand_mw.max()),
        # Infinite, and so null in JSON, if unlimited infeeds are all that there is.
        "capacity_mw": float(capacity_mw[np.isfinite(capacity_mw)].sum() or capacity_mw.sum()),
        "unlimited_infeeds": int(np.isinf(capacity_mw).sum()),
        "intact_lost_mw": lost_mw,
        "peak_gust_ms": peak_gust_ms,
        "storm_hours": storm_hours,
        "assumptions": {
            "Grid": [*grid.notes, *demand.notes],
            "Storm": storm_notes,
            **assumptions_of(setup.study),
        },
        "cautions": cautions,
    }


def _storm_facts(setup: Setup) -> tuple[float, float, list[str]]:
    _ = setup.vulnerability  # Building it checks the names in the script and the measures.
    if setup.study.is_yearly:
        from galegrid.experiments.futures.climate_summary import describe_climate

        peak_gust_ms, notes = describe_climate(setup.study, setup.grid)
        return peak_gust_ms, np.inf, list(notes)
    storm, sites = setup.storm, setup.sites
    hours = storm.field.at(sites.lon[:1], sites.lat[:1], 0).hours
    dated = [f"Hour 0 is {storm.start:%Y-%m-%d %H:%M} UTC."] if storm.start else []
    return storm.peak_gust_ms, float(hours[-1]), [*storm.notes, *dated, "It covers every asset."]
