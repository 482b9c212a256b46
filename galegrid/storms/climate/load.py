"""Build the climate that a study's `[climate]` section asks for."""

from collections import Counter
from pathlib import Path

from galegrid.arrays import FloatArray
from galegrid.inputs.earth import LocalMap
from galegrid.inputs.errors import InputError, format_list
from galegrid.inputs.limits import Limit
from galegrid.storms.climate.catalogue import Catalogue, sort_worst_first
from galegrid.storms.climate.cells import GustCells, find_cells
from galegrid.storms.climate.daily_maxima import as_climate_settings, read_daily_maxima
from galegrid.storms.climate.fit import fit_climate
from galegrid.storms.climate.model import FittedClimate
from galegrid.storms.climate.parameters import great_britain, read_parameters
from galegrid.storms.climate.section import ClimateSection
from galegrid.storms.climate.year import SPEED_KMH, Climate, StormSource
from galegrid.storms.field import Storm
from galegrid.storms.from_files import load_footprint
from galegrid.storms.section import StormSection

_MOST_NOTES = 20
_STORMS_A_YEAR = Limit(200, "storms a year")
_GUSTS = Limit(50_000_000, "gusts (storms × cells)")


def load_climate(
    section: ClimateSection, lon: FloatArray, lat: FloatArray
) -> tuple[Climate, list[str]]:
    """Return a climate that is known to cover these places, and notes on it for the user."""
    cells, _ = find_cells(lon, lat, section.cell_km)
    source: StormSource
    source, notes = _load_catalogue(section, cells) if section.catalogue else _load_fitted(section)
    _GUSTS.check(5 * source.storms_a_year * len(cells.key), "climate", "raise climate.cell_km")
    source.footprint_sampler(cells)  # Raises if the climate does not cover every cell.
    notes.append(
        f"Each storm crosses the map as a front, at an assumed {SPEED_KMH:g} km/h or so. Assets in "
        f"one {section.cell_km:g} km cell meet the same gust. Between storms nothing fails."
    )
    if (section.intensity, section.frequency) != (1, 1):
        notes.append(
            f"Every gust is multiplied by {section.intensity:g}, and the number of storms by "
            f"{section.frequency:g}."
        )
    return Climate(source, section.intensity, section.frequency), notes


def _load_fitted(section: ClimateSection) -> tuple[FittedClimate, list[str]]:
    notes: list[str] = []
    if section.records:
        records = read_daily_maxima(section.records, section.stations, section.unit, section.crs)
        parameters, notes = fit_climate(records), list(records.notes)
    else:
        parameters = read_parameters(section.parameters) if section.parameters else great_britain()
    summary = (
        f"The climate has {parameters.peaks.storms_a_year:.0f} storms a year. It is fitted to "
        f"{parameters.source}."
    )
    return FittedClimate(parameters), [summary, *notes]


def _load_catalogue(section: ClimateSection, cells: GustCells) -> tuple[Catalogue, list[str]]:
    paths = [file for path in section.catalogue for file in _list_files(path)]
    if repeated := [path.name for path, count in Counter(paths).items() if count > 1]:
        raise InputError(
            f"climate.catalogue holds {format_list(repeated)} twice. List each file once."
        )
    years = section.catalogue_years or 1.0
    _STORMS_A_YEAR.check(len(paths) / years, "climate.catalogue", "check catalogue_years")
    _GUSTS.check(len(paths) * len(cells.key), "climate.catalogue", "raise climate.cell_km")
    footprints = [_read_footprint(path, section, cells) for path in paths]
    middle = LocalMap.around(cells.lon, cells.lat)
    ranked = sort_worst_first(footprints, cells)
    catalogue = Catalogue(ranked, years, great_britain().timing, (middle.lon, middle.lat))
    summary = (
        f"The climate is a catalogue of {len(paths):,} footprints, each of which recurs once in "
        f"{years:g} years on average. There are no other storms. Their season and durations are "
        "assumed to be Britain's."
    )
    notes = list(dict.fromkeys(note for storm in footprints for note in storm.notes))
    if len(notes) > _MOST_NOTES:
        rest = f"{len(notes) - _MOST_NOTES:,} more notes are left out"
        notes[_MOST_NOTES:] = [f"{rest}. To see all of a file's notes, check it as storm.path."]
    return catalogue, [summary, *notes]


def _list_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = sorted(file for file in path.iterdir() if file.is_file() and file.name[0] != ".")
    if not files:
        raise InputError(f"{path} holds no files. Give climate.catalogue a folder of footprints.")
    return files


def _read_footprint(path: Path, section: ClimateSection, cells: GustCells) -> Storm:
    file = StormSection.model_construct(path=[path], unit=section.unit, crs=section.crs)
    with as_climate_settings():
        storm = load_footprint(file, cells.lon, cells.lat)
    if storm.field.members > 1:
        raise InputError(
            f"{path.name} is an ensemble of {storm.field.members} members. Give climate.catalogue "
            "one file for each storm."
        )
    return storm
