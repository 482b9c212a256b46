"""Writing a result so that its folder holds the old one or the new one, never a mixture.

Files are drafted in a private subfolder and moved into place together. The folder remembers whose
it is, so the same command may resume there and any other is refused.
"""

from __future__ import annotations

import dataclasses
import json
import math
import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from filelock import FileLock, Timeout
from pyarrow.parquet import ParquetWriter

from galegrid.inputs.errors import InputError, listing
from galegrid.results.origin import Origin
from galegrid.results.result import (
    FORMAT,
    PRIVATE,
    REPORT,
    SUMMARY,
    Result,
    finish_publishing,
    open_result,
)
from galegrid.results.spreadsheet import write_csv

_LIKELY_CLASHES = [SUMMARY, REPORT, "study.toml", "buses.csv", "regions.csv"]
"""Looked for before any work is done. Any other clash is found when the draft is published."""


@dataclasses.dataclass(frozen=True)
class Under:
    """A folder under `results/` named for its origin, so that a changed study never collides."""

    name: str


Out = str | os.PathLike[str] | Under | None
"""Where a result goes. None is a temporary folder that lasts as long as the `Result`."""


class Draft:
    """A result being written. Put plain values, dataclasses and arrays in `summary`."""

    result: Result
    """Set once the `drafting` block has ended."""

    def __init__(self, folder: Path, origin: Origin) -> None:
        self.journal = folder / PRIVATE / "journal"
        """A folder for finished work, which survives a kill."""
        self.summary: dict[str, Any] = {"format": FORMAT, "command": origin.command}
        self._folder = folder / PRIVATE / "draft"
        self._tables: dict[str, dict[str, Any]] = {}
        self._writers: dict[str, ParquetWriter] = {}
        shutil.rmtree(self._folder, ignore_errors=True)
        self._folder.mkdir()

    def path(self, name: str) -> Path:
        """Where to write any other file of the result. Results have no subfolders."""
        return self._folder / name

    def table(self, name: str, table: pd.DataFrame) -> None:
        """Save a table for people to open, as CSV. Its index is not saved."""
        file = f"{name.replace('_', '-')}.csv"
        self._tables[name] = {
            "file": file,
            "shape": table.shape,
            **write_csv(table, self.path(file)),
        }

    def append(self, name: str, rows: pd.DataFrame) -> None:
        """Add rows to a bulk table, as Parquet, without holding the earlier ones in memory."""
        block = pa.Table.from_pandas(rows, preserve_index=False)
        if name not in self._writers:
            file = f"{name.replace('_', '-')}.parquet"
            self._tables[name] = {"file": file}
            # A column of text with no rows yet has no type of its own.
            fields = [f.with_type(pa.string()) if f.type == pa.null() else f for f in block.schema]
            self._writers[name] = ParquetWriter(self.path(file), pa.schema(fields))
        self._writers[name].write_table(block.cast(self._writers[name].schema))

    def _close(self) -> None:
        while self._writers:
            self._writers.popitem()[1].close()

    def _publish(self, folder: Path, origin: Origin) -> None:
        self._close()
        files = sorted(path.name for path in self._folder.iterdir())
        outdated = _saved_summary(folder).get("files", [])
        _refuse_foreign(folder, [name for name in files if name not in outdated])
        summary = {**self.summary, **origin.as_json(), "tables": self._tables, "files": files}
        _write_json(self.path(SUMMARY), summary)
        _write_json(self.path(PRIVATE), outdated)
        self._folder.replace(folder / PRIVATE / "ready")
        finish_publishing(folder)


@contextmanager
def drafting(out: Out, origin: Origin, overwrite: bool = False) -> Iterator[Draft]:
    """Publish the draft when the block ends. If the block fails, the folder keeps what it had."""
    if isinstance(out, Under):
        out = Path("results", f"{out.name}-{origin.command.split()[-1]}-{origin.fingerprint[:6]}")
    folder = Path(tempfile.mkdtemp(prefix="galegrid-")) if out is None else Path(out)
    with ExitStack() as cleanup:
        if out is None:
            cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
        with _claimed(folder, origin, overwrite):
            draft = Draft(folder, origin)
            try:
                yield draft
                draft._publish(folder, origin)
            finally:
                draft._close()
        draft.result = open_result(folder)
        weakref.finalize(draft.result, cleanup.pop_all().close)


@contextmanager
def _claimed(folder: Path, origin: Origin, overwrite: bool) -> Iterator[None]:
    private = folder / PRIVATE
    if not private.is_dir() and not _saved_summary(folder):
        _refuse_foreign(folder, _LIKELY_CLASHES)
    lock = FileLock(private / "lock", timeout=0)
    try:
        private.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout as error:
        raise InputError(f"another run is writing to {folder}. Choose another --out.") from error
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}. Choose another --out."
        ) from error
    try:
        finish_publishing(folder)
        owner = _read_json(private / "origin.json") or _saved_summary(folder)
        differences = origin.differences(owner) if owner else []
        if differences and not overwrite:
            raise InputError(
                f"{folder} holds a different result, which differs in {listing(differences)}. "
                "Choose another --out, or add --overwrite to replace it."
            )
        if overwrite or not owner:
            shutil.rmtree(private / "journal", ignore_errors=True)
        _write_json(private / "origin.json", origin.as_json())
        try:
            yield
        except InputError:
            if not _saved_summary(folder):  # The corrected study must find the folder free.
                (private / "origin.json").unlink()
            raise
    finally:
        lock.release()


def _refuse_foreign(folder: Path, names: list[str]) -> None:
    taken = [name for name in names if (folder / name).exists()]
    if taken:
        raise InputError(
            f"{folder} already has {listing(taken)}, which the result would replace and galegrid "
            "did not write. Choose another --out."
        )


def _saved_summary(folder: Path) -> dict[str, Any]:
    summary = _read_json(folder / SUMMARY)
    return summary if {"format", "files"} <= summary.keys() else {}


def _read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def _write_json(path: Path, content: object) -> None:
    write_whole(path, json.dumps(plain(content), indent=1, allow_nan=False) + "\n")


def write_whole(path: Path, text: str) -> None:
    """Replace a file in one step, so that a kill cannot leave half of it."""
    partial = path.with_name(f".{path.name}.partial")
    partial.write_text(text, encoding="utf-8")
    partial.replace(path)


def plain(value: Any) -> Any:
    """As strict JSON holds it: NaN and the infinities become null."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return plain(dataclasses.asdict(value))
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)
