"""`galegrid records`: learning from a utility's own outage log.

Each parameter has the name of the library's keyword, and is passed on only if it was given, so the
defaults live in one place.
"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option, Typer

from galegrid.cli.options import Out, Overwrite, Seed, Trials
from galegrid.cli.printing import present
from galegrid.inputs.errors import InputError

app = Typer(help="Learn from an outage log, and feed it back into the twin.", no_args_is_help=True)


def _option(flag: str, metavar: str | None, text: str, default: str = "") -> Any:
    return Option(flag, metavar=metavar, help=f"{text} [default: {default}]" if default else text)


Text = str | None
Texts = list[str] | None
Number = float | None

LogFile = Annotated[Path, Argument(metavar="LOG", help="A table with a row for each outage.")]
Timezone = Annotated[Text, _option("--timezone", "ZONE", "Of times with no offset: Europe/Oslo.")]
DayFirst = Annotated[
    bool | None, _option("--day-first/--month-first", None, "How to read 05/03/2025.")
]
Crs = Annotated[Text, _option("--crs", "CRS", "Of positions not in degrees.")]
Columns = Annotated[
    Texts,
    _option(
        "--column",
        "ROLE=NAME",
        "The column for start, end, duration, customers, cause, region, lon or lat. Repeats.",
    ),
]
MaxDays = Annotated[Number, _option("--max-days", "N", "Set longer outages aside.", "30")]
Since = Annotated[Text, _option("--from", "T", "Outages that begin from then.")]
Until = Annotated[Text, _option("--to", "T", "Outages that begin before then.")]
Causes = Annotated[Texts, _option("--cause", "TEXT", "Only causes that hold this. Repeats.")]
Excluded = Annotated[
    Texts, _option("--exclude-cause", "TEXT", "No causes that hold this. Repeats.")
]
Planned = Annotated[
    bool | None,
    _option("--planned/--no-planned", None, "Keep planned work. By default, only events does."),
]
Regions = Annotated[Texts, _option("--region", "TEXT", "Only regions that hold this. Repeats.")]
Area = Annotated[Text, _option("--area", "AREA", "west,south,east,north, or a file of polygons.")]
Restored = Annotated[
    Number, _option("--restored", "SHARE", "End an event once this share is restored: 0.98.")
]
Background = Annotated[
    int | None, _option("--background", "N", "An event lasts while over N outages are open.")
]


@app.command()
def events(
    log: LogFile,
    restored: Restored = None,
    background: Background = None,
    since: Since = None,
    until: Until = None,
    causes: Causes = None,
    exclude_causes: Excluded = None,
    planned: Planned = None,
    regions: Regions = None,
    area: Area = None,
    timezone: Timezone = None,
    day_first: DayFirst = None,
    crs: Crs = None,
    columns: Columns = None,
    max_days: MaxDays = None,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Clean an outage log, and group its outages into events."""
    given = _given(locals(), log)
    from galegrid.records.events import find_events

    present(find_events(**given))


