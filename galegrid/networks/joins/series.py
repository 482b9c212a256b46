"""Read a table of total demand in time, and make every load of a grid follow it."""

from dataclasses import dataclass, replace
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from galegrid.inputs.dates import TimeArray, time_zone
from galegrid.inputs.errors import InputError, format_list
from galegrid.inputs.tables import Table, name_key, read_table
from galegrid.inputs.units import conversion_factor
from galegrid.networks.demand import DemandSeries
from galegrid.networks.grid import Grid
from galegrid.networks.notes import count_note
from galegrid.networks.section import DemandSection

_TIME = ("datetime", "timestamp", "utc_timestamp", "time_utc", "start_time", "snapshot", "start")
_FACTOR = ("factor", "profile", "pu", "multiplier", "scaling")
_VALUE = ("demand", "load", "total_demand", "total_load", "nd", "consumption", "mw", *_FACTOR)
_DAY_FIRST = "grid.demand.day_first"
_MAX_PEAK_RATIO = 5
"""A series is refused if its peak is this many times above or below the grid's own demand."""


@dataclass(frozen=True)
class TotalDemand:
    """Total demand in time, as read from a table.

    Attributes:
        name: The name of the file.
        values: The values, indexed by time in UTC.
        in_mw: Whether the values are in MW. If not, they multiply the grid's own demand.
        notes: Sentences on how the table was read.
    """

    name: str
    values: pd.Series
    in_mw: bool
    notes: tuple[str, ...]

    @property
    def peak_mw(self) -> float | None:
        """Return the highest demand, or None if the values are only multipliers."""
        return float(self.values.max()) if self.in_mw else None


def read_series(path: Path, section: DemandSection) -> TotalDemand:
    """Read a demand series. Blank rows are dropped, and values at the same time are averaged."""
    table = read_table(path)
    times, time_columns = _read_times(table, section)
    column = _value_column(table, section.column, time_columns)
    is_factor = name_key(column) in _FACTOR
    raw = table.numbers(column, blank_ok=True)
    table.refuse(raw < 0, column, "is negative; correct it, or leave it blank")
    values = pd.Series(raw, times).dropna().groupby(level=0).mean()
    if (pd.Series(raw, times).groupby(level=0).nunique() > 1).mean() > 0.5:
        raise InputError(
            f"{table.where(column)} has several values for most times. Give the total, in one row "
            'for each time, or call the column with the time of day "time".'
        )
    if not values.max() > 0:
        raise InputError(f"{table.where(column)} holds no demand. Set grid.demand.column.")

    scale, unit = (1.0, "× each load") if is_factor else _to_mw(table, column, times)
    values *= scale
    notes = [
        f'Demand is column "{column}" of {path.name}: {values.min():,.5g} to {values.max():,.5g} '
        f"{unit}, from {values.index[0]:%Y-%m-%d} to {values.index[-1]:%Y-%m-%d} in UTC."
    ]
    blank = int(np.isnan(raw).sum())
    repeats = len(raw) - blank - len(values)
    notes += count_note(blank, "blank row", f"in {path.name}, where the previous value is kept")
    notes += count_note(repeats, "row", "repeating a time. Values at the same time are averaged")
    steps = values.index.to_series().diff()
    if len(values) > 2 and steps.max() > max(2 * steps.median(), pd.Timedelta(hours=6)):
        notes.append(f"{path.name} has a gap of {steps.max()} that ends at {steps.idxmax()} UTC.")
    if section.shape_only:
        values = values / values.max()
        notes.append("The series is scaled so that its peak is the grid's own demand.")
    return TotalDemand(path.name, values, not (is_factor or section.shape_only), tuple(notes))


