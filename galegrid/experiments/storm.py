"""A study's storm: the first one, from its settings or from Python, joined to any later ones."""

from dataclasses import replace

from galegrid.experiments.study.model import Study
from galegrid.inputs.errors import InputError
from galegrid.storms.field import GustField, Storm
from galegrid.storms.load import load_storm
from galegrid.storms.readers.window import UncoveredError
from galegrid.storms.section import StormSection
from galegrid.storms.sequence import StormSequence
from galegrid.twin.exposure import ExposureCache, Sites


def study_storm(study: Study, sites: Sites) -> Storm:
    """Return all of the study's storms as one gust field that covers these sites."""
    if study.is_yearly:
        raise InputError(
            'storm.model = "climate" gives years of storms, which only the run and futures '
            "commands take. This command needs one storm."
        )
    if study.own.storm is None:
        first = _load(study.storm, study, sites)
    else:
        first = _from_python(study.own.storm, study.storm.peak_ms, sites)
    if not study.later_storms:
        return first
    storms = [first, *(_load(later, study, sites) for later in study.later_storms)]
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


def _load(section: StormSection, study: Study, sites: Sites) -> Storm:
    try:
        return load_storm(section, sites.lon, sites.lat)
    except UncoveredError as error:
        if not study.grid.synthetic:
            raise
        example = ' = ["Lapland"]' if study.grid.case == "finland" else ""
        hint = f"Or leave out the regions that it misses: grid.feeders.leave_out{example}"
        raise InputError(f"{error}. {hint}") from None


def _from_python(field: GustField, wanted_ms: float | None, sites: Sites) -> Storm:
    exposures, name = ExposureCache(field, sites), type(field).__name__
    peak_ms = max(exposures.exposure(member).peak_ms for member in range(field.members))
    storm = Storm(name, field, peak_ms, notes=(f"The storm is {name}, from Python.",))
    return storm if wanted_ms is None else storm.scaled_to(wanted_ms)
