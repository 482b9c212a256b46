"""The page of `records replay`."""

from typing import Any

from matplotlib.ticker import LogLocator

from galegrid.report.figures import (
    BLUE,
    INK,
    MARKERS,
    draw_band,
    embed_figure,
    new_figure,
    plain_numbers,
)
from galegrid.report.page import Bullets, Chapter, Headline, Page, Picture, Table
from galegrid.report.records.parts import account, cautions, number, score, source
from galegrid.report.words import format_mean
from galegrid.results.result import Result

_PUBLISHED_FIT = 0.77
"""The lowest that Jasiūnas et al. report."""
_POLICIES = {"load": "most customers first", "fifo": "oldest first"}
_MEASURES = {"customer_hours": "Customer-hours", "customers_over_a_day": "Customers out over a day"}


def page(result: Result) -> Page:
    summary, crews = result.summary, result.summary["model"]["crews"]
    fitted_on = summary["model"]["first_outage"][:10]
    test = (
        "fitted to this same period, reproduce"
        if summary["in_sample"]
        else f"fitted to the period from {fitted_on}, predict"
    )
    answer = [
        f"{crews['count']:,} crews, {test} the customers without supply with a national fit of "
        f"{score(summary['national_fit'])}, where 1 is perfect. {_bias(result)}",
        *(_would(row, crews["count"]) for row in result.what_if.iloc[1:].itertuples()),
    ]
    headlines = [
        Headline(
            "National fit",
            score(summary["national_fit"]),
            "in sample" if summary["in_sample"] else "predicted",
        ),
        Headline("Customer-hours, recorded", number(summary["recorded"]["customer_hours"])),
        Headline("Customer-hours, replayed", str(result.metrics["customer_hours"])),
    ]
    chapters = [
        Chapter("The record and the replay", [_curves(result)]),
        Chapter("What if there had been more crews?", _what_if(result)),
    ]
    if "candidates" in result.tables:
        chapters.append(Chapter("How well the storm fixes the crews", [_candidates(result)]))
    chapters += [_assumptions(summary), account(result)]
    title = (
        f"{summary['outages']:,} outages from {summary['first_outage'][:10]} in {source(result)}"
    )
    return Page(title, answer, headlines, chapters, [*_doubts(result), *cautions(result)])


def _bias(result: Result) -> str:
    ratio = result.metrics["customer_hours"].mean / result.summary["recorded"]["customer_hours"]
    return f"Their customer-hours come to {ratio:.0%} of the recorded ones."


def _range(row: Any) -> str:
    """Whole percents, since the fit is in far more doubt than the trials are."""
    ends = (round(row.change_percent_least), round(row.change_percent_most))
    return " to ".join(dict.fromkeys(f"{end:+}%" if end else "0%" for end in ends))


def _would(row: Any, count: int) -> str:
    asked = f"{abs(row.more_crews_percent):g}% {'more' if row.more_crews_percent > 0 else 'fewer'}"
    if row.crews == count:
        return (
            f"With so few, {asked} rounds to the same number of crews. Ask about a larger change."
        )
    doubt = ", over the workforces that fit" * ("to" in _range(row))
    return f"With {asked} crews, customer-hours would change by {_range(row)}{doubt}."


def _doubts(result: Result) -> list[str]:
    summary, model = result.summary, result.summary["model"]
    counts = [crews["count"] for crews in (model["crews"], *model["rivals"])]
    doubts = {
        "This score is for the storm that the crews were fitted to. To test them, replay another "
        "storm with --fitted.": summary["in_sample"],
        f"The fit is below {_PUBLISHED_FIT}, the lowest published. Do not lean on the what-if.": (
            summary["national_fit"] < _PUBLISHED_FIT
        ),
        f"The record does not fix the number of crews: {min(counts):,} and {max(counts):,} both "
        "fit. If you know it, give --crews when you fit.": max(counts) > 1.5 * min(counts),
        "With so many crews, hardly an outage waits. The score then tests the job times, and says "
        "nothing of the queue.": result.curves["outages"].max() < model["crews"]["count"],
        "The mean job lasts over a day, so it holds waiting that the crews do not explain. Do not "
        "read their number as a headcount.": model["crews"]["job_hours"] > 24,
        f"The count of open outages fits poorly ({score(summary['outages_fit'])}), so do not read "
        "from this when the last small outages end.": summary["outages_fit"] < _PUBLISHED_FIT,
    }
    return [doubt for doubt, applies in doubts.items() if applies]


