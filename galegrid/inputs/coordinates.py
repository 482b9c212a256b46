"""Read positions in any coordinate system, and convert them to longitude and latitude."""

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from galegrid.arrays import FloatArray
from galegrid.inputs.earth import wrap_longitude
from galegrid.inputs.errors import InputError
from galegrid.inputs.tables import Table

LON_NAMES = ("lon", "longitude", "lng", "long", "lon_dd", "longitud")
LAT_NAMES = ("lat", "latitude", "lat_dd", "latitud")
X_NAMES = ("x", "easting", "eastings", "x_coordinate", "x_coord", "coord_x", "point_x")
Y_NAMES = ("y", "northing", "northings", "y_coordinate", "y_coord", "coord_y", "point_y")


def position_columns(table: Table) -> tuple[str, str] | None:
    """Return the names of the east and north columns, or None if the table has no such pair."""
    for east_names, north_names in ((LON_NAMES, LAT_NAMES), (X_NAMES, Y_NAMES)):
        east, north = table.find(*east_names), table.find(*north_names)
        if east and north:
            return east, north
    return None


def read_positions(
    table: Table, crs: str | None = None, *, setting: str = "crs", blank_ok: bool = False
) -> tuple[FloatArray, FloatArray]:
    """Return each row's longitude and latitude, in degrees on WGS 84.

    Args:
        table: A table with columns of longitude and latitude, or of x and y.
        crs: The coordinate system, such as "EPSG:27700". It is ignored for columns that are called
            longitude and latitude and hold degrees.
        setting: What the user would set to give `crs`, for messages.
        blank_ok: Give NaN for a blank position, and do not refuse it.
    """
    east, north = position_columns(table) or (
        table.require("the longitude", *LON_NAMES),
        table.require("the latitude", *LAT_NAMES),
    )
    x, y = table.numbers(east, blank_ok=blank_ok), table.numbers(north, blank_ok=blank_ok)
    if east == table.find(*LON_NAMES) and _mostly_degrees(x, y):
        crs = None  # A study's CRS is for those of its tables that are not in degrees.
    if crs is None and _mostly_degrees(x, y):
        table.refuse(np.abs(x) > 360, east, "is not a longitude; correct it")
        if (np.abs(x) > 90).any() or (np.abs(y) > 180).any():
            table.refuse(np.abs(y) > 90, north, "is not a latitude; correct it")
        table.refuse(np.abs(y) > 90, north, f"is not a latitude; are {east} and {north} swapped?")
    return to_lon_lat(x, y, crs, table.path.name, setting)


def to_lon_lat(
    x: FloatArray, y: FloatArray, crs: object, where: str, setting: str = "crs"
) -> tuple[FloatArray, FloatArray]:
    """Convert positions to degrees on WGS 84, with longitudes from −180 to 180. NaN stays NaN.

    Args:
        x: The eastings or longitudes.
        y: The northings or latitudes.
        crs: Any coordinate system that pyproj accepts, or None if the values are in degrees.
        where: The file that holds the positions, for messages.
        setting: What the user would set to give `crs`, for messages.
    """
    if crs is not None:
        x, y = _to_wgs84(x, y, crs, where, setting)
    if (np.abs(x) > 360).any() or (np.abs(y) > 360).any():
        raise InputError(
            f"{where}: positions reach {np.nanmax(np.abs([x, y])):,.0f}, so they are not degrees; "
            f'set {setting} to their coordinate system, such as "EPSG:27700" for Great Britain'
        )
    if (np.abs(y) > 90).any():
        raise InputError(
            f"{where}: latitudes reach {np.nanmax(np.abs(y)):g}; "
            "longitude and latitude seem to be swapped, so swap them back"
        )
    return np.where(np.abs(x) > 180, wrap_longitude(x), x), y


def _mostly_degrees(x: FloatArray, y: FloatArray) -> bool:
    return bool((np.maximum(np.abs(x), np.abs(y)) > 360).sum() <= np.isfinite(x).sum() / 2)


def _to_wgs84(
    x: FloatArray, y: FloatArray, crs: object, where: str, setting: str
) -> tuple[FloatArray, FloatArray]:
    try:
        system = CRS.from_user_input(crs)
        transformer = Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except ProjError:
        raise InputError(
            f'{where}: "{crs}" is not a coordinate system; set {setting} to a code such as '
            '"EPSG:27700"'
        ) from None
    if system.is_projected and np.isfinite(x).any() and _mostly_degrees(x, y):
        raise InputError(
            f"{where}: positions look like degrees, but {system.name} is in "
            f"{system.axis_info[0].unit_name}s; remove or correct {setting}"
        )
    lon, lat = np.array(transformer.transform(x.tolist(), y.tolist()))
    placed = np.isfinite(x) & np.isfinite(y)
    if not np.isfinite(lon[placed]).all():
        raise InputError(f"{where}: some positions lie outside {system.name}; correct {setting}")
    return np.where(placed, lon, np.nan), np.where(placed, lat, np.nan)
