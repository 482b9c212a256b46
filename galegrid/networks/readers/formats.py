"""Tell which kind of grid a path holds, and read it."""

import json
from dataclasses import replace
from pathlib import Path

from galegrid.inputs.errors import InputError, listing
from galegrid.inputs.files import explain_read_errors, read_bytes, read_text
from galegrid.inputs.tables import Table, name_key, read_table
from galegrid.inputs.workbooks import sheet_names
from galegrid.networks.readers.gis import read_gis
from galegrid.networks.readers.layers import is_gis
from galegrid.networks.readers.matpower import read_matpower
from galegrid.networks.readers.net_builder import ParsedGrid
from galegrid.networks.readers.pandapower_files import (
    read_pandapower_json,
    read_pandapower_workbook,
)
from galegrid.networks.readers.pypsa import read_pypsa
from galegrid.networks.readers.pypsa_files import read_csv_folder, read_netcdf
from galegrid.networks.readers.tables import TABLE_NAMES, read_tables
from galegrid.networks.section import GridSection

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")
_ADVICE = {
    **dict.fromkeys((".p", ".pkl", ".pickle"), "A pickle can run code, so use pandapower.to_json."),
    **dict.fromkeys((".csv", ".tsv"), "Give the folder that holds buses.csv and lines.csv."),
    ".h5": "Save a PyPSA network with export_to_netcdf.",
}
_FORMS = (
    "Give pandapower (.json, .xlsx), MATPOWER (.m, .mat), PyPSA (.nc, folder), GIS lines (.gpkg, "
    ".shp, .geojson), or a folder or workbook of tables."
)


def read_grid_file(path: Path, section: GridSection) -> ParsedGrid:
    document = _parse_json(path) if _suffix(path) == ".json" and path.is_file() else None
    drawn = document is None or document.get("type") in ("FeatureCollection", "Feature", "Topology")
    if drawn and path.is_file() and is_gis(path):
        return read_gis(path, section.crs, section.snap_km)
    if section.changed(("snap_km",)):
        raise InputError(f"grid.snap_km applies only to GIS lines, and not {path.name}. Remove it.")
    return _read_named(path) if document is None else read_pandapower_json(document, path)


def _read_named(path: Path) -> ParsedGrid:
    suffix = _suffix(path)
    if path.is_dir():
        return _read_folder(path)
    if suffix in (".m", ".mat"):
        return read_matpower(path)
    if suffix in (".nc", ".nc4"):
        return read_pypsa(read_netcdf(path), path)
    if suffix in (".xlsx", ".xlsm", ".xls", ".ods"):
        return _read_workbook(path)
    raise InputError(
        f"{path.name} is not a kind of grid file that is read. {_ADVICE.get(suffix, _FORMS)}"
    )


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _parse_json(path: Path) -> dict[str, object]:
    try:
        document = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is not whole JSON ({error}). Save it again.") from None
    if not isinstance(document, dict):
        raise InputError(f"{path.name} is neither a pandapower net nor GeoJSON. {_FORMS}")
    return document


def _read_folder(path: Path) -> ParsedGrid:
    with explain_read_errors(path):
        files = [file.name for file in sorted(path.iterdir()) if _suffix(file) in _TABLE_SUFFIXES]
    if "network.csv" in files and "buses.csv" in files:
        return read_pypsa(read_csv_folder(path), path)
    matched = _match(files, path)
    tables = {kind: read_table(path / name) for kind, name in matched.items()}
    # Only PyPSA pairs these names. Its bare x is in ohms, and its types stand for reactances.
    if (
        {"buses.csv", "lines.csv"} <= set(files)
        and "bus0" in tables["lines"].columns
        and ({"v_nom", "x", "y"} <= set(tables["buses"].columns))
    ):
        return read_pypsa(read_csv_folder(path), path)
    return _with_unread(read_tables(tables), files, matched)


def _read_workbook(path: Path) -> ParsedGrid:
    sheets = sheet_names(read_bytes(path), path)
    if "bus" in sheets and ("parameters" in sheets or "dtypes" in sheets):
        return read_pandapower_workbook(path)
    matched = _match(sheets, path)
    tables = {kind: _sheet(path, name) for kind, name in matched.items()}
    return _with_unread(read_tables(tables), sheets, matched)


def _with_unread(found: ParsedGrid, names: list[str], matched: dict[str, str]) -> ParsedGrid:
    rest = [name for name in names if name not in matched.values()]
    note = f"These are not read as tables of the grid, for their names: {listing(rest, 12)}."
    return replace(found, notes=found.notes + [note] * bool(rest))


def _sheet(path: Path, name: str) -> Table:
    return replace(read_table(path, name.strip()), path=Path(f"{path.name}, sheet {name}"))


def _match(names: list[str], path: Path) -> dict[str, str]:
    """The file or sheet for each kind of table."""
    matched = {}
    for kind, usual in TABLE_NAMES.items():
        found = [name for name in names if name_key(name.split(".")[0]) in usual]
        if len(found) > 1:
            raise InputError(f"{path.name}: {listing(found)} could each be the {kind}. Keep one.")
        if found:
            matched[kind] = found[0]
        elif kind in ("buses", "lines"):
            raise InputError(
                f"{path.name} has no table called {kind}; it has {listing(names, 10) or 'none'}. "
                f"{_FORMS}"
            )
    return matched
