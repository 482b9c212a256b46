"""A recorded outage curve, read from a user's table.

A recorded value holds until the next time, and the last for one more step. Curves are compared as
the area under each step, over the record's own period and regions.
"""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray, IntArray, areas_between
from galegrid.inputs.errors import InputError, closest, listing
from galegrid.inputs.tables import Table, read_table
from galegrid.twin.supply.losses import Losses

Quantity = Literal["customers_out", "lost_mw"]

_CUSTOMERS = ("customers_out", "customers", "num_customers_out", "customers_without_power")
_LOAD = ("lost_mw", "lost_load", "lost")


@dataclass(frozen=True)
class RecordedCurve:
    quantity: Quantity
    hours: FloatArray
    """The edges of the steps."""
    areas: FloatArray
    """Steps × regions, in customer-hours or MWh. A national record has one column."""
    regions: tuple[str, ...] = ()
    columns: IntArray | None = None
    """Each region's column in `Losses`."""

    def areas_of(self, losses: Losses) -> FloatArray:
        """A trial's curve, in the shape of `areas`."""
        if self.columns is None:
            out = getattr(losses, self.quantity)[:, None]
        else:
            out = getattr(losses, f"region_{self.quantity}")[:, self.columns]
        return areas_between(self.hours, losses.hours, out)


def read_reference(
    path: Path, regions: Sequence[str], storm_start: datetime | None
) -> RecordedCurve:
    """`regions` are the grid's, sorted."""
    table = read_table(path)
    quantity, column, values = _values(table)
    table.refuse(values < 0, column, "is negative; correct it")
    clock, hours = _hours(table, storm_start)
    rows = pd.DataFrame({"hour": hours, "region": _regions(table, regions), "value": values})
    repeated = rows.duplicated(["hour", "region"]).to_numpy()
    table.refuse(repeated, clock, "comes twice; keep one row for each time and region")
    curve = rows.pivot(index="hour", columns="region", values="value")
    if len(curve) < 2 or not values.any():
        raise InputError(f"{path.name} records no outage over time. Give at least two times.")
    if len(patchy := curve.columns[curve.isna().any()]):
        raise InputError(
            f"{path.name}: {listing(patchy)} lacks some of the times that other regions have. "
            "Give every region a row at every time, with 0 where nobody was out."
        )
    times = curve.index.to_numpy()
    edges = np.append(times, 2 * times[-1] - times[-2])
    if edges[-1] <= 0:
        raise InputError(f"{path.name} ends before the storm starts. Check its times.")
    areas = curve.to_numpy() * np.diff(edges)[:, None]
    if list(curve.columns) == [""]:
        return RecordedCurve(quantity, edges, areas)
    columns = pd.Index(regions).get_indexer(curve.columns)
    return RecordedCurve(quantity, edges, areas, tuple(curve.columns), columns)


def _values(table: Table) -> tuple[Quantity, str, FloatArray]:
    """Lost load where there is a choice, as in the paper."""
    if column := table.find(*_LOAD):
        return "lost_mw", column, table.quantity(column, "MW")
    column = table.require("customers out, or for lost_mw", *_CUSTOMERS)
    return "customers_out", column, table.numbers(column, whole=True)


def _hours(table: Table, storm_start: datetime | None) -> tuple[str, FloatArray]:
    stamp = table.find("time", "timestamp", "datetime", "date")
    hour = table.find("hour", "hours")
    if stamp is None:
        hour = table.require("the storm's hour, or for the time", "hour", "hours")
        return hour, table.numbers(hour)
    if storm_start is None:
        raise InputError(
            f"{table.where(stamp)} has dates, but the storm has none. Give an hour column in "
            "their place, counted from the storm's hour 0."
        )
    clocks = (table.find("time") or hour) if table.find("date") else None
    times = table.times(table.find("date") or stamp, clocks)
    return stamp, (times - np.datetime64(storm_start)) / np.timedelta64(1, "h")


def _regions(table: Table, known: Sequence[str]) -> list[str]:
    if not (column := table.find("region")):
        return [""] * len(table)
    names = table.text(column, blank_ok=False)
    by_folded = {_folded(name): name for name in known}
    unknown = np.array([_folded(name) not in by_folded for name in names], dtype=bool)
    hint = closest(names[unknown][0], known) if unknown.any() else ""
    table.refuse(unknown, column, f"is not a region of the grid{hint}; correct it")
    return [by_folded[_folded(name)] for name in names]


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
