import geopandas as gpd
import networkx as nx
import pandapower as pp
import pytest
import shapely
from scipy import stats

from galegrid.draws import Draws
from galegrid.inputs.errors import InputError
from galegrid.networks.assembly import assemble_grid
from galegrid.networks.growth.grow import GrowthModel
from galegrid.networks.growth.section import PRESETS, GrowthSection, Scenario
from galegrid.networks.growth.works import measure_works
from galegrid.networks.load import load_grid
from galegrid.networks.section import GridSection


@pytest.fixture(scope="module")
def gb29():
    return load_grid(GridSection(case="gb29"))


@pytest.fixture(scope="module")
def growth(gb29):
    return GrowthModel(gb29, GrowthSection(demand_mw=95_000))


@pytest.fixture(scope="module", params=PRESETS)
def grown(request, growth):
    return growth.grow(PRESETS[request.param], Draws(1, len(request.param)), request.param)


def square_grid():
    """Four buses in the corners of a square degree, one behind a DC link, and an isolated fifth."""
    net = pp.create_empty_network()
    for corner in [(0.1, 0.1), (0.9, 0.1), (0.9, 0.9), (0.1, 0.9), (0.5, 0.95)]:
        pp.create_bus(net, 110, geodata=corner)
    for start, end in [(0, 1), (1, 2)]:
        pp.create_line(net, start, end, 90, "149-AL1/24-ST1A 110.0")
    pp.create_dcline(net, 2, 3, 0, 0, 0, 1, 1, max_p_mw=5)
    pp.create_ext_grid(net, 0)
    for bus, p_mw in [(0, 20), (2, 20), (3, 40), (4, 1)]:
        pp.create_load(net, bus, p_mw, customers=1000)
    return assemble_grid(net, "square")


def halves(tmp_path, demand, crs=4326):
    """A western and an eastern zone, in a file."""
    shapes = [shapely.box(0, 0, 0.5, 1), shapely.box(0.5, 0, 1, 1)]
    zones = gpd.GeoDataFrame({"future": demand}, geometry=shapes, crs=4326).to_crs(crs)
    zones.to_file(tmp_path / "zones.gpkg")
    return {"zones": tmp_path / "zones.gpkg", "zone_demand": "future"}


def test_no_new_line_crosses_another_or_the_sea(grown, growth, gb29):
    grid = grown
    routes = grid.corridors.route.to_numpy()
    new = ~grid.corridors.name.isin(gb29.corridors.name).to_numpy()
    assert new.sum() > 20
    assert not shapely.relate_pattern(routes[new, None], routes[~new], "T********").any()
    among = shapely.relate_pattern(routes[new, None], routes[new], "T********")
    assert among.sum() == new.sum()  # Each meets only itself.
    assert shapely.covers(gb29.outline.buffer(0.05), routes[new]).all()
    nodes = grid.buses[grid.net.bus.grown.isin(["wind farm", "power station", "substation"])]
    assert shapely.contains_xy(gb29.outline, nodes.lon, nodes.lat).all()


def test_no_node_is_stranded(grown):
    graph = nx.Graph(zip(grown.circuits.from_bus, grown.circuits.to_bus, strict=True))
    assert nx.is_connected(graph)
    assert set(graph) == set(grown.buses.index)


def test_pandapower_serves_the_peak_within_ratings_from_the_saved_net(grown):
    net = pp.from_json_string(pp.to_json(grown.net))
    pp.rundcpp(net, numba=False)
    assert net.res_load.p_mw.sum() == pytest.approx(95_000)
    assert grown.sources.capacity_mw.sum() == pytest.approx(95_000 / 0.7)
    for element in ("line", "trafo"):
        assert (net[f"res_{element}"].loading_percent <= net[element].max_loading_percent).all()
    for element in ("ext_grid", "gen", "sgen"):
        assert net[f"res_{element}"].p_mw.between(0, net[element].max_p_mw).all()


def test_built_and_uprated_lengths_equal_the_difference_from_today(grown, gb29):
    grid, works = grown, measure_works(grown.net)
    added_km = grid.corridors.overhead_km.sum() - gb29.corridors.overhead_km.sum()
    assert works.built_km == pytest.approx(added_km)
    raised = set()
    for element, rating in {"line": "max_i_ka", "trafo": "max_loading_percent"}.items():
        old = gb29.net[element]
        raised |= set(old.corridor[grid.net[element][rating][old.index] > old[rating]])
    old_km = gb29.corridors.overhead_km[gb29.corridors.name.isin(raised)].sum()
    assert works.uprated_km == pytest.approx(old_km)
    assert works.substations == (grid.net.bus.grown == "substation").sum()


