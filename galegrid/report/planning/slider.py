"""A map with a time slider, drawn in the page itself so that it needs no network.

Positions are rounded to the map's pixels and times to the slider's stops. Where the dots are very
many, neighbours are merged, so the page stays small however large the grid is.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from markupsafe import Markup

from galegrid.arrays import FloatArray, IntArray
from galegrid.inputs.earth import LocalMap
from galegrid.report.page import TEMPLATES
from galegrid.results.estimates import rounded
from galegrid.results.result import Result

_SIDE = 1000
_MARGIN = 60
_MOST_DOTS = 60_000
_MOST_DEPOTS_NAMED = 12


@dataclass(frozen=True)
class _Frame:
    """From longitude and latitude to whole pixels, with north up."""

    flat: LocalMap
    west_km: float
    north_km: float
    pixels_per_km: float
    width: int
    height: int

    @classmethod
    def around(cls, points: FloatArray) -> "_Frame":
        flat = LocalMap.around(*points.T)
        east_km, north_km = flat.to_km(*points.T)
        spans_km = np.array([np.ptp(east_km), np.ptp(north_km)])
        scale = _SIDE / max(spans_km.max(), 0.1)
        width, height = (np.maximum(spans_km * scale, _SIDE / 4) + 2 * _MARGIN).round()
        west_km = (east_km.min() + east_km.max() - width / scale) / 2
        top_km = (north_km.min() + north_km.max() + height / scale) / 2
        return cls(flat, west_km, top_km, scale, int(width), int(height))

    def pixels(self, points: FloatArray) -> IntArray:
        east_km, north_km = self.flat.to_km(*points.T)
        from_corner_km = np.column_stack([east_km - self.west_km, self.north_km - north_km])
        return np.asarray(np.rint(from_corner_km * self.pixels_per_km), dtype=int)

    def scale_bar(self) -> tuple[float, int]:
        """A round distance of up to a quarter of the map's width, in km and in pixels."""
        most_km = self.width / 4 / self.pixels_per_km
        decade_km = 10.0 ** math.floor(math.log10(most_km))
        km = max(step * decade_km for step in (1, 2, 5) if step * decade_km <= most_km)
        return km, round(km * self.pixels_per_km)

    def path(self, lines: np.ndarray) -> str:
        strokes = (self.pixels(shapely.get_coordinates(line)) for line in lines)
        return "".join("M" + " ".join(map(str, _distinct(one).ravel())) for one in strokes)


def slider_map(result: Result, out: str) -> Markup:
    text = result.file("backdrop.geojson").read_text(encoding="utf-8")
    extent, land, lines = shapely.from_geojson(text).geoms
    situation, jobs = result.situation, result.jobs
    depots = pd.DataFrame(result.summary["exercise"]["depots"])
    sites = depots[["lon", "lat"]].to_numpy()
    frame = _Frame.around(np.concatenate([shapely.get_coordinates(extent), sites]))
    hours = situation["hour"].to_numpy()

    def dots(table: pd.DataFrame, start: str, end: str) -> list[int]:
        stops = np.searchsorted(hours, table[[start, end]].to_numpy(dtype=float))
        return _merged(frame.pixels(table[["lon", "lat"]].to_numpy(dtype=float)), stops)

    layers = {
        "dark": dots(result.dark_places, "start_hour", "end_hour"),
        "waiting": dots(jobs, "failed_hour", "sent_hour"),
        "in-hand": dots(jobs, "sent_hour", "mended_hour"),
    }
    polygons = shapely.get_parts(shapely.get_parts(land))
    return Markup(
        TEMPLATES.get_template("slider.html").render(
            frame=frame,
            land=frame.path(shapely.get_rings(polygons)),
            lines=frame.path(shapely.get_parts(lines)),
            depots=list(zip(depots["name"], frame.pixels(sites).tolist(), strict=True)),
            name_depots=len(depots) <= _MOST_DEPOTS_NAMED,
            dot=max(14 - 2.7 * math.log10(len(jobs) + 1), 3),
            worst=int(situation[out].argmax()),
            data={
                "layers": layers,
                "captions": [_caption(row, out) for _, row in situation.iterrows()],
            },
        )
    )


def _caption(row: pd.Series, out: str) -> str:
    customers = f"customers out {row[out]:,.0f}; " if out == "customers_out" else ""
    return (
        f"Hour {row['hour']:g}: {customers}lost load {rounded(row['lost_mw'])} MW; "
        f"faults waiting {row['faults_waiting']:,.0f}, with a crew {row['faults_in_hand']:,.0f}"
    )


def _merged(pixels: IntArray, stops: IntArray) -> list[int]:
    """x, y, the first stop and the stop after the last, of each dot in turn."""
    rows = np.column_stack([pixels, stops])[stops[:, 0] < stops[:, 1]]
    dots, cell = rows, 1
    while len(dots) > _MOST_DOTS:
        dots = _joined(np.column_stack([rows[:, :2] // cell * cell + cell // 2, rows[:, 2:]]))
        cell *= 2
    return list(dots.ravel().tolist())


def _joined(rows: IntArray) -> IntArray:
    """One dot for each run of overlapping spells at a pixel."""
    table = pd.DataFrame(rows, columns=["x", "y", "first", "stop"]).sort_values(["x", "y", "first"])
    pixel = [table["x"], table["y"]]
    lit_until = table["stop"].groupby(pixel).cummax().groupby(pixel).shift(fill_value=-1)
    runs = table.groupby((table["first"] > lit_until).cumsum())
    return np.asarray(runs.agg({"x": "first", "y": "first", "first": "min", "stop": "max"}))


def _distinct(points: IntArray) -> IntArray:
    return np.asarray(points[np.append(True, np.diff(points, axis=0).any(axis=1))])
