"""Real grid files, each put to use through a study file alone."""

import shutil
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.networks import GBreducednetwork
from scipy.sparse import diags_array, eye_array
from scipy.sparse.linalg import spsolve

import galegrid
from galegrid.networks.load import load_grid

EXAMPLE = Path(__file__).parents[1] / "examples" / "gb-400-st-jude" / "study.toml"
NO_DAMAGE = """
[storm]
model = "synthetic"
[fragility]
line.form = "none"
tower.form = "none"
[crews]
count = inf
[run]
trials = 1
"""


def study(folder, text):
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return galegrid.load_study(folder / "study.toml")


def test_the_29_bus_case_loses_the_same_load_in_either_form(real_data, tmp_path):
    folder = real_data / "grids" / "gb-29"
    pp.to_json(GBreducednetwork(), str(tmp_path / "gb29.json"))
    forms = [
        f"[grid]\npath = '{path}'\ncoordinates = '{folder / 'buses_epsg27700.csv'}'\n"
        "crs = 'EPSG:27700'\n"
        for path in (folder / "GBreducednetwork.m", tmp_path / "gb29.json")
    ]
    names, others = (load_grid(study(tmp_path, f + NO_DAMAGE).grid).circuits.name for f in forms)
    assert names.tolist() == others.tolist()
    assert "Harker-Penwortham 1" in set(names)

    # Faults pile up and are then repaired, so the two forms are compared in over 100 states.
    damaged = np.random.default_rng(1).choice(names, 60, replace=False)
    script = "".join(
        f"[[faults]]\nline = '{name}'\nhour = {n / 10}\n" for n, name in enumerate(damaged)
    )
    first, second = (
        galegrid.run(study(tmp_path, form + NO_DAMAGE + script), jobs=1) for form in forms
    )
    assert first.trials.peak_lost_mw[0] > 5000
    assert first.timeline.lost_mw.nunique() > 10
    np.testing.assert_allclose(first.timeline.lost_mw, second.timeline.lost_mw, atol=0.01)


def dc_flows_mw(bus, gen, branch):
    """The textbook DC power flow, straight from MATPOWER's matrices. No branch shifts the phase."""
    at = pd.Index(bus[:, 0]).get_indexer
    each_bus = eye_array(len(bus), format="csr")
    incidence = each_bus[at(branch[:, 0])] - each_bus[at(branch[:, 1])]
    susceptance = 1 / branch[:, 3] / np.where(branch[:, 8] == 0, 1, branch[:, 8])
    net_mw = np.bincount(at(gen[:, 0]), gen[:, 1] * gen[:, 7], len(bus)) - bus[:, 2] - bus[:, 4]
    free = np.flatnonzero(bus[:, 1] != 3)
    to_flow = diags_array(susceptance) @ incidence[:, free]
    return to_flow @ spsolve((incidence[:, free].T @ to_flow).tocsc(), net_mw[free])


def test_texas_has_the_totals_and_flows_that_its_file_states(real_data, tmp_path):
    folder = real_data / "grids" / "texas-2000"
    texas = study(
        tmp_path,
        f"[grid]\npath = '{folder / 'case_ACTIVSg2000.m'}'\n"
        f"coordinates = '{folder / 'coordinates.csv'}'\n"
        "[storm]\nmodel = 'synthetic'\n",
    )
    text = (folder / "case_ACTIVSg2000.m").read_text(encoding="utf-8")
    bus, gen, branch = (
        np.loadtxt(text.split(f"mpc.{name} = [")[1].split("]")[0].splitlines(), comments=";")
        for name in ("bus", "gen", "branch")
    )
    facts = galegrid.check(texas)
    assert facts["buses"] == len(bus) == 2000
    assert facts["demand_mw"] == pytest.approx(bus[:, 2].sum())
    assert facts["capacity_mw"] == pytest.approx(gen[:, 7] @ gen[:, 8])
    assert facts["intact_lost_mw"] == pytest.approx(0, abs=0.01)

    grid = load_grid(texas.grid)
    order = grid.circuits.line.astype(int) - 1
    assert sorted(order) == list(range(len(branch)))
    pp.rundcpp(grid.net, numba=False)
    lines = grid.circuits[grid.circuits.element == "line"]
    ours = grid.net.res_line.p_from_mw[lines.element_index]
    np.testing.assert_allclose(ours, dc_flows_mw(bus, gen, branch)[order[lines.index]], atol=0.01)


@pytest.fixture(scope="module")
def example(real_data, tmp_path_factory):
    pytest.importorskip("eccodes")
    folder = tmp_path_factory.mktemp("example")
    shutil.copytree(real_data / "grids" / "gb-400", folder / "data", copy_function=shutil.copyfile)
    (folder / "data").chmod(0o755)
    shutil.copyfile(real_data / "wind/fields/ens_storm.grib", folder / "data/ens_storm.grib")
    return study(folder, EXAMPLE.read_text(encoding="utf-8"))


def test_the_st_jude_example_runs(example, real_data):
    folder = real_data / "grids" / "gb-400"
    result = galegrid.run(example.with_settings({"run.trials": 2}), jobs=1)
    facts = result.summary["study"]
    demand = pd.read_csv(folder / "demanddata_2021.csv").set_index("SETTLEMENT_DATE")
    assert facts["buses"] == 400
    assert facts["demand_mw"] in [
        pytest.approx(mw) for mw in demand.ND[["24-OCT-2021", "25-OCT-2021"]]
    ]
    assert result.trials.faults.sum() > 0
    assert set(gpd.read_file(folder / "dno.shp").LongName) <= set(result.regions.region)


def test_northern_irelands_plants_are_left_out_even_if_not_excluded(example, real_data):
    folder = real_data / "grids" / "gb-400"
    plants = example.grid.plants.model_copy(update={"exclude": None})
    grid = load_grid(example.grid.model_copy(update={"plants": plants}))
    listed = pd.read_csv(folder / "dukes_power_station_coordinates.csv")
    irish = listed.country == "Northern Ireland"
    assert irish.sum() == 52
    assert set(grid.sources.name).isdisjoint(listed.station_name[irish])
    unplaced = listed.x_coordinate == 0
    assert set(grid.sources.name).isdisjoint(listed.station_name[unplaced])
    assert grid.sources.capacity_mw.sum() > 0.99 * listed.capacity_mw[~irish & ~unplaced].sum()
    assert "Ballylumford" in " ".join(grid.notes)
    land = gpd.read_file(folder / "gb_shape.geojson").geometry[0]
    assert grid.outline.area == pytest.approx(land.area, rel=0.01)
