"""A study's assumptions in plain words, and the combinations that deserve a caution."""

import math

from galegrid.agents.section import CrewsSection, LostDepotSection, RepairSection
from galegrid.experiments.setup import Setup
from galegrid.experiments.study.model import Study
from galegrid.inputs.errors import pluralise
from galegrid.twin.fragility_section import CurveSection

_POLICIES = {
    "load": "the repair that restores most load per hour of work",
    "fifo": "the oldest fault",
    "nearest": "the nearest fault",
}
_ENGINES = {
    "dc": "the least load shedding that keeps DC flows within the ratings",
    "pandapower-dc": "the least load shedding that pandapower's DC optimal power flow finds",
    "pandapower-ac": "the least load shedding that pandapower's AC optimal power flow finds",
    "islands": "each island's shortfall of generation, with no flow limits",
    "radial": "all the demand downstream of a fault, with no switching, islanding or limits",
}


def describe_assumptions(study: Study) -> dict[str, list[str]]:
    """Return the sentences on each topic. The study's presets must be written out."""
    own = study.own
    engine = _from_python(own.engine) or _ENGINES[study.supply.engine or "dc"]
    topics = {
        "Conductors": [_curve(study.fragility.line, _from_python(own.line_curve))],
        "Towers": [_curve(study.fragility.tower, _from_python(own.tower_curve))],
        "Repairs": [
            f"Times are {_from_python(own.repair)}." if own.repair else _repairs(study.repair)
        ],
        "Crews": _crews(study.crews, study.measures.extra_crews, _from_python(own.policy)),
        "Lost load": [f"Lost load is {engine}. Cascades and instability are not modelled."],
        "Measures": [
            f"{measure.capitalize()}: {', '.join(names)}."
            for measure in ("robust", "redundant", "responsive", "underground")
            if (names := getattr(study.measures, measure))
        ],
    }
    if study.faults:
        topics["Script"] = [f"Every trial has {pluralise(len(study.faults), 'scripted fault')}."]
    return {topic: sentences for topic, sentences in topics.items() if sentences}


def study_cautions(setup: Setup) -> list[str]:
    """Return a caution for each combination of settings and inputs that may mislead."""
    study, grid, cautions = setup.study, setup.grid, []
    crews, line = study.crews, study.fragility.line
    waits = min(crews.count, crews.speed_kmh, crews.shift_hours, crews.stop_above_ms) < math.inf
    if waits and study.repair.model in ("levels", "weibull", "aft") and not study.own.repair:
        cautions.append(
            f'The "{study.repair.model}" repair times already include travel and waiting, so the '
            "crews' queue, travel, rests and stand-downs count that time twice."
        )
    if line.form != "none" and line.each == "circuit" and not grid.corridors["on_towers"].all():
        cautions.append(
            "The conductors' curve gives a chance for each whole circuit, so the risk on pole "
            'lines depends on how the file divides them. A curve with each = "km" suits them.'
        )
    if setup.has_customers and grid.loads.query("demand_mw > 0")["customers"].isna().any():
        cautions.append("Some loads have no customer count, so customer figures leave them out.")
    return cautions


def _from_python(thing: object) -> str:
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
        "levels": f"A repair takes {base}. That is multiplied by 2–4 if the storm peaks above "
        "20 m/s, and by 5–7 if it peaks above 40 m/s.",
        "wind": f"A repair takes on average {base}, plus {repair.hours_per_ms:g} h for each m/s "
        f"by which the gust at the failure exceeds {repair.above_ms:g} m/s, {spread}.",
        "weibull": "A repair takes a Weibull time that grows with the storm's peak of open faults.",
        "aft": "A repair takes a Weibull time, scaled by covariates and a shared frailty.",
    }[repair.model]


def _crews(crews: CrewsSection, extra: int, own_policy: str) -> list[str]:
    limited = crews.count < math.inf
    choice = f"the fault {own_policy}" if own_policy else _POLICIES[crews.policy]
    staffing = f"The number of crews is {crews.count + extra:,.0f}. A free crew takes {choice}."
    rules = [staffing if limited else "Every fault has a crew at once."]
    if limited and (crews.regional or any(depot.region for depot in crews.depots)):
        rules.append("They keep to their own regions.")
        if crews.help_after_hours < math.inf:
            rules.append(f"They help other regions from hour {crews.help_after_hours:g}.")
    if crews.callout_hours:
        rules.append(f"An idle crew sets off after {crews.callout_hours:g} h.")
    if crews.speed_kmh < math.inf:
        rules.append(f"They travel in straight lines at {crews.speed_kmh:g} km/h.")
    if crews.assess_hours:
        rules.append(f"They assess each fault for {crews.assess_hours:g} h.")
    if crews.shift_hours < 24:
        rules.append(f"They work {crews.shift_hours:g} hours in every 24.")
    if crews.stop_above_ms < math.inf:
        rules.append(f"They stand down in gusts above {crews.stop_above_ms:g} m/s.")
    rules += [f"Mutual aid adds {aid.count} at hour {aid.hour:g}." for aid in crews.aid if limited]
    return [*rules, *map(_lost_depot, crews.lost_depots)]


def _lost_depot(lost: LostDepotSection) -> str:
    back = f", and back at hour {lost.until_hour:g}" if lost.until_hour < math.inf else ""
    return f"Depot {lost.depot} is lost at hour {lost.hour:g}{back}."
