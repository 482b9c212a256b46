"""The page of `crews`: how many it takes, where they are short, and an exercise at that count."""

from collections.abc import Iterable, Mapping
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

_MOST_PLACES = 60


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
            Chapter("Where they are based", _places(result)),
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
        errors = Z95 * table[f"{name}_se"].fillna(0).to_numpy()
        times.errorbar(
            table["crews"], table[name], errors, color=colour, marker=marker, label=label
        )
    times.axhline(target["within_hours"], color=INK, linestyle="--", linewidth=1)
    times.set(xlabel="Crews", ylabel=f"Hours from {clock(target)}", title="Mean time to restore")
    times.set_ylim(bottom=0)
    times.legend(reverse=True)
    share = table["meets_target"]
    reaches = table[["meets_target_low", "meets_target_high"]].sub(share, axis=0).abs().to_numpy().T
    chance.errorbar(table["crews"], share, reaches, color=BLUE, marker="o", capsize=3)
    chance.axhline(target["confidence"], color=INK, linestyle="--", linewidth=1)
    chance.set(xlabel="Crews", ylim=(-0.03, 1.03), title="Trials that meet the target")
    chance.yaxis.set_major_formatter(PercentFormatter(1))
    for axes in (times, chance):
        axes.locator_params(axis="x", integer=True, nbins=5)
    return picture(figure, "The dashed lines are the target. Bars are 95% intervals.")


def _times(table: pd.DataFrame) -> dict[str, str]:
    names = table.filter(regex=r"^restore_\d+_hours$").columns
    return {name: f"{name.split('_')[1]}%" for name in names}


def _tables(table: pd.DataFrame, target: Mapping[str, Any]) -> list[Block]:
    beyond = table.filter(regex=r"^customers_beyond_\d+h$").columns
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
    rows = [(f"{row['crews']:,}", *_cells(row, labels)) for row in table.to_dict("records")]
    return Table(("Crews", *labels.values()), rows, caption)


def _cells(row: Mapping[Any, Any], names: Iterable[str]) -> list[str]:
    return [with_se(row[name], row[f"{name}_se"]) for name in names]


def _places(result: Result) -> list[Block]:
    shown, target = result.summary["shown_crews"], result.summary["target"]
    depots = result.depots[result.depots["crews"] == shown].nlargest(_MOST_PLACES, "jobs")
    rows = [
        (
            row["depot"],
            f"{row['based']:,}",
            f"{row['arriving']:,}",
            *_cells(row, ["jobs", "travel_hours"]),
        )
        for row in depots.to_dict("records")
    ]
    header = ("Depot", "Crews based", "Aid arriving", "Jobs done", "Crew-hours on the road")
    blocks: list[Block] = [
        Table(header, rows, f"With {counted(shown, 'crew')}. depots.csv has every count.")
    ]
    if "regions" in result.tables:
        labels = {
            "faults": "Faults",
            "peak_out": "Most customers out" if target["by_customers"] else "Peak lost load (MW)",
            "restore_target_hours": f"{100 * target['restored_share']:g}% of that back (h)",
        }
        regions = result.regions[result.regions["crews"] == shown]
        slowest = regions.nlargest(_MOST_PLACES, "restore_target_hours").to_dict("records")
        blocks.append(
            Table(
                ("Region", *labels.values()),
                [(row["region"], *_cells(row, labels)) for row in slowest],
                f"With {counted(shown, 'crew')}, the slowest region first, in hours from "
                f"{clock(target)}. Those at the top are where more crews would tell.",
            )
        )
    return blocks
