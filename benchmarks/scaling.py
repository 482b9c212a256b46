"""Whole commands by the wall clock: two workers beside one, and memory at ten times the trials."""

import os
import subprocess
import sys
import tempfile
import time

LONG_RUN, SHORT_RUN = 16_000, 1_600


def measured(trials: int, jobs: int) -> tuple[float, float]:
    """Seconds, and the peak memory of the largest process in MB."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "galegrid", "run", "gb-storm", "--out", folder]
        start = time.perf_counter()
        flags = ["--trials", str(trials), "--jobs", str(jobs)]
        with subprocess.Popen([*command, *flags], stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise RuntimeError("the run failed")
        return time.perf_counter() - start, usage.ru_maxrss / (
            2**20 if sys.platform == "darwin" else 2**10
        )


def main() -> None:
    _, short_mb = measured(SHORT_RUN, jobs=1)
    one_seconds, long_mb = measured(LONG_RUN, jobs=1)
    two_seconds, _ = measured(LONG_RUN, jobs=2)
    print(f"{LONG_RUN:,} trials: {one_seconds:.0f} s alone, {two_seconds:.0f} s on two workers")
    print(f"ratio {one_seconds / two_seconds:.2f}×")
    print(
        f"peak memory: {short_mb:.0f} MB at {SHORT_RUN:,} trials, {long_mb:.0f} MB at {LONG_RUN:,}"
    )
    print(f"ratio {long_mb / short_mb:.2f}×")


if __name__ == "__main__":
    main()
