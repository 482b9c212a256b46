"""From the models of `records fit` to the settings of a study."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from galegrid.records.severity import FEWEST_OUTAGES, SeverityFit
from galegrid.records.stored import NO_PAUSES, NO_QUEUE, save_fragment
from galegrid.records.zone_fit import ZoneFit
from galegrid.results.draft import Draft

_STEP_MS = 0.5
_HIGHEST_MS = 80.0


def save_feedback(
    draft: Draft,
    severity: SeverityFit | None,
    fits: Sequence[ZoneFit],
    overhead_km: float | None,
    is_gust: bool,
) -> list[str]:
    """Write the fragment, and say what it lacks."""
    sections: dict[str, Any] = {}
    about, cautions = [], []
    if severity:
        sections["repair"] = {"model": "weibull", "weibull": severity.settings.model_dump()}
        sections["crews"] = NO_QUEUE | NO_PAUSES
        draft.summary["repair"] = vars(severity) | {"settings": sections["repair"]["weibull"]}
        about.append("Repair times include travel and waiting, so crews are unlimited.")
    else:
        cautions.append(
            f"No repair model is fitted. It takes a period of {FEWEST_OUTAGES} or more outages "
            "whose durations vary."
        )
    wind = [fit for fit in fits if fit.hazard == "wind"]
    if not is_gust:
        cautions.append(
            "The wind is a mean speed. The twin works in gusts, so no line fragility is written. "
            "If it is a gust, name it with --gust-column."
        )
    elif overhead_km and (line := _line_fragility(wind, overhead_km)):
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
