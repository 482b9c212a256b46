"""The page of `records events`."""

import pandas as pd

from galegrid.report.figures import BLUE, GREEN, VERMILION, band, canvas, picture
from galegrid.report.page import Block, Chapter, Headline, Page, Picture, Table
from galegrid.report.records.parts import (
    account,
    cautions,
    draw_density,
    ending_words,
    number,
    source,
)
from galegrid.results.result import Result

_DRAWN = 3
_LISTED = 10


def page(result: Result) -> Page:
    summary, events = result.summary, result.events
    answer = [
        f"{_counted(summary['outages'], 'outage')} made {_counted(len(events), 'event')}. "
        + ending_words(summary["ending"])
    ]
    if routine := summary["outages"] - summary["outages_in_events"]:
        answer.append(f"{routine:,} of the outages began in the background, outside any event.")
    headlines = [Headline("Events", f"{len(events):,}")]
    chapters = []
    if len(events):
        largest = events.nlargest(_LISTED, "outages")
        top = largest.iloc[0]
        answer.append(f"The largest began on {top['start']:%Y-%m-%d}.")
        headlines += [
            Headline("Largest event", f"{top['outages']:,}", "outages"),
            Headline("It lasted", number(top["hours"]), "hours"),
        ]
        blocks: list[Block] = [_curves(result, largest), _largest(largest, summary["in_utc"])]
        chapters += [Chapter("The largest events", blocks), Chapter("All events", [_sizes(events)])]
    if "density" in result.tables:
        chapters.append(Chapter("Where outages happen", [_density(result)]))
    else:
        answer.append("No outage has a usable position, so there is no map.")
    title = f"Outage events in {source(result)}"
    return Page(title, answer, headlines, [*chapters, account(result)], cautions(result))


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def _largest(events: pd.DataFrame, in_utc: bool) -> Table:
    rows = [
        (
            f"{event.start:%Y-%m-%d %H:%M}",
            f"{event.outages:,}",
            *map(number, (event.hours, event.customers, event.customer_hours)),
        )
        for event in events.itertuples()
    ]
    start = "Start (UTC)" if in_utc else "Start (the log's clock)"
    caption = "A customer who is cut off twice counts twice. All the events are in events.csv."
    return Table((start, "Outages", "Hours", "Customers", "Customer-hours"), rows, caption)


def _curves(result: Result, largest: pd.DataFrame) -> Picture:
    drawn = largest.head(_DRAWN)
    rows = 3 if largest["customers"].notna().any() else 2
    figure = canvas(8.5, 2.1 * rows)
    grid = figure.subplots(rows, len(drawn), sharex="col", squeeze=False)
    for column, event in zip(grid.T, drawn.itertuples(), strict=True):
        curve = result.curves[result.curves["event"] == event.Index]
        column[0].plot(curve["hour"], curve["outages"], color=VERMILION, label="Failed")
        column[0].plot(curve["hour"], curve["restored"], "--", color=GREEN, label="Restored")
        column[0].set_title(f"{event.start:%Y-%m-%d}")
        for axes, level in zip(
            column[1:], (curve["open"], curve["customers_out"] / 1000), strict=False
        ):
            axes.plot(curve["hour"], level, color=BLUE)
            band(axes, curve["hour"], 0 * level, level, BLUE)
        column[-1].set_xlabel("Hours from the start")
    labels = ("Outages so far", "Outages open", "Customers out (1,000s)")
    for axes, label in zip(grid[:, 0], labels, strict=False):
        axes.set_ylabel(label)
    grid[0, 0].legend()
    return picture(
        figure,
        "The outage and restore curves, and the gap between them, which is the resilience curve. "
        "The smaller its area, the better the grid bore the event.",
    )


def _sizes(events: pd.DataFrame) -> Picture:
    figure = canvas()
    axes = figure.subplots()
    axes.plot(events["outages"], events["hours"].clip(lower=0.01), ".", alpha=0.4)
    axes.set(xscale="log", yscale="log", xlabel="Outages in the event", ylabel="Hours it lasted")
    return picture(figure, "Each point is an event.")


def _density(result: Result) -> Picture:
    figure = canvas(7.5, 5.5)
    axes = figure.subplots()
    figure.colorbar(draw_density(axes, result, "YlOrRd"), label="Outages in a cell", shrink=0.7)
    missing = result.summary["without_position"]
    unplaced = f" {missing:,} outages have no position." if missing else ""
    return picture(figure, f"Outages follow people and lines as well as weather.{unplaced}")
