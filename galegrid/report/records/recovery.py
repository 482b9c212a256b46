"""The page of `records recovery`."""

import math
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import LogLocator

from galegrid.report.figures import (
    BLUE,
    GREY,
    INK,
    MARKERS,
    embed_figure,
    new_figure,
    plain_numbers,
)
from galegrid.report.page import Bullets, Chapter, Headline, Page, Picture, Table
from galegrid.report.records.parts import account, between, cautions, number, source
from galegrid.report.words import format_mean
from galegrid.results.estimates import Z95
from galegrid.results.result import Result

_SIGNIFICANT = 0.05
_DRAWN_TERMS = 20
_DRAWN_COVARIATES = 5


def page(result: Result) -> Page:
    summary, effects = result.summary, result.coefficients.iloc[1:]
    observed, unit = summary["observed"], summary["unit"] or "(no unit)"
    headlines = [
        Headline(f"{share} recovered within", number(observed[name]), f"{unit}, as observed")
        for share, name in (("Half", "median"), ("Nine in ten", "p90"))
        if observed[name] is not None
    ]
    headlines.append(Headline("Rows fitted", f"{summary['rows']['kept']:,}"))
    chapters = [
        Chapter("Recoverability", [_recoverability(result)]),
        Chapter("The model", [_model(summary)]),
        account(result),
    ]
    if len(effects):
        chapters.insert(
            0, Chapter("What lengthens recovery", [_ratios(effects), _ratio_table(result)])
        )
    answer = [_strongest(effects, summary["base_levels"]), *_frailty(summary)]
    return Page(
        f"Recovery times in {source(result)}", answer, headlines, chapters, cautions(result)
    )


def _p(value: float) -> str:
    return "< 0.001" if value < 0.001 else f"{value:.3f}"


def _strongest(effects: pd.DataFrame, bases: dict[str, str]) -> str:
    if effects.empty:
        return "No covariates were given, so this is the distribution of all the recovery times."
    # Bonferroni's bound, since one term in twenty passes the usual test by chance.
    clear = effects[effects["p_value"] < _SIGNIFICANT / len(effects)]
    if clear.empty:
        among = f", given that {len(effects)} terms were tried" * (len(effects) > 1)
        return f"No covariate is clearly linked with the time to recover{among}."
    top = clear.loc[clear["p_value"].idxmin()]
    step = f"one more of {top['term']}"
    for name, base in bases.items():
        if top["term"].startswith(f"{name}["):
            step = f'{name} of "{top["term"][len(name) + 1 : -1]}", in place of "{base}",'
    return (
        f"The clearest link is that {step} multiplies the time to recover by "
        f"{between(*top[['time_ratio', 'time_ratio_low', 'time_ratio_high']])}. "
        "These are associations, not causes."
    )


def _frailty(summary: dict[str, Any]) -> list[str]:
    if not summary["group"]:
        return []
    p_value = summary["theta_p_value"]
    verdict = "differ" if p_value < _SIGNIFICANT else "do not clearly differ"
    return [
        f"The {summary['groups']:,} groups of {summary['group']} {verdict} beyond what the "
        f"covariates explain (test of θ = 0: p {'= ' * (p_value >= 0.001)}{_p(p_value)})."
    ]


def _ratios(effects: pd.DataFrame) -> Picture:
    drawn = effects.nsmallest(_DRAWN_TERMS, "p_value").sort_index(ascending=False)
    low, ratio, high = (
        drawn[["time_ratio_low", "time_ratio", "time_ratio_high"]].clip(1e-6, 1e6).T.values
    )
    figure = new_figure(7.5, 1.1 + 0.36 * len(drawn))
    axes = figure.subplots()
    rows = np.arange(len(drawn))
    axes.hlines(rows, low, high, BLUE)
    axes.plot(ratio, rows, "o", color=BLUE)
    axes.axvline(1, color=INK, linewidth=0.8)
    axes.set_yticks(rows, [textwrap.fill(term, 26, max_lines=2) for term in drawn["term"]])
    axes.set(xscale="log", xlabel="Time ratio", ylim=(-0.7, len(drawn) - 0.3))
    axes.set_xlim(min(low.min() / 1.2, 0.45), max(high.max() * 1.2, 2.2))
    if high.max() / low.min() < 300:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    some = f" These are the {len(drawn)} clearest terms." * (len(drawn) < len(effects))
    return embed_figure(
        figure, f"Time ratios with 95% intervals. Right of 1, recovery is slower.{some}"
    )


def _ratio_table(result: Result) -> Table:
    rows = [
        (
            row.term,
            between(row.time_ratio, row.time_ratio_low, row.time_ratio_high),
            _p(row.p_value),
        )
        for row in result.coefficients.iloc[1:].itertuples()
    ]
    bases = [f'{name} against "{base}"' for name, base in result.summary["base_levels"].items()]
    caption = "A number's ratio is for one more of it. coefficients.csv has the estimates."
    caption += f" Levels are measured: {'; '.join(bases)}." if bases else ""
    return Table(("Term", "Time ratio (95% interval)", "p"), rows, caption)


def _recoverability(result: Result) -> Picture:
    panels = list(result.recoverability.groupby("covariate", sort=False))[: _DRAWN_COVARIATES + 1]
    columns = min(len(panels), 2)
    rows = math.ceil(len(panels) / columns)
    figure = new_figure(8.5, 2.8 * rows)
    grid = figure.subplots(rows, columns, squeeze=False).ravel()
    for spare in grid[len(panels) :]:
        spare.set_axis_off()
    for axes, (covariate, curves) in zip(grid, panels, strict=False):
        for marker, (value, curve) in zip(
            MARKERS, curves.groupby("value", sort=False), strict=False
        ):
            style: dict[str, Any] = {"marker": marker, "markevery": 12, "markersize": 4}
            if not covariate:
                style = {"color": GREY, "linestyle": "--"} if value == "observed" else {}
            axes.plot(curve["time"], curve["recovered"], label=value[:30], **style)
        time = f"Time ({result.summary['unit']})" if result.summary["unit"] else "Time"
        axes.set(title=covariate[:40] or "All rows", xlabel=time, ylabel="Chance recovered")
        axes.set_ylim(0, 1.02)
        plain_numbers(axes.xaxis)
        axes.legend(fontsize="small", loc="lower right")
    return embed_figure(
        figure,
        "First, the model beside the observed (Kaplan–Meier) curve. Then the model with one "
        "covariate set to each of its usual values, and the others left as they are.",
    )


def _model(summary: dict[str, Any]) -> Bullets:
    items = [
        f"{summary['baseline'].capitalize()} accelerated failure time, by maximum likelihood. "
        f"{summary['censored']:,} rows are censored.",
        f"The log-likelihood is {summary['log_likelihood']:,.3f}, AIC {summary['aic']:,.1f} and "
        f"BIC {summary['bic']:,.1f}.",
    ]
    if summary["shape_se"]:
        items.append(f"The shape is {format_mean(summary['shape'], summary['shape_se'])}.")
    if summary["theta_se"]:
        times = math.exp(min(Z95 * summary["theta_se"] / summary["theta"], 100))
        items.append(
            "Each group shares a gamma frailty. Its variance θ is "
            f"{between(summary['theta'], summary['theta'] / times, summary['theta'] * times)}, "
            f"with a likelihood ratio of {summary['likelihood_ratio']:.2f} against θ = 0."
        )
    elif not summary["group"]:
        items.append("Rows are taken as independent. If several share a storm, give --group.")
    return Bullets(items)
