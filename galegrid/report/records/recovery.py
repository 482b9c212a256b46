"""The report page of `fit_recovery`."""

import math
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import LogLocator

from galegrid.report import figures
from galegrid.report.page import Bullets, Chapter, Headline, Page, Picture, TextTable
from galegrid.report.records import parts
from galegrid.report.words import format_mean
from galegrid.results.estimates import Z95
from galegrid.results.summaries.common import ResultOf
from galegrid.results.summaries.records import RecoverySummary

_SIGNIFICANT = 0.05
_DRAWN_TERMS = 20
_DRAWN_COVARIATES = 5


def page(result: ResultOf[RecoverySummary]) -> Page:
    """Return the page that says which covariates lengthen recovery, and how well the model fits."""
    summary, effects = result.summary, result.coefficients.iloc[1:]
    answer = [_clearest_effect(effects, summary["base_levels"])]
    if (p_value := summary["theta_p_value"]) is not None:
        verdict = "differ" if p_value < _SIGNIFICANT else "do not clearly differ"
        test = f"p {'' if p_value < 0.001 else '= '}{_format_p(p_value)}"
        answer.append(
            f"The {summary['groups']:,} groups of {summary['group']} {verdict} beyond what the "
            f"covariates explain ({test} in the test of no frailty, θ = 0)."
        )
    unit, headlines, chapters = f"{summary['unit'] or '(no unit)'}, as observed", [], []
    for share, name in (("Half", "median"), ("Nine in ten", "p90")):
        if (time := summary["observed"][name]) is not None:
            headlines.append(Headline(f"{share} recovered within", parts.format_number(time), unit))
    headlines.append(Headline("Rows fitted", f"{summary['rows']['kept']:,}"))
    if len(effects):
        table = _ratio_table(effects, summary["base_levels"])
        chapters.append(Chapter("What lengthens recovery", [_forest_plot(effects), table]))
    chapters.append(Chapter("Recoverability", [_recoverability_curves(result)]))
    chapters += [Chapter("The model", [_model_facts(summary)]), parts.rows_chapter(summary)]
    title = f"Recovery times in {parts.input_name(summary)}"
    return Page(title, answer, headlines, chapters, parts.input_cautions(summary))


def _format_p(value: float) -> str:
    return "< 0.001" if value < 0.001 else f"{value:.3f}"


def _clearest_effect(effects: pd.DataFrame, base_levels: dict[str, str]) -> str:
    if effects.empty:
        return "No covariates were given, so this is the distribution of all the recovery times."
    # The Bonferroni correction is needed, since one term in twenty passes the usual test by chance.
    clear = effects[effects["p_value"] < _SIGNIFICANT / len(effects)]
    if clear.empty:
        among = f", given that {len(effects)} terms were tried" if len(effects) > 1 else ""
        return f"No covariate is clearly linked with the time to recover{among}."
    top = clear.loc[clear["p_value"].idxmin()]
    step = f"a rise of 1 in {top['term']}"
    for name, base in base_levels.items():
        if top["term"].startswith(f"{name}["):
            step = f'{name} of "{top["term"][len(name) + 1 : -1]}", in place of "{base}",'
    return (
        f"The clearest link is that {step} multiplies the time to recover by "
        f"{parts.format_cell(top, 'time_ratio')}. These are associations, not causes."
    )


