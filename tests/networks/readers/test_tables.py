import pandas as pd
import pytest

from tests.networks.builders import (
    LINES,
    SITES,
    assert_is_small_grid,
    csv,
    load,
    notes_text,
    refusal,
)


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
        ("from,to,km,X (Ω/km),Rating (A)", lambda km, x, s: (km, x / km, s / 0.4 / 3**0.5)),
        ("from,to,km,x_ohm,ampacity", lambda km, x, s: (km, x, s / 0.4 / 3**0.5)),
        ("from,to,length,x,rating", lambda km, x, s: (km, x, s)),
    ],
)
def test_names_and_units_of_columns(tables, header, values):
    rows = [(start.upper(), end, *values(*rest)) for start, end, *rest in LINES]
    csv(tables / "lines.csv", header, *rows)
    assert_is_small_grid(load(tables))


def test_what_is_assumed_or_unread_is_noted(tables):
    csv(tables / "lines.csv", "from,to,type,owner", "Alder,Birch,OHL,x", "Birch,Cedar,Cable,y")
    grid = load(tables)
    assert grid.circuits.corridor.tolist() == [0, -1]
    assert grid.net.line.x_ohm_per_km.tolist() == [0.35, 0.35]
    for words in ("no reactance (assumed", "2 lines with no rating", 'not read: "owner"'):
        assert words in notes_text(grid)


def test_demand_may_stand_in_the_table_of_buses(tables):
    (tables / "loads.csv").unlink()
    pd.read_csv(tables / "buses.csv").assign(demand_mw=[None, 200, 100]).to_csv(
        tables / "buses.csv", index=False
    )
    assert_is_small_grid(grid := load(tables))
    assert "not read" not in notes_text(grid)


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


def with_column(tables, column, value):
    return csv(
        tables / "lines.csv", f"from,to,{column}", "Alder,Birch,", f"Birch,Cedar,{value}"
    ).parent


@pytest.mark.parametrize(
    ("column", "value", "corridors"),
    [
        ("type", "Aerial bundled cable", [0, 1]),
        ("type", "not underground", [0, 1]),
        ("Construction", "U/G", [0, -1]),
        ("status", "Out-of-service", [0]),
        ("status", "de-energised", [0]),
        ("status", "IN SERVICE", [0, 1]),
        ("status", "NOT AVAILABLE", [0, 1]),
        ("status", "Y", [0, 1]),
        ("status", "Not known", [0, 1]),
        ("status", "None", [0, 1]),
        ("status", "Normal", [0, 1]),
        ("status", "In operation", [0, 1]),
        ("status", "Not in service", [0]),
        ("status", "Decommissioned", [0]),
        ("status", "N", [0]),
        ("status", "not energised", [0]),
        ("status", "inoperative", [0]),
        ("status", "unbuilt", [0]),
        ("status", "to be commissioned", [0]),
        ("type", "OH cable", [0, 1]),
        ("Normal State", "N/O", [0]),
        ("Normal State", "Closed", [0, 1]),
        ("normally_open", "yes", [0]),
    ],
)
def test_words_for_cables_and_for_lines_out_of_service(tables, column, value, corridors):
    assert load(with_column(tables, column, value)).circuits.corridor.tolist() == corridors


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("status", "pois käytöstä", 'row 3: status "pois käytöstä" is not understood'),
        ("cable_km", 1, "wholly overhead or wholly cable"),
        ("rating_a", 400, "could be in amperes"),
    ],
)
def test_a_column_that_could_mislead_is_refused(tables, column, value, message):
    assert message in refusal(with_column(tables, column, value))


def test_a_voltage_on_the_lines_decides_between_poles_and_towers(tables):
    csv(tables / "buses.csv", "name,lon,lat", *((name, *site) for name, site in SITES.items()))
    csv(tables / "lines.csv", "from,to,kv", "Alder,Birch,132", "Birch,Cedar,11")
    grid = load(tables)
    assert grid.corridors.on_towers.tolist() == [True, False]
    assert grid.net.bus.vn_kv.tolist() == [132, 132, 11]


def test_one_mistyped_voltage_does_not_turn_the_rest_into_volts(tables):
    rows = ["Alder,400,-2,53", "Birch,4000,-1,53", "Cedar,400,-1.5,52.5"]
    csv(tables / "buses.csv", "name,voltage,lon,lat", *rows)
    assert 'row 3: voltage "4000" is higher' in refusal(tables)


def test_a_table_that_is_not_read_is_noted_or_refused(tables):
    csv(tables / "switches.csv", "from,to,closed", "Alder,Birch,no")
    assert "names are not recognised: switches.csv" in notes_text(load(tables))
    (tables / "loads.csv").rename(tables / "loads.xls").write_bytes(b"\xd0\xcf\x11\xe0")
    for path in (tables, tables / "loads.xls"):
        assert "save it as .xlsx or CSV" in refusal(path)


def test_a_closed_plant_gives_nothing(tables):
    csv(tables / "generators.csv", "bus,capacity_mw,status", "Alder,900,Open", "Alder,50,Closed")
    assert load(tables).sources.capacity_mw.tolist() == [900]


def test_each_voltage_may_state_its_own_unit(tables):
    csv(tables / "buses.csv", "name,lon,lat", *((name, *site) for name, site in SITES.items()))
    csv(tables / "lines.csv", "from,to,voltage", "Alder,Birch,11kV", "Birch,Cedar,400V")
    assert load(tables).net.bus.vn_kv.tolist() == [11, 11, 0.4]
