"""The report page of `replay`."""

from collections.abc import Iterator
from typing import Any

from matplotlib.ticker import LogLocator

from galegrid.inputs.errors import pluralise
from galegrid.report import figures
from galegrid.report.page import Bullets, Chapter, Headline, Page, Picture, TextTable
from galegrid.report.records import parts
from galegrid.report.records.parts import format_number, format_score
from galegrid.report.words import format_mean
from galegrid.results.summaries.common import ResultOf
from galegrid.results.summaries.records import CrewPoolSummary, ReplaySummary

_PUBLISHED_FIT = 0.77
"""The lowest national fit that Jasiūnas et al. (2023) report."""
_POLICIES = {"load": "most customers first", "fifo": "oldest first"}
_LABELS = {"customer_hours": "Customer-hours", "customers_over_a_day": "Customers out over a day"}


def page(result: ResultOf[ReplaySummary]) -> Page:
    """Return the page that compares the replay with the record, and with more or fewer crews."""
    summary, crews = result.summary, result.summary["model"]["crews"]
    score = format_score(summary["national_fit"])
    recorded, replayed = summary["recorded"]["customer_hours"], summary["metrics"]["customer_hours"]
    claim = f"fitted to the period from {summary['model']['first_outage'][:10]}, predicts"
    if summary["in_sample"]:
        claim = "fitted to this same period, reproduces"
    answer = [
        f"A replay with {pluralise(crews['count'], 'crew')}, {claim} the customers without supply "
        f"with a score (the national fit) of {score}, where 1 is perfect. Its customer-hours come "
        f"to {replayed.mean / recorded:.0%} of the recorded ones.",
        *(_describe_change(row, crews["count"]) for row in result.what_if.iloc[1:].itertuples()),
    ]
    headlines = [
        Headline("National fit", score, "in sample" if summary["in_sample"] else "predicted"),
        Headline("Customer-hours, recorded", format_number(recorded)),
        Headline("Customer-hours, replayed", str(replayed)),
    ]
    chapters = [Chapter("The record and the replay", [_outage_curves(result)])]
    chapters.append(Chapter("What if there had been more crews?", _what_if_tables(result)))
    if "candidates" in result.tables:
        chapters.append(Chapter("Which numbers of crews fit the storm", [_search_curves(result)]))
    chapters += [_assumptions_chapter(crews), parts.rows_chapter(summary)]
    first_day = summary["first_outage"][:10]
    title = f"{summary['outages']:,} outages from {first_day} in {parts.input_name(summary)}"
    cautions = [*_fit_cautions(result), *parts.input_cautions(summary)]
    return Page(title, answer, headlines, chapters, cautions)


def _change_range(row: Any) -> str:
    """Format a what-if's range in whole percents, since the fit supports no more digits."""
    ends = (round(row.change_percent_least), round(row.change_percent_most))
    return " to ".join(dict.fromkeys(f"{end:+}%" if end else "0%" for end in ends))


def _describe_change(row: Any, count: int) -> str:
    asked = f"{abs(row.more_crews_percent):g}% {'more' if row.more_crews_percent > 0 else 'fewer'}"
    if row.crews == count:
        return f"Having {asked} rounds to the same number of crews. Ask about a larger change."
    change = _change_range(row)
    doubt = ", across the workforces that fit the record" if "to" in change else ""
    return f"With {asked} crews, customer-hours would change by {change}{doubt}."


def _fit_cautions(result: ResultOf[ReplaySummary]) -> Iterator[str]:
    summary, crews = result.summary, result.summary["model"]["crews"]
    counts = [pool["count"] for pool in (crews, *summary["model"]["rivals"])]
    if summary["in_sample"]:
        yield (
            "This score is for the storm that the crews were fitted to. To test them, replay "
            "another storm with `fitted`."
        )
    if summary["national_fit"] < _PUBLISHED_FIT:
        yield f"The fit is below {_PUBLISHED_FIT}, the lowest published. Do not trust the what-if."
    if max(counts) > 1.5 * min(counts):
        yield (
            f"The record does not determine the number of crews: {min(counts):,} and "
            f"{max(counts):,} both fit. If you know the number, give `crews` when you fit."
        )
    if result.curves["outages"].max() < crews["count"]:
        yield (
            "With so many crews, hardly any outage waits for one. The score then tests the job "
            "times, and says nothing about the queue."
        )
    if crews["job_hours"] > 24:
        yield (
            "The mean job lasts over a day, so it includes waiting that the crews do not explain. "
            "Do not read their number as a headcount."
        )
    if summary["outages_fit"] < _PUBLISHED_FIT:
        yield (
            f"The count of open outages fits poorly ({format_score(summary['outages_fit'])}), so "
            "the replay does not show when the last small outages end."
        )


