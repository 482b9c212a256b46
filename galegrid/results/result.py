"""A saved result: a folder with `summary.json` and the tables that it lists."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

import pandas as pd

from galegrid.inputs.errors import InputError, closest_hint
from galegrid.results.estimates import Estimate, with_estimates
from galegrid.results.spreadsheet import read_csv

FORMAT = 1
SUMMARY = "summary.json"
REPORT = "report.html"
PRIVATE = ".galegrid"
"""The subfolder that holds unfinished work."""


class Result:
    """What a command found: a summary and some tables, which are saved in a folder.

    The commands and `open_result` return one. Each table is also an attribute, which is read on
    first use, so `result.trials` is a pandas DataFrame.

    Attributes:
        folder: Where it is saved. If the command was given no `out`, this is a temporary folder
            that is deleted with this object.
        summary: The contents of `summary.json`, as plain values.

    Example:
        >>> result = galegrid.run(galegrid.load_study("gb-storm"))
        >>> expected_mwh = result.metrics["ens_mwh"].mean
        >>> first_ten = result.table("timeline", trials=range(10))
    """

    def __init__(self, folder: Path, summary: dict[str, Any]) -> None:
        self.folder = folder
        self.summary = summary

    @property
    def metrics(self) -> dict[str, Estimate]:
        """The mean of each metric over the trials, with its error, by the metric's name."""
        return dict(with_estimates(self.summary.get("metrics", {})))

    @property
    def tables(self) -> list[str]:
        """The names of the tables."""
        return list(self.summary["tables"])

    def table(self, name: str, trials: range | None = None) -> pd.DataFrame:
        """Read one table from the folder.

        Args:
            name: One of `tables`.
            trials: Read only the rows of these trials, which saves memory on a long run. The table
                must have a `trial` column.

        Returns:
            A new DataFrame.

        Raises:
            KeyError: If the result has no such table.
            InputError: If the table's file is missing or damaged.
        """
        if name not in self.tables:
            raise KeyError(f'this result has no table "{name}"{closest_hint(name, self.tables)}')
        entry = self.summary["tables"][name]
        path = self.file(entry["file"])
        try:
            if path.suffix == ".parquet":
                return _read_parquet(path, trials)
            table = read_csv(path, entry)
        except (ValueError, KeyError, OSError) as error:
            raise damaged(path) from error
        if list(table.shape) != entry["shape"]:
            raise damaged(path)
        return table if trials is None else table[table["trial"].isin(trials)]

    def file(self, name: str) -> Path:
        """Find one of the result's files.

        Args:
            name: The file's name, such as "map.gpkg".

        Returns:
            Its path.

        Raises:
            InputError: If the folder has no such file.
        """
        path = self.folder / name
        if not path.is_file():
            raise InputError(f"{path} is missing from the result. Run its command again.")
        return path

    def __getattr__(self, name: str) -> pd.DataFrame:
        if "summary" not in vars(self):  # As while it is being unpickled.
            raise AttributeError(name)
        if name not in self.tables:
            raise AttributeError(f'This result has no "{name}". Its tables are {self.tables}.')
        table = vars(self)[name] = self.table(name)
        return table

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __repr__(self) -> str:
        return f"<Result of {self.summary['command']} in {self.folder}: {', '.join(self.tables)}>"


def _read_parquet(path: Path, trials: range | None) -> pd.DataFrame:
    if trials is None:
        return pd.read_parquet(path)
    # Bounds, unlike a list, let whole row groups go unread.
    bounds = [("trial", ">=", min(trials, default=0)), ("trial", "<=", max(trials, default=-1))]
    table = pd.read_parquet(path, filters=bounds)
    return table[table["trial"].isin(trials)]


def damaged(path: Path) -> InputError:
    """Return the error for a result's file that cannot be read as it was written."""
    return InputError(f"{path} has been damaged or changed. Run its command again.")


def open_result(folder: str | os.PathLike[str]) -> Result:
    """Open a result that was saved by this release or an earlier one.

    Args:
        folder: The folder that a command wrote.

    Returns:
        The `Result`. Its tables are read when they are first used.

    Raises:
        InputError: If the folder holds no finished result, or one in a newer format.

    Example:
        >>> _ = galegrid.run(galegrid.load_study("gb-storm"), out="saved")
        >>> faults = galegrid.open_result("saved").metrics["faults"]
    """
    folder = Path(folder)
    finish_publishing(folder)
    path = folder / SUMMARY
    if not path.is_file():
        unfinished = (folder / PRIVATE).is_dir()
        fix = "Run its command again to finish it." if unfinished else "Name a result's folder."
        raise InputError(f"{folder} has no {SUMMARY}. {fix}")
    try:
        summary = json.loads(path.read_text(encoding="utf-8"))
        version, _ = int(summary["format"]), summary["tables"]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not a galegrid summary. Run its command again.") from error
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, and this release reads up to {FORMAT}. Upgrade galegrid."
        )
    return Result(folder, summary)


def finish_publishing(folder: Path) -> None:
    """Move a finished draft into place. This also completes a move that a crash cut short."""
    ready = folder / PRIVATE / "ready"
    if not ready.is_dir():
        return
    outdated = ready / PRIVATE
    if outdated.is_file():
        for name in [SUMMARY, REPORT, *json.loads(outdated.read_text(encoding="utf-8"))]:
            if (folder / name).resolve().is_relative_to(folder.resolve()):
                (folder / name).unlink(missing_ok=True)
        outdated.unlink()
    # The summary goes last: a folder that has one is whole.
    for path in sorted(ready.iterdir(), key=lambda path: path.name == SUMMARY):
        path.replace(folder / path.name)
    ready.rmdir()
