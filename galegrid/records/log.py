"""An outage log, cleaned and filtered."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from galegrid.arrays import BoolArray, FloatArray
from galegrid.inputs.dates import time_zone
from galegrid.inputs.errors import InputError, closest, listing
from galegrid.inputs.tables import ParsedTimes, Table, read_table
from galegrid.records.area import box_of, within
from galegrid.records.columns import Columns
from galegrid.records.ledger import Ledger
from galegrid.records.timeline import epoch_hours
from galegrid.results.draft import Draft

File = str | os.PathLike[str]
Moment = str | date

_PLANNED = re.compile(r"(?<!non-)(?<!not )\b(planned|scheduled)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Reading:
    """How to read a log, and which of its outages to keep."""

    timezone: str | None = None
    """Of times that carry no offset."""
    day_first: bool | None = None
    crs: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    max_days: float = 30.0
    """A longer outage is taken for a record that nobody closed. Assumed."""
    planned: bool = True
    """Keep outages whose cause says that they were planned or scheduled."""
    causes: Sequence[str] = ()
    exclude_causes: Sequence[str] = ()
    regions: Sequence[str] = ()
    area: File | None = None
    """`west,south,east,north` in degrees, or a file of polygons."""
    since: Moment | None = None
    until: Moment | None = None

    def __post_init__(self) -> None:
        if not 0 < self.max_days <= 3650:
            raise InputError(f"--max-days is {self.max_days:g}. Give a number up to 3,650.")
        if self.timezone:
            time_zone(self.timezone)
        if self.window[0] >= self.window[1]:
            raise InputError(f"--from {self.since} is not before --to {self.until}. Swap them.")

    @property
    def window(self) -> tuple[float, float]:
        return (
            -np.inf if self.since is None else self._hour(self.since, "--from"),
            np.inf if self.until is None else self._hour(self.until, "--to"),
        )

    def settings(self) -> dict[str, Any]:
        """For a result's origin, in which a file counts by its contents."""
        area = self.area if self.area is None or box_of(self.area) else Path(self.area)
        return {**asdict(self), "area": area}

    def _hour(self, moment: Moment, option: str) -> float:
        try:
            time = datetime.fromisoformat(str(moment))
        except ValueError:
            raise InputError(
                f'{option} is "{moment}". Write it like 2022-11-05 or 2022-11-05T18:00.'
            ) from None
        zone = time.tzinfo or time_zone(self.timezone or "UTC")
        return time.replace(tzinfo=zone).timestamp() / 3600


@dataclass(frozen=True, eq=False)
class Log:
    outages: pd.DataFrame
    """In order of start: `start_hour`, `end_hour`, `customers`, `lon`, `lat`. Unknown is NaN."""
    ledger: Ledger
    in_utc: bool
    """False if the times are on a clock that nobody has named."""
    cautions: list[str]

    def save(self, draft: Draft, cautions: Sequence[str] = ()) -> None:
        self.ledger.save(draft)
        draft.summary.update(in_utc=self.in_utc, cautions=[*cautions, *self.cautions])


def read_log(path: Path, reading: Reading, *, needs: Sequence[str] = ()) -> Log:
    """`needs` may hold "customers" and "position", which a log can otherwise do without."""
    table = read_table(path)
    columns, ledger = Columns(table, reading.columns), Ledger(table)
    starts, ends, in_utc, cautions = _times(columns, reading, ledger)
    customers = _customers(columns, ledger, "customers" in needs)
    lon, lat = _positions(columns, reading, ledger, "position" in needs or bool(reading.area))
    ledger.set_aside(_repeats(table, starts + np.pi * ends + np.nan_to_num(lon)), "repeats a row")

    since, until = reading.window
    ledger.leave_out((starts < since) | (starts >= until), "outside the period")
    if reading.area:
        ledger.leave_out(~within(reading.area, lon, lat), "outside the area")
    if reading.regions:
        ledger.leave_out(~_matching(columns, "region", reading.regions), "in another region")
    cautions += _filter_causes(columns, reading, ledger)
    ledger.insist_on_rows()

    kept = np.flatnonzero(ledger.kept)
    kept = kept[np.argsort(starts[kept], kind="stable")]
    values = {
        "start_hour": starts,
        "end_hour": ends,
        "customers": customers,
        "lon": lon,
        "lat": lat,
    }
    outages = pd.DataFrame({name: column[kept] for name, column in values.items()})
    return Log(outages, ledger, in_utc, cautions)


