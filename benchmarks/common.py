"""The timer and the folder of real data that the benchmarks share."""

import os
import time
from collections.abc import Callable
from pathlib import Path


def real_data() -> Path | None:
    """Return the folder of real grids, storms and logs. If it is absent, say so and return None."""
    folder = Path(os.environ.get("GALEGRID_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if folder.is_dir():
        return folder
    print("Skipped, because this needs the real data files. Set GALEGRID_DATA to their folder.")
    return None


def seconds(work: Callable[[], object]) -> float:
    """Return the processor time of a call, which other processes disturb less than wall time."""
    start = time.process_time()
    work()
    return time.process_time() - start
