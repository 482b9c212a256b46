"""From fitted models to `fragment.toml`, which holds the settings of a study."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import ValidationError

from galegrid.agents.repair_fitted_section import YEAR_HOURS, AftSection
from galegrid.inputs.units import conversion_factor
from galegrid.records.fit.repair_time import FEWEST_OUTAGES, SeverityFit
from galegrid.records.fit.zone_fit import ZoneFit
from galegrid.records.model_file import save_fragment
from galegrid.records.recovery.covariates import Covariate
from galegrid.records.replay.crew_queue import Crews
from galegrid.records.weibull_aft import AftFit
from galegrid.results.draft import Draft

_NO_DELAYS = {"speed_kmh": np.inf, "shift_hours": np.inf, "stop_above_ms": np.inf}
"""A recorded outage already holds its crew's journeys and rests, so a fragment turns them off."""
_NO_QUEUE = {"count": np.inf, **_NO_DELAYS}
_UNLIMITED = "Repair times include travel and waiting, so crews are unlimited."
_STEP_MS = 0.5
_HIGHEST_MS = 80.0


def save_curves(
    draft: Draft,
    severity: SeverityFit | None,
    fits: Sequence[ZoneFit],
    overhead_km: float | None,
) -> list[str]:
    """The fragment of `records fit`, and cautions on what it lacks."""
    sections: dict[str, Any] = {}
    about, cautions = [], []
    if severity:
        sections["repair"] = {"model": "weibull", "weibull": severity.settings.model_dump()}
        sections["crews"] = _NO_QUEUE
        draft.summary["repair"] = vars(severity) | {"settings": sections["repair"]["weibull"]}
        about.append(_UNLIMITED)
    else:
        cautions.append(
            f"No repair model is fitted. It takes a period of {FEWEST_OUTAGES} or more outages "
            "whose durations vary."
        )
    wind = [fit for fit in fits if fit.hazard == "wind"]
    if overhead_km and (line := _line_fragility(wind, overhead_km)):
        sections["fragility"] = {"line": line, "tower": {"form": "none"}}
        strongest = max(fit.fragility.span[1] for fit in wind if fit.fragility)
        about.append(
            "The line curve counts every outage, so towers have none. It is zero below the weakest "
            f"severe event, and extrapolated above {strongest:.1f} m/s."
        )
        cautions.append(
            f"Above {strongest:.1f} m/s, the strongest gust in the data, the line curve in "
            "fragment.toml is an exponential carried on with nothing to check it."
        )
    elif overhead_km:
        cautions.append(
            "No line fragility is written: no zone has a curve that rises with the wind."
        )
    if sections:
        save_fragment(draft, " ".join(about), sections)
    draft.summary["fragment"] = list(sections)
    return cautions


def _line_fragility(wind: Sequence[ZoneFit], overhead_km: float) -> dict[str, Any] | None:
    """The chance for one km in one storm, at which the territory has the fitted number of outages.

    A zone without a rising curve takes its share of the length, by its outages, out with it.
    """
    rising = [(fit, fit.fragility) for fit in wind if fit.fragility and fit.fragility.curve.b > 0]
    if not rising:
        return None
    length_km = overhead_km * sum(fit.outages for fit, _ in rising) / sum(f.outages for f in wind)
    weakest = min(checked.span[0] for _, checked in rising) // _STEP_MS * _STEP_MS
    gust_ms = np.arange(max(weakest - _STEP_MS, 0), max(_HIGHEST_MS, weakest + 2), _STEP_MS)
    outages = np.sum([checked.curve(gust_ms) for _, checked in rising], axis=0)
    chances = -np.expm1(-np.minimum(outages, 100 * length_km) / length_km)
    return {
        "form": "table",
        "per": "storm",
        "each": "km",
        "gust_ms": gust_ms.tolist(),
        "probability": [0.0, *(float(f"{chance:.5g}") for chance in chances[1:])],
    }


def save_aft(
    draft: Draft, fit: AftFit, covariates: Sequence[Covariate], longest: float, unit: str | None
) -> list[str]:
    """The fragment of `records recovery`, and cautions on it. `longest` is in `unit`."""
    effects, usual = _effects(fit, covariates)
    to_hours = conversion_factor(unit or "h", "h", "--unit")
    try:
        aft = AftSection(
            intercept=float(fit.coefficients[0] + np.log(to_hours)),
            shape=fit.shape,
            theta=fit.theta,
            effects=effects,
            covariates=usual,
            max_hours=float(np.clip(longest * to_hours, AftSection().max_hours, YEAR_HOURS)),
        )
    except ValidationError:
        return ["No fragment is written, since no repair takes such times. Check --unit."]
    save_fragment(
        draft,
        "The covariates stand at their commonest level or their mean: set them to suit the study. "
        + _UNLIMITED,
        {"repair": {"model": "aft", "aft": aft.model_dump(exclude_none=True)}, "crews": _NO_QUEUE},
    )
    cautions = {
        "The durations have no unit, so fragment.toml takes them as hours. If they are not, give "
        "--unit.": unit is None,
        "The frailty is so wide that the mean time is unstable. In a study, repair.aft.max_hours "
        "will bear on the results.": fit.theta > fit.shape / 2,
    }
    return [caution for caution, applies in cautions.items() if applies]


def _effects(
    fit: AftFit, covariates: Sequence[Covariate]
) -> tuple[dict[str, float | dict[str, float]], dict[str, float | str]]:
    """Each covariate's effect, and its usual value."""
    slopes = iter(fit.coefficients[1:].tolist())
    effects: dict[str, float | dict[str, float]] = {}
    usual: dict[str, float | str] = {}
    for covariate in covariates:
        name, levels = covariate.name, covariate.levels
        if levels:
            effects[name] = {levels[0]: 0.0} | {level: next(slopes) for level in levels[1:]}
            usual[name] = levels[int(np.bincount(covariate.values.astype(int)).argmax())]
        else:
            effects[name], usual[name] = next(slopes), float(covariate.values.mean())
    return effects, usual


def save_crews(draft: Draft, crews: Crews) -> None:
    """The fragment of `records replay`."""
    save_fragment(
        draft,
        "A job's time includes travel and rest, so the crews make no other journeys or pauses.",
        {
            "repair": {"model": "lognormal", "line_hours": crews.job_hours, "spread": crews.spread},
            "crews": {"count": crews.count, "policy": crews.policy, **_NO_DELAYS},
        },
    )
