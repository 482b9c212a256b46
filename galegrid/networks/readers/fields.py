"""The columns that people give to buses, lines and plants, under the names that they use."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from galegrid.arrays import BoolArray, FloatArray
from galegrid.inputs.errors import listing
from galegrid.inputs.tables import Table
from galegrid.networks.columns import tidy
from galegrid.networks.geometry import ObjectArray

BUS_NAMES = ("bus", "bus_id", "bus_i", "bus_number", "bus_name", "node", "node_id")
DEMAND_NAMES = (
    "demand",
    "load",
    "peak_demand",
    "peak_load",
    "peak",
    "p",
    "p_set",
    "pd",
    "mw",
    "power",
)
VOLTAGE_NAMES = ("voltage", "kv", "vn", "v_nom", "base_kv", "nominal_voltage", "voltage_level")
_YES = ("1", "1.0", "true", "t", "yes", "y")
_NO = ("0", "0.0", "false", "f", "no", "n")
_IDLE = re.compile(
    r"^(0|0\.0|false|no|off|open|out)$|out of|not in|inactive|retired|closed down|decommission"
    r"|planned|proposed|construction|abandoned|disused|mothball|cancel"
)
_BURIED = re.compile(r"^(cs|ug|ugc)$|cable|underground|underwater|submarine|subsea|buried")
_HIGHEST_KV = 1200


@dataclass(frozen=True)
class Fields:
    """A table whose columns are all optional: one that is absent reads as blank."""

    table: Table
    used: set[str] = field(default_factory=set)

    def find(self, *names: str) -> str | None:
        if column := self.table.find(*names):
            self.used.add(column)
        return column

    def frame(self, **columns: Any) -> pd.DataFrame:
        """Columns side by side, indexed by their rows in the file."""
        return pd.DataFrame(columns, index=self.table.rows)

    def unread(self) -> list[str]:
        rest = [column for column in self.table.columns if column not in self.used]
        return [f"Columns of {self.table.path.name} not read: {listing(rest, 12)}."] if rest else []

    def text(self, column: str | None) -> ObjectArray:
        return self.table.text(column) if column else np.full(len(self.table), "", dtype=object)

    def names(self) -> ObjectArray:
        return self.text(self.find("name", "station_name", "plant_name", "site_name", "id"))

    def ids(self, column: str | None, *, blank_ok: bool = False) -> pd.Series:
        if column:
            self.used.add(column)
            self.table.text(column, blank_ok=blank_ok)
        # A spreadsheet turns bus 12 into 12.0.
        ids = [re.sub(r"^(\d+)[.,]0+$", r"\1", tidy(cell)) for cell in self.text(column)]
        return pd.Series(ids, self.table.rows, dtype=object)

    def signed(self, column: str | None) -> FloatArray:
        if column is None:
            return np.full(len(self.table), np.nan)
        return self.table.numbers(column, blank_ok=True)

    def amount(self, column: str | None, unit: str | None, *, blank_ok: bool = True) -> FloatArray:
        """Numbers that cannot be negative, converted to `unit` if they have one."""
        if column is None:
            return self.signed(None)
        table = self.table
        values = (
            table.quantity(column, unit, blank_ok=blank_ok)
            if unit
            else table.numbers(column, blank_ok=blank_ok)
        )
        table.refuse(values < 0, column, "is negative; correct it")
        return values

    def count(self, column: str | None) -> FloatArray:
        if column is None:
            return self.signed(None)
        values = self.table.numbers(column, blank_ok=True, whole=True)
        self.table.refuse(values < 0, column, "is negative; correct it")
        return values

    def yes_no(self, column: str | None) -> FloatArray:
        """1 for yes, 0 for no, and NaN for blank."""
        words = np.array([cell.casefold() for cell in self.text(column)], dtype=object)
        yes, no = np.isin(words, _YES), np.isin(words, _NO)
        if column:
            self.table.refuse(
                ~yes & ~no & (words != ""), column, "is neither yes nor no; correct it"
            )
        return np.where(yes, 1, np.where(no, 0, np.nan))

    def in_service(self) -> BoolArray:
        stated = self.yes_no(self.find("in_service", "active"))
        return np.asarray((stated != 0) & ~self._says(_IDLE, "status"))

    def overhead(self) -> BoolArray:
        buried = self.yes_no(self.find("underground", "cable", "is_cable")) == 1
        buried |= self._says(_BURIED, "type", "line_type", "kind", "power", "location")
        stated = self.yes_no(self.find("overhead"))
        return np.asarray(np.where(np.isnan(stated), ~buried, stated == 1))

    def voltage_kv(self) -> FloatArray:
        """In kV; NaN where blank. OpenStreetMap gives volts, and lists several as 400000;275000."""
        column = self.find(*VOLTAGE_NAMES)
        if column is None:
            return self.signed(None)
        cells = self.table.text(column)
        if any(";" in cell or cell.casefold().endswith("kv") for cell in cells):
            found = [re.findall(r"\d+(?:\.\d+)?", cell.replace(",", ".")) for cell in cells]
            kv = np.array([max(map(float, figures), default=np.nan) for figures in found])
        else:
            kv = self.table.quantity(column, "kV", blank_ok=True)
        if self.table.unit(column) is None and (kv > _HIGHEST_KV).any():
            kv = kv / 1000
        self.table.refuse(kv > _HIGHEST_KV, column, "is higher than any line's; check the unit")
        return np.where(kv > 0, kv, np.nan)  # Layers mark an unknown voltage as -999999.

    def _says(self, pattern: re.Pattern[str], *names: str) -> BoolArray:
        said = np.zeros(len(self.table), dtype=bool)
        for name in names:
            cells = self.text(self.find(name))
            said |= np.array([bool(pattern.search(cell.casefold())) for cell in cells], dtype=bool)
        return said