def _forest_plot(effects: pd.DataFrame) -> Picture:
    drawn = effects.nsmallest(_DRAWN_TERMS, "p_value").sort_index(ascending=False)
    ratios = drawn[["time_ratio_low", "time_ratio", "time_ratio_high"]]
    low, ratio, high = ratios.clip(1e-6, 1e6).to_numpy().T
    figure = figures.new_figure(7.5, 1.1 + 0.36 * len(drawn))
    axes = figure.subplots()
    rows = np.arange(len(drawn))
    axes.hlines(rows, low, high, figures.BLUE)
    axes.plot(ratio, rows, "o", color=figures.BLUE)
    axes.axvline(1, color=figures.INK, linewidth=0.8)
    axes.set_yticks(rows, [textwrap.fill(term, 26, max_lines=2) for term in drawn["term"]])
    axes.set(xscale="log", xlabel="Time ratio", ylim=(-0.7, len(drawn) - 0.3))
    axes.set_xlim(min(low.min() / 1.2, 0.45), max(high.max() * 1.2, 2.2))
    if high.max() / low.min() < 300:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    caption = "Time ratios with their 95% intervals. A ratio above 1 means slower recovery."
    if len(drawn) < len(effects):
        caption += f" These are the {len(drawn)} clearest terms."
    return figures.embed_figure(figure, caption)


def _ratio_table(effects: pd.DataFrame, base_levels: dict[str, str]) -> TextTable:
    rows = [
        (row["term"], parts.format_cell(row, "time_ratio"), _format_p(row["p_value"]))
        for _, row in effects.iterrows()
    ]
    caption = "A numeric covariate's ratio is for a rise of 1. coefficients.csv has the estimates."
    for name, base in base_levels.items():
        caption += f' The levels of {name} are compared with "{base}".'
    return TextTable(("Term", "Time ratio (95% interval)", "p"), rows, caption)


def _recoverability_curves(result: ResultOf[RecoverySummary]) -> Picture:
    panels = list(result.recoverability.groupby("covariate", sort=False))[: _DRAWN_COVARIATES + 1]
    columns = min(len(panels), 2)
    rows = math.ceil(len(panels) / columns)
    figure = figures.new_figure(8.5, 2.8 * rows)
    grid = figure.subplots(rows, columns, squeeze=False).ravel()
    for spare in grid[len(panels) :]:
        spare.set_axis_off()
    for axes, (covariate, curves) in zip(grid, panels, strict=False):
        by_value = curves.groupby("value", sort=False)
        for marker, (value, curve) in zip(figures.MARKERS, by_value, strict=False):
            style: dict[str, Any] = {"marker": marker, "markevery": 12, "markersize": 4}
            if not covariate:
                style = {"color": figures.GREY, "linestyle": "--"} if value == "observed" else {}
            axes.plot(curve["time"], curve["recovered"], label=value[:30], **style)
        time = f"Time ({result.summary['unit']})" if result.summary["unit"] else "Time"
        axes.set(title=covariate[:40] or "All rows", xlabel=time, ylabel="Chance recovered")
        axes.set_ylim(0, 1.02)
        figures.plain_numbers(axes.xaxis)
        axes.legend(fontsize="small", loc="lower right")
    caption = (
        "The first panel sets the model beside the observed (Kaplan–Meier) curve. Each other panel "
        "sets one covariate to its typical values in turn, and leaves the rest as they are."
    )
    return figures.embed_figure(figure, caption)


def _model_facts(summary: RecoverySummary) -> Bullets:
    baseline = "Weibull" if summary["baseline"] == "weibull" else "exponential"
    items = [
        f"The accelerated failure time model has the {baseline} baseline, and is fitted by "
        f"maximum likelihood. {summary['censored']:,} rows are censored.",
        f"The log-likelihood is {summary['log_likelihood']:,.3f}, AIC {summary['aic']:,.1f} and "
        f"BIC {summary['bic']:,.1f}.",
    ]
    if summary["shape_se"]:
        items.append(f"The shape is {format_mean(summary['shape'], summary['shape_se'])}.")
    if summary["theta_se"]:
        theta = summary["theta"]
        factor = math.exp(min(Z95 * summary["theta_se"] / theta, 100))
        items.append(
            "Each group shares a gamma frailty. Its variance θ is "
            f"{parts.format_bounded(theta, theta / factor, theta * factor)}, with a likelihood "
            f"ratio of {summary['likelihood_ratio']:.2f} against θ = 0."
        )
    elif not summary["group"]:
        items.append("Rows are taken as independent. If several share a storm, give `group`.")
    return Bullets(items)
