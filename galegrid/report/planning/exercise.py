"""The exercise pack: one trial's timeline, situation figures, map and jobs, fit to print."""

import math

import pandas as pd
from markupsafe import Markup

from galegrid.report.figures import AMBER, BLUE, INK, VERMILION, canvas, picture, plain_numbers
from galegrid.report.page import TEMPLATES, Block, Chapter, Headline, Page, Picture, Table
from galegrid.report.planning.slider import slider_map
from galegrid.report.planning.target import clock, deadline, goal, target_cautions
from galegrid.report.words import assumptions, cautions, counted
from galegrid.results.estimates import rounded
from galegrid.results.result import Result

_MOST_JOBS = 12_000
_MOST_SITUATIONS = 30
_REGION_COLUMNS = 7
_MOST_REGIONS = 30
_ROUND_HOURS = (1, 2, 3, 6, 12)
_SITUATION = {
    "customers_out": "Customers out",
    "lost_mw": "Lost load (MW)",
    "faults_waiting": "Faults waiting",
    "faults_in_hand": "With a crew",
    "faults_mended": "Mended",
    "crews_working": "Crews at work",
}


def exercise_page(result: Result) -> Page:
    summary = result.summary
    trial, target = summary["exercise"], summary["target"]
    verdict = "meets" if trial["meets_target"] else "misses"
    worst = Headline("Peak lost load", rounded(trial["peak_lost_mw"]), "MW")
    if target["by_customers"]:
        worst = Headline("Customers cut off", f"{trial['customers_hit']:,.0f}")
    return Page(
        title=f"Exercise: {summary['study']['title']}",
        answer=[
            _which(result),
            f"It {verdict} the target, which is {goal(target)} back {deadline(target)}.",
        ],
        headlines=[
            Headline("Faults", f"{trial['faults']:,}"),
            worst,
            Headline(
                f"Time to restore {100 * target['restored_share']:g}%",
                rounded(trial["restore_target_hours"]),
                f"h from {clock(target)}",
            ),
            Headline("All supply back at hour", rounded(trial["restored_hours"])),
        ],
        cautions=[*target_cautions(target), *cautions(summary)],
        chapters=[*exercise_chapters(result), assumptions(summary), job_chapter(result)],
    )


def exercise_chapters(result: Result) -> list[Chapter]:
    situation = result.situation
    out = "customers_out" if result.summary["target"]["by_customers"] else "lost_mw"
    events = list(zip(map(_clock_time, result.events["hour"]), result.events["event"], strict=True))
    figures: list[Block] = [_course(situation, out), _situation(situation, out)]
    if "region_situation" in result.tables:
        figures.append(_regions(result.region_situation, situation, out))
    return [
        Chapter("The exercise, hour by hour", [_again(result), slider_map(result, out)]),
        Chapter(
            "Timeline of events",
            [Table(("Hour", "Event"), events, "Hours and minutes from hour 0.", text_columns=2)],
        ),
        Chapter("Situation figures", figures),
    ]


def job_chapter(result: Result) -> Chapter:
    jobs = result.jobs
    sheets = jobs.head(_MOST_JOBS).to_dict("records")
    note = "Hours and minutes from hour 0. Open a depot to see its crews; printing opens them all."
    if len(jobs) > _MOST_JOBS:
        note += f" The first {_MOST_JOBS:,} of {len(jobs):,} jobs are here; jobs.csv has them all."
    html = TEMPLATES.get_template("jobs.html").render(jobs=sheets, time=_clock_time)
    return Chapter("Each crew's jobs", [note, Markup(html)] if sheets else ["Nothing failed."])


def _which(result: Result) -> str:
    trial, trials = result.summary["exercise"], result.summary["trials"]
    crews = "unlimited crews" if trial["crews"] is None else counted(int(trial["crews"]), "crew")
    rank = f", whose outage is worse than that of {trial['milder_trials']:,} of the {trials:,}"
    return f"This is trial {trial['trial']}{rank if trials > 1 else ''}, with {crews}."


def _again(result: Result) -> str:
    summary = result.summary
    trial, sized = summary["exercise"]["trial"], summary["command"] == "crews"
    count = f" --set crews.count={summary['shown_crews']}" if sized else ""
    return (
        f"{_which(result) if sized else ''} To meet the same storm with another plan, such as a "
        "lost depot or late aid, change the study's [crews] and run: galegrid exercise STUDY "
        f"--seed {summary['seed']} --trial {trial}{count}"
    ).strip()


def _clock_time(hour: float) -> str:
    if math.isnan(hour):
        return "–"
    hours, minutes = divmod(round(hour * 60), 60)
    return f"{hours}:{minutes:02}"


def _course(situation: pd.DataFrame, out: str) -> Picture:
    figure = canvas(height_in=4.6)
    supply, faults = figure.subplots(2, sharex=True)
    hour = situation["hour"]
    supply.plot(hour, situation[out], color=VERMILION)
    for name, colour, line in (
        ("faults_waiting", INK, "-"),
        ("faults_in_hand", AMBER, "--"),
        ("crews_working", BLUE, ":"),
    ):
        faults.plot(hour, situation[name], line, color=colour, label=_SITUATION[name])
    supply.set(ylabel=_SITUATION[out])
    faults.set(ylabel="Faults, or crews", xlabel="Hour", xlim=(0, hour.iloc[-1]))
    faults.legend()
    for axes in (supply, faults):
        axes.set_ylim(bottom=0)
        plain_numbers(axes.yaxis)
    return picture(figure, "The course of this one trial.")


def _round_hours(situation: pd.DataFrame, most: int) -> pd.DataFrame:
    """A few evenly spaced rows, from about the first fault on."""
    begun = int(situation.filter(like="faults_").sum(axis=1).gt(0).argmax())
    needed = (len(situation) - begun) / most
    stride = next((n for n in _ROUND_HOURS if n >= needed), 24 * math.ceil(needed / 24))
    return situation.iloc[min(-(-begun // stride) * stride, len(situation) - 1) :: stride]


def _figure(value: float, column: str) -> str:
    return rounded(value) if column == "lost_mw" else f"{value:,.0f}"


def _situation(situation: pd.DataFrame, out: str) -> Table:
    names = [name for name in _SITUATION if name != "customers_out" or name == out]
    rows = [
        (f"{row['hour']:g}", *(_figure(row[name], name) for name in names))
        for _, row in _round_hours(situation, _MOST_SITUATIONS).iterrows()
    ]
    header = ("Hour", *(_SITUATION[name] for name in names))
    return Table(header, rows, "On the hour. situation.csv has the hours between.")


def _regions(regions: pd.DataFrame, situation: pd.DataFrame, out: str) -> Table:
    by_hour = regions.pivot(index="region", columns="hour", values=out)
    worst = by_hour.loc[by_hour.max(axis=1).nlargest(_MOST_REGIONS).index]
    hours = _round_hours(situation, _REGION_COLUMNS)["hour"]
    rows = [(name, *(_figure(x, out) for x in own)) for name, *own in worst[hours].itertuples()]
    caption = f"{_SITUATION[out]}, the worst hit first. region-situation.csv has the rest."
    return Table(("Region", *(f"Hour {hour:g}" for hour in hours)), rows, caption)
