import pandas as pd
import pytest

from tests.networks.builders import LINES, assert_is_small_grid, csv, load, refusal, said


def test_a_folder_is_the_small_grid(tables):
    assert_is_small_grid(load(tables))


def test_a_workbook_is_the_small_grid(tables, tmp_path):
    with pd.ExcelWriter(tmp_path / "grid.xlsx") as book:
        for file in tables.iterdir():
            pd.read_csv(file).to_excel(book, sheet_name=file.stem.title(), index=False, startrow=2)
    assert_is_small_grid(load(tmp_path / "grid.xlsx"))


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("From Bus,To Bus,Length (m),X (pu),Rating (MW)", lambda km, x, s: (km * 1e3, x / 1600, s)),
        ("bus0,bus1,km,x_ohm_per_km,max_i_ka", lambda km, x, s: (km, x / km, s / 400 / 3**0.5)),
        ("from,to,length,reactance (Ω),capacity_gw", lambda km, x, s: (km, x, s / 1e3)),
        ("from,to,length,x,rating", lambda km, x, s: (km, x, s)),
    ],
)
def test_names_and_units_of_columns(tables, header, values):
    rows = [(start.upper(), end, *values(*rest)) for start, end, *rest in LINES]
    csv(tables / "lines.csv", header, *rows)
    assert_is_small_grid(load(tables))


def test_what_is_assumed_or_unread_is_said(tables):
    csv(tables / "lines.csv", "from,to,type,owner", "Alder,Birch,OHL,x", "Birch,Cedar,Cable,y")
    grid = load(tables)
    assert grid.circuits.corridor.tolist() == [0, -1]
    assert grid.net.line.x_ohm_per_km.tolist() == [0.35, 0.35]
    for words in ("no reactance (assumed", "no limit: 2.", "not read: owner"):
        assert words in said(grid)


def test_demand_may_stand_in_the_table_of_buses(tables):
    (tables / "loads.csv").unlink()
    pd.read_csv(tables / "buses.csv").assign(demand_mw=[None, 200, 100]).to_csv(
        tables / "buses.csv", index=False
    )
    assert_is_small_grid(load(tables))


def test_a_bare_reactance_is_ambiguous_across_voltages(tables):
    csv(tables / "buses.csv", "name,kv,lon,lat", "Alder,400,-2,53", "Birch,132,-1,53")
    csv(tables / "lines.csv", "from,to,x", "Alder,Birch,0.1", "Birch,Alder,0.1")
    assert "could be in ohms or per unit" in refusal(tables)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (
            "b,Alder,Brch,5,no",
            'lines.csv, row 3: bus "Brch" is not in buses.csv (closest: "Birch")',
        ),
        ("a,Alder,Cedar,5,no", 'lines.csv, rows 2, 3: line "a" is repeated'),
        ("b,Alder,Cedar,-5,no", 'lines.csv, row 3: length "-5" is negative'),
        ("b,Alder,Cedar,5,partly", 'lines.csv, row 3: underground "partly" is neither'),
    ],
)
def test_bad_rows_are_named(tables, row, message):
    csv(tables / "lines.csv", "id,from,to,length,underground", "a,Alder,Birch,70,no", row)
    assert message in refusal(tables)


def test_a_missing_table_is_named(tables):
    (tables / "lines.csv").unlink()
    assert "no table called lines" in refusal(tables)


def test_accents_match_however_they_are_stored_and_names_stay_on_one_line(tables):
    csv(tables / "buses.csv", "name,lon,lat", "Bjo\u0308rk,-2,53", '"Old\nOak",-1,53')
    csv(tables / "lines.csv", "from,to", "Björk,Old Oak")
    for name in ("loads.csv", "generators.csv"):
        (tables / name).unlink()
    assert load(tables).corridors.name.tolist() == ["Björk-Old Oak"]