def _times(
    columns: Columns, reading: Reading, ledger: Ledger
) -> tuple[FloatArray, FloatArray, bool, list[str]]:
    def read(role: str) -> ParsedTimes:
        times = columns.times(role, reading.timezone, reading.day_first)
        ledger.set_aside(times.blank, f"no {role} time")
        ledger.set_aside(times.bad, f"unreadable {role} time")
        return times

    first = last = read("start")
    starts = epoch_hours(first.values)
    if not columns.find("end") and (duration := columns.find("duration")):
        ends: FloatArray = starts + columns.hours(duration)
        ledger.set_aside(np.isnan(ends), "no readable duration")
    else:
        last = read("end")
        ends = epoch_hours(last.values)
        ends = ends + (last.unsure & (ends < starts))
    ledger.set_aside(ends < starts, "ends before it starts")
    ledger.set_aside(
        ends - starts > 24 * reading.max_days, f"lasts over {reading.max_days:g} days (--max-days)"
    )

    offsets = np.append(first.has_offset[ledger.kept], last.has_offset[ledger.kept])
    if not reading.timezone and offsets.any() and not offsets.all():
        raise InputError(
            f"{columns.table.path.name}: some times have an offset from UTC and some do not. "
            "Give the others' zone with --timezone."
        )
    cautions = []
    if unsure := ((first.unsure | last.unsure) & ledger.kept).sum():
        cautions.append(
            f"{unsure:,} of the outages start or end in the hour that comes twice as the clocks go "
            "back, so they may be an hour out."
        )
    return starts, ends, bool(reading.timezone or offsets.any()), cautions


def _customers(columns: Columns, ledger: Ledger, needed: bool) -> FloatArray:
    column = columns.require("customers") if needed else columns.find("customers")
    if column is None:
        return np.full(len(columns.table), np.nan)
    counts = columns.table.try_numbers(column, whole=True)
    if counts.blank.all() and not needed:
        return counts.values
    ledger.set_aside(counts.blank, "no count of customers")
    possible = (counts.values >= 0) & (counts.values < 1e9)
    ledger.set_aside(~possible, "impossible count of customers")
    return counts.values


def _positions(
    columns: Columns, reading: Reading, ledger: Ledger, needed: bool
) -> tuple[FloatArray, FloatArray]:
    found = columns.positions(reading.crs)
    if found is None:
        if needed:
            columns.require("lon")
        return (np.full(len(columns.table), np.nan),) * 2
    if needed:
        ledger.set_aside(np.isnan(found[0]), "no usable position")
    return found


def _repeats(table: Table, digest: FloatArray) -> BoolArray:
    """Rows equal in every cell to an earlier one. Only those that share a digest are compared."""
    repeats: BoolArray = pd.Index(digest).duplicated(keep=False) & np.isfinite(digest)
    repeats[repeats] = table.take(repeats).original().duplicated().to_numpy()
    return repeats


def _filter_causes(columns: Columns, reading: Reading, ledger: Ledger) -> list[str]:
    if reading.causes:
        ledger.leave_out(~_matching(columns, "cause", reading.causes), "of another cause")
    if reading.exclude_causes:
        excluded = _matching(columns, "cause", reading.exclude_causes)
        ledger.leave_out(excluded, "of an excluded cause")
    if not (column := columns.find("cause")):
        return []
    which, causes = pd.factorize(columns.table.text(column))
    planned = np.array([bool(_PLANNED.search(cause)) for cause in causes], bool)[which]
    if not reading.planned:
        ledger.leave_out(planned, "planned work")
    if count := (planned & ledger.kept).sum():
        return [f"{count:,} of the outages were planned work. --no-planned leaves them out."]
    return []


def _matching(columns: Columns, role: str, phrases: Sequence[str]) -> BoolArray:
    """The rows whose text holds any of the phrases, in any letter case."""
    column = columns.require(role)
    which, texts = pd.factorize(columns.table.text(column))
    found = np.zeros(len(texts), dtype=bool)
    for phrase in [phrases] if isinstance(phrases, str) else phrases:
        hits = np.array([phrase.casefold() in text.casefold() for text in texts], bool)
        if not hits.any():
            raise InputError(
                f'{columns.table.where(column)}: no {role} holds "{phrase}"'
                f"{closest(phrase, texts)}. There are {listing(texts, 12)}."
            )
        found |= hits
    matches: BoolArray = found[which]
    return matches
