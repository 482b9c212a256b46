import numpy as np
import pytest

from tests.networks.builders import csv, load, notes_text, refusal, saved

PLANTS = "name,technology,capacity_kw,lon,lat"


def by_bus(grid, column):
    return grid.loads.groupby(grid.loads.bus.map(grid.buses.name))[column].sum().to_dict()


def test_plants_join_the_nearest_bus_and_far_ones_are_reported(tables, tmp_path):
    plants = csv(
        tmp_path / "plants.csv",
        PLANTS,
        "Near,Gas,50000,-1.55,52.45",
        "Offshore,Wind (offshore),70000,1.0,53.6",
        "Lost,Gas,9000,8,50",
        "Unplaced,Gas,1,0,0",
    )
    grid = load(tables, plants={"path": plants})
    sources = grid.sources[["bus", "capacity_mw", "lon", "cut_out_ms"]].to_numpy().tolist()
    assert sources == [[0, 1000, -2, np.inf], [2, 50, -1.55, np.inf], [1, 70, 1, 30]]
    assert "is 1 row of plants.csv left out at 0, 0" in notes_text(grid)
    assert "joined to a bus over 50 km away, with 70 MW (Offshore at" in notes_text(grid)
    assert "left out, being over 200 km from the grid, with 9 MW (Lost at" in notes_text(grid)


def test_a_plant_across_the_sea_does_not_feed_the_grid(tables, tmp_path):
    plants = csv(tmp_path / "plants.csv", PLANTS, "Near,Gas,1,-2,53", "Dublin,Gas,5000,-6.3,53.3")
    grid = load(tables, plants={"path": plants, "within_km": 400, "replace": True})
    assert grid.sources.name.tolist() == ["Near"]
    assert "across the sea" in notes_text(grid)


def test_rows_can_be_excluded_and_a_mistyped_one_is_refused(tables, tmp_path):
    plants = csv(tmp_path / "plants.csv", PLANTS, "A,Solar,1,-2,53", "B,Wind,1,-2,53")
    grid = load(
        tables, plants={"path": plants, "exclude": {"Technology": ["solar"]}}, cut_out_ms=27
    )
    assert grid.sources.cut_out_ms.tolist() == [np.inf, 27]
    mistyped = {"path": plants, "exclude": {"technology": ["Soler"]}}
    assert '(closest: "Solar")' in refusal(tables, plants=mistyped)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A,Gas,5,53,-2", "not swapped"),
        ("A,Gas,5,400000,340000", "set grid.plants.crs"),
        ("A,Gas,-5,-2,53", 'row 2: capacity_kw "-5" is negative'),
        ("", "has no row to join"),
        ("A,Gas,5,,", "row 2: there is neither a bus nor a position"),
    ],
)
def test_bad_plants_are_refused(tables, tmp_path, row, message):
    assert message in refusal(tables, plants={"path": csv(tmp_path / "plants.csv", PLANTS, row)})


@pytest.mark.parametrize(
    ("header", "settings", "expected"),
    [
        ("bus,weight", {}, {"Alder": 75, "Cedar": 225}),
        ("bus,weight", {"total_mw": 40}, {"Alder": 10, "Cedar": 30}),
        ("bus,demand_mw", {}, {"Alder": 1, "Birch": 200, "Cedar": 103}),
        ("bus,demand_gw", {"replace": True}, {"Alder": 1000, "Cedar": 3000}),
    ],
)
def test_loads_as_weights_or_as_power(tables, tmp_path, header, settings, expected):
    loads = {"path": csv(tmp_path / "loads.csv", header, "Alder,1", "Cedar,3"), **settings}
    assert by_bus(load(tables, loads=loads), "demand_mw") == pytest.approx(expected)


def test_weights_need_something_to_share(tables, tmp_path):
    (tables / "loads.csv").unlink()
    loads = {"path": csv(tmp_path / "weights.csv", "bus,weight", "Alder,1")}
    assert "grid.loads.total_mw" in refusal(tables, loads=loads)


def test_customers_go_to_the_nearest_load(tables, tmp_path):
    rows = ['-1.9,53.2,"420,000"', "-1.1,53,80", "-1.5,52.4,7"]
    grid = load(tables, loads={"path": csv(tmp_path / "c.csv", "lon,lat,customers", *rows)})
    assert by_bus(grid, "customers") == {"Birch": 420_080, "Cedar": 7}
    assert by_bus(grid, "demand_mw") == {"Birch": 200, "Cedar": 100}


def test_yearly_energy_is_not_taken_for_power(tables, tmp_path):
    loads = {"path": csv(tmp_path / "use.csv", "bus,use_mwh", "Birch,9000"), "column": "use_mwh"}
    assert '"MWh" is not one of MW' in refusal(tables, loads=loads)
    grid = load(tables, loads=loads | {"total_mw": 5, "replace": True})
    assert grid.loads.demand_mw.tolist() == [5]


def test_assumed_units_unread_columns_and_dropped_rows_are_noted(tables):
    csv(tables / "loads.csv", "bus,demand,No. of Customers,tariff", "Birch,200,7,x")
    csv(tables / "generators.csv", "bus,mw,type,status", "Alder,9,3-winding,OP", "Birch,1,,retired")
    grid = load(tables)
    assert grid.loads.customers.tolist() == [7]
    assert grid.sources.cut_out_ms.tolist() == [np.inf]
    for words in ('"demand" in MW', 'not read: "tariff".', "1 row of generators.csv left out"):
        assert words in notes_text(grid)


@pytest.mark.parametrize(
    ("column", "numbers", "buses"),
    [
        ("bus", (1, 3), [0, 2]),
        ("bus", (0, 2), [0, 2]),
        ("bus_name", (1, 2), [0, 1]),
        ("bus_index", (1, 2), [1, 2]),
    ],
)
def test_a_list_means_the_buses_names_or_their_index_throughout(
    net, tmp_path, column, numbers, buses
):
    net.bus["name"] = [1, 2, 3]
    path = csv(tmp_path / "loads.csv", f"{column},mw", *((number, 5) for number in numbers))
    grid = load(saved(net, tmp_path), loads={"path": path, "replace": True})
    assert grid.loads.bus.tolist() == buses


def test_numbers_that_fit_both_names_and_index_are_refused(net, tmp_path):
    net.bus["name"] = [1, 2, 3]
    path = csv(tmp_path / "loads.csv", "bus,mw", "1,5", "2,5")
    assert '"bus_index" or "bus_name"' in refusal(saved(net, tmp_path), loads={"path": path})
