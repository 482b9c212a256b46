"""The page of `records events`."""

import pandas as pd

from galegrid.inputs.errors import pluralise
from galegrid.report.figures import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    draw_band,
    embed_figure,
    new_figure,
    plain_numbers,
)
from galegrid.report.page import Block, Chapter, Headline, Page, Picture, Table
from galegrid.report.records.parts import (
    account,
    cautions,
    clock,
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
        f"{pluralise(summary['outages'], 'outage')} made {pluralise(len(events), 'event')}. "
        + ending_words(summary["ending"])
    ]
    if routine := summary["outages"] - summary["outages_in_events"]:
        answer.append(f"{routine:,} of the outages began in the background, outside any event.")
    headlines = [Headline("Events", f"{len(events):,}")]
    chapters = []
    if len(events):
        largest = events.nlargest(_LISTED, "outages")
        top = largest.iloc[0]
        answer.append(f"The largest began on {top['start']:%Y-%m-%d} ({clock(result)}).")
        headlines += [
            Headline("Largest event", f"{top['outages']:,}", "outages"),
            Headline("It lasted", number(top["hours"]), "hours"),
        ]
        if pd.notna(top["customer_hours"]):
            headlines.append(Headline("It cost", number(top["customer_hours"]), "customer-hours"))
        blocks: list[Block] = [_curves(result, largest), _largest(largest, clock(result))]
        chapters += [Chapter("The largest events", blocks), Chapter("All events", [_sizes(events)])]
    if "density" in result.tables:
        chapters.append(Chapter("Where outages happen", [_density(result)]))
    else:
        answer.append("No outage has a usable position, so there is no map.")
    title = f"Outage events in {source(result)}"
    return Page(title, answer, headlines, [*chapters, account(result)], cautions(result))


def _largest(events: pd.DataFrame, zone: str) -> Table:
    rows = [
        (
            f"{event.start:%Y-%m-%d %H:%M}",
            f"{event.outages:,}",
            *map(number, (event.hours, event.customer_hours)),
        )
        for event in events.itertuples()
    ]
    header = (f"Start ({zone})", "Outages", "Hours", "Customer-hours")
    return Table(header, rows, "All the events are in events.csv.")


def _curves(result: Result, largest: pd.DataFrame) -> Picture:
    drawn = largest.head(_DRAWN)
    columns = 2 if largest["customers"].notna().any() else 1
    figure = new_figure(8.5, 0.3 + 2.2 * len(drawn))
    grid = figure.subplots(len(drawn), columns, squeeze=False)
    for (counts, *customers), event in zip(grid, drawn.itertuples(), strict=True):
        curve = result.curves[result.curves["event"] == event.Index]
        counts.plot(curve["hour"], curve["outages"], color=VERMILION, label="Begun")
        counts.plot(curve["hour"], curve["restored"], "--", color=BLUE, label="Restored")
        counts.plot(curve["hour"], curve["open"], ":", color=INK, label="Open")
        draw_band(counts, curve["hour"], 0 * curve["open"], curve["open"], GREY)
        counts.set(title=f"{event.start:%Y-%m-%d}", ylabel="Outages")
        for axes in customers:
            axes.plot(curve["hour"], curve["customers_out"], color=INK)
            axes.set(title=counts.get_title("left"), ylabel="Customers out")
        for axes in (counts, *customers):
            axes.set(xlabel="Hours from the start", ylim=(0, None))
            plain_numbers(axes.yaxis)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return embed_figure(
        figure,
        "The outages begun and restored, and the gap between them, which is the resilience curve. "
        "The smaller its area, the better the grid bore the event.",
    )


def _sizes(events: pd.DataFrame) -> Picture:
    figure = new_figure()
    axes = figure.subplots()
    axes.plot(events["outages"], events["hours"].clip(lower=0.01), ".", alpha=0.4)
    axes.set(xscale="log", yscale="log", xlabel="Outages in the event", ylabel="Hours it lasted")
    return embed_figure(figure, "Each point is an event.")


def _density(result: Result) -> Picture:
    figure = new_figure(7.5, 5.5)
    axes = figure.subplots()
    figure.colorbar(draw_density(axes, result, "YlOrRd"), label="Outages in a cell", shrink=0.7)
    missing = result.summary["without_position"]
    unplaced = f" Positions are missing for {missing:,} of them." if missing else ""
    return embed_figure(figure, f"Outages follow people and lines as well as weather.{unplaced}")
