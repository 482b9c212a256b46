"""The exercise pack: one trial's map, timeline, situation figures and jobs, fit to print."""

from collections.abc import Mapping
from typing import Any

from markupsafe import Markup

from galegrid.report.page import TEMPLATES, Block, Chapter, Headline, Page, Table
from galegrid.report.planning.situation import situation_blocks
from galegrid.report.planning.slider import slider_map
from galegrid.report.planning.target import clock, goal, share, target_cautions, workforce
from galegrid.report.words import assumptions_chapter, run_cautions
from galegrid.results.estimates import rounded
from galegrid.results.result import Result

_MOST_JOBS = 12_000
_TIMES = "Times are hours and minutes from the weather's hour 0, not times of day."


def exercise_page(result: Result) -> Page:
    summary = result.summary
    return Page(
        title=f"Exercise: {summary['study']['title']}",
        answer=[_outcome(summary["exercise"], summary["target"]), _which(summary)],
        headlines=_headlines(summary["exercise"], summary["target"]),
        cautions=[
            *target_cautions(summary, met=summary["exercise"]["meets_target"]),
            *run_cautions(summary),
        ],
        chapters=[
            *exercise_chapters(result),
            Chapter("Each crew's jobs", _job_sheets(result)),
            assumptions_chapter(summary),
        ],
    )


def exercise_chapters(result: Result) -> list[Chapter]:
    out = "customers_out" if result.summary["target"]["by_customers"] else "lost_mw"
    events = list(zip(map(_time, result.events["hour"]), result.events["event"], strict=True))
    timeline: list[Block] = [_TIMES, Table(("Time", "Event"), events, text_columns=2)]
    return [
        Chapter("The exercise, hour by hour", [slider_map(result, out), _again(result.summary)]),
        Chapter("Timeline of events", timeline if events else ["Nothing happens."]),
        Chapter("Situation figures", situation_blocks(result, out)),
    ]


def _outcome(trial: Mapping[str, Any], target: Mapping[str, Any]) -> str:
    if not trial["restored_hours"]:
        return "No supply is lost in this trial."
    hours, minutes = _time(trial["restore_target_hours"]).split(":")
    verdict = "meets" if trial["meets_target"] else "misses"
    return (
        f"From {clock(target)}, it takes {hours} h {minutes} min to get {goal(target)} back. That "
        f"{verdict} the target of {target['within_hours']:g} hours."
    )


def _headlines(trial: Mapping[str, Any], target: Mapping[str, Any]) -> list[Headline]:
    faults = Headline("Faults", f"{trial['faults']:,}")
    if not trial["restored_hours"]:
        return [faults]
    worst = Headline("Peak lost load", rounded(trial["peak_lost_mw"]), "MW")
    if target["by_customers"]:
        worst = Headline("Customers cut off", f"{trial['customers_hit']:,.0f}")
    since = f"h from {clock(target)}"
    all_hours = max(trial["restored_hours"] - target["from_hour"], 0)
    return [
        faults,
        worst,
        Headline(f"{share(target)} back", rounded(trial["restore_target_hours"]), since),
        Headline("All back", rounded(all_hours), since),
    ]


def _which(summary: Mapping[str, Any]) -> str:
    trial, trials = summary["exercise"], summary["trials"]
    words = f"This is trial {trial['trial']}, with {workforce(trial)}."
    if trials == 1:
        return words
    measure = "customer-hours" if summary["target"]["by_customers"] else "energy"
    return f"{words} It loses more {measure} than {trial['milder_trials']:,} of {trials:,} trials."


def _again(summary: Mapping[str, Any]) -> Markup:
    """The saved study has the seed, and all that the command line changed."""
    command = f"galegrid exercise study.toml --trial {summary['exercise']['trial']}"
    words = "To meet this storm with another plan, copy the study.toml beside this page, change it,"
    if summary["command"] == "crews":
        command += f" --set crews.count={summary['shown_crews']}"
        words = f"{_which(summary)} For each crew's job sheet, go to this page's folder"
    return Markup("<p>{} and run:<br><code>{}</code></p>").format(words, command)


def _job_sheets(result: Result) -> list[Block]:
    jobs = result.jobs
    if jobs.empty:
        return ["Nothing fails."]
    if result.summary["exercise"]["crews"] is None:
        return ["Crews are unlimited, so each fault gets a fresh one. jobs.csv lists the repairs."]
    sheets = jobs.head(_MOST_JOBS).to_dict("records")
    html = TEMPLATES.get_template("jobs.html").render(jobs=sheets, time=_time)
    cut = f" The first {len(sheets):,} of {len(jobs):,} jobs are here; jobs.csv has them all."
    return [_TIMES + (cut if len(jobs) > len(sheets) else ""), Markup(html)]


def _time(hour: float) -> str:
    hours, minutes = divmod(round(hour * 60), 60)
    return f"{hours}:{minutes:02}"
