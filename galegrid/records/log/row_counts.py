"""Accounting for every row of a table: kept, set aside as unusable, or filtered out."""

import numpy as np
import pandas as pd

from galegrid.arrays import BoolArray
from galegrid.inputs.errors import InputError
from galegrid.inputs.tables import Table
from galegrid.results.draft import Draft
from galegrid.results.summaries.records import RowsSummary

MAX_DAYS_HINT = " (--max-days)"
"""Ends the reason for setting aside a long outage. Reasons are stored as keys, so it cannot change,
but messages and reports name the argument instead."""


class RowCounts:
    """Which rows of a table are still kept, and why each of the others was dropped.

    A row counts under the first reason that applies to it, so the counts add up.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        self.kept = np.ones(len(table), dtype=bool)
        self._set_aside: dict[str, int] = {}
        self._filtered: dict[str, int] = {}
        self._reason_codes = np.zeros(len(table), dtype=np.int16)  # 0 unless set aside.
        self.set_aside(table.overlong, "more cells than the header")

    def set_aside(self, rows: BoolArray, reason: str) -> int:
        """Drop rows that cannot be used, and return how many of them were kept until now."""
        rows = rows & self.kept
        if count := self._drop(rows, reason, self._set_aside):
            self._reason_codes[rows] = list(self._set_aside).index(reason) + 1
        return count

    def filter_out(self, rows: BoolArray, reason: str) -> None:
        """Drop rows that the user did not ask for."""
        self._drop(rows & self.kept, reason, self._filtered)

    def require_rows(self) -> None:
        """Raise an `InputError` that gives the counts if no row is left."""
        if not self.kept.any():
            counts = [f"{n:,} {reason}" for reason, n in (self._set_aside | self._filtered).items()]
            reasons = "; ".join(counts).replace(MAX_DAYS_HINT, " (see `max_days`)")
            raise InputError(
                f"{self.table.path.name}: none of its {len(self.table):,} rows is left "
                f"({reasons or 'it is empty'}). Correct the file, or loosen the filters."
            )

    def save(self, draft: Draft) -> RowsSummary:
        """Save the unusable rows, as written, in the table `set_aside`, and return the counts."""
        bad = self._reason_codes > 0
        rows = self.table.take(bad).to_raw_frame()
        reasons = np.array(list(self._set_aside), str)[self._reason_codes[bad] - 1]
        labels = pd.DataFrame({"row": rows.index, "reason": reasons})
        rows = rows.rename(columns={name: f"{name} in the file" for name in labels})
        draft.table("set_aside", labels.join(rows, on="row"))
        read, kept = len(self.table), int(self.kept.sum())
        return RowsSummary(read=read, kept=kept, set_aside=self._set_aside, filtered=self._filtered)

    def _drop(self, rows: BoolArray, reason: str, counts: dict[str, int]) -> int:
        if count := int(rows.sum()):
            counts[reason] = counts.get(reason, 0) + count
            self.kept &= ~rows
        return count
