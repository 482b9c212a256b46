import numpy as np
import pandapower as pp
import pytest
import shapely
from pyproj import Geod

from galegrid.inputs.errors import InputError
from galegrid.networks.assembly import assemble_grid, require_supply
from galegrid.networks.columns import UNLIMITED_MVA
from galegrid.networks.parallel import with_parallel_corridors
from tests.networks.builders import (
    FLOWS_MW,
    assert_is_small_grid,
    assert_same_grid,
    flows_mw,
    load,
    notes_text,
    ratings_mva,
    saved,
)


@pytest.fixture(scope="module")
def gb29():
    return load(case="gb29")


def route(*points):
    return shapely.to_geojson(shapely.LineString(points))


def test_gb29_has_99_overhead_circuits_on_50_corridors(gb29):
    assert (len(gb29.buses), len(gb29.circuits), len(gb29.corridors)) == (29, 99, 50)
    assert (gb29.circuits.corridor >= 0).all()
    assert (gb29.circuits.element == "trafo").sum() == 13
    assert gb29.loads.demand_mw.sum() == pytest.approx(56_300, abs=50)
    corridor = gb29.circuits.set_index("name").corridor["Harker-Penwortham 1"]
    assert gb29.corridors.name[corridor] == "Harker-Penwortham"
    metres = Geod(ellps="WGS84").inv(-2.8, 54.9, -2.7, 53.8)[2]
    assert (gb29.spans.corridor == corridor).sum() == np.ceil(metres / 350)
    assert shapely.dwithin(gb29.outline, shapely.points(gb29.buses[["lon", "lat"]]), 0.1).all()


def test_true_lengths_leave_gb29s_flows_as_they_were(gb29):
    from pandapower.networks import GBreducednetwork

    before, after = GBreducednetwork(), pp.from_json_string(pp.to_json(gb29.net))
    for net in (before, after):
        pp.rundcpp(net, numba=False)
    np.testing.assert_allclose(after.res_line.p_from_mw, before.res_line.p_from_mw, atol=1e-5)


def test_a_net_is_assembled_and_left_unchanged(net):
    before = pp.to_json(net)
    assert_is_small_grid(assemble_grid(net, "small"))
    assert pp.to_json(net) == before


def test_spans_lie_evenly_along_a_drawn_route(net):
    net.line.loc[2, ["geo", "length_km"]] = route((-1, 53), (-1, 52.5), (-1.5, 52.5)), np.nan
    grid = assemble_grid(net, "small", span_km=1)
    own = grid.spans.corridor == 1
    lon, lat = grid.spans.lon[own], grid.spans.lat[own]
    assert grid.corridors.overhead_km[1] == pytest.approx(55.64 + 33.95, abs=0.02)
    assert (np.isclose(lon, -1) | np.isclose(lat, 52.5)).all()
    steps_km = Geod(ellps="WGS84").inv(lon[1:], lat[1:], lon[:-1], lat[:-1])[2] / 1000
    assert np.sort(steps_km)[1:] == pytest.approx(grid.spans.length_km[own][0], rel=1e-3)


def test_spans_cross_the_date_line_the_short_way(net):
    net.bus["geo"] = [shapely.to_geojson(shapely.Point(x, -17)) for x in (179.7, -179.7, 179.9)]
    assert np.abs(assemble_grid(net, "small").spans.lon).min() >= 179.7


def test_parallel_lines_become_circuits_that_keep_the_flows(net):
    net.line = net.line.drop(1)
    net.line.loc[0, ["parallel", "name"]] = 2, "North"
    grid = assemble_grid(net, "small")
    assert grid.circuits.name.tolist() == ["North 1", "Birch-Cedar 1", "Alder-Cedar 1", "North 2"]
    assert grid.circuits.line.tolist() == ["North", "2", "3", "North"]
    assert sorted(flows_mw(grid)) == pytest.approx(sorted(FLOWS_MW))


@pytest.mark.parametrize("separated_by", ["setting", "column", "routes"])
def test_parallel_lines_can_have_towers_of_their_own(net, separated_by):
    if separated_by == "column":
        net.line["corridor"] = [None, "Low road", None, None]
    if separated_by == "routes":
        net.line.loc[:1, "geo"] = [route((-2, 53), (-1.5, y), (-1, 53)) for y in (53, 53.1)]
    grid = assemble_grid(net, "small", shared_towers=separated_by != "setting")
    assert grid.circuits.corridor.tolist() == [0, 1, 2, 3]


def test_lines_end_to_end_cannot_be_one_corridor(net):
    net.line["corridor"] = ["North feeder", None, "North feeder", None]
    with pytest.raises(InputError, match=r'line 0: .*"North feeder" runs elsewhere'):
        assemble_grid(net, "small")


def test_names_do_not_depend_on_direction_and_never_repeat(net):
    net.line.loc[1, ["from_bus", "to_bus"]] = 1, 0
    net.line.loc[2:, "name"] = ["Alder-Birch 1", "Alder-Birch 1 1"]
    grid = assemble_grid(net, "small")
    assert grid.circuits.name.is_unique
    assert grid.circuits.name[1] == "Alder-Birch 2"
    assert grid.circuits.corridor[0] == grid.circuits.corridor[1]


def test_a_placeholder_length_is_measured_and_changes_no_flow(net):
    net.line["x_ohm_per_km"] *= net.line.length_km
    net.line["length_km"] = 1.0
    grid = assemble_grid(net, "small")
    assert_is_small_grid(grid, lengths_stated=False)
    assert "4 lines measured on the map" in notes_text(grid)


def test_an_unlikely_length_is_kept_and_noted(net):
    net.line.loc[3, "length_km"] = 3.5
    grid = assemble_grid(net, "small")
    assert (grid.spans.corridor == 2).sum() == 10
    assert "far from that on the map (Alder-Cedar 1)" in notes_text(grid)