def with_series(grid: Grid, series: TotalDemand) -> Grid:
    """Return the grid with all its loads scaled together, so that their sum follows the series."""
    total_mw = float(grid.loads.demand_mw.sum())
    if not total_mw > 0:
        raise InputError(
            f"{series.name} gives the total demand, but {grid.name} has no loads to share it. "
            "Add a [grid.loads] list of weights."
        )
    share = series.values.to_numpy() / (total_mw if series.in_mw else 1)
    if not 1 / _MAX_PEAK_RATIO < share.max() < _MAX_PEAK_RATIO:
        raise InputError(
            f"{series.name} peaks at {share.max():.3g} times the grid's demand of "
            f'{total_mw:,.1f} MW. Put its unit in the column\'s name, as in "demand_gw", or set '
            "grid.demand.shape_only = true."
        )
    times = series.values.index.to_numpy()
    return replace(
        grid,
        loads=grid.loads.assign(profile=0),
        demand=DemandSeries(series.name, times, share[:, None], np.array([total_mw])),
        notes=(*grid.notes, *series.notes),
    )


def _to_mw(table: Table, column: str, times: TimeArray) -> tuple[float, str]:
    """Return the factor that converts the column to MW, and words for the resulting unit."""
    unit, steps = table.unit(column), np.diff(np.unique(times)) / np.timedelta64(1, "h")
    if unit in ("MWh", "kWh", "GWh") and len(steps):
        hours = float(np.median(steps))
        scale = conversion_factor(unit, "MWh", table.where(column)) / hours
        return scale, f"MW (from {unit} in each {hours:g} h)"
    scale = conversion_factor(unit or "MW", "MW", table.where(column))
    return scale, "MW" if unit else "MW (unit assumed)"


def _value_column(table: Table, chosen: str | None, time_columns: list[str]) -> str:
    if chosen:
        return table.require("the demand", chosen)
    others = [column for column in table.columns if column not in time_columns]
    column = table.find(*_VALUE) or (others[0] if len(others) == 1 else None)
    if column is None:
        raise InputError(
            f"{table.path.name} does not show which column is the demand. Set grid.demand.column "
            f"to one of {format_list(table.columns, 12)}."
        )
    return column


def _read_times(table: Table, section: DemandSection) -> tuple[TimeArray, list[str]]:
    """Return each row's time in UTC, and the columns that gave it."""
    day = table.find("settlement_date", "date", "day")
    period = table.find("settlement_period", "period", "sp")
    if day and period:
        days = table.times(day, day_first=section.day_first, setting=_DAY_FIRST)
        zone = time_zone(section.timezone or "Europe/London")
        times = _period_starts(table, pd.DatetimeIndex(days).normalize(), period, zone)
        return times, [day, period]
    stamp, clock = table.find(*_TIME), table.find("time", "hour")
    columns = [stamp] if stamp else [column for column in (day, clock) if column]
    columns = columns or [table.require("the time", "time")]
    times = table.times(
        *columns, zone=section.timezone, day_first=section.day_first, setting=_DAY_FIRST
    )
    return times, columns


def _period_starts(table: Table, days: pd.DatetimeIndex, column: str, zone: ZoneInfo) -> TimeArray:
    """Return the time in UTC at which each settlement period starts.

    Periods count elapsed time from local midnight, so a day has 46, 48 or 50 half hours. If most
    days have 24, 96 or 288 periods, they are taken to last an hour, 15 minutes or 5 minutes.
    """
    period = table.numbers(column, whole=True)
    last = pd.Series(period).groupby(days).max()
    usual = last.median() if len(last) > 1 else 48
    length = pd.Timedelta(days=1) / (usual if usual in (24, 96, 288) else 48)
    start, end = (
        midnight.tz_localize(zone, ambiguous=True, nonexistent="shift_forward").tz_convert(None)
        for midnight in (days, days + pd.Timedelta(days=1))
    )
    outside = (period < 1) | (period > (end - start) / length) | (period != np.round(period))
    cause = f"is not a period of that day in {zone}; set grid.demand.timezone"
    table.refuse(outside, column, cause)
    return np.asarray(start + pd.to_timedelta((period - 1) * length), dtype="datetime64[ns]")
