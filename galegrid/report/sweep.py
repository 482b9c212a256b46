"""The report of `sweep`: curves with bands, and paired differences from the baseline."""

import json
from contextlib import suppress

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from pandas.api.types import is_numeric_dtype

from galegrid.inputs.errors import pluralise
from galegrid.report.figures import COLOURS, draw_curve, embed_figure, new_figure
from galegrid.report.page import Chapter, Headline, Page, Picture, TextTable
from galegrid.report.words import (
    FEW_TRIALS,
    assumptions_chapter,
    format_mean,
    run_cautions,
)
from galegrid.results.estimates import student_95
from galegrid.results.summaries.common import ResultOf
from galegrid.results.summaries.run import SweepSummary
from galegrid.twin.metrics import METRICS

_DRAWN = ("ens_mwh", "lol_events", "lol_hours")
_MOST_ROWS = 100
_LONGEST_LABEL = 40


def page(result: ResultOf[SweepSummary]) -> Page:
    """Return the page of a sweep."""
    keys, changes = result.summary["keys"], result.differences
    table = result.sweep.assign(**{key: _labels(result.sweep[key]) for key in keys})
    least, most = table["ens_mwh"].idxmin(), table["ens_mwh"].idxmax()
    losses = _format_column(table, "ens_mwh")
    if table["ens_mwh"].max() == 0:
        answer = [f"No supply was lost in any trial of the {pluralise(len(table), 'combination')}."]
    else:
        answer = [
            f"Expected energy not supplied is lowest with {_describe_row(table, keys, least)}, at "
            f"{losses[least]} MWh. It is highest with {_describe_row(table, keys, most)}, at "
            f"{losses[most]} MWh."
        ]
    if (trials := changes["trials"].min()) >= FEW_TRIALS and table["ens_mwh"].max() > 0:
        clear = (changes["ens_mwh"].abs() > student_95(trials) * changes["ens_mwh_se"]).sum()
        answer.append(
            f"Of the {len(table) - 1:,} other combinations, {clear:,} differ from the baseline "
            f"({_describe_row(table, keys, 0)}) by more than sampling noise."
        )
    thin = (table["chance_of_loss"] * table["trials"]).round() < FEW_TRIALS
    rough = (
        f"In {pluralise(thin.sum(), 'combination')}, fewer than {FEW_TRIALS} trials lost load. "
        "Those intervals are rough, and a zero means only that no trial lost any."
    )
    cautions = [rough] if thin.any() else []
    cautions += [*_keys_without_effect(table, keys), *run_cautions(result.summary)]
    return Page(
        title=result.summary["study"]["title"],
        answer=answer,
        headlines=[
            Headline(label, losses[row], "MWh")
            for label, row in (("Baseline", 0), ("Least loss", least), ("Most loss", most))
        ],
        cautions=cautions,
        chapters=[
            Chapter("Curves", [_curves(table, keys)]),
            Chapter("Against the baseline", [_table(table, changes, keys, losses)]),
            Chapter("Assumptions of the baseline", assumptions_chapter(result.summary).blocks),
        ],
    )


def _keys_without_effect(table: pd.DataFrame, keys: list[str]) -> list[str]:
    """Warn of a setting that changed no number, which the models may simply not read."""
    return [
        f"{key} changed nothing at all. Check that this study's models read it."
        for key in keys
        if len(table.drop(columns=key).drop_duplicates()) * table[key].nunique() == len(table)
        and table[key].nunique() > 1
    ]


def _curves(table: pd.DataFrame, keys: list[str]) -> Picture:
    across, *others = keys
    figure = new_figure(height_in=7)
    panes = figure.subplots(len(_DRAWN), sharex=True)
    places = _x_positions(table[across], panes[-1])
    series = list(table.groupby(others, sort=False)) if others else [((), table)]
    for axes, name in zip(panes, _DRAWN, strict=True):
        for number, (_, rows) in enumerate(series[: len(COLOURS)]):
            rows = rows.iloc[np.argsort(places[rows.index], kind="stable")]
            label = _describe_row(table, others, rows.index[0])
            joined = _is_scale(table[across])
            x, mean, se = places[rows.index], rows[name], rows[f"{name}_se"]
            draw_curve(axes, x, mean, se, number, label, joined, rows["trials"].min())
        axes.set_ylabel(METRICS[name].heading.replace(" (", "\n("))
        axes.set_ylim(bottom=0)
    if others:
        figure.legend(*panes[0].get_legend_handles_labels(), loc="outside upper center")
    panes[-1].set_xlabel(across)
    more = f" Only the first {len(COLOURS)} series are drawn." if len(series) > len(COLOURS) else ""
    return embed_figure(figure, f"Means over the trials, with 95% intervals.{more}")


def _is_scale(values: pd.Series) -> bool:
    return bool(is_numeric_dtype(values) and values.dtype != bool and np.isfinite(values).all())


def _x_positions(values: pd.Series, axes: Axes) -> np.ndarray:
    if _is_scale(values):
        return np.asarray(values, dtype=float)
    places, names = values.factorize()
    axes.set_xticks(range(len(names)), map(_text, names), rotation=20, ha="right")
    axes.set_xlim(-0.5, len(names) - 0.5)
    return np.asarray(places)


def _table(
    table: pd.DataFrame, changes: pd.DataFrame, keys: list[str], losses: list[str]
) -> TextTable:
    change = ["baseline", *_format_column(changes, "ens_mwh")[1:]]
    columns = [*(map(_text, table[key]) for key in keys), losses, change]
    rows = list(zip(*columns, _format_column(table, "lol_events"), strict=True))
    caption = (
        "A change is measured trial by trial on the same random draws, so its error is usually far "
        "smaller than that of either mean. sweep.csv and differences.csv have every metric"
        + (f" and all {len(rows):,} rows." if len(rows) > _MOST_ROWS else ".")
    )
    breakable = [key.replace(".", ".\N{ZERO WIDTH SPACE}") for key in keys]
    header = (*breakable, METRICS["ens_mwh"].heading, "Change (MWh)", METRICS["lol_events"].heading)
    return TextTable(header, rows[:_MOST_ROWS], caption, text_columns=len(keys))


def _format_column(table: pd.DataFrame, name: str) -> list[str]:
    return list(map(format_mean, table[name], table[f"{name}_se"], table["trials"]))


def _describe_row(table: pd.DataFrame, keys: list[str], row: int) -> str:
    return ", ".join(f"{key} = {_text(table.loc[row, key])}" for key in keys)


def _text(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _labels(values: pd.Series) -> pd.Series:
    """Shorten long values, and number any that would then look alike."""
    if is_numeric_dtype(values):
        return values
    labels = pd.Series({value: _shorten(str(value)) for value in values.unique()})
    numbered = labels + [f" ({number})" for number in labels.groupby(labels).cumcount() + 1]
    return values.map(labels.mask(labels.duplicated(keep=False), numbered))


def _shorten(text: str) -> str:
    with suppress(ValueError):
        match json.loads(text):
            case []:
                return "none"
            case [str(first), *others] if len(text) > _LONGEST_LABEL:
                return _shorten(first) + (f" and {len(others)} more" if others else "")
            case [str(), *_] as names:
                return ", ".join(map(str, names))
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…"
