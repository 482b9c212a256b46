"""The unit of work: a run of consecutive trials, and the rows that they give."""

import gc
import threading
import time
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import cloudpickle
import numpy as np
from numpy.typing import ArrayLike, NDArray

from galegrid.inputs.errors import InputError
from galegrid.version import __version__

Rows = Mapping[str, Mapping[str, ArrayLike]]
"""One trial's rows of each table, column by column. A table of single values is one row."""
Task = Callable[[int], Rows]
"""A pure function of the trial's number. It must pickle."""
Tables = dict[str, dict[str, NDArray[Any]]]

# Each thread unpacks its own copy, since a solver cannot be shared.
_unpacked = threading.local()


@dataclass(frozen=True)
class Batch:
    """The tables from some consecutive trials, each with a `trial` column, and the time taken."""

    trials: range
    tables: Tables
    seconds: float = 0.0


@contextmanager
def _one_collection() -> Iterator[None]:
    """Collect garbage once, at the end, and only the batch's own.

    Left to itself, the collector takes a third of a national trial's time. A Dask worker, whose
    tasks are not on its main thread, is not ours to tune.
    """
    if threading.current_thread() is not threading.main_thread() or not gc.isenabled():
        yield
        return
    gc.disable()
    gc.freeze()
    try:
        yield
    finally:
        gc.collect()
        gc.unfreeze()
        gc.enable()


@_one_collection()
def run_batch(task: Task, trials: range) -> Batch:
    """Run these trials in turn, and join their rows into tables."""
    start = time.perf_counter()
    parts: dict[str, dict[str, list[NDArray[Any]]]] = defaultdict(lambda: defaultdict(list))
    for trial in trials:
        try:
            rows = task(trial)
        except Exception as error:
            error.add_note(f"This happened in trial {trial}.")
            raise
        for name, table in rows.items():
            columns = {column: np.atleast_1d(values) for column, values in table.items()}
            parts[name]["trial"].append(np.full(len(next(iter(columns.values()))), trial))
            for column, values in columns.items():
                parts[name][column].append(values)
    tables = {
        name: {column: np.concatenate(values) for column, values in table.items()}
        for name, table in parts.items()
    }
    return Batch(trials, tables, time.perf_counter() - start)


def pack(task: Task) -> bytes:
    """Serialise a task with cloudpickle, which also carries classes from a script or notebook."""
    return zlib.compress(cloudpickle.dumps(task), level=1)


def run_packed(name: str, fetch: Callable[[], bytes] | bytes, trials: range, version: str) -> Batch:
    """Run a batch on a worker. The worker keeps the task, and so its caches, between batches."""
    if version != __version__:
        raise InputError(f"A worker has galegrid {__version__}, not {version}. Make them match.")
    if getattr(_unpacked, "name", None) != name:
        packed = fetch() if callable(fetch) else fetch
        _unpacked.task, _unpacked.name = cloudpickle.loads(zlib.decompress(packed)), name
    return run_batch(_unpacked.task, trials)
