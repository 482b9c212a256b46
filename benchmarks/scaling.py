"""Measure how a whole `galegrid run` scales: its time with workers, and its memory with trials."""

import os
import subprocess
import sys
import tempfile
import time

MANY_TRIALS, FEW_TRIALS = 16_000, 1_600


def measure_run(trials: int, jobs: int) -> tuple[float, float]:
    """Run gb-storm, and return its wall-clock seconds and its largest process's peak MB."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "galegrid", "run", "gb-storm", "--out", folder]
        start = time.perf_counter()
        flags = ["--trials", str(trials), "--jobs", str(jobs)]
        with subprocess.Popen([*command, *flags], stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise RuntimeError(f"galegrid run failed with {' '.join(flags)}.")
        units_per_mb = 2**20 if sys.platform == "darwin" else 2**10
        return time.perf_counter() - start, usage.ru_maxrss / units_per_mb


def main() -> None:
    """Print the speed-up on two workers, and the growth in memory at ten times the trials."""
    _, short_mb = measure_run(FEW_TRIALS, jobs=1)
    one_seconds, long_mb = measure_run(MANY_TRIALS, jobs=1)
    two_seconds, _ = measure_run(MANY_TRIALS, jobs=2)
    print(
        f"{MANY_TRIALS:,} trials take {one_seconds:.0f} s in one process and {two_seconds:.0f} s "
        f"on two workers. The speed-up is {one_seconds / two_seconds:.2f}×."
    )
    print(
        f"Peak memory is {short_mb:.0f} MB for {FEW_TRIALS:,} trials and {long_mb:.0f} MB for "
        f"{MANY_TRIALS:,}. The ratio is {long_mb / short_mb:.2f}×."
    )


if __name__ == "__main__":
    main()
