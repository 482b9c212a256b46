import numpy as np
import pytest
from pyproj import Transformer

from galegrid.networks.geometry import point_geo
from tests.networks.builders import (
    SITES,
    assert_is_small_grid,
    csv,
    load,
    notes_text,
    refusal,
    saved,
)

LON, LAT = np.array(list(SITES.values())).T
EAST, NORTH = Transformer.from_crs(4326, 27700, always_xy=True).transform(LON, LAT)


def test_projected_positions_are_converted_given_their_crs(net, tmp_path):
    net.bus["geo"] = point_geo(EAST, NORTH)
    assert "set grid.crs" in refusal(saved(net, tmp_path))
    assert_is_small_grid(load(tmp_path / "net.json", crs="EPSG:27700"))


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        (LAT, LON, "longitude and latitude are swapped"),
        ([30, 31, 30], [-97, -98, -99], "swapped"),
        ([0, 3, 1], [0, 0, -4], "only a drawing, as they lie around 0, 0"),
        ([20, 60, 40], [20, 20, 60], "only a drawing, as the lines are"),
        ([25, 61, 26], [61, 25, 62], "bus Birch lies 4,"),
        ([-2, 0, -1], [53, 0, 53], "bus Birch lies 5,"),
        ([7, 7, 7], [50, 50, 50], "all buses are at one point"),
        ([-2, np.nan, -1], [53, np.nan, 53], "no position for bus Birch"),
        ([np.nan] * 3, [np.nan] * 3, "no position for any bus"),
    ],
)
def test_false_positions_are_named_as_such(net, tmp_path, x, y, message):
    net.bus["geo"] = point_geo(np.array(x, dtype=float), np.array(y, dtype=float))
    assert message in refusal(saved(net, tmp_path))


def test_a_grid_at_sea_is_accepted_if_the_crs_is_stated(net, tmp_path):
    net.bus["geo"] = point_geo(LAT, LON)
    assert load(saved(net, tmp_path), crs="EPSG:4326").buses.lon[0] == 53


@pytest.mark.parametrize(("per_km", "crs"), [(1000, None), (3281, None), (1000, "EPSG:4326")])
def test_lengths_in_metres_or_feet_are_refused(net, tmp_path, per_km, crs):
    net.line["length_km"] *= per_km
    assert "seem to be in metres or feet" in refusal(saved(net, tmp_path), crs=crs)


def test_lengths_in_miles_get_a_note(net, tmp_path):
    net.line["length_km"] /= 1.609
    assert "1.5 times as long on the map" in notes_text(load(saved(net, tmp_path)))


@pytest.mark.parametrize("match", ["name", "index", "order"])
def test_a_table_replaces_a_drawing_and_its_routes(net, tmp_path, match):
    net.bus["geo"] = point_geo(np.arange(3.0), np.zeros(3))
    net.line.loc[0, "geo"] = '{"type": "LineString", "coordinates": [[0, 0], [1, 0]]}'
    rows = list(zip(range(3), SITES, LON, LAT, strict=True))
    if match != "name":
        net.bus["name"] = None
    header = "bus,name,lon,lat" if match == "index" else "other,name,lon,lat"
    sites = csv(tmp_path / "sites.csv", header, *(rows if match == "order" else rows[::-1]))
    grid = load(saved(net, tmp_path), coordinates=sites)
    assert_is_small_grid(grid)
    assert grid.spans.lat.min() > 52


@pytest.mark.parametrize(
    ("names", "message"),
    [("Alder Birch Cedr", "no position for bus Cedar"), ("X Y Z", "names none of the grid's")],
)
def test_a_table_that_does_not_fit_is_not_taken_in_order(net, tmp_path, names, message):
    sites = csv(tmp_path / "sites.csv", "name,lon,lat", *zip(names.split(), LON, LAT, strict=True))
    assert message in refusal(saved(net, tmp_path), coordinates=sites)


def test_ids_under_an_unknown_name_are_not_mistaken_for_the_buses_order(net, tmp_path):
    net.bus["name"] = None
    rows = list(zip(range(3), SITES, LON, LAT, strict=True))
    sites = csv(tmp_path / "sites.csv", "Nr,name,lon,lat", *rows[::-1])
    assert_is_small_grid(load(saved(net, tmp_path), coordinates=sites))


def test_lengths_too_short_to_be_metres_are_kept_with_a_note(net, tmp_path):
    net.line["length_km"] *= 200
    assert "stated length is far from that on the map" in notes_text(load(saved(net, tmp_path)))
