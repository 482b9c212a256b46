"""From a file's time stamps to steps during which a gust holds.

A gust holds until the next stamp, and the last for one more step. A period maximum holds back to
the stamp before its own, and hour 0 is then the start of the first period. No map is dropped
either way, so one storm gives the same steps however it is stamped.
"""

from dataclasses import replace

import numpy as np

from galegrid.arrays import FloatArray
from galegrid.inputs.dates import TimeArray
from galegrid.inputs.errors import InputError
from galegrid.storms.readers.readings import SHORTEN_WINDOW, Readings
from galegrid.storms.readers.window import format_time

HOUR = np.timedelta64(3600, "s")


def trim_times(readings: Readings) -> Readings:
    """Without the empty maps that pad the ends of a download, and the empty period of hour 0."""
    filled = ~np.isnan(readings.speed_ms).all(axis=(0, 2)) & ~(
        readings.period_starts == readings.stamps
    )
    if not filled.any():
        return readings
    kept = slice(filled.argmax(), len(filled) - filled[::-1].argmax())
    left_out = len(filled) - len(filled[kept])
    notes = [f"Left out {left_out} of the file's times, at its start or end, that hold no gusts."]
    readings = replace(
        readings,
        speed_ms=readings.speed_ms[:, kept],
        stamps=readings.stamps[kept],
        period_starts=readings.period_starts[kept],
        notes=readings.notes + notes * bool(left_out),
    )
    if len(readings.stamps) > 1 and (readings.period_starts == readings.period_starts[0]).all():
        return replace(
            readings,
            speed_ms=readings.speed_ms[:, -1:],
            stamps=readings.stamps[-1:],
            period_starts=readings.period_starts[-1:],
            notes=[*readings.notes, "Each map is the maximum so far, so only the last is used."],
        )
    return readings


def step_edges(readings: Readings, where: str) -> tuple[TimeArray, list[str]]:
    """The edges of the steps of a storm with several times, and notes on how they were found."""
    stamps, steps = readings.stamps, np.diff(readings.stamps)
    hours = steps / HOUR
    at, usual = hours.argmax(), np.quantile(hours, 0.5, method="lower")
    gap = f"nothing between {format_time(stamps[at])} and {format_time(stamps[at + 1])}"
    if hours.max() > min(48, max(24, 3 * usual)):
        raise InputError(f"{where} has {gap}; add what is missing, or {SHORTEN_WINDOW}")
    if readings.period_ending:
        periods = stamps - readings.period_starts
        joined = (periods[1:] == steps).all()
        edges = np.append(stamps[0] - (periods[0] if joined else steps[0]), stamps)
        notes = ["Each gust is applied to the period that ends at its time stamp."]
        if not joined and not np.isnat(periods).any():
            notes.append(
                f"The file has a maximum over {_span(periods / HOUR)} every {_span(hours)}; "
                "each is taken to stand for the whole time since the one before."
            )
    else:
        edges = np.append(stamps, stamps[-1] + steps[-1])
        notes = ["Each gust holds until the next time, and the last for one more step."]
    lengths = np.diff(edges) / HOUR
    notes.append(
        f"There are {len(stamps):,} steps of {_span(lengths)}, from {format_time(edges[0])} UTC "
        f"(hour 0) to {format_time(edges[-1])}; after that it is calm."
    )
    if hours.max() > 3 * usual:
        notes.append(f"The file has {gap}, so one map holds for {hours.max():.3g} h.")
    if readings.period_ending and lengths.max() > 1.5:
        notes.append(
            f"A maximum that is held for {_span(lengths)} overstates how long the wind was that "
            "strong, and so the failures under a fragility curve that is per hour."
        )
    return edges, notes


def _span(hours: FloatArray) -> str:
    low, high = f"{hours.min():.3g}", f"{hours.max():.3g}"
    return f"{low} h" if low == high else f"{low} to {high} h"
