"""The page of `records recovery`."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import LogLocator

from galegrid.report.figures import BLUE, GREY, INK, MARKERS, canvas, picture
from galegrid.report.page import Block, Bullets, Chapter, Headline, Page, Picture, Table
from galegrid.report.records.parts import account, between, cautions, number, source
from galegrid.results.result import Result

_SIGNIFICANT = 0.05
_DRAWN_TERMS = 40
_DRAWN_COVARIATES = 7


def page(result: Result) -> Page:
    summary, effects = result.summary, result.coefficients.iloc[1:]
    headlines = [Headline("Rows fitted", f"{summary['rows']['kept']:,}")]
    headlines.append(Headline("Shape", number(summary["shape"])))
    if summary["group"]:
        headlines.append(Headline("Frailty variance θ", number(summary["theta"])))
    headlines.append(Headline("Log-likelihood", f"{summary['log_likelihood']:,.3f}"))
    blocks: list[Block] = [_ratios(effects)] if len(effects) else []
    chapters = [
        Chapter("What lengthens recovery", [*blocks, _coefficients(result)]),
        Chapter("Recoverability", [_recoverability(result)]),
        Chapter("The model", [_model(summary)]),
        account(result),
    ]
    answer = [_strongest(effects, summary["base_levels"]), *_frailty(summary)]
    return Page(
        f"Recovery times in {source(result)}", answer, headlines, chapters, cautions(result)
    )


def _p(value: float) -> str:
    return "< 0.001" if value < 0.001 else f"{value:.3f}"


def _strongest(effects: pd.DataFrame, bases: dict[str, str]) -> str:
    if effects.empty:
        return "No covariates were given, so this is the distribution of all the recovery times."
    clear = effects[effects["p_value"] < _SIGNIFICANT]
    if clear.empty:
        return "No covariate is clearly linked with the time to recover."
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
    figure = canvas(7.5, 1.1 + 0.27 * len(drawn))
    axes = figure.subplots()
    rows = np.arange(len(drawn))
    axes.hlines(rows, low, high, BLUE)
    axes.plot(ratio, rows, "o", color=BLUE)
    axes.axvline(1, color=INK, linewidth=0.8)
    axes.set_yticks(rows, drawn["term"].str.slice(0, 50))
    axes.set(xscale="log", xlabel="Time ratio", ylim=(-0.7, len(drawn) - 0.3))
    axes.set_xlim(min(low.min() / 1.2, 0.45), max(high.max() * 1.2, 2.2))
    if high.max() / low.min() < 300:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    return picture(figure, "Time ratios with 95% intervals. Right of 1, recovery is slower.")


def _coefficients(result: Result) -> Table:
    rows = [
        (
            row.term,
            number(row.estimate),
            number(row.se),
            _p(row.p_value),
            between(row.time_ratio, row.time_ratio_low, row.time_ratio_high) if row.Index else "",
        )
        for row in result.coefficients.itertuples()
    ]
    bases = [f'{name} against "{base}"' for name, base in result.summary["base_levels"].items()]
    caption = "Estimates are on the logarithm of time."
    caption += f" Levels are measured: {'; '.join(bases)}." if bases else ""
    return Table(("Term", "Estimate", "Standard error", "p", "Time ratio (95%)"), rows, caption)


def _recoverability(result: Result) -> Picture:
    panels = list(result.recoverability.groupby("covariate", sort=False))[: _DRAWN_COVARIATES + 1]
    columns = min(len(panels), 2)
    rows = math.ceil(len(panels) / columns)
    figure = canvas(8.5, 3.1 * rows)
    for place, (covariate, curves) in enumerate(panels, start=1):
        axes = figure.add_subplot(rows, columns, place)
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
        axes.legend(fontsize="small", loc="lower right")
    return picture(
        figure,
        "First, the model beside the observed (Kaplan–Meier) curve. Then the model with one "
        "covariate set to each of its usual values, and the others left as they are.",
    )


def _model(summary: dict[str, Any]) -> Bullets:
    items = [
        f"{summary['baseline'].capitalize()} accelerated failure time, by maximum likelihood. "
        f"{summary['censored']:,} rows are censored.",
        f"AIC {summary['aic']:,.1f} and BIC {summary['bic']:,.1f}.",
    ]
    if summary["shape_se"]:
        items.append(f"The shape's standard error is {number(summary['shape_se'], 2)}.")
    if summary["theta_se"]:
        items.append(
            f"Each group shares a gamma frailty. θ has a standard error of "
            f"{number(summary['theta_se'], 2)}, and a likelihood ratio of "
            f"{summary['likelihood_ratio']:.2f} against θ = 0."
        )
    return Bullets(items)
