"""`galegrid records recovery`: what makes recovery faster or slower (Rød et al. 2020)."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from galegrid.arrays import FloatArray
from galegrid.inputs.errors import InputError
from galegrid.inputs.tables import read_table
from galegrid.records.log.columns import named
from galegrid.records.log.options import File
from galegrid.records.log.row_counts import RowCounts
from galegrid.records.recovery.covariates import (
    Covariate,
    design_of,
    labels,
    lacking,
    read_covariates,
)
from galegrid.records.recovery.durations import read_bands, read_durations, read_recovered
from galegrid.records.recovery.recoverability import observed_times, recoverability_curves
from galegrid.records.study_fragment import save_aft
from galegrid.records.weibull_aft import (
    AftFit,
    NoMaximumError,
    SurvivalData,
    fit_aft,
    theta_p_value,
)
from galegrid.results.draft import Out, draft_result
from galegrid.results.estimates import Z95
from galegrid.results.origin import Origin
from galegrid.results.result import Result

_ROWS_PER_TERM = 10
_FEWEST_GROUPS = 10
_STILL_OUT = re.compile(r"(?<!un)censored|(?<![a-z])(open|ongoing|still)(?![a-z])", re.IGNORECASE)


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
    if bands and unit:
        raise InputError('--unit is for --duration. A band has its own, as in "long=2-3 days".')
    if baseline not in ("weibull", "exponential"):
        raise InputError(f'--baseline is "{baseline}". Choose weibull or exponential.')
    path = Path(table)
    roles = {"duration": duration, "bands": bands, "event": event, "group": group, "unit": unit}
    settings = {**roles, "covariates": covariates, "categorical": categorical, "baseline": baseline}

    ledger = RowCounts(read_table(path))
    if duration:
        durations, unit = read_durations(ledger, duration, unit)
    else:
        durations, unit = read_bands(ledger, _listed(bands)), "h"
    sample, coded = _sample(ledger, durations, event, group, covariates, categorical)
    try:
        fit = fit_aft(sample, baseline == "exponential")
    except NoMaximumError:
        raise InputError(
            f"{path.name}: the fit has no best answer, since the data cannot separate its "
            "parameters. Check that the durations vary, and use fewer covariates."
        ) from None

    with draft_result(
        out, Origin("records recovery", {"table": path, **settings}), overwrite
    ) as draft:
        draft.table("coefficients", _coefficients(fit, coded))
        draft.table("recoverability", curves := recoverability_curves(fit, sample, coded))
        ledger.save(draft)
        cautions = [*_cautions(fit, sample, curves, event), *ledger.table.notes]
        cautions += save_aft(draft, fit, coded, sample.durations.max(), unit)
        draft.summary.update(
            _statistics(fit, sample),
            observed=observed_times(sample),
            baseline=baseline,
            unit=unit,
            group=group,
            base_levels={c.name: c.levels[0] for c in coded if c.levels},
            cautions=cautions,
        )
    return draft.result


def _listed(names: Sequence[str]) -> list[str]:
    parts = names.split(",") if isinstance(names, str) else names
    return [name.strip() for name in parts if name.strip()]


def _sample(
    ledger: RowCounts,
    durations: FloatArray,
    event: str | None,
    group: str | None,
    covariates: Sequence[str],
    categorical: Sequence[str],
) -> tuple[SurvivalData, list[Covariate]]:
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
    return SurvivalData(durations[kept], recovered[kept], design, groups), coded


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


def _statistics(fit: AftFit, sample: SurvivalData) -> dict[str, Any]:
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


def _cautions(
    fit: AftFit, sample: SurvivalData, curves: pd.DataFrame, event: str | None
) -> list[str]:
    recoveries, terms = sample.recovered.sum(), len(fit.coefficients)
    groups = np.inf if sample.groups is None else sample.groups.max() + 1
    overall = curves[curves["covariate"] == ""].groupby("time")["recovered"]
    gap = (overall.max() - overall.min()).max()
    by_chance = 1.36 / np.sqrt(min(recoveries, groups if fit.theta else np.inf))  # Kolmogorov's.
    cautions = {
        f'A 1 in "{event}" is taken to mean that supply came back, and its name suggests the '
        "opposite. If so, swap its values.": _STILL_OUT.search(event or ""),
        f"There are {recoveries:,} recoveries for {terms} terms. With under {_ROWS_PER_TERM} for "
        "each, the intervals are too narrow.": recoveries < _ROWS_PER_TERM * terms,
        f"With only {groups} groups, θ is poorly known, and the intervals of whatever varies "
        "between groups are too narrow.": groups < _FEWEST_GROUPS,
        f"The model's share recovered is up to {100 * gap:.0f} points from the observed one, so "
        "its form does not suit these times.": gap > max(by_chance, 0.1),
    }
    return [caution for caution, applies in cautions.items() if applies]
