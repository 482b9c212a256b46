"""What the benchmarks share. They count processor time, so a busy machine moves them little."""

import os
import time
from collections.abc import Callable
from pathlib import Path


def real_data() -> Path | None:
    """The folder of real grids, storms and logs; None, with a word of why, if it is absent."""
    folder = Path(os.environ.get("GALEGRID_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if folder.is_dir():
        return folder
    print("skipped: needs the real data files; set GALEGRID_DATA to their folder")
    return None


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start
