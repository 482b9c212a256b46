"""An account of every row of a table: kept, set aside as bad, or left out by a filter."""

import numpy as np
import pandas as pd

from galegrid.arrays import BoolArray
from galegrid.inputs.errors import InputError
from galegrid.inputs.tables import Table
from galegrid.results.draft import Draft


class RowCounts:
    """A row is charged to the first reason that applies to it, so the counts add up."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.kept = np.ones(len(table), dtype=bool)
        self._bad: dict[str, int] = {}
        self._filtered: dict[str, int] = {}
        self._reason = np.zeros(len(table), dtype=np.int16)
        self.set_aside(table.overlong, "more cells than the header")

    def set_aside(self, rows: BoolArray, reason: str) -> int:
        """Gives how many of them had been kept until now."""
        rows = rows & self.kept
        if count := self._remove(rows, reason, self._bad):
            self._reason[rows] = list(self._bad).index(reason) + 1
        return count

    def leave_out(self, rows: BoolArray, reason: str) -> None:
        self._remove(rows & self.kept, reason, self._filtered)

    def insist_on_rows(self) -> None:
        if not self.kept.any():
            counts = [f"{n:,} {why}" for why, n in {**self._bad, **self._filtered}.items()]
            raise InputError(
                f"{self.table.path.name}: none of its {len(self.table):,} rows is left "
                f"({'; '.join(counts) or 'it is empty'}). Correct the file, or loosen the filters."
            )

    def save(self, draft: Draft) -> None:
        """The counts go in the summary, and the bad rows, as they were written, in a table."""
        draft.summary["rows"] = {
            "read": len(self.table),
            "kept": int(self.kept.sum()),
            "set_aside": self._bad,
            "filtered": self._filtered,
        }
        bad = self._reason > 0
        rows = self.table.take(bad).original()
        why = pd.DataFrame(
            {"row": rows.index, "reason": np.array(list(self._bad), str)[self._reason[bad] - 1]}
        )
        rows = rows.rename(columns={name: f"{name} in the file" for name in why})
        draft.table("set_aside", why.join(rows, on="row"))

    def _remove(self, rows: BoolArray, reason: str, counts: dict[str, int]) -> int:
        if count := int(rows.sum()):
            counts[reason] = counts.get(reason, 0) + count
            self.kept &= ~rows
        return count
