"""Turning what `fit_recovery` found into a repair model that a study can include."""

from collections.abc import Sequence

import numpy as np
from pydantic import ValidationError

from galegrid.agents.repair_fitted_section import YEAR_HOURS, AftSection
from galegrid.inputs.units import conversion_factor
from galegrid.records.model_file import UNLIMITED_CREWS, WHY_UNLIMITED, save_fragment
from galegrid.records.recovery.covariates import Covariate
from galegrid.records.weibull_aft import AftFit
from galegrid.results.draft import Draft


def save(
    draft: Draft, fit: AftFit, covariates: Sequence[Covariate], longest: float, unit: str | None
) -> list[str]:
    """Save the model as `fragment.toml`, in hours, and return cautions about it.

    Args:
        draft: The result being written.
        fit: The fitted model.
        covariates: Its covariates. The fragment sets each to its commonest level or its mean.
        longest: The longest duration in the data. The fragment's cap allows for it, up to a year.
        unit: The unit of the durations. If it is unknown, they are taken as hours.
    """
    slopes = iter(fit.coefficients[1:].tolist())
    effects: dict[str, float | dict[str, float]] = {}
    typical: dict[str, float | str] = {}
    for covariate in covariates:
        name, levels = covariate.name, covariate.levels
        if levels:
            effects[name] = {levels[0]: 0.0} | {level: next(slopes) for level in levels[1:]}
            typical[name] = levels[int(np.bincount(covariate.values.astype(int)).argmax())]
        else:
            effects[name], typical[name] = next(slopes), float(covariate.values.mean())
    to_hours = conversion_factor(unit or "h", "h", "`unit`")
    try:
        aft = AftSection(
            intercept=float(fit.coefficients[0] + np.log(to_hours)),
            shape=fit.shape,
            theta=fit.theta,
            effects=effects,
            covariates=typical,
            max_hours=float(np.clip(longest * to_hours, AftSection().max_hours, YEAR_HOURS)),
        )
    except ValidationError:
        return ["No fragment.toml is written, since no repair takes such times. Check `unit`."]
    about = "Each covariate is set to its commonest level or its mean. Change it to suit the study."
    repair = {"model": "aft", "aft": aft.model_dump(exclude_none=True)}
    save_fragment(draft, f"{about} {WHY_UNLIMITED}", {"repair": repair, "crews": UNLIMITED_CREWS})
    cautions = []
    if unit is None:
        cautions.append("fragment.toml takes the durations as hours. If they are not, give `unit`.")
    if fit.theta > fit.shape / 2:
        cautions.append(
            "The frailty varies so widely that the mean time is unstable. A study's results will "
            "depend on the cap repair.aft.max_hours."
        )
    return cautions
