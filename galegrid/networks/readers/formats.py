"""Tell which kind of grid a path holds, and read it."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path

from galegrid.inputs.errors import InputError, listing
from galegrid.inputs.files import packed_files, read_text, reading
from galegrid.inputs.tables import Table, name_key, read_table
from galegrid.networks.readers.building import Reading
from galegrid.networks.readers.gis import read_gis
from galegrid.networks.readers.layers import is_gis
from galegrid.networks.readers.matpower import read_matpower
from galegrid.networks.readers.pandapower_files import (
    read_pandapower_json,
    read_pandapower_workbook,
)
from galegrid.networks.readers.pypsa import read_pypsa
from galegrid.networks.readers.pypsa_files import read_csv_folder, read_netcdf
from galegrid.networks.readers.tables import TABLE_NAMES, read_tables
from galegrid.networks.section import GridSection

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_ADVICE = {
    **dict.fromkeys((".p", ".pkl", ".pickle"), "A pickle can run code, so use pandapower.to_json."),
    **dict.fromkeys((".csv", ".tsv"), "Give the folder that holds buses.csv and lines.csv."),
    ".h5": "Save a PyPSA network with export_to_netcdf.",
}
_FORMS = (
    "Give pandapower (.json, .xlsx), MATPOWER (.m, .mat), PyPSA (.nc, folder), GIS lines (.gpkg, "
    ".shp, .geojson), or a folder or workbook of tables."
)


def read_grid_file(path: Path, section: GridSection) -> Reading:
    suffix = _suffix(path)
    if path.is_dir():
        return _read_folder(path)
    if suffix == ".json":
        document = _parse_json(path)
        if document.get("type") not in ("FeatureCollection", "Feature", "Topology"):
            return read_pandapower_json(document, path)
    if is_gis(path):
        return read_gis(path, section.crs, section.snap_km)
    if suffix in (".m", ".mat"):
        return read_matpower(path)
    if suffix in (".nc", ".nc4"):
        return read_pypsa(read_netcdf(path), path)
    if suffix in (".xlsx", ".xlsm"):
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


def _read_folder(path: Path) -> Reading:
    with reading(path):
        files = [file.name for file in sorted(path.iterdir()) if _suffix(file) in _TABLE_SUFFIXES]
    if "network.csv" in files and "buses.csv" in files:
        return read_pypsa(read_csv_folder(path), path)
    tables = {kind: read_table(path / name) for kind, name in _match(files, path).items()}
    # Only PyPSA pairs these names. Its bare x is in ohms, and its types stand for reactances.
    if (
        {"buses.csv", "lines.csv"} <= set(files)
        and "bus0" in tables["lines"].columns
        and ({"v_nom", "x", "y"} <= set(tables["buses"].columns))
    ):
        return read_pypsa(read_csv_folder(path), path)
    return read_tables(tables)


def _read_workbook(path: Path) -> Reading:
    import openpyxl

    with reading(path), zipfile.ZipFile(path) as archive:
        packed_files(archive, path)
    try:
        book = openpyxl.load_workbook(path, read_only=True)
        sheets = book.sheetnames
        book.close()
    except (KeyError, OSError, SyntaxError, ValueError) as error:
        raise InputError(f"{path.name} is not a workbook ({error}). Save it as .xlsx.") from None
    if "bus" in sheets and ("parameters" in sheets or "dtypes" in sheets):
        return read_pandapower_workbook(path)
    return read_tables({kind: _sheet(path, name) for kind, name in _match(sheets, path).items()})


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
