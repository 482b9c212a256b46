"""`galegrid records recovery`: what makes recovery faster or slower (Rød et al. 2020)."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError
from scipy import special

from galegrid.agents.fitted_section import AftSection
from galegrid.arrays import FloatArray
from galegrid.inputs.errors import InputError
from galegrid.inputs.tables import read_table
from galegrid.inputs.units import factor
from galegrid.records.columns import named
from galegrid.records.covariates import Covariate, design_of, labels, lacking, read_covariates
from galegrid.records.durations import read_bands, read_durations, read_recovered
from galegrid.records.frailty import AftFit, NoMaximumError, Sample, fit_aft, theta_p_value
from galegrid.records.ledger import Ledger
from galegrid.records.log import File
from galegrid.records.recoverability import recoverability_curves
from galegrid.records.stored import NO_PAUSES, NO_QUEUE, save_fragment
from galegrid.results.draft import Out, drafting
from galegrid.results.estimates import Z95
from galegrid.results.origin import Origin
from galegrid.results.result import Result

_ROWS_PER_TERM = 10


def fit_recovery(
    table: File,
    *,
    duration: str | None = None,
    bands: Sequence[str] = (),
    event: str | None = None,
    group: str | None = None,
    covariates: Sequence[str] = (),
    categorical: Sequence[str] = (),
    baseline: str = "weibull",
    unit: str | None = None,
    out: Out = None,
    overwrite: bool = False,
) -> Result:
    """Fit an accelerated failure time model, with a gamma frailty shared within each `group`.

    The arguments name columns. `event` is 1 where supply came back and 0 where the row is censored.
    `categorical` lists the covariates whose numbers are only codes. The tables are `coefficients`,
    `recoverability` and `set_aside`.
    """
    if bool(duration) == bool(bands):
        raise InputError("Give either --duration COLUMN or --bands COLUMN,COLUMN,...")
    if baseline not in ("weibull", "exponential"):
        raise InputError(f'--baseline is "{baseline}". Choose weibull or exponential.')
    path = Path(table)
    roles = {"duration": duration, "bands": bands, "event": event, "group": group, "unit": unit}
    settings = {**roles, "covariates": covariates, "categorical": categorical, "baseline": baseline}

    ledger = Ledger(read_table(path))
    if duration:
        durations, unit = read_durations(ledger, duration, unit)
    else:
        durations, unit = read_bands(ledger, _listed(bands)), "h"
    to_hours = factor(unit or "h", "h", f"{path.name}, the durations")
    sample, coded = _sample(ledger, durations, event, group, covariates, categorical)
    try:
        fit = fit_aft(sample, baseline == "exponential")
    except NoMaximumError:
        raise InputError(
            f"{path.name}: the fit has no best answer, since the data cannot separate its "
            "parameters. Check that the durations vary, and use fewer covariates."
        ) from None

    repair = _repair_settings(fit, coded, to_hours)
    with drafting(out, Origin("records recovery", {"table": path, **settings}), overwrite) as draft:
        draft.table("coefficients", _coefficients(fit, coded))
        draft.table("recoverability", recoverability_curves(fit, sample, coded))
        ledger.save(draft)
        draft.summary.update(
            _statistics(fit, sample),
            baseline=baseline,
            unit=unit,
            group=group,
            base_levels={c.name: c.levels[0] for c in coded if c.levels},
            cautions=_cautions(fit, sample, unit, repair),
        )
        if repair:
            aft = repair.model_dump(exclude_none=True)
            save_fragment(
                draft,
                "The covariates stand at their commonest level or their mean: set them to suit the "
                "study. The times include travel and waiting, so crews are unlimited.",
                {"repair": {"model": "aft", "aft": aft}, "crews": NO_QUEUE | NO_PAUSES},
            )
    return draft.result


def _listed(names: Sequence[str]) -> list[str]:
    parts = names.split(",") if isinstance(names, str) else names
    return [name.strip() for name in parts if name.strip()]


def _sample(
    ledger: Ledger,
    durations: FloatArray,
    event: str | None,
    group: str | None,
    covariates: Sequence[str],
    categorical: Sequence[str],
) -> tuple[Sample, list[Covariate]]:
    table = ledger.table
    recovered = read_recovered(ledger, event)
    codes = [named(table, name, "--categorical") for name in _listed(categorical)]
    columns = [named(table, name, "--covariates") for name in _listed(covariates)]
    group = named(table, group, "--group") if group else None
    if group:
        ledger.set_aside(lacking(table, group), f"no {group}")
    coded = read_covariates(ledger, list(dict.fromkeys(columns + codes)), codes)
    kept = ledger.kept
    design = design_of(coded, recovered[kept], table.path.name)
    groups = pd.factorize(labels(table, group)[kept])[0] if group else None
    if group and groups is not None and groups.max() == 0:
        raise InputError(f"{table.where(group)} has only one group. Leave out --group.")
    return Sample(durations[kept], recovered[kept], design, groups), coded


def _coefficients(fit: AftFit, covariates: Sequence[Covariate]) -> pd.DataFrame:
    """On the logarithm of time, so a time ratio above 1 is a slower recovery."""
    reach = Z95 * fit.errors
    with np.errstate(over="ignore"):
        ratios = np.exp([fit.coefficients, fit.coefficients - reach, fit.coefficients + reach])
    return pd.DataFrame(
        {
            "term": ["intercept", *(term for covariate in covariates for term in covariate.terms)],
            "estimate": fit.coefficients,
            "se": fit.errors,
            "p_value": 2 * special.ndtr(-np.abs(fit.coefficients / fit.errors)),
            **dict(zip(("time_ratio", "time_ratio_low", "time_ratio_high"), ratios, strict=True)),
            "log_hazard_ratio": -fit.shape * fit.coefficients,
        }
    )


def _statistics(fit: AftFit, sample: Sample) -> dict[str, Any]:
    rows = len(sample.durations)
    test = {
        "groups": None if sample.groups is None else sample.groups.max() + 1,
        "likelihood_ratio": None if sample.groups is None else fit.likelihood_ratio,
        "theta_p_value": None if sample.groups is None else theta_p_value(fit.likelihood_ratio),
    }
    return {
        "theta": fit.theta,
        "theta_se": fit.theta * fit.log_theta_se,
        "shape": fit.shape,
        "shape_se": fit.shape * fit.log_shape_se,
        "log_likelihood": fit.log_likelihood,
        "aic": 2 * fit.parameters - 2 * fit.log_likelihood,
        "bic": np.log(rows) * fit.parameters - 2 * fit.log_likelihood,
        "censored": rows - sample.recovered.sum(),
        **test,
    }


def _repair_settings(
    fit: AftFit, covariates: Sequence[Covariate], to_hours: float
) -> AftSection | None:
    """None if no repair could take such times."""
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
    try:
        return AftSection(
            intercept=float(fit.coefficients[0] + np.log(to_hours)),
            shape=fit.shape,
            theta=fit.theta,
            effects=effects,
            covariates=usual,
        )
    except ValidationError:
        return None


def _cautions(
    fit: AftFit, sample: Sample, unit: str | None, repair: AftSection | None
) -> list[str]:
    recoveries, terms = sample.recovered.sum(), len(fit.coefficients)
    cautions = {
        f"There are {recoveries:,} recoveries for {terms} terms. With under {_ROWS_PER_TERM} for "
        "each, the intervals are too narrow.": recoveries < _ROWS_PER_TERM * terms,
        "The durations have no unit, so fragment.toml takes them as hours. If they are not, give "
        "--unit.": unit is None and repair is not None,
        "No fragment is written, since no repair takes such times. Check --unit.": repair is None,
        "The frailty is so wide that the mean time is unstable. In a study, repair.aft.max_hours "
        "will bear on the results.": fit.theta > fit.shape / 2,
    }
    return [caution for caution, applies in cautions.items() if applies]
