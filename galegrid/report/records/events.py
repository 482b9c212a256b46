"""The report page of `find_events`."""

import pandas as pd

from galegrid.inputs.errors import pluralise
from galegrid.report import figures
from galegrid.report.page import Block, Chapter, Headline, Page, Picture, TextTable
from galegrid.report.records import parts
from galegrid.report.records.parts import format_number
from galegrid.results.summaries.common import ResultOf
from galegrid.results.summaries.records import EventsSummary

_DRAWN_EVENTS = 3
_LISTED_EVENTS = 10


def page(result: ResultOf[EventsSummary]) -> Page:
    """Return the page that counts the events, describes the largest and maps the outages."""
    summary, events = result.summary, result.events
    clock = "UTC" if summary["in_utc"] else "the log's clock"
    count = f"{pluralise(summary['outages'], 'outage')} made {pluralise(len(events), 'event')}."
    answer = [f"{count} {parts.describe_ending(summary['ending'])}"]
    if routine := summary["outages"] - summary["outages_in_events"]:
        answer.append(f"{routine:,} of the outages began in the background, outside any event.")
    headlines, chapters = [Headline("Events", f"{len(events):,}")], []
    if len(events):
        largest = events.nlargest(_LISTED_EVENTS, "outages")
        top = largest.iloc[0]
        answer.append(f"The largest event began on {top['start']:%Y-%m-%d} ({clock}).")
        headlines.append(Headline("Largest event", f"{top['outages']:,}", "outages"))
        headlines.append(Headline("It lasted", format_number(top["hours"]), "hours"))
        if pd.notna(cost := top["customer_hours"]):
            headlines.append(Headline("It cost", format_number(cost), "customer-hours"))
        blocks: list[Block] = [_event_curves(result, largest), _event_table(largest, clock)]
        chapters.append(Chapter("The largest events", blocks))
        chapters.append(Chapter("All events", [_size_scatter(events)]))
    if "density" in result.tables:
        chapters.append(Chapter("Where outages happen", [_density_map(result)]))
    else:
        answer.append("No outage has a usable position, so there is no map.")
    title, cautions = f"Outage events in {parts.input_name(summary)}", parts.input_cautions(summary)
    return Page(title, answer, headlines, [*chapters, parts.rows_chapter(summary)], cautions)


def _event_table(events: pd.DataFrame, clock: str) -> TextTable:
    header = (f"Start ({clock})", "Outages", "Hours", "Customer-hours")
    rows = []
    for event in events.itertuples():
        hours = map(format_number, (event.hours, event.customer_hours))
        rows.append((f"{event.start:%Y-%m-%d %H:%M}", f"{event.outages:,}", *hours))
    return TextTable(header, rows, "All the events are in events.csv.")


def _event_curves(result: ResultOf[EventsSummary], largest: pd.DataFrame) -> Picture:
    drawn = largest.head(_DRAWN_EVENTS)
    columns = 2 if largest["customers"].notna().any() else 1
    figure = figures.new_figure(8.5, 0.3 + 2.2 * len(drawn))
    grid = figure.subplots(len(drawn), columns, squeeze=False)
    for (counts, *customers), event in zip(grid, drawn.itertuples(), strict=True):
        curve = result.curves[result.curves["event"] == event.Index]
        counts.plot(curve["hour"], curve["outages"], color=figures.VERMILION, label="Begun")
        counts.plot(curve["hour"], curve["restored"], "--", color=figures.BLUE, label="Restored")
        counts.plot(curve["hour"], curve["open"], ":", color=figures.INK, label="Open")
        figures.draw_band(counts, curve["hour"], 0 * curve["open"], curve["open"], figures.GREY)
        counts.set(title=f"{event.start:%Y-%m-%d}", ylabel="Outages")
        for axes in customers:
            axes.plot(curve["hour"], curve["customers_out"], color=figures.INK)
            axes.set(title=counts.get_title("left"), ylabel="Customers out")
        for axes in (counts, *customers):
            axes.set(xlabel="Hours from the start", ylim=(0, None))
            figures.plain_numbers(axes.yaxis)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    caption = (
        "The outages begun and restored so far. The gap between them, the outages still open, is "
        "the resilience curve. The smaller its area, the better the grid withstood the event."
    )
    return figures.embed_figure(figure, caption)


def _size_scatter(events: pd.DataFrame) -> Picture:
    figure = figures.new_figure()
    axes = figure.subplots()
    axes.plot(events["outages"], events["hours"].clip(lower=0.01), ".", alpha=0.4)
    axes.set(xscale="log", yscale="log", xlabel="Outages in the event", ylabel="Hours it lasted")
    return figures.embed_figure(figure, "Each point is an event.")


def _density_map(result: ResultOf[EventsSummary]) -> Picture:
    figure = figures.new_figure(7.5, 5.5)
    cells = parts.draw_density(figure.subplots(), result, "YlOrRd")
    figure.colorbar(cells, label="Outages in a cell", shrink=0.7)
    caption = "The map reflects where the people and the lines are, as well as the weather."
    if missing := result.summary["without_position"]:
        caption += f" Positions are missing for {missing:,} of the outages."
    return figures.embed_figure(figure, caption)
