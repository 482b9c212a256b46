"""Turning what `fit_records` found into settings that a study can include.

The repair model carries over as it is. The zones' fragility curves count outages, so they are
turned into a chance of failure. For L km of overhead line, the chance that one km fails in a storm
that peaks at the gust w is

    p(w) = 1 − exp(−Σ a e^(bw) / L)

summed over the wind zones. The twin then expects the fitted number of faults in a uniform storm.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from galegrid.records.fit.repair_time import FEWEST_OUTAGES, SeverityFit
from galegrid.records.fit.zone_fit import ZoneFit
from galegrid.records.model_file import UNLIMITED_CREWS, WHY_UNLIMITED, save_fragment
from galegrid.results.draft import Draft

_STEP_MS = 0.5
_HIGHEST_MS = 80.0


def save(
    draft: Draft, severity: SeverityFit | None, fits: Sequence[ZoneFit], overhead_km: float | None
) -> tuple[list[str], list[str]]:
    """Save `fragment.toml` if there is anything to put in it.

    Returns:
        The names of the sections that it sets, and cautions about what it lacks or extrapolates.
    """
    sections: dict[str, Any] = {}
    about, cautions = [], []
    if severity:
        sections["repair"] = {"model": "weibull", "weibull": severity.settings.model_dump()}
        sections["crews"] = UNLIMITED_CREWS
        about.append(WHY_UNLIMITED)
    else:
        cautions.append(
            f"No repair model is fitted. It needs a storm or a calm quarter with {FEWEST_OUTAGES} "
            "or more outages whose durations vary."
        )
    wind = [fit for fit in fits if fit.hazard == "wind"]
    if overhead_km and (line := _line_fragility(wind, overhead_km)):
        sections["fragility"] = {"line": line, "tower": {"form": "none"}}
        strongest_ms = max(fit.fragility.x_range[1] for fit in wind if fit.fragility)
        about.append(
            "The line curve accounts for every outage, so towers never fail. The curve is zero "
            f"below the weakest severe event, and extrapolated above {strongest_ms:.1f} m/s."
        )
        cautions.append(
            f"The strongest gust in the data is {strongest_ms:.1f} m/s. Above that, the line curve "
            "in fragment.toml is an exponential extrapolation, with no data to check it."
        )
    elif overhead_km:
        cautions.append(
            "No zone has a fitted curve that rises with the wind, so no line fragility is written."
        )
    if sections:
        save_fragment(draft, " ".join(about), sections)
    return list(sections), cautions


def _line_fragility(wind: Sequence[ZoneFit], overhead_km: float) -> dict[str, Any] | None:
    """Return p(w) as a study's `fragility.line`, or None if no zone has a rising curve.

    A zone without a rising curve is left out, with a share of L in proportion to its outages.
    """
    rising = [(fit, fit.fragility) for fit in wind if fit.fragility and fit.fragility.curve.b > 0]
    if not rising:
        return None
    length_km = overhead_km * sum(fit.outages for fit, _ in rising) / sum(f.outages for f in wind)
    weakest_ms = min(fragility.x_range[0] for _, fragility in rising) // _STEP_MS * _STEP_MS
    gust_ms = np.arange(max(weakest_ms - _STEP_MS, 0), max(_HIGHEST_MS, weakest_ms + 2), _STEP_MS)
    outages = np.sum([fragility.curve(gust_ms) for _, fragility in rising], axis=0)
    chances = -np.expm1(-np.minimum(outages, 100 * length_km) / length_km)
    probability = [0.0, *(float(f"{chance:.5g}") for chance in chances[1:])]
    points = {"gust_ms": gust_ms.tolist(), "probability": probability}
    return {"form": "table", "per": "storm", "each": "km", **points}
