"""Find the times at which a NetCDF variable's maps are valid.

A file may give the valid times themselves, or a forecast's run time and lead times, or lead times
alone. The run time is never mistaken for the valid time.
"""

from datetime import datetime

import numpy as np
import xarray as xr
from netCDF4 import num2date

from galegrid.inputs.errors import InputError
from galegrid.inputs.tables import name_key
from galegrid.inputs.units import conversion_factor, known_unit
from galegrid.storms.readers.readings import NO_TIME

_RUN_NAMES = {"forecastreferencetime", "reftime", "inittime", "initialtime"}
_LEAD_NAMES = {"forecastperiod", "step", "leadtime", "time"}


def read_times(
    dataset: xr.Dataset, wind: xr.DataArray, start: datetime | None, where: str
) -> tuple[xr.Variable, xr.Variable]:
    """Return each map's valid time and the start of its period, with NaT for what is not known.

    The period is known only if the file has time bounds. The valid time is then the end of the
    period, wherever in it the file puts its stamp. Lead times alone are counted from `start`.
    """
    axes = {
        frozenset(name_key(str(label)) for label in (name, axis.attrs.get("standard_name"))): axis
        for name, axis in dataset.variables.items()
        if set(axis.dims) <= set(wind.dims) and axis.dtype.kind in "fiu" and axis.ndim < 3
    }
    dated = [keys for keys, axis in axes.items() if " since " in str(axis.attrs.get("units"))]
    leads = [axis for keys, axis in axes.items() if keys & _LEAD_NAMES and _time_unit(axis)]
    unknown = xr.Variable((), NO_TIME)
    if not dated:
        if not leads or leads[0].size == 1:
            return unknown, unknown
        if start is None:
            raise InputError(
                f"{where} has lead times but no date; set storm.start to the date and time that "
                "they count from, such as 2025-03-05T00:00"
            )
        return _lead_times(leads[0], where) + np.datetime64(start, "s"), unknown

    keys = max(dated, key=lambda k: ("validtime" in k, not k & _RUN_NAMES, axes[k].size))
    time = axes[keys]
    is_run_time = leads and (keys & _RUN_NAMES or set(leads[0].dims) - set(time.dims))
    if is_run_time and "validtime" not in keys:
        stamps = _decode_dates(time, time, where) + _lead_times(leads[0], where)
        return stamps.astype("datetime64[s]"), unknown
    if (name := time.attrs.get("bounds")) in dataset.variables:
        bounds = _decode_dates(dataset[name].variable, time, where).transpose(*time.dims, ...)
        if (bounds.values[..., 0] < bounds.values[..., -1]).any():
            return bounds[..., -1], bounds[..., 0]
    return _decode_dates(time, time, where), unknown


def _time_unit(axis: xr.Variable) -> str | None:
    unit = known_unit(str(axis.attrs.get("units", "")))
    return unit if unit in ("s", "min", "h", "days") else None


def _lead_times(axis: xr.Variable, where: str) -> xr.Variable:
    seconds = axis.values.astype(np.float64) * conversion_factor(str(_time_unit(axis)), "s", where)
    return xr.Variable(axis.dims, np.rint(seconds).astype("timedelta64[s]"))


def _decode_dates(counts: xr.Variable, time: xr.Variable, where: str) -> xr.Variable:
    """Turn counts in the units of `time`, such as "hours since 2025-03-05", into dates.

    A climate model may have its own calendar, such as one of 360 days. Its times keep their
    spacing, and are counted from the start of their first month in the real calendar.
    """
    values = counts.values.astype(np.float64)
    if not values.size or not np.isfinite(values).all():
        raise InputError(f"{where} has maps with no time; remove them, or download it again")
    units, first = str(time.attrs["units"]), np.floor(values.min())
    try:
        calendar = time.attrs.get("calendar", "standard")
        origin, after = np.asarray(num2date([first, first + 1], units, calendar))
    except (ValueError, OverflowError):
        raise InputError(
            f'{where} has times in "{units}"; give units like "hours since 2025-03-05"'
        ) from None
    month = origin.replace(day=1, hour=0, minute=0, second=0, microsecond=0)
    seconds = (origin - month).total_seconds() + (values - first) * (after - origin).total_seconds()
    start = np.datetime64(f"{month.year:04d}-{month.month:02d}-01", "s")
    return xr.Variable(counts.dims, start + np.rint(seconds).astype("timedelta64[s]"))
