"""Claiming a folder for a result, so that two different runs never mix their files.

The folder records the `Origin` of its result. A run with the same origin may resume there, and any
other is refused unless it asks to overwrite. A file lock keeps out a second run at the same time.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from galegrid.inputs.errors import InputError, format_list
from galegrid.results.files import read_json, write_json
from galegrid.results.origin import Origin
from galegrid.results.result import PRIVATE, REPORT, SUMMARY, finish_publishing

_LIKELY_CLASHES = [SUMMARY, REPORT, "study.toml", "buses.csv", "regions.csv"]
"""These are checked before any work is done. Other clashes are found on publishing."""


@contextmanager
def claim_folder(folder: Path, origin: Origin, overwrite: bool) -> Iterator[None]:
    """Lock the folder for this origin while the block runs, or raise an `InputError`."""
    private = folder / PRIVATE
    if not private.is_dir() and not saved_summary(folder):
        refuse_to_replace(folder, _LIKELY_CLASHES)
    lock = FileLock(private / "lock", timeout=0)
    try:
        private.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout as error:
        raise InputError(f"Another run is writing to {folder}. Choose another `out`.") from error
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Choose another `out`."
        ) from error
    try:
        finish_publishing(folder)
        owner = read_json(private / "origin.json") or saved_summary(folder)
        differences = origin.differences(owner) if owner else []
        if differences and not overwrite:
            raise InputError(
                f"{folder} holds a different result, which differs in {format_list(differences)}. "
                "Choose another `out`, or add `overwrite=True` to replace it."
            )
        if overwrite or not owner:
            shutil.rmtree(private / "journal", ignore_errors=True)
        write_json(private / "origin.json", origin.as_json())
        try:
            yield
        except InputError:
            if not saved_summary(folder):  # The corrected study must find the folder free.
                (private / "origin.json").unlink()
            raise
    finally:
        lock.release()


def refuse_to_replace(folder: Path, names: list[str]) -> None:
    """Raise an `InputError` if the folder has any of these files, which are someone else's."""
    taken = [name for name in names if (folder / name).exists()]
    if taken:
        raise InputError(
            f"{folder} already has {format_list(taken)}, which the result would replace and "
            "galegrid did not write. Choose another `out`."
        )


def saved_summary(folder: Path) -> dict[str, Any]:
    """Return the summary of the result in this folder, or an empty dict if it has none."""
    summary = read_json(folder / SUMMARY)
    return summary if {"format", "files"} <= summary.keys() else {}
