"""The storm that a study names: its own, one from Python, and any that follow."""

from dataclasses import dataclass, replace

from galegrid.arrays import FloatArray
from galegrid.experiments.study.model import Study
from galegrid.inputs.errors import InputError
from galegrid.storms.field import GustField, Gusts, Storm
from galegrid.storms.load import load_storm
from galegrid.storms.readers.window import UncoveredError
from galegrid.storms.section import StormSection
from galegrid.storms.sequence import StormSequence
from galegrid.twin.exposure import ExposureCache, Sites


def storm_of(study: Study, sites: Sites) -> Storm:
    if study.is_yearly:
        raise InputError(
            'storm.model = "climate" is years of storms, which `run` and `futures` take. '
            "This command needs one storm."
        )
    if study.own.storm is None:
        first = _opened(study.storm, study, sites)
    else:
        first = _own_storm(study.own.storm, study.storm.peak_ms, sites)
    if not study.later_storms:
        return first
    storms = [first, *(_opened(later, study, sites) for later in study.later_storms)]
    hours = (0.0, *(later.hour for later in study.later_storms))
    notes = list(first.notes)
    for storm, hour in zip(storms[1:], hours[1:], strict=True):
        notes += [f"A further storm, {storm.name}, starts at hour {hour:g}.", *storm.notes]
    return replace(
        first,
        name=" and ".join(storm.name for storm in storms),
        field=StormSequence(tuple(storm.field for storm in storms), hours),
        peak_gust_ms=max(storm.peak_gust_ms for storm in storms),
        notes=tuple(notes),
    )


def _opened(section: StormSection, study: Study, sites: Sites) -> Storm:
    try:
        return load_storm(section, sites.lon, sites.lat)
    except UncoveredError as error:
        if not study.grid.synthetic:
            raise
        example = ' = ["Lapland"]' if study.grid.case == "finland" else ""
        hint = f"Or leave out the regions that it misses: grid.feeders.leave_out{example}"
        raise InputError(f"{error}. {hint}") from None


@dataclass(frozen=True)
class _Scaled:
    field: GustField
    factor: float

    @property
    def members(self) -> int:
        return self.field.members

    def at(self, lon: FloatArray, lat: FloatArray, member: int) -> Gusts:
        gusts = self.field.at(lon, lat, member)
        return replace(gusts, gust_ms=gusts.gust_ms * self.factor)


def _own_storm(field: GustField, wanted_ms: float | None, sites: Sites) -> Storm:
    weather, name = ExposureCache(field, sites), type(field).__name__
    peak_ms = max(weather.exposure(member).peak_ms for member in range(field.members))
    if wanted_ms is None:
        return Storm(name, field, peak_ms, notes=(f"The storm is {name}, from Python.",))
    if peak_ms == 0:
        raise InputError(f"{name} is calm at every asset; storm.peak_ms cannot rescale it.")
    note = f"The storm is {name}, from Python, rescaled from a peak of {peak_ms:.1f} m/s."
    return Storm(name, _Scaled(field, wanted_ms / peak_ms), wanted_ms, notes=(note,))
