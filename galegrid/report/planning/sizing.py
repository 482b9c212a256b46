"""The page of `crews`: how many it takes, where they are short, and an exercise at that count."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.ticker import PercentFormatter

from galegrid.report.figures import BLUE, COLOURS, INK, MARKERS, canvas, picture
from galegrid.report.page import Block, Chapter, Headline, Page, Picture, Table
from galegrid.report.planning.exercise import exercise_chapters, job_chapter
from galegrid.report.planning.target import clock, deadline, goal, target_cautions
from galegrid.report.words import assumptions, cautions, counted, interval, with_se
from galegrid.results.estimates import Z95, Estimate
from galegrid.results.result import Result

_MOST_DEPOTS = 60


def sizing_page(result: Result) -> Page:
    summary, table, metrics = result.summary, result.crews, result.metrics
    target, shown = summary["target"], summary["shown_crews"]
    hit = "customers_hit" if target["by_customers"] else "faults"
    return Page(
        title=summary["study"]["title"],
        answer=_answer(summary, table),
        headlines=[
            Headline(
                "Fewest crews", f"{shown:,}" if summary["fewest_crews"] else f"over {shown:,}"
            ),
            Headline(
                f"Time to restore {100 * target['restored_share']:g}%",
                str(metrics["restore_target_hours"]),
                "h",
            ),
            Headline(
                "Customers cut off" if target["by_customers"] else "Faults", str(metrics[hit])
            ),
            Headline("Crew-hours", str(metrics["crew_hours"])),
        ],
        cautions=[*_cautions(summary, table), *target_cautions(target), *cautions(summary)],
        chapters=[
            Chapter("Each count of crews", [_picture(table, target), *_tables(table, target)]),
            Chapter("Where they are based", [_depots(result.depots, shown)]),
            *exercise_chapters(result),
            assumptions(summary),
            job_chapter(result),
        ],
    )


def _answer(summary: Mapping[str, Any], table: pd.DataFrame) -> list[str]:
    target, shown = summary["target"], summary["shown_crews"]
    aim = (
        f"{goal(target)} back {deadline(target)}, in at least {100 * target['confidence']:g}% "
        "of trials"
    )
    trials = summary["trials"]

    def record(count: int) -> str:
        [share] = table["meets_target"][table["crews"] == count]
        met = f"{round(share * trials):,} of {counted(trials, 'trial')}"
        return f"With {counted(count, 'crew')}, it is met in {met}."

    if not summary["fewest_crews"]:
        return [f"None of the counts tried gets {aim}.", record(shown)]
    fewer = table["crews"][table["crews"] < shown].tolist()[-1:]
    return [
        f"Of the counts tried, it takes {counted(shown, 'crew')} to get {aim}.",
        *map(record, [shown, *fewer]),
    ]


def _cautions(summary: Mapping[str, Any], table: pd.DataFrame) -> list[str]:
    fewest, sure = summary["fewest_crews"], summary["fewest_sure_crews"]
    fewer = table[table["crews"] < summary["shown_crews"]]
    beyond_doubt = f"{sure:,} crews meet it beyond that doubt." if sure else "Run more trials."
    applies = {
        "The trials are too few to rule out that this count falls short: its chance of meeting the "
        f"target has a 95% interval that reaches below the confidence asked for. {beyond_doubt}": (
            fewest and sure != fewest
        ),
        "A smaller count may meet the target too, within sampling error. Run more trials.": (
            fewest and (fewer["meets_target_high"] >= summary["target"]["confidence"]).any()
        ),
        "The smallest count tried meets the target, so fewer crews might.": (
            fewest and fewer.empty and fewest > 1
        ),
        "No trial lost any supply, so these counts were not put to the test.": (
            not table["ens_mwh"].any()
        ),
        "More crews may not be enough: high wind, travel, rests and the repairs themselves set a "
        "least time.": not fewest,
    }
    return [words for words, holds in applies.items() if holds]


def _picture(table: pd.DataFrame, target: Mapping[str, Any]) -> Picture:
    figure = canvas(height_in=3.6)
    times, chance = figure.subplots(1, 2)
    for (name, label), colour, marker in zip(_times(table).items(), COLOURS, MARKERS, strict=False):
        errors = Z95 * table[f"{name}_se"].fillna(0)
        times.errorbar(
            table["crews"], table[name], errors, color=colour, marker=marker, label=label
        )
    times.axhline(target["within_hours"], color=INK, linestyle="--", linewidth=1)
    times.set(xlabel="Crews", ylabel=f"Hours from {clock(target)}", title="Mean time to restore")
    times.set_ylim(bottom=0)
    times.legend(reverse=True)
    share = table["meets_target"]
    errors = [share - table["meets_target_low"], table["meets_target_high"] - share]
    chance.errorbar(table["crews"], share, errors, color=BLUE, marker="o", capsize=3)
    chance.axhline(target["confidence"], color=INK, linestyle="--", linewidth=1)
    chance.set(xlabel="Crews", ylim=(-0.03, 1.03), title="Trials that meet the target")
    chance.yaxis.set_major_formatter(PercentFormatter(1))
    for axes in (times, chance):
        axes.locator_params(axis="x", integer=True, nbins=5)
    return picture(figure, "The dashed lines are the target. Bars are 95% intervals.")


def _times(table: pd.DataFrame) -> dict[str, str]:
    return {name: f"{name.split('_')[1]}%" for name in table.filter(regex=r"^restore_\d+_hours$")}


def _tables(table: pd.DataFrame, target: Mapping[str, Any]) -> list[Block]:
    beyond = table.filter(regex=r"^customers_beyond_\d+h$")
    costs = {name: f"Out beyond {name.split('_')[-1][:-1]} h" for name in beyond}
    costs |= {"ens_mwh": "Energy lost (MWh)", "crew_hours": "Crew-hours"}
    confidence = f"{100 * target['confidence']:g}%"
    verdicts = [
        (
            f"{row.crews:,}",
            interval(_bounded(row, "meets_target").scaled(100)),
            interval(_bounded(row, "confident_hours")),
        )
        for row in table.itertuples()
    ]
    unbroken = "Customers are counted by their longest unbroken outage. "
    if beyond.empty:
        unbroken = "Long outages are counted only with customer counts and the radial engine. "
    return [
        Table(
            ("Crews", "Trials that meet the target (%)", f"Time met in {confidence} of trials (h)"),
            verdicts,
            "With 95% intervals. Mutual aid comes on top of each count.",
        ),
        _means(
            table,
            {name: f"{label} back (h)" for name, label in _times(table).items()},
            f"Mean hours from {clock(target)} until that share is back for good.",
        ),
        _means(table, costs, f"{unbroken}Crew-hours are those on the road and at work."),
    ]


def _bounded(row: Any, name: str) -> Estimate:
    mean, low, high = (getattr(row, f"{name}{end}") for end in ("", "_low", "_high"))
    return Estimate(mean, (high - low) / (2 * Z95), low, high)


def _means(table: pd.DataFrame, labels: Mapping[str, str], caption: str) -> Table:
    rows = [
        (f"{row['crews']:,.0f}", *(with_se(row[name], row[f"{name}_se"]) for name in labels))
        for _, row in table.iterrows()
    ]
    return Table(("Crews", *labels.values()), rows, caption)


def _depots(depots: pd.DataFrame, shown: int) -> Table:
    own = depots[depots["crews"] == shown].sort_values("finished_hour", ascending=False)
    rows = [
        (
            row.depot,
            f"{row.based:,}",
            f"{row.arriving:,}",
            with_se(row.jobs, row.jobs_se),
            with_se(row.finished_hour, row.finished_hour_se),
        )
        for row in own.head(_MOST_DEPOTS).itertuples()
    ]
    return Table(
        ("Depot", "Crews based", "Aid arriving", "Jobs done", "Last job done at hour"),
        rows,
        f"With {counted(shown, 'crew')}, the last to finish first. Move crews to a depot that "
        "finishes long after the others. depots.csv has every depot and count.",
    )