def test_a_grown_grid_grows_again_and_pays_only_for_what_is_new(growth):
    few = Scenario(generators=4)
    first = growth.grow(few, Draws(1, 0), "2050")
    second = GrowthModel(first, GrowthSection(demand_mw=95_000)).grow(few, Draws(1, 1), "2070")
    works = measure_works(second.net)
    assert works.generators == 4
    added_km = second.corridors.overhead_km.sum() - first.corridors.overhead_km.sum()
    assert works.built_km == pytest.approx(added_km, abs=0.01)
    assert "New power station 8" in set(second.buses.name)


def test_a_scenario_builds_the_number_that_it_states(growth):
    for grid in range(3):
        kinds = [node.kind for node in growth.lay_out(Scenario(generators=2), Draws(1, grid))]
        assert kinds.count("power station") == 2


def test_the_same_draws_give_the_same_wind_farms_in_every_scenario(growth):
    first, second = (growth.lay_out(PRESETS[name], Draws(1, 0)) for name in ("I", "II"))
    assert first[:10] == second[:10]
    assert first == growth.lay_out(PRESETS["I"], Draws(1, 0))
    assert first != growth.lay_out(PRESETS["I"], Draws(1, 1))


def test_centralised_supply_lies_nearer_the_coast_and_farther_from_demand(growth):
    def plots(supply):
        nodes = growth.lay_out(Scenario(generators=80, supply=supply), Draws(1, 0))
        return [node.plot for node in nodes if node.kind == "power station"]

    periphery, with_demand = plots("periphery"), plots("demand")
    for figure in (growth.land.coast_km, growth.zones.demand_density):
        assert (
            stats.mannwhitneyu(figure[periphery], figure[with_demand], alternative="less")[1] < 1e-3
        )


def test_placement_follows_the_power_of_density(tmp_path):
    section = GrowthSection(**halves(tmp_path, [1, 9]), wind_share=0, gamma=1.0, delta=0.58)
    growth = GrowthModel(square_grid(), section)
    scenario = Scenario(
        generators=20, generators_sd=5, substations=20, substations_sd=5, supply="demand", links=1
    )
    layouts = [growth.lay_out(scenario, Draws(1, grid)) for grid in range(30)]
    for kind, exponent in {"power station": 1.0, "substation": 0.58}.items():
        east = [node.lon > 0.5 for nodes in layouts for node in nodes if node.kind == kind]
        chance = 9**exponent / (1 + 9**exponent)
        assert stats.binomtest(sum(east), len(east), chance).pvalue > 0.01
        counts = [sum(node.kind == kind for node in nodes) for nodes in layouts]
        assert stats.kstest(counts, stats.norm(20, 5).cdf).pvalue > 0.01


def test_zones_in_any_crs_set_future_demand_and_other_islands_are_left_out(tmp_path):
    growth = GrowthModel(
        square_grid(), GrowthSection(**halves(tmp_path, [1, 3], 3857), demand_mw=400)
    )
    grid = growth.grow(Scenario(substations=8), Draws(1, 0), "grown")
    east = grid.buses.lon[grid.loads.bus].to_numpy() > 0.5
    assert grid.loads.demand_mw[east].sum() == pytest.approx(300)
    assert grid.loads.demand_mw[~east].sum() == pytest.approx(100)
    assert grid.loads.customers.sum() == pytest.approx(3000)
    assert "leave out the buses off the main island" in growth.notes[0]


def test_a_dc_link_that_feeds_a_load_is_uprated():
    growth = GrowthModel(square_grid(), GrowthSection(demand_mw=160, wind_share=0, alpha=0.001))
    futures = (growth.grow(Scenario(generators=1, links=1), Draws(1, n), "g") for n in range(9))
    grid = next(grid for grid in futures if 3 not in grid.net.line.to_bus.to_numpy())
    assert grid.net.dcline.max_p_mw.item() == pytest.approx(80 / 0.7, rel=0.01)


@pytest.mark.parametrize(
    ("demand", "change", "message"),
    [
        ([1, -1], {}, 'feature 2: "future" is -1'),
        (["1", "lots"], {}, 'feature 2: "future" is lots'),
        ([0, 0], {}, "not all zero"),
        ([1, 1], {"zone_demand": "futur"}, 'no column "futur" .closest: "future"'),
        ([1, 1], {"zones": __file__}, "cannot be read as a map"),
    ],
)
def test_bad_zones_are_refused(tmp_path, demand, change, message):
    with pytest.raises(InputError, match=message):
        GrowthModel(square_grid(), GrowthSection(**halves(tmp_path, demand) | change))


def test_a_grid_with_much_demand_off_its_main_island_is_refused():
    net = square_grid().net
    net.load.loc[3, "p_mw"] = 20
    with pytest.raises(InputError, match="20% of its demand lies off the largest"):
        GrowthModel(assemble_grid(net, "square"), GrowthSection())


def test_zones_that_do_not_cover_the_grid_are_refused(tmp_path, gb29):
    with pytest.raises(InputError, match="no bus stands on the land"):
        GrowthModel(gb29, GrowthSection(**halves(tmp_path, [1, 1])))
