"""An outage log, cleaned and filtered.

A filter is applied as soon as the cells that it needs are read. The rows that are set aside are
thus among those that the user asked for, and their share shows how much of the answer is missing.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from galegrid.arrays import BoolArray, FloatArray
from galegrid.inputs.errors import InputError, closest, listing
from galegrid.inputs.tables import Table, read_table
from galegrid.records.log.area import within
from galegrid.records.log.columns import Columns
from galegrid.records.log.coverage import Coverage
from galegrid.records.log.options import LogOptions
from galegrid.records.log.row_counts import RowCounts
from galegrid.records.log.times import LogTimes
from galegrid.results.draft import Draft

_PLANNED = re.compile(r"(?<!\bnon )(?<!\bnot )(?<!\bun )\b(pre)?(planned|scheduled)\b")


def filter_by_words(columns: Columns, reading: LogOptions, ledger: RowCounts) -> None:
    if reading.regions:
        ledger.leave_out(~_matching(columns, "region", reading.regions), "in another region")
    if reading.causes:
        ledger.leave_out(~_matching(columns, "cause", reading.causes), "of another cause")
    if reading.exclude_causes:
        excluded = _matching(columns, "cause", reading.exclude_causes)
        ledger.leave_out(excluded, "of an excluded cause")


def planned_work(columns: Columns) -> BoolArray | None:
    """The rows whose cause says so. None if the log gives no causes."""
    if not (column := columns.find("cause")):
        return None
    which, causes = pd.factorize(columns.table.text(column))
    if not any(causes):
        return None
    words = (re.sub(r"[\W_]+", " ", cause.casefold()) for cause in causes)
    planned: BoolArray = np.array([bool(_PLANNED.search(text)) for text in words], bool)[which]
    return planned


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


_MANY_TWINS = 0.05


@dataclass(frozen=True, eq=False)
class Log:
    outages: pd.DataFrame
    """In order of start: `start_hour`, `end_hour`, `customers`, `lon`, `lat`. Unknown is NaN."""
    ledger: RowCounts
    in_utc: bool
    """False if the times are on a clock that nobody has named."""
    coverage: Coverage
    open_before: int
    """The outages that began before the period, and were still open as it began."""
    cautions: list[str]

    def save(self, draft: Draft, cautions: Sequence[str] = ()) -> None:
        self.ledger.save(draft)
        draft.summary.update(in_utc=self.in_utc, cautions=[*cautions, *self.cautions])


def read_log(path: Path, reading: LogOptions, *, needs: Sequence[str] = ()) -> Log:
    """`needs` may hold "customers" and "position", which a log can otherwise do without."""
    table = read_table(path)
    columns, ledger = Columns(table, reading.columns), RowCounts(table)
    times, planned = LogTimes(columns, reading), planned_work(columns)
    starts, ends = times.starts, times.ends
    since, until = reading.window

    filter_by_words(columns, reading, ledger)
    if planned is not None and not reading.planned:
        ledger.leave_out(planned, "planned work")
    running = ledger.kept & (starts < since) & (ends > since) & ~times.too_long
    ledger.leave_out((starts < since) | (starts >= until), "outside the period")
    lon, lat = _positions(columns, reading, ledger, "position" in needs or bool(reading.area))
    if reading.area:
        inside = within(reading.area, lon, lat)
        ledger.leave_out(~inside, "outside the area")
        running &= inside
    cautions = times.set_aside_bad(ledger)
    customers = _customers(columns, ledger, "customers" in needs)
    ledger.set_aside(_repeats(table, starts + np.pi * ends + np.nan_to_num(lon)), "repeats a row")
    ledger.insist_on_rows()

    kept = np.flatnonzero(ledger.kept)
    kept = kept[np.argsort(starts[kept], kind="stable")]
    values = {"start_hour": starts, "end_hour": ends, "customers": customers}
    outages = pd.DataFrame({name: row[kept] for name, row in values.items()})
    outages = outages.assign(lon=lon[kept], lat=lat[kept])
    cautions += [*_about_planned(planned, reading, ledger), *_about_twins(outages), *table.notes]
    coverage = Coverage(starts, (since, until))
    return Log(outages, ledger, times.in_utc, coverage, int(running.sum()), cautions)


def _customers(columns: Columns, ledger: RowCounts, needed: bool) -> FloatArray:
    """NaN where unknown. Such a row is still an outage, unless the count is needed."""
    column = columns.require("customers") if needed else columns.find("customers")
    if column is None:
        return np.full(len(columns.table), np.nan)
    counts = columns.table.try_numbers(column, whole=True)
    possible = (counts.values >= 0) & (counts.values < 1e9)
    if needed:
        ledger.set_aside(counts.blank, "no count of customers")
        ledger.set_aside(~possible, "impossible count of customers")
    return np.where(possible, counts.values, np.nan)


def _positions(
    columns: Columns, reading: LogOptions, ledger: RowCounts, needed: bool
) -> tuple[FloatArray, FloatArray]:
    found = columns.positions(reading.crs)
    if found is None:
        if needed or reading.crs:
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


def _about_planned(planned: BoolArray | None, reading: LogOptions, ledger: RowCounts) -> list[str]:
    if planned is None:
        blind = "The log has no causes, so any planned work is counted. --column cause=NAME helps."
        return [] if reading.planned else [blind]
    count = (planned & ledger.kept).sum()
    kept = f"{count:,} of the outages were planned work. --no-planned leaves them out."
    return [kept] if count else []


def _about_twins(outages: pd.DataFrame) -> list[str]:
    """A log that was built from snapshots may hold a row for each update of one outage."""
    starts = outages["start_hour"].to_numpy()
    tied = np.diff(starts, prepend=np.nan) == 0
    rows = outages.loc[tied | np.roll(tied, -1), ["start_hour", "lon", "lat"]]
    twins = rows.dropna().duplicated().sum()
    if twins <= _MANY_TWINS * len(outages):
        return []
    return [
        f"{twins:,} of the {len(outages):,} outages have the start and the position of another. "
        "If they are updates of one outage, it is counted several times."
    ]
