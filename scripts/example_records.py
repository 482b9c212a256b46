"""Made-up outage records, for the docstrings' examples and for listing the public surface."""

from pathlib import Path

import numpy as np
import pandas as pd

_PEAK_GUSTS_MS = (21, 33, 23, 31, 25, 35, 27, 29, 22, 34, 26, 36)
_HOURS_APART = 96
_STORM_HOURS = range(10, 13)


def write_example_records(folder: Path) -> None:
    """Write `log.csv` and `weather.csv` for twelve storms in 2020, and `reports.csv`."""
    random = np.random.default_rng(2020)
    gust_ms = np.full(len(_PEAK_GUSTS_MS) * _HOURS_APART, 4.0)
    outages = []
    for storm, peak_ms in enumerate(_PEAK_GUSTS_MS):
        hours = storm * _HOURS_APART + np.array(_STORM_HOURS)
        gust_ms[hours] = peak_ms
        for _ in range(round(3 * np.exp(peak_ms / 10))):
            start = random.uniform(hours[0], hours[-1] + 1)
            end = start + random.gamma(2, 2) + 0.25
            lon, lat = random.uniform((0, 52), (0.2, 52.2))
            outages.append((_time(start), _time(end), random.integers(1, 40), "West", lon, lat))
    log = pd.DataFrame(outages, columns=["start", "end", "customers", "region", "lon", "lat"])
    log.to_csv(folder / "log.csv", index=False)

    weather = pd.DataFrame({"time": map(_time, range(len(gust_ms))), "gust_ms": gust_ms})
    weather.assign(station="West", lon=0.1, lat=52.1).to_csv(folder / "weather.csv", index=False)

    reports = pd.DataFrame({"company": np.repeat(range(10), 12), "ended": 1})
    reports["terrain"] = random.choice(["town", "forest"], len(reports))
    typical_hours = np.where(reports["terrain"] == "forest", 8, 4)
    reports["hours"] = typical_hours * random.weibull(1.4, len(reports))
    reports.to_csv(folder / "reports.csv", index=False)


def _time(hour: float) -> str:
    return (pd.Timestamp("2020-01-01T00:00Z") + pd.Timedelta(hours=hour)).round("s").isoformat()
