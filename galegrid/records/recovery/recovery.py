"""The command `fit_recovery`, which finds what makes recovery faster or slower."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

from galegrid.arrays import FloatArray
from galegrid.inputs.errors import InputError
from galegrid.inputs.tables import read_table
from galegrid.records import weibull_aft
from galegrid.records.log.columns import require_column
from galegrid.records.log.options import File
from galegrid.records.log.row_counts import RowCounts
from galegrid.records.recovery import covariates as coding
from galegrid.records.recovery import recoverability, study_fragment
from galegrid.records.recovery.covariates import Covariate
from galegrid.records.recovery.durations import read_bands, read_durations, read_recovered
from galegrid.records.weibull_aft import AftFit, SurvivalData
from galegrid.results.draft import Out, draft_result
from galegrid.results.estimates import Z95
from galegrid.results.origin import Origin
from galegrid.results.result import Result
from galegrid.results.summaries.records import RecoverySummary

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
    """Find which covariates lengthen recovery, by fitting an accelerated failure time model.

    The model is that of Rød et al. (2020): each covariate multiplies the time to recover by a
    ratio, and the rows of a group share an unseen gamma-distributed factor, the frailty. The ratios
    are associations, not causes. A list of columns may also be one string with commas.

    Args:
        table: A table with a row for each outage or report.
        duration: The column of times to recover. Give either this or `bands`.
        bands: Columns that count customers by how long they were out, such as "1-6h". Write
            "long=24-48" for a column whose name does not give its hours.
        event: The column that is 1 where supply came back, and 0 where the row is censored
            because it was still out. By default every row recovered.
        group: The column whose rows share a frailty, such as a company or a storm.
        covariates: The columns that may explain the time. A column of text is a category, and its
            levels are compared with the first in sorted order.
        categorical: Columns whose numbers are only codes. They are fitted as categories, whether
            or not `covariates` names them.
        baseline: The distribution of times, "weibull" or "exponential".
        unit: The unit of `duration`, if the table does not say: "s", "min", "h" or "days".
        out: The folder for the result and its `report.html`. The same call resumes there. By
            default the result is temporary and has no report.
        overwrite: Start afresh, replacing whatever result the folder holds.

    Returns:
        A `Result`. The table `coefficients` has each term's `time_ratio`, with its 95% interval
        and `p_value`. `recoverability` has the chance of recovery against time, and `set_aside`
        holds the unusable rows. The summary has the Weibull `shape`, the frailty's variance `theta`
        and its `theta_p_value`, `log_likelihood`, `aic`, `bic` and `cautions`. The folder also
        holds `fragment.toml`, which a study can include.

    Raises:
        InputError: If the table or a column cannot be read, or the data cannot separate the
            effects of the covariates.

    Example:
        >>> result = galegrid.fit_recovery(
        ...     "reports.csv", duration="hours", group="company", covariates=["terrain"]
        ... )
        >>> ratios = result.coefficients[["term", "time_ratio", "p_value"]]
    """
    if bool(duration) == bool(bands):
        raise InputError("Give exactly one of `duration` (one column) and `bands` (several).")
    if bands and unit:
        raise InputError('`unit` is for `duration`. A band has its own, as in "long=2-3 days".')
    if baseline not in ("weibull", "exponential"):
        raise InputError(f'`baseline` is "{baseline}". Choose weibull or exponential.')
    path = Path(table)
    roles = {"duration": duration, "bands": bands, "event": event, "group": group, "unit": unit}
    model = {"covariates": covariates, "categorical": categorical, "baseline": baseline}
    origin = Origin("records recovery", {"table": path, **roles, **model})

    row_counts = RowCounts(read_table(path))
    if duration:
        durations, unit = read_durations(row_counts, duration, unit)
    else:
        durations, unit = read_bands(row_counts, _split_names(bands)), "h"
    sample, coded = _read_sample(row_counts, durations, event, group, covariates, categorical)
    try:
        fit = weibull_aft.fit_aft(sample, exponential=baseline == "exponential")
    except weibull_aft.NoMaximumError:
        raise InputError(
            f"{path.name}: the fit has no best answer, since the data cannot separate its "
            "parameters. Check that the durations vary, and use fewer covariates."
        ) from None

    with draft_result(out, origin, overwrite) as draft:
        draft.table("coefficients", _coefficient_table(fit, coded))
        draft.table("recoverability", curves := recoverability.curves(fit, sample, coded))
        cautions = [*_cautions(fit, sample, curves, event), *row_counts.table.notes]
        cautions += study_fragment.save(draft, fit, coded, sample.durations.max(), unit)
        draft.summary |= RecoverySummary(
            rows=row_counts.save(draft),
            theta=fit.theta,
            theta_se=fit.theta * fit.log_theta_se,
            shape=fit.shape,
            shape_se=fit.shape * fit.log_shape_se,
            log_likelihood=fit.log_likelihood,
            aic=2 * fit.parameters - 2 * fit.log_likelihood,
            bic=np.log(len(sample.durations)) * fit.parameters - 2 * fit.log_likelihood,
            censored=int((~sample.recovered).sum()),
            groups=sample.group_count,
            likelihood_ratio=fit.likelihood_ratio if group else None,
            theta_p_value=weibull_aft.theta_p_value(fit.likelihood_ratio) if group else None,
            observed=recoverability.observed_times(sample),
            baseline=baseline,
            unit=unit,
            group=group,
            base_levels={c.name: c.levels[0] for c in coded if c.levels},
            cautions=cautions,
        )
    return draft.result


def _split_names(names: Sequence[str]) -> list[str]:
    parts = names.split(",") if isinstance(names, str) else names
    return [name.strip() for name in parts if name.strip()]


def _read_sample(
    row_counts: RowCounts,
    durations: FloatArray,
    event: str | None,
    group: str | None,
    covariates: Sequence[str],
    categorical: Sequence[str],
) -> tuple[SurvivalData, list[Covariate]]:
    """Read the other columns, and return the usable rows with their coded covariates."""
    table = row_counts.table
    recovered = read_recovered(row_counts, event)
    categories = [require_column(table, name, "categorical") for name in _split_names(categorical)]
    columns = [require_column(table, name, "covariates") for name in _split_names(covariates)]
    group = require_column(table, group, "group") if group else None
    if group:
        row_counts.set_aside(coding.is_missing(table, group), f"no {group}")
    coded = coding.read_covariates(row_counts, columns, categories)
    kept = row_counts.kept
    design = coding.design_matrix(coded, recovered[kept], table.path.name)
    groups = pd.factorize(coding.read_labels(table, group)[kept])[0] if group else None
    if group and groups is not None and groups.max() == 0:
        raise InputError(f"{table.where(group)} has only one group. Leave out `group`.")
    return SurvivalData(durations[kept], recovered[kept], design, groups), coded


def _coefficient_table(fit: AftFit, covariates: Sequence[Covariate]) -> pd.DataFrame:
    """Return a row for each term, with Wald intervals. A time ratio above 1 is slower recovery."""
    estimates, errors = fit.coefficients, fit.standard_errors
    terms = ["intercept", *(term for covariate in covariates for term in covariate.terms)]
    table = pd.DataFrame({"term": terms, "estimate": estimates, "se": errors})
    table["p_value"] = 2 * special.ndtr(-np.abs(estimates / errors))
    with np.errstate(over="ignore"):
        ratio, low, high = np.exp([estimates, estimates - Z95 * errors, estimates + Z95 * errors])
    table = table.assign(time_ratio=ratio, time_ratio_low=low, time_ratio_high=high)
    return table.assign(log_hazard_ratio=-fit.shape * estimates)


def _cautions(
    fit: AftFit, sample: SurvivalData, curves: pd.DataFrame, event: str | None
) -> Iterator[str]:
    if _STILL_OUT.search(event or ""):
        yield (
            f'A 1 in "{event}" is taken to mean that supply came back, but the name of the column '
            "suggests the opposite. If so, swap its values."
        )
    recoveries, terms = sample.recovered.sum(), len(fit.coefficients)
    if recoveries < _ROWS_PER_TERM * terms:
        yield (
            f"There are {recoveries:,} recoveries for {terms} terms. With fewer than "
            f"{_ROWS_PER_TERM} for each term, the intervals are too narrow."
        )
    if (groups := sample.group_count or np.inf) < _FEWEST_GROUPS:
        yield (
            f"With only {groups} groups, the frailty's variance θ is poorly known, and the "
            "intervals of any covariate that varies between groups are too narrow."
        )
    overall = curves[curves["covariate"] == ""].groupby("time")["recovered"]
    gap = (overall.max() - overall.min()).max()
    # This is the Kolmogorov–Smirnov test at 5%. With a frailty, only the groups are independent.
    if gap > max(1.36 / np.sqrt(min(recoveries, groups if fit.theta else np.inf)), 0.1):
        yield (
            f"The model's share recovered is up to {100 * gap:.0f} percentage points from the "
            "observed share, so its distribution does not suit these times."
        )
