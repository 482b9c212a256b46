"""Measure the memory needed to read Britain's gusts from NetCDF files of a small and a large area.

Each file is opened in a fresh process. Its peak resident memory is read from the operating system,
so that the NetCDF library's own buffers count too. This works only on Linux.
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
# Each file's longitudes and latitudes, a quarter of a degree apart as in the ERA5 reanalysis.
AREAS = {
    "Europe": (np.arange(-30, 40, 0.25), np.arange(35, 70, 0.25)),
    "ten times the area": (np.arange(0, 360, 0.25), np.arange(2, 70.25, 0.25)),
}


def write_gusts(path: Path, lon: np.ndarray, lat: np.ndarray, chunked: bool) -> None:
    """Write a week of hourly gusts, stored contiguously or in one chunk for each hour."""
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


def peak_mb(mode: str, path: Path) -> float:
    """Run `read_and_print_peak` in a fresh process, and return its peak memory in MB."""
    command = [sys.executable, "-m", "benchmarks.weather_memory", mode, str(path)]
    return float(subprocess.run(command, capture_output=True, check=True).stdout)


def read_and_print_peak(mode: str, path: Path) -> None:
    """Read the file, and print this process's peak memory in MB.

    Args:
        mode: "whole" loads all of the file with xarray. "window" has galegrid read the gusts at
            13,000 assets in Britain.
        path: The NetCDF file.
    """
    import xarray

    if mode == "whole":
        xarray.load_dataset(path)
    else:
        lon, lat = np.random.default_rng(0).uniform([-5, 51], [1, 58], (13_000, 2)).T
        load_storm(StormSection(path=[path]), lon, lat).field.at(lon, lat, 0)
    status = Path("/proc/self/status").read_text(encoding="utf-8")
    print(int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1000)


def main() -> None:
    """Print the peak memory for each layout and size of file."""
    if sys.platform != "linux":
        print("Skipped, because peak memory is read from /proc, which needs Linux.")
        return
    with TemporaryDirectory() as folder:
        path = Path(folder) / "gust.nc"
        for layout in ("contiguous", "chunked"):
            peaks = []
            for area, axes in AREAS.items():
                write_gusts(path, *axes, chunked=layout == "chunked")
                peaks.append(peak_mb("window", path))
                print(
                    f"{layout}, {area} (a {path.stat().st_size / 1e6:.0f} MB file): galegrid needs "
                    f"{peaks[-1]:.0f} MB, and loading it all needs {peak_mb('whole', path):.0f} MB"
                )
            print(f"{layout}: the larger file needs {peaks[1] / peaks[0]:.2f}× the memory")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        read_and_print_peak(sys.argv[1], Path(sys.argv[2]))
    else:
        main()
