"""Figures of how a storm unfolds over many trials: the lost load, and what the crews are doing."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes

from galegrid.arrays import FloatArray
from galegrid.inputs.errors import pluralise
from galegrid.report import figures
from galegrid.report.figures import AMBER, BLUE, INK, SKY, VERMILION, embed_figure, new_figure
from galegrid.report.page import Picture
from galegrid.results.result import Result

_MOST_TRIALS = 1000
_MOST_ROWS = 3_000_000
_POINTS = 500
_CREWS = {
    "crews_working": ("At work", BLUE, ""),
    "crews_travelling": ("On the way", SKY, "////"),
    "crews_stood_down": ("Stood down on site", AMBER, "...."),
    "crews_resting": ("Resting", "#d5dae0", ""),
}


@dataclass(frozen=True)
class TimeSeries:
    """The timelines of a run's trials, sampled at the same evenly spaced hours.

    Attributes:
        hours: The hours at which they are sampled.
        values: Each column of the timeline, as an array of trials × hours.
        basis: Which trials were used, in words for a caption.
    """

    hours: FloatArray
    values: dict[str, FloatArray]
    basis: str

    @classmethod
    def of(cls, result: Result) -> "TimeSeries":
        """Sample as many of the first trials as fit in memory, until nearly all have ended."""
        trials = result.summary["trials"]
        rows_each = 6 * result.metrics["faults"].mean + 10
        drawn = max(min(trials, _MOST_TRIALS, int(_MOST_ROWS / rows_each)), 1)
        timeline = result.table("timeline", range(drawn))
        first_rows = np.searchsorted(timeline["trial"], np.arange(drawn + 1))
        row_hours = timeline["hour"].to_numpy()
        end_hours = row_hours[first_rows[1:] - 1]
        hours = np.linspace(0, 1.03 * max(np.quantile(end_hours, 0.97), 1), _POINTS)
        spans = pairwise(first_rows)
        rows = np.array([a + np.searchsorted(row_hours[a:b], hours, "right") - 1 for a, b in spans])
        values = {name: timeline[name].to_numpy()[rows] for name in timeline.columns[2:]}
        basis = pluralise(drawn, "trial")
        return cls(hours, values, basis if drawn == trials else f"the first {basis}")


def loss_picture(series: TimeSeries, customers: bool) -> Picture:
    """Draw the lost load, the customers out and the circuits out against time."""
    panels = {"lost_mw": "Lost load (MW)", "customers_out": "Customers out"}
    if not customers:
        del panels["customers_out"]
    panels["circuits_out"] = "Circuits out"
    figure = new_figure(height_in=1.2 + 1.8 * len(panels))
    panes = figure.subplots(len(panels), sharex=True, height_ratios=[3] + [2] * (len(panels) - 1))
    for axes, (name, label) in zip(panes, panels.items(), strict=True):
        values, colour = series.values[name], BLUE if name == "circuits_out" else VERMILION
        low, high = np.quantile(values, [0.05, 0.95], axis=0)
        axes.plot(series.hours, values.mean(axis=0), color=colour, label="Mean")
        figures.draw_band(axes, series.hours, low, high, colour, label="Nine trials in ten")
        _frame(axes, series, label)
    panes[0].legend()
    panes[-1].set_xlabel("Hours from the start of the storm")
    caption = f"The line is the mean of {series.basis}. The band is their 5th to 95th percentile."
    return embed_figure(figure, caption)


def crew_picture(series: TimeSeries) -> Picture:
    """Draw what the busy crews are doing, and the faults still open, against time."""
    figure = new_figure(height_in=3.8)
    axes = figure.subplots()
    labels, colours, hatches = zip(*_CREWS.values(), strict=True)
    means = [series.values[name].mean(axis=0) for name in _CREWS]
    axes.stackplot(
        series.hours, means, labels=labels, colors=colours, hatch=hatches, edgecolor=INK, lw=0
    )
    axes.plot(series.hours, series.values["faults_open"].mean(axis=0), INK, label="Faults open")
    _frame(axes, series, "Crews, or faults")
    axes.set_xlabel("Hours from the start of the storm")
    figure.legend(loc="outside upper center", ncols=3)
    return embed_figure(figure, f"What busy crews are doing, as the mean of {series.basis}.")


def _frame(axes: Axes, series: TimeSeries, label: str) -> None:
    axes.set(xlim=(0, series.hours[-1]), ylabel=label)
    axes.set_ylim(bottom=0)
    figures.plain_numbers(axes.yaxis)