def _curves(result: Result) -> Picture:
    curves = result.curves
    larger = curves[["recorded_customers", "customers"]].max(axis=1)
    curves = curves.loc[: larger.index[larger >= 0.01 * larger.max()][-1] + 8]
    figure = new_figure(7.5, 5.4)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    for axes, name in ((top, "customers"), (bottom, "outages")):
        axes.plot(curves["hour"], curves[f"recorded_{name}"], color=INK, label="Recorded")
        axes.plot(curves["hour"], curves[name], "--", color=BLUE, label="Replayed")
        plain_numbers(axes.yaxis)
    draw_band(top, curves["hour"], curves["customers_low"], curves["customers_high"], BLUE)
    top.set(ylabel="Customers out", ylim=(0, None))
    bottom.set(ylabel="Outages open", xlabel="Hours from the first outage", ylim=(0, None))
    figure.legend(*top.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    trials = result.summary["trials"]
    return embed_figure(figure, f"The mean of {trials:,} trials, and their middle 90% in shading.")


def _what_if(result: Result) -> list[Table]:
    def estimate(row: Any, name: str) -> str:
        return format_mean(getattr(row, name), getattr(row, f"{name}_se"), result.summary["trials"])

    runs, recorded = list(result.what_if.itertuples()), result.summary["recorded"]
    changes = [
        (f"{row.more_crews_percent:+g}%", estimate(row, "change_percent"), _range(row))
        for row in runs[1:]
    ]
    totals = [
        ("Recorded", *(number(recorded[name]) for name in _MEASURES)),
        *((f"{row.crews:,} crews", *(estimate(row, name) for name in _MEASURES)) for row in runs),
    ]
    caption = (
        "The change in customer-hours, with the same luck on both sides. The last column spans the "
        "smallest and the largest workforce that fit the record about as well."
    )
    return [
        Table(("Crews", "Change with this fit (%)", "Over all that fit"), changes, caption),
        Table(("", *_MEASURES.values()), totals, "The ± covers the luck of the trials alone."),
    ][not changes :]


def _candidates(result: Result) -> Picture:
    figure = new_figure(8.5, 3.2)
    titles = {"national_fit": "Customers out", "outages_fit": "Outages open"}
    policies = list(zip(MARKERS, result.candidates.groupby("policy"), strict=False))
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (column, title) in zip(panels, titles.items(), strict=True):
        for marker, (policy, rows) in policies:
            axes.plot(rows["count"], rows[column], marker=marker, label=_POLICIES[policy])
        axes.axvline(result.summary["model"]["crews"]["count"], color=INK, linewidth=0.8)
        axes.set(title=title, xscale="log", xlabel="Crews", ylabel="Fit", ylim=(0, 1.03))
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return embed_figure(
        figure,
        "Each count of crews has its own job times, from the outages that would not have waited. "
        "The line marks the choice: the fewest crews that fit both curves about as well as any. "
        "The flatter the top, the less the record says about the crews.",
    )


def _assumptions(summary: dict[str, Any]) -> Chapter:
    crews = summary["model"]["crews"]
    items = [
        f"Crews form one pool and take outages {_POLICIES[crews['policy']]}.",
        f"A job is lognormal, with a mean of {number(crews['job_hours'])} hours and a standard "
        f"deviation of {number(crews['job_hours'] * crews['spread'])} hours. It holds travel and "
        "rest.",
        "A crew here is whatever clears one outage at a time. Switching and merged tickets count "
        "too, so the number need not match the payroll.",
        "Every delay beyond a job's time is put down to waiting for a crew. If the work itself is "
        "slower in a storm, more crews gain less than this fit says.",
        "The replay knows only when each outage began and how many customers it cut off.",
    ]
    return Chapter("What was assumed", [Bullets(items)])
