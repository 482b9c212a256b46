"""A study's assumptions in plain words, and the combinations that deserve a caution."""

import math

from galegrid.agents.section import CrewsSection, LostDepotSection, RepairSection
from galegrid.experiments.setup import Setup
from galegrid.experiments.study.model import Study
from galegrid.twin.fragility_section import CurveSection

_POLICIES = {
    "load": "the repair that brings back most load per hour of work",
    "fifo": "the oldest fault",
    "nearest": "the nearest fault",
}
_ENGINES = {
    "dc": "the least shedding that keeps DC flows within the ratings",
    "pandapower-dc": "the least shedding that pandapower's DC optimal power flow finds",
    "pandapower-ac": "the least shedding that pandapower's AC optimal power flow finds",
    "islands": "each island's shortfall of generation, with no flow limits",
    "radial": "all the demand beyond a fault, with no switching, islanding or limits",
}


def assumptions_of(study: Study) -> dict[str, list[str]]:
    """By topic, for a study with its presets written out."""
    own = study.own
    engine = _own(own.engine) or _ENGINES[study.supply.engine or "dc"]
    topics = {
        "Conductors": [_curve(study.fragility.line, _own(own.line_curve))],
        "Towers": [_curve(study.fragility.tower, _own(own.tower_curve))],
        "Repairs": [f"Times are {_own(own.repair)}." if own.repair else _repairs(study.repair)],
        "Crews": _crews(study.crews, study.measures.extra_crews, _own(own.policy)),
        "Lost load": [f"It is {engine}. Cascading trips and instability are not modelled."],
        "Measures": [
            f"{measure.capitalize()}: {', '.join(names)}."
            for measure in ("robust", "redundant", "responsive", "underground")
            if (names := getattr(study.measures, measure))
        ],
        "Script": [f"Faults scripted into every trial: {len(study.faults)}."] * bool(study.faults),
    }
    return {topic: sentences for topic, sentences in topics.items() if sentences}


def cautions_of(setup: Setup) -> list[str]:
    study, corridors = setup.study, setup.grid.corridors
    crews, line = study.crews, study.fragility.line
    waits = min(crews.count, crews.speed_kmh, crews.shift_hours, crews.stop_above_ms) < math.inf
    whole_times = study.repair.model in ("levels", "weibull", "aft") and not study.own.repair
    by_circuit = line.form != "none" and line.each == "circuit"
    applies = {
        f'The "{study.repair.model}" repair times already include travel and waiting, so the '
        "crews' queue, travel, rests and stand-downs count that time twice.": whole_times and waits,
        "The conductors' curve is for each circuit, so the risk on pole lines depends on how the "
        'file divides them. A curve with each = "km" suits them.': (
            by_circuit and not corridors["on_towers"].all()
        ),
        "Some loads have no customer count, so the customer figures leave them out.": (
            setup.has_customers
            and setup.grid.loads.query("demand_mw > 0")["customers"].isna().any()
        ),
    }
    return [caution for caution, holds in applies.items() if holds]


def _own(thing: object) -> str:
    if thing is None:
        return ""
    return f"given by {getattr(thing, '__name__', type(thing).__name__)}, from Python"


def _curve(curve: CurveSection, own: str) -> str:
    if own:
        shape = own
    elif curve.form == "none":
        return "The wind does not break them."
    elif curve.form == "table":
        shape = f"read from a table of {len(curve.gust_ms or ())} points"
    elif curve.form == "lognormal":
        shape = f"lognormal, with median {curve.median_ms:g} m/s and β {curve.beta:g}"
        shape += f", and zero below {curve.critical_ms:g} m/s" if curve.critical_ms else ""
    else:
        rise = f"as the power {curve.exponent:g}" if curve.exponent else "in a straight line"
        shape = f"{curve.calm or 0:g} up to {curve.critical_ms:g} m/s, and then rises {rise} to 1"
        shape += f" at {curve.collapse_ms:g} m/s"
    return f"The chance of failure, for each {curve.each} and {curve.per}, is {shape}."


def _repairs(repair: RepairSection) -> str:
    base = "{line:g} h for a conductor and {tower:g} h for a tower".format(**repair.base_hours())
    spread = f"with a standard deviation of {repair.spread:.0%}"
    return {
        "fixed": f"A repair takes {base}.",
        "lognormal": f"A repair takes a lognormal time, on average {base}, {spread}.",
        "levels": f"A repair takes {base}, times 2–4 in a storm that peaks above 20 m/s and 5–7 "
        "above 40 m/s.",
        "wind": f"A repair takes on average {base}, plus {repair.hours_per_ms:g} h for each m/s "
        f"above {repair.above_ms:g} at the failure, {spread}.",
        "weibull": "A repair takes a Weibull time that grows with the storm's peak of open faults.",
        "aft": "A repair takes a Weibull time, scaled by covariates and a shared frailty.",
    }[repair.model]


def _crews(crews: CrewsSection, extra: int, own_policy: str) -> list[str]:
    count, limited = f"{crews.count + extra:,.0f} in all", crews.count < math.inf
    choice = f"the fault {own_policy}" if own_policy else _POLICIES[crews.policy]
    in_regions = limited and (crews.regional or any(depot.region for depot in crews.depots))
    applies = {
        "Every fault has a crew at once.": not limited,
        f"There are {count}, and a free one takes {choice}.": limited,
        "They keep to their own regions.": in_regions,
        f"They help other regions from hour {crews.help_after_hours:g}.": (
            in_regions and crews.help_after_hours < math.inf
        ),
        f"An idle crew sets off after {crews.callout_hours:g} h.": crews.callout_hours,
        f"They travel straight at {crews.speed_kmh:g} km/h.": crews.speed_kmh < math.inf,
        f"They assess each fault for {crews.assess_hours:g} h.": crews.assess_hours,
        f"They work {crews.shift_hours:g} h in 24.": crews.shift_hours < 24,
        f"They stand down in gusts above {crews.stop_above_ms:g} m/s.": (
            crews.stop_above_ms < math.inf
        ),
    }
    return [
        *(sentence for sentence, holds in applies.items() if holds),
        *(f"{aid.count} more arrive at hour {aid.hour:g}." for aid in crews.aid if limited),
        *map(_lost_depot, crews.lost_depots),
    ]


def _lost_depot(lost: LostDepotSection) -> str:
    back = f", and back at hour {lost.until_hour:g}" if lost.until_hour < math.inf else ""
    return f"Depot {lost.depot} is lost at hour {lost.hour:g}{back}."
