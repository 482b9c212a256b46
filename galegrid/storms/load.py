"""From a study's `[storm]` section to a storm that is known to cover the grid."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from galegrid.arrays import BoolArray, FloatArray
from galegrid.inputs.errors import InputError
from galegrid.storms.field import Storm
from galegrid.storms.front import front_over
from galegrid.storms.interpolation import Interpolated, Layout, Stations, lattice_of, triangles_of
from galegrid.storms.readers.formats import read_storm, storm_name
from galegrid.storms.readers.readings import HIGHEST_GUST_MS, Readings, impossible
from galegrid.storms.readers.time_steps import HOUR, step_edges, trimmed
from galegrid.storms.readers.window import Window, in_utc, stamp
from galegrid.storms.section import FOR_MOTION, StormSection
from galegrid.storms.synthetic_cyclone import cyclones_over

_SYNTHETIC_PEAK_MS = 40.0
_DOUBTFUL_MS = 70.0
_BLOCK_VALUES = 4_000_000


def load_storm(section: StormSection, lon: FloatArray, lat: FloatArray) -> Storm:
    """The storm over the assets at `lon` and `lat`. Each has a possible gust in every step."""
    if section.model == "synthetic":
        return _synthetic(section, lon, lat)
    storm, field = _from_files(section, lon, lat)
    if len(field.hours) > 2:
        idle = section.changed(FOR_MOTION)
        notes = (f"The file has its own clock, so storm.{name} is not used." for name in idle)
        return replace(storm, notes=(*storm.notes, *notes))
    front = front_over(lon, lat, field, section)
    note = (
        "It is a footprint: peaks without a clock. An assumed front carries it "
        f"{_motion(section)}, and keeps each place above half of its peak for "
        f"{section.duration_hours:g} h; the storm lasts {front.steps * front.step_hours:g} h."
    )
    return replace(storm, field=front, notes=(*storm.notes, note))


def load_footprint(section: StormSection, lon: FloatArray, lat: FloatArray) -> Storm:
    """A file's footprint alone: one step, with the highest gust at each of the file's points."""
    storm, field = _from_files(section, lon, lat)
    highest = np.fmax.reduce(field.gust_ms, axis=2, keepdims=True)
    return replace(storm, field=replace(field, hours=np.array([0.0, 1.0]), gust_ms=highest))


def _motion(section: StormSection) -> str:
    return f"at {section.speed_kmh:g} km/h on a heading of {section.heading_deg:g}°"


def _synthetic(section: StormSection, lon: FloatArray, lat: FloatArray) -> Storm:
    peak_ms = section.peak_ms or _SYNTHETIC_PEAK_MS
    notes = [
        f"The storm is synthetic: an assumed cyclone crosses the grid {_motion(section)}, halfway "
        f"through {section.hours:g} h of ordinary wind, and brings {peak_ms:g} m/s to the worst "
        "asset."
    ]
    if section.tracks > 1:
        notes.append(
            f"Trials are spread over {section.tracks} tracks, which differ in position, heading "
            "and size and all have that peak."
        )
    field = cyclones_over(lon, lat, section, peak_ms)
    return Storm("synthetic cyclone", field, peak_ms, in_utc(section.start, None), tuple(notes))


def _from_files(
    section: StormSection, lon: FloatArray, lat: FloatArray
) -> tuple[Storm, Interpolated]:
    if not section.paths:
        raise InputError(f'model = "{section.model}" is not one storm; give storm.path')
    name, window = storm_name(section), Window.of(lon, lat, section)
    readings = trimmed(read_storm(section, window))
    notes = list(readings.notes)
    if len(readings.stamps) > 1:
        edges, timing = step_edges(readings, name)
        hours, start = (edges - edges[0]) / HOUR, edges[0]
        notes += timing
    else:
        hours, start = np.array([0.0, 1.0]), np.fmin(readings.begins[0], readings.stamps[0])
        if not np.isnat(start):
            notes.append(f"Only one map is read, that of {stamp(readings.stamps[0])} UTC.")
        elif idle := section.changed(("end", "stamps")):
            notes.append(f"The file has no times, so storm.{idle[0]} is not used.")

    layout = _layout(readings, section)
    if layout is None:
        raise window.outside(len(lon), name, readings.covers)
    wrong = impossible(readings.speed_ms)
    gust_ms = np.where(wrong, np.nan, readings.speed_ms.clip(0)).transpose(0, 2, 1)
    field = Interpolated(layout, hours, np.ascontiguousarray(gust_ms))
    weights = field.layout.weights(lon, lat)
    _refuse_impossible(readings, wrong, weights, name)
    peaks = _asset_peaks(field, weights)
    if np.isnan(peaks).any():
        raise _uncovered(readings, field, weights, np.isnan(peaks), window, section)

    peak_ms = float(peaks.max())
    notes += _remarks(field, weights, peaks, int(wrong.sum()))
    if section.peak_ms is not None:
        if peak_ms == 0:
            raise InputError(f"{name} is calm at every asset; storm.peak_ms cannot rescale it")
        scale = section.peak_ms / peak_ms
        notes.append(f"Every gust is multiplied by {scale:.3g}: the peak was {peak_ms:.1f} m/s.")
        field, peak_ms = replace(field, gust_ms=field.gust_ms * scale), section.peak_ms
    hour_0 = window.start if np.isnat(start) else start.astype("datetime64[s]").item()
    return Storm(name, field, peak_ms, hour_0, tuple(notes)), field


def _layout(readings: Readings, section: StormSection) -> Layout | None:
    if readings.at_stations:
        return Stations(readings.lon, readings.lat, section.reach_km)
    return lattice_of(readings.lon, readings.lat) or triangles_of(readings.lon, readings.lat)


def _asset_peaks(field: Interpolated, weights: csr_array) -> FloatArray:
    """Each asset's highest gust in any member; NaN if it ever lacks one."""
    peaks = np.zeros(weights.shape[0], dtype=np.float32)
    block = _BLOCK_VALUES // len(field.hours)
    for first in range(0, len(peaks), block):
        some = slice(first, first + block)
        for member in range(field.members):
            peaks[some] = np.maximum(peaks[some], field.blend(weights[some], member).max(axis=1))
    return peaks