def test_cables_have_no_spans_and_low_voltages_no_towers(net):
    net.bus["vn_kv"] = 33.0
    net.line.loc[2, "type"] = "cs"
    grid = assemble_grid(net, "small")
    assert grid.circuits.corridor.tolist() == [0, 0, -1, 1]
    assert not grid.corridors.on_towers.any()


def test_a_grid_of_cables_says_that_nothing_can_break(net):
    net.line["type"] = "cs"
    grid = assemble_grid(net, "small")
    assert len(grid.corridors) == len(grid.spans.lon) == 0
    assert "the wind can break nothing" in notes_text(grid)


def test_a_missing_rating_is_unlimited_and_a_missing_loading_limit_is_100_percent(net):
    net.line.loc[:1, "max_i_ka"] = [np.nan, 0]
    net.line["max_loading_percent"] = [np.nan, np.nan, 80, np.nan]
    grid = assemble_grid(net, "small")
    assert ratings_mva(grid) == pytest.approx([UNLIMITED_MVA, UNLIMITED_MVA, 300, 400])
    assert grid.net.line.max_loading_percent.tolist() == [100, 100, 80, 100]


def test_negative_loads_become_sources_and_consuming_generators_become_loads(net):
    pp.create_ext_grid(net, 0)
    pp.create_sgen(net, 1, 40, scaling=0.5)
    pp.create_sgen(net, 1, -7)
    pp.create_load(net, 2, -30)
    pp.create_load(net, 2, 10, scaling=0.3)
    grid = assemble_grid(net, "small")
    assert grid.sources.capacity_mw.tolist() == [np.inf, 1000, 20, 30]
    assert grid.loads.demand_mw.tolist() == [200, 100, 3, 7]


def test_switches_and_in_service_flags_are_honoured(net):
    spare, dead = (pp.create_bus(net, 400, geodata=(-1, 53), in_service=on) for on in (True, False))
    pp.create_switch(net, 1, spare, "b")
    pp.create_load(net, spare, 5)
    pp.create_load(net, dead, 50)
    pp.create_switch(net, 0, 0, "l", closed=False)
    pp.create_switch(net, 0, 1, "l", closed=True)
    net.line.loc[3, "in_service"] = False
    grid = assemble_grid(net, "small")
    assert grid.circuits.line.tolist() == ["1", "2"]
    assert grid.loads.groupby("bus").demand_mw.sum().to_dict() == {1: 205, 2: 100}
    assert flows_mw(grid) == pytest.approx([305, 100])


def test_a_grid_in_pieces_is_reported(net):
    net.line.loc[2:, "in_service"] = False
    assert "2 pieces. The largest has 2 of the 3 buses, and 100.0 MW" in notes_text(
        assemble_grid(net, "x")
    )


@pytest.mark.parametrize(("element", "lacks"), [("load", "no demand"), ("gen", "no supply")])
def test_a_grid_without_loads_or_sources_loads_but_does_not_run(net, element, lacks):
    require_supply(assemble_grid(net, "small"))
    net[element]["in_service"] = False
    grid = assemble_grid(net, "small")
    assert lacks in notes_text(grid)
    with pytest.raises(InputError, match=lacks):
        require_supply(grid)


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("line", "length_km", -3, "line 1: the length is -3"),
        ("line", "length_km", 1e9, "past the limit"),
        ("line", "to_bus", 9, "line 1: to_bus 9 is not in the bus table"),
        ("line", "parallel", 4000, "line 1: the number of parallel circuits"),
        ("line", "x_ohm_per_km", np.nan, "x_ohm_per_km"),
        ("load", "p_mw", np.nan, "load 1: p_mw"),
        ("bus", "geo", None, "bus Birch has no position"),
        ("bus", "vn_kv", 0, "bus Birch has no voltage"),
    ],
)
def test_bad_rows_are_named(net, table, column, value, message):
    net[table].loc[1, column] = value
    with pytest.raises(InputError, match=message):
        assemble_grid(net, "small")


def test_parallel_corridors_come_after_the_old_ones(gb29):
    mixed = int(gb29.corridors.index[gb29.corridors.name == "Deeside-Daines"][0])
    grid = with_parallel_corridors(gb29, [mixed, 2])
    assert grid.circuits[:99].equals(gb29.circuits)
    assert grid.circuits.corridor[99:].tolist() == [50, 50, 51, 51]
    assert grid.circuits.name.is_unique
    assert len(gb29.net.line) == 86
    for copy, original in ((50, mixed), (51, 2)):
        own, theirs = (grid.spans.lon[grid.spans.corridor == n] for n in (copy, original))
        np.testing.assert_array_equal(own, theirs)
    assert (np.diff(grid.spans.corridor) >= 0).all()
    assert with_parallel_corridors(grid, [2]).corridors.name.is_unique


def test_a_parallel_corridor_halves_the_reactance(net):
    grid = with_parallel_corridors(assemble_grid(net, "small"), [2])
    # The long side now has 24 ohms against 32 the other way round.
    assert flows_mw(grid)[3:] == pytest.approx([(200 * 16 + 100 * 32) / 56 / 2] * 2)


def test_a_saved_grid_loads_as_the_same_grid(gb29, net, tmp_path):
    net.line["exposure"] = [1, 1, 2.5, 1]
    net.line.loc[3, ["type", "parallel"]] = "cs", 2
    net.load["customers"] = [5000, np.nan]
    net.gen["cut_out_ms"] = 28.0
    pp.create_ext_grid(net, 1)
    for grid in (with_parallel_corridors(gb29, [13, 46]), assemble_grid(net, "small")):
        assert_same_grid(load(saved(grid.net, tmp_path)), grid)
