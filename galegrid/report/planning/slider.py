"""An exercise's map with a time slider, drawn in the page itself so that it needs no network.

Each fault and each outage is a dot, shown from one stop of the slider until another. The stops are
the rows of the situation table. Positions are rounded to the map's pixels, and where the dots are
very many, neighbours are merged, so the page stays small however large the grid is.
"""

import math

import numpy as np
import pandas as pd
import shapely
from markupsafe import Markup

from galegrid.arrays import FloatArray, IntArray
from galegrid.inputs.earth import LocalMap
from galegrid.report.page import TEMPLATES
from galegrid.results.estimates import rounded
from galegrid.results.summaries.common import ResultOf
from galegrid.results.summaries.planning import ExerciseSummary, Quantity

_SIDE_PX = 1000
_MARGIN_PX = 60
_MOST_DOTS = 60_000
_MOST_DEPOTS_NAMED = 12


class _MapFrame:
    """A projection from longitude and latitude to whole pixels, with north up.

    Attributes:
        width: The map's width in pixels.
        height: The map's height in pixels.
    """

    def __init__(self, points: FloatArray) -> None:
        """Centre the frame on these (lon, lat) points, with a margin around them."""
        self._local_map = LocalMap.around(*points.T)
        east_km, north_km = self._local_map.to_km(*points.T)
        extent_km = np.array([np.ptp(east_km), np.ptp(north_km)])
        self._px_per_km = _SIDE_PX / max(extent_km.max(), 0.1)
        size_px = np.maximum(extent_km * self._px_per_km, _SIDE_PX / 4) + 2 * _MARGIN_PX
        self.width, self.height = map(int, size_px.round())
        self._left_km = (east_km.min() + east_km.max() - self.width / self._px_per_km) / 2
        self._top_km = (north_km.min() + north_km.max() + self.height / self._px_per_km) / 2

    def pixels(self, points: FloatArray) -> IntArray:
        """Return the (x, y) of each (lon, lat) point, counted from the top left corner."""
        east_km, north_km = self._local_map.to_km(*points.T)
        from_corner_km = np.column_stack([east_km - self._left_km, self._top_km - north_km])
        return np.asarray(np.rint(from_corner_km * self._px_per_km), dtype=int)

    def scale_bar(self) -> tuple[float, int]:
        """Return a round distance of up to a quarter of the map's width, in km and in pixels."""
        most_km = self.width / 4 / self._px_per_km
        decade_km = 10.0 ** math.floor(math.log10(most_km))
        km = max(step * decade_km for step in (1, 2, 5) if step * decade_km <= most_km)
        return km, round(km * self._px_per_km)

    def svg_path(self, lines: np.ndarray) -> str:
        """Return the SVG path that draws these shapely lines."""
        strokes = (_drop_repeats(self.pixels(shapely.get_coordinates(line))) for line in lines)
        return "".join("M" + " ".join(map(str, stroke.ravel())) for stroke in strokes)


def slider_map(result: ResultOf[ExerciseSummary], quantity: Quantity) -> Markup:
    """Return the map as HTML, with its slider set to the hour at which `quantity` peaks."""
    backdrop = result.file("backdrop.geojson").read_text(encoding="utf-8")
    extent, land, lines = shapely.from_geojson(backdrop).geoms
    situation, jobs = result.situation, result.jobs
    depots = pd.DataFrame(result.summary["exercise"]["depots"])
    depot_points = depots[["lon", "lat"]].to_numpy()
    frame = _MapFrame(np.concatenate([shapely.get_coordinates(extent), depot_points]))

    def dots(table: pd.DataFrame, start: str, end: str) -> list[int]:
        stops = np.searchsorted(situation["hour"], table[[start, end]].to_numpy(dtype=float))
        return _encode_dots(frame.pixels(table[["lon", "lat"]].to_numpy(dtype=float)), stops)

    layers = {
        "without-supply": dots(result.dark_places, "start_hour", "end_hour"),
        "waiting": dots(jobs, "failed_hour", "sent_hour"),
        "in-hand": dots(jobs, "sent_hour", "mended_hour"),
    }
    html = TEMPLATES.get_template("slider.html").render(
        frame=frame,
        land=frame.svg_path(shapely.get_rings(shapely.get_parts(shapely.get_parts(land)))),
        lines=frame.svg_path(shapely.get_parts(lines)),
        depots=list(zip(depots["name"], frame.pixels(depot_points).tolist(), strict=True)),
        name_depots=len(depots) <= _MOST_DEPOTS_NAMED,
        dot_px=max(14 - 2.7 * math.log10(len(jobs) + 1), 3),
        worst_stop=int(situation[quantity].argmax()),
        layers=layers,
        captions=[_caption(row, quantity) for _, row in situation.iterrows()],
    )
    return Markup(html)


def _caption(row: pd.Series, quantity: Quantity) -> str:
    customers = f"customers out {row[quantity]:,.0f}; " if quantity == "customers_out" else ""
    return (
        f"Hour {row['hour']:g}: {customers}lost load {rounded(row['lost_mw'])} MW; faults waiting "
        f"{row['faults_waiting']:,.0f}; faults with a crew {row['faults_in_hand']:,.0f}"
    )


def _encode_dots(pixels: IntArray, stops: IntArray) -> list[int]:
    """Return four numbers for each dot: x, y, its first stop, and the stop after its last.

    While the dots are too many, they are snapped to an ever coarser grid of cells and merged.
    """
    rows = np.column_stack([pixels, stops])[stops[:, 0] < stops[:, 1]]
    dots, cell = rows, 1
    while len(dots) > _MOST_DOTS:
        dots = _merge_dots(np.column_stack([rows[:, :2] // cell * cell + cell // 2, rows[:, 2:]]))
        cell *= 2
    return list(dots.ravel().tolist())


def _merge_dots(dots: IntArray) -> IntArray:
    """Merge the dots that share a pixel and whose intervals overlap or touch."""
    table = pd.DataFrame(dots, columns=["x", "y", "first", "stop"]).sort_values(["x", "y", "first"])
    pixel = [table["x"], table["y"]]
    shown_until = table["stop"].groupby(pixel).cummax().groupby(pixel).shift(fill_value=-1)
    runs = table.groupby((table["first"] > shown_until).cumsum())
    return np.asarray(runs.agg({"x": "first", "y": "first", "first": "min", "stop": "max"}))


def _drop_repeats(pixels: IntArray) -> IntArray:
    return np.asarray(pixels[np.append(True, np.diff(pixels, axis=0).any(axis=1))])