def _refuse_impossible(
    readings: Readings, wrong: BoolArray, weights: csr_array, where: str
) -> None:
    spoilt = wrong.any(axis=(0, 1)) & (weights.sum(axis=0) > 0)
    if spoilt.any():
        size = np.where(wrong & spoilt, np.abs(readings.speed_ms), 0)
        member, time, point = np.unravel_index(size.argmax(), size.shape)
        when = "" if np.isnat(readings.stamps[time]) else f", {stamp(readings.stamps[time])}"
        raise InputError(
            f"{where} has an impossible gust beside {np.count_nonzero(weights @ spoilt):,} assets: "
            f"{readings.speed_ms[member, time, point]:.4g} m/s at longitude "
            f"{readings.lon[point]:.2f}, latitude {readings.lat[point]:.2f}{when}. A gust lies "
            f"between 0 and {HIGHEST_GUST_MS:g} m/s; check the unit, or correct the file"
        )


def _uncovered(
    readings: Readings,
    field: Interpolated,
    weights: csr_array,
    lacking: BoolArray,
    window: Window,
    section: StormSection,
) -> InputError:
    asset = int(lacking.argmax())
    blends = [field.blend(weights[[asset]], member)[0] for member in range(field.members)]
    gaps = np.isnan(blends).any(axis=0)
    when = "" if gaps.all() else f", at {stamp(readings.stamps[gaps.argmax()])}"
    place = f"longitude {window.lon[asset]:.2f}, latitude {window.lat[asset]:.2f}{when}"
    fix = None
    if readings.at_stations:
        fix = (
            f"No station within {section.reach_km:g} km has a reading for {place}; raise "
            "storm.reach_km, or move storm.start and storm.end"
        )
    elif weights[[asset]].nnz:
        fix = f"The file has no value at {place}; fill it, or give a storm without holes"
    return window.outside(int(lacking.sum()), storm_name(section), readings.covers, fix)


def _remarks(
    field: Interpolated, weights: csr_array, peaks: FloatArray, impossible_count: int
) -> list[str]:
    windless = (weights @ ~(field.gust_ms > 0).any(axis=(0, 2)) > 0) | (peaks == 0)
    if isinstance(field.layout, Stations):  # A silent one has no say.
        windless = peaks == 0
    remarks = {
        f"Trials are spread over the {field.members} members of the ensemble.": field.members > 1,
        f"Ignored {impossible_count:,} impossible values, away from every asset.": impossible_count,
        f"The file gives no wind at all at or beside {windless.sum():,} assets; check that its "
        "zeros do not stand for missing values.": windless.any(),
        f"The file's peak of {peaks.max():.0f} m/s is beyond nearly every windstorm on record "
        "over low ground; check its unit.": peaks.max() > _DOUBTFUL_MS,
    }
    return [remark for remark, applies in remarks.items() if applies]
