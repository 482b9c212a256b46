"""Memory to open a weather file over Britain, as the file grows and the window stays the same.

Each file is opened in a fresh process, whose peak resident size is read from the system, so that
what the NetCDF library holds is counted too. Linux only.
"""

import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import netCDF4
import numpy as np

from galegrid.storms.load import load_storm
from galegrid.storms.section import StormSection

STEPS = 168
# Degrees east and north that each file spans, at ERA5's quarter of a degree.
AREAS = {"usual": (np.arange(-30, 40, 0.25), np.arange(35, 70, 0.25))}
AREAS["ten times"] = (np.arange(0, 360, 0.25), np.arange(2, 70.25, 0.25))


def write(path: Path, lon: np.ndarray, lat: np.ndarray, chunked: bool) -> None:
    with netCDF4.Dataset(path, "w") as file:
        for name, values in {"time": np.arange(STEPS), "lat": lat, "lon": lon}.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name)[:] = values
        file["time"].units = "hours since 2025-01-01"
        chunks = (1, len(lat), len(lon)) if chunked else None
        gust = file.createVariable("i10fg", "f4", ("time", "lat", "lon"), chunksizes=chunks)
        gust.units = "m s**-1"
        for step in range(STEPS):
            gust[step] = 20 + 10 * np.outer(np.cos(lat / 5), np.sin(np.radians(lon) + step / 20))


def peak_mb(how: str, path: Path) -> float:
    command = [sys.executable, "-m", "benchmarks.weather_memory", how, str(path)]
    return float(subprocess.run(command, capture_output=True, check=True).stdout)


def measure(how: str, path: Path) -> None:
    import xarray

    if how == "whole":
        xarray.load_dataset(path)
    else:
        lon, lat = np.random.default_rng(0).uniform([-5, 51], [1, 58], (13_000, 2)).T
        load_storm(StormSection(path=[path]), lon, lat).field.at(lon, lat, 0)
    status = Path("/proc/self/status").read_text(encoding="utf-8")
    print(int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1000)


def main() -> None:
    if sys.platform != "linux":
        print("skipped: peak memory is read from Linux's /proc")
        return
    with TemporaryDirectory() as folder:
        path = Path(folder) / "gust.nc"
        for layout in ("contiguous", "chunked"):
            peaks = []
            for area, axes in AREAS.items():
                write(path, *axes, chunked=layout == "chunked")
                peaks.append(peak_mb("window", path))
                print(
                    f"{layout}, {area} ({path.stat().st_size / 1e6:.0f} MB): {peaks[-1]:.0f} MB, "
                    f"against {peak_mb('whole', path):.0f} MB to load it whole"
                )
            print(f"{layout}: ten times the file takes {peaks[1] / peaks[0]:.2f}× the memory")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure(sys.argv[1], Path(sys.argv[2]))
    else:
        main()