def _outage_curves(result: ResultOf[ReplaySummary]) -> Picture:
    curves = result.curves
    larger = curves[["recorded_customers", "customers"]].max(axis=1)
    # Stop soon after the last step at which 1% of the peak is still out.
    curves = curves.loc[: larger.index[larger >= 0.01 * larger.max()][-1] + 8]
    figure = figures.new_figure(7.5, 5.4)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    for axes, name in ((top, "customers"), (bottom, "outages")):
        axes.plot(curves["hour"], curves[f"recorded_{name}"], color=figures.INK, label="Recorded")
        axes.plot(curves["hour"], curves[name], "--", color=figures.BLUE, label="Replayed")
        figures.plain_numbers(axes.yaxis)
    low, high = curves["customers_low"], curves["customers_high"]
    figures.draw_band(top, curves["hour"], low, high, figures.BLUE)
    top.set(ylabel="Customers out", ylim=(0, None))
    bottom.set(ylabel="Outages open", xlabel="Hours from the first outage", ylim=(0, None))
    figure.legend(*top.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    caption = f"The replay is the mean of {result.summary['trials']:,} trials."
    return figures.embed_figure(figure, f"{caption} Shading covers the middle 90% of them.")


def _what_if_tables(result: ResultOf[ReplaySummary]) -> list[TextTable]:
    def estimate(row: Any, name: str) -> str:
        return format_mean(getattr(row, name), getattr(row, f"{name}_se"), result.summary["trials"])

    rows, recorded = list(result.what_if.itertuples()), result.summary["recorded"]
    totals = [("Recorded", *(format_number(recorded[name]) for name in _LABELS))]
    totals += [(f"{row.crews:,} crews", *(estimate(row, name) for name in _LABELS)) for row in rows]
    tables = [
        TextTable(("", *_LABELS.values()), totals, "The ± covers only the trials' randomness.")
    ]
    if changes := [
        (f"{row.more_crews_percent:+g}%", estimate(row, "change_percent"), _change_range(row))
        for row in rows[1:]
    ]:
        header = ("Crews", "Change with this fit (%)", "Range over the fits")
        caption = (
            "The change in customer-hours, with the same random job times on both sides. The last "
            "column spans the smallest and the largest workforce that fit the record about as well."
        )
        tables.insert(0, TextTable(header, changes, caption))
    return tables


def _search_curves(result: ResultOf[ReplaySummary]) -> Picture:
    figure = figures.new_figure(8.5, 3.2)
    titles = {"national_fit": "Customers out", "outages_fit": "Outages open"}
    policies = list(zip(figures.MARKERS, result.candidates.groupby("policy"), strict=False))
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (column, title) in zip(panels, titles.items(), strict=True):
        for marker, (policy, rows) in policies:
            axes.plot(rows["count"], rows[column], marker=marker, label=_POLICIES[policy])
        axes.axvline(result.summary["model"]["crews"]["count"], color=figures.INK, linewidth=0.8)
        axes.set(title=title, xscale="log", xlabel="Crews", ylabel="Fit", ylim=(0, 1.03))
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    caption = (
        "Each count of crews has its own job times, from the outages that would not have waited. "
        "The line marks the choice. Of the counts that fit both curves about as well as any, it is "
        "the best one that is not much above the smallest. The flatter the top, the less the "
        "record says about the crews."
    )
    return figures.embed_figure(figure, caption)


def _assumptions_chapter(crews: CrewPoolSummary) -> Chapter:
    mean, deviation = map(format_number, (crews["job_hours"], crews["job_hours"] * crews["spread"]))
    policy = _POLICIES[crews["policy"]]
    items = [
        f"The crews form one pool. Their rule for choosing an outage is {policy}.",
        f"A job's time is lognormal, with a mean of {mean} hours and a standard deviation of "
        f"{deviation} hours. It includes travel and rest.",
        "A crew here is whatever clears one outage at a time. Switching and merged tickets count "
        "too, so the number need not match the payroll.",
        "Every delay beyond a job's time is put down to waiting for a crew. If the work itself is "
        "slower in a storm, more crews gain less than this fit says.",
        "The replay knows only when each outage began and how many customers it cut off.",
    ]
    return Chapter("What was assumed", [Bullets(items)])
