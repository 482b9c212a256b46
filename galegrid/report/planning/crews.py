"""The page of `crews`: how many it takes, how sure that is, and an exercise at that count."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from galegrid.inputs.errors import pluralise
from galegrid.report.page import Chapter, Headline, Page
from galegrid.report.planning.counts import bounded, confidence, count_blocks, place_blocks
from galegrid.report.planning.exercise import exercise_chapters
from galegrid.report.planning.target import clock, goal, share, target_cautions, workforce
from galegrid.report.words import assumptions_chapter, format_interval, run_cautions
from galegrid.results.result import Result

_PROVISO = (
    "The count holds for this storm, this fragility curve and these repair times. Before you rely "
    "on it, try a stronger storm, and check the model against a past one with galegrid compare."
)


def sizing_page(result: Result) -> Page:
    summary = result.summary
    return Page(
        title=summary["study"]["title"],
        answer=_answer(summary, result.crews),
        headlines=_headlines(result),
        cautions=[
            *_doubts(summary, result.crews),
            *_untested(result),
            *target_cautions(summary, met=bool(summary["fewest_crews"])),
            *run_cautions(summary),
        ],
        chapters=[
            Chapter("Each count of crews", [_PROVISO, *count_blocks(result)]),
            Chapter("Where they are based", place_blocks(result)),
            *exercise_chapters(result),
            assumptions_chapter(summary),
        ],
    )


def _answer(summary: Mapping[str, Any], table: pd.DataFrame) -> list[str]:
    target, shown, trials = summary["target"], summary["shown_crews"], summary["trials"]
    aim = (
        f"{goal(target)} back within {target['within_hours']:g} hours of {clock(target)}, in at "
        f"least {confidence(target)} of this storm's trials"
    )
    met = (table.set_index("crews")["meets_target"] * trials).round().astype(int)
    record = (
        f"With {pluralise(shown, 'crew')} the target is met in {met[shown]:,} of "
        f"{pluralise(trials, 'trial')}"
    )
    if not summary["fewest_crews"]:
        return [f"None of the counts tried gets {aim}.", f"{record}."]
    answer = f"Of the counts tried, it takes {workforce(summary['exercise'])} to get {aim}."
    if shown == met.index[0]:
        return [answer, f"{record}."]
    fewer = met.index[met.index < shown][-1]
    gap = " No count between them was tried." if shown - fewer > 1 else ""
    return [answer, f"{record}, and with {fewer:,} in {met[fewer]:,}.{gap}"]


def _headlines(result: Result) -> list[Headline]:
    summary, metrics = result.summary, result.metrics
    target, shown = summary["target"], summary["shown_crews"]
    [row] = result.crews[result.crews["crews"] == shown].to_dict("records")
    aid = summary["exercise"]["aid_crews"]
    size = Headline("Mean faults", str(metrics["faults"]))
    if target["by_customers"]:
        size = Headline("Mean customers cut off", str(metrics["customers_hit"]))
    return [
        Headline(
            "Fewest crews" if summary["fewest_crews"] else "Most crews tried",
            f"{shown:,}",
            f"and {aid:,} from mutual aid" if aid else "",
        ),
        Headline(
            "Chance of meeting the target",
            format_interval(metrics["meets_target"].scaled(100)),
            "%",
        ),
        Headline(
            f"{share(target)} back, in {confidence(target)} of trials",
            format_interval(bounded(row, "confident_hours")),
            f"h from {clock(target)}",
        ),
        size,
    ]


def _doubts(summary: Mapping[str, Any], table: pd.DataFrame) -> list[str]:
    fewest, sure = summary["fewest_crews"], summary["fewest_sure_crews"]
    wanted = summary["target"]["confidence"]
    short = table[table["meets_target"] < wanted]
    fewer = short[short["crews"] < fewest] if fewest else short
    close = fewer["crews"][fewer["meets_target_high"] >= wanted]
    beyond_doubt = f"{sure:,} crews meet it beyond that doubt." if sure else "Run more trials."
    applies = {
        "The trials are too few to rule out that this count falls short: its chance of meeting the "
        f"target has a 95% interval that reaches below the confidence asked for. {beyond_doubt}": (
            fewest and sure != fewest
        ),
        f"A count of {close.min():,} may be enough, within sampling error. Run more trials.": (
            len(close)
        ),
        "A larger count misses the target, so this one may meet it by luck.": len(short)
        > len(fewer),
        "The smallest count tried meets the target, so fewer crews might.": (
            fewest == table["crews"].min() > 1
        ),
        "More crews may not be enough: high wind, travel, rests and the repairs themselves set a "
        "least time.": not fewest,
    }
    return [words for words, holds in applies.items() if holds]


def _untested(result: Result) -> list[str]:
    own = result.trials[result.trials["crews"] == result.summary["shown_crews"]]
    if not (idle := int((own["restore_target_hours"] == 0).sum())):
        return []
    return [
        f"In {idle:,} of {pluralise(len(own), 'trial')} the crews were not put to the test: no "
        "supply was lost, or it was back before the clock started. Those count as meeting the "
        "target, in 0 hours."
    ]
