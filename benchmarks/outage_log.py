"""Time `find_events` on an outage log, against pandas reading and parsing the same file."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import seconds
from galegrid.records.events import find_events


def write_log(path: Path, rows: int) -> None:
    """Write 50,000 outages a year, out of order, with a third in storms and 1% lacking an end."""
    rng = np.random.default_rng(1)
    span_hours = 8760 * rows / 50_000
    storms = rng.uniform(0, span_hours, rows // 3000)
    stormy = rng.choice(storms, rows) + rng.normal(0, 4, rows)
    starts = np.where(rng.random(rows) < 1 / 3, stormy, rng.uniform(0, span_hours, rows))
    ends = starts + rng.lognormal(-0.5, 1, rows)

    def stamps(hours: np.ndarray) -> np.ndarray:
        times = np.datetime64("2000-01-01") + (3600 * hours).astype("timedelta64[s]")
        return np.datetime_as_string(times, timezone="UTC")

    log = {
        "start": stamps(starts),
        "end": np.where(rng.random(rows) < 0.01, "", stamps(ends)),
        "customers": rng.geometric(0.01, rows),
        "cause": rng.choice(["Wind storm", "Tree on line", "Planned work", "Bird"], rows),
        "lon": rng.uniform(-125, -120, rows).round(4),
        "lat": rng.uniform(49, 52, rows).round(4),
    }
    pd.DataFrame(log).to_csv(path, index=False)


def read_with_pandas(path: Path) -> None:
    """Read the log, then parse its times. That beats `parse_dates`, so is the fairer baseline."""
    log = pd.read_csv(path)
    for name in ("start", "end"):
        log[name] = pd.to_datetime(log[name], format="ISO8601", utc=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for rows in (10_000, 100_000, 1_000_000):
            write_log(path, rows)
            pandas, strict, loose = (
                min(seconds(work) for _ in range(2))
                for work in (
                    partial(read_with_pandas, path),
                    partial(find_events, path),
                    partial(find_events, path, restored=0.98),
                )
            )
            print(
                f"{rows:>9,} rows: pandas {pandas:.2f} s; events {strict:.2f} s "
                f"({strict / pandas:.2f} × pandas, {1e6 * strict / rows:.1f} µs a row); "
                f"with restored=0.98, {loose:.2f} s ({loose / pandas:.2f} ×)"
            )


if __name__ == "__main__":
    main()
