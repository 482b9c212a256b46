"""A storm's course in time, over many trials: the lost load and the crews."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes

from galegrid.arrays import FloatArray
from galegrid.inputs.errors import pluralise
from galegrid.report.figures import (
    AMBER,
    BLUE,
    INK,
    SKY,
    VERMILION,
    draw_band,
    embed_figure,
    new_figure,
    plain_numbers,
)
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
class Course:
    hours: FloatArray
    values: dict[str, FloatArray]
    """Each column of the timeline, as trials × hours."""
    basis: str
    """Which trials are drawn, in words."""

    @classmethod
    def of(cls, result: Result) -> "Course":
        trials = result.summary["trials"]
        rows_each = 6 * result.metrics["faults"].mean + 10
        drawn = max(min(trials, _MOST_TRIALS, int(_MOST_ROWS / rows_each)), 1)
        timeline = result.table("timeline", range(drawn))
        firsts = np.searchsorted(timeline["trial"], np.arange(drawn + 1))
        when = timeline["hour"].to_numpy()
        hours = np.linspace(0, 1.03 * max(np.quantile(when[firsts[1:] - 1], 0.97), 1), _POINTS)
        spans = pairwise(firsts)
        rows = np.array([a + np.searchsorted(when[a:b], hours, "right") - 1 for a, b in spans])
        values = {name: timeline[name].to_numpy()[rows] for name in timeline.columns[2:]}
        basis = pluralise(drawn, "trial")
        return cls(hours, values, basis if drawn == trials else f"the first {basis}")


def loss_picture(course: Course, customers: bool) -> Picture:
    panels = {"lost_mw": "Lost load (MW)", "customers_out": "Customers out"}
    if not customers:
        del panels["customers_out"]
    panels["circuits_out"] = "Circuits out"
    figure = new_figure(height_in=1.2 + 1.8 * len(panels))
    panes = figure.subplots(len(panels), sharex=True, height_ratios=[3] + [2] * (len(panels) - 1))
    for axes, (name, label) in zip(panes, panels.items(), strict=True):
        values, colour = course.values[name], BLUE if name == "circuits_out" else VERMILION
        low, high = np.quantile(values, [0.05, 0.95], axis=0)
        axes.plot(course.hours, values.mean(axis=0), color=colour, label="Mean")
        draw_band(axes, course.hours, low, high, colour, label="Nine trials in ten")
        _frame(axes, course, label)
    panes[0].legend()
    panes[-1].set_xlabel("Hours from the start of the storm")
    caption = f"The mean of {course.basis}, in a band from their 5th to their 95th percentile."
    return embed_figure(figure, caption)


def crew_picture(course: Course) -> Picture:
    figure = new_figure(height_in=3.8)
    axes = figure.subplots()
    labels, colours, hatches = zip(*_CREWS.values(), strict=True)
    means = [course.values[name].mean(axis=0) for name in _CREWS]
    axes.stackplot(
        course.hours, means, labels=labels, colors=colours, hatch=hatches, edgecolor=INK, lw=0
    )
    axes.plot(course.hours, course.values["faults_open"].mean(axis=0), INK, label="Faults open")
    _frame(axes, course, "Crews, or faults")
    axes.set_xlabel("Hours from the start of the storm")
    figure.legend(loc="outside upper center", ncols=3)
    return embed_figure(
        figure, f"What the crews that have a job are doing: the mean of {course.basis}."
    )


def _frame(axes: Axes, course: Course, label: str) -> None:
    axes.set(xlim=(0, course.hours[-1]), ylabel=label)
    axes.set_ylim(bottom=0)
    plain_numbers(axes.yaxis)
