"""Finished trials on disk, a file for each batch, so that a killed run can go on where it was."""

import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from galegrid.experiments.trials.batch import Batch


class Journal:
    """The saved trials of one task.

    Attributes:
        done: How many trials are saved. They are always the first ones, with no gaps.
        wanted: How many of those the tables show. An earlier run may have saved more.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files: list[tuple[int, Path]] = []
        self.done = self.wanted = 0
        folder.mkdir(parents=True, exist_ok=True)
        for path in sorted(folder.glob("*.npz")):
            first, _, stop = path.stem.partition("-")
            if first == f"{self.done:08}" and _is_whole(path):
                self._files.append((self.done, path))
                self.done = int(stop)
            else:
                path.unlink()  # Damaged, or beyond a gap: those trials are simply run again.

    def add(self, batch: Batch) -> None:
        """Save the next batch. Its file appears whole or not at all."""
        path = self._folder / f"{batch.trials.start:08}-{batch.trials.stop:08}.npz"
        partial = path.with_suffix(".partial")
        with partial.open("wb") as file:
            arrays = {
                f"{name}/{column}": values
                for name, table in batch.tables.items()
                for column, values in table.items()
            }
            np.savez(file, allow_pickle=False, **arrays)
        partial.replace(path)
        self._files.append((batch.trials.start, path))
        self.done = batch.trials.stop

    def chunks(self, name: str) -> Iterator[pd.DataFrame]:
        """Yield a table in pieces of whole trials, in order, for tables too large to hold."""
        for first, path in self._files:
            if first < self.wanted:
                with np.load(path, allow_pickle=False) as saved:
                    keys = [key for key in saved.files if key.startswith(f"{name}/")]
                    rows = pd.DataFrame({key[len(name) + 1 :]: saved[key] for key in keys})
                if keys:
                    yield rows[rows["trial"] < self.wanted]

    def table(self, name: str) -> pd.DataFrame:
        """Return a whole table."""
        return pd.concat(self.chunks(name), ignore_index=True)


def _is_whole(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (zipfile.BadZipFile, OSError):
        return False