@app.command(context_settings={"allow_extra_args": True})
def fit(
    context: Context,
    log: LogFile,
    weather: Annotated[
        list[Path], _option("--weather", "FILE...", "Stations' gusts and precipitation.")
    ],
    storm_events: Annotated[
        Path | None,
        _option("--storm-events", "FILE", "A NOAA Storm Events list, in place of the thresholds."),
    ] = None,
    gust_threshold_ms: Annotated[
        Number, _option("--gust-threshold", "M/S", "A severe gust.", "17")
    ] = None,
    rain_threshold_mm: Annotated[
        Number, _option("--rain-threshold", "MM", "A severe depth in 24 hours.", "20")
    ] = None,
    margin_hours: Annotated[
        Number, _option("--margin-hours", "H", "Count outages this near a severe event.", "6")
    ] = None,
    reach_km: Annotated[
        Number, _option("--reach-km", "KM", "Leave out outages farther from a station.")
    ] = None,
    restored: Restored = None,
    background: Background = None,
    storm_faults: Annotated[
        Number, _option("--storm-faults", "N", "Open outages that make a day a storm.", "100")
    ] = None,
    overhead_km: Annotated[
        Number, _option("--overhead-km", "KM", "The zones' overhead line, for a line fragility.")
    ] = None,
    gust_ms: Annotated[
        list[float] | None, _option("--gust", "M/S", "Map this gust. Repeats.")
    ] = None,
    rain_mm: Annotated[
        list[float] | None, _option("--rain", "MM", "Map this depth. Repeats.")
    ] = None,
    stations: Annotated[Path | None, _option("--stations", "FILE", "Stations' positions.")] = None,
    gust_column: Annotated[Text, _option("--gust-column", "NAME", "If in doubt.")] = None,
    gust_unit: Annotated[Text, _option("--gust-unit", "UNIT", "m/s, km/h, kn or mph.")] = None,
    rain_column: Annotated[Text, _option("--rain-column", "NAME", "If in doubt.")] = None,
    rain_unit: Annotated[Text, _option("--rain-unit", "UNIT", "mm, cm or inches.")] = None,
    weather_timezone: Annotated[
        Text, _option("--weather-timezone", "ZONE", "If not the log's.")
    ] = None,
    since: Since = None,
    until: Until = None,
    causes: Causes = None,
    exclude_causes: Excluded = None,
    planned: Planned = None,
    regions: Regions = None,
    area: Area = None,
    timezone: Timezone = None,
    day_first: DayFirst = None,
    crs: Crs = None,
    columns: Columns = None,
    max_days: MaxDays = None,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Fit fragility and restoration curves for each weather zone, and a repair model."""
    given = _given(locals(), log)
    from galegrid.records.fit import fit_records

    # An option takes one value, so the rest of `--weather *.csv` arrives as spare arguments.
    given["weather"] += map(Path, given.pop("context").args)
    present(fit_records(**given))


@app.command()
def recovery(
    table: Annotated[Path, Argument(metavar="TABLE", help="A row for each outage or report.")],
    duration: Annotated[Text, _option("--duration", "COL", "The time to recover.")] = None,
    bands: Annotated[
        Text, _option("--bands", "A,B", "In its place: customers by duration, such as 1-6h,6-12h.")
    ] = None,
    event: Annotated[Text, _option("--event", "COL", "1 if recovered, 0 if censored.")] = None,
    group: Annotated[Text, _option("--group", "COL", "Rows that share a frailty.")] = None,
    covariates: Annotated[Text, _option("--covariates", "A,B", "Numbers or categories.")] = None,
    categorical: Annotated[
        Text, _option("--categorical", "A,B", "Covariates whose numbers are only codes.")
    ] = None,
    baseline: Annotated[
        Text, _option("--baseline", "FORM", "weibull or exponential.", "weibull")
    ] = None,
    unit: Annotated[Text, _option("--unit", "UNIT", "Of the duration: s, min, h or days.")] = None,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Find what lengthens recovery: a Weibull model with shared frailty."""
    given = _given(locals(), table)
    from galegrid.records.recovery import fit_recovery

    present(fit_recovery(**given))


@app.command()
def replay(
    log: LogFile,
    since: Annotated[str, _option("--from", "T", "Replay the outages that begin from then...")],
    until: Annotated[str, _option("--to", "T", "...and before then.")],
    fitted: Annotated[
        Path | None, _option("--fitted", "DIR", "Predict with an earlier replay's crews.")
    ] = None,
    crews: Annotated[int | None, _option("--crews", "N", "How many crews, if known.")] = None,
    more_crews: Annotated[
        list[float] | None,
        _option("--more-crews", "PERCENT", "What if there had been more? Repeats.", "20"),
    ] = None,
    trials: Trials = None,
    seed: Seed = None,
    causes: Causes = None,
    exclude_causes: Excluded = None,
    planned: Planned = None,
    regions: Regions = None,
    area: Area = None,
    timezone: Timezone = None,
    day_first: DayFirst = None,
    crs: Crs = None,
    columns: Columns = None,
    max_days: MaxDays = None,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Put a real storm's faults through the crews: fit them, or predict with fitted ones."""
    given = _given(locals(), log)
    from galegrid.records.replay import replay

    present(replay(**given))


def _given(parameters: dict[str, Any], file: Path) -> dict[str, Any]:
    from galegrid.results.draft import Under

    given = {name: value for name, value in parameters.items() if value is not None}
    if pairs := given.get("columns"):
        if wrong := [pair for pair in pairs if "=" not in pair]:
            raise InputError(f'--column is "{wrong[0]}". Write ROLE=NAME, such as start=OffTime.')
        given["columns"] = dict(pair.split("=", 1) for pair in pairs)
    return {"out": Under(file.name.split(".")[0]), **given}
