"""List everything that a user's program may rely on, so that no release can take any of it away.

    python -m scripts.public_surface    At a release, adds today's surface to the released list.

The surface is a set of facts for each *owner*: a Python name, a command, a table of the study file,
or a file of a result. A later release may add facts but must lose none. The facts that begin with
"requires" work the other way round: an owner that is released may drop one, but never gain one.
"""

import dataclasses
import inspect
import json
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args, is_typeddict

import geopandas as gpd
import typer
from pydantic import BaseModel

import galegrid
from galegrid.cli.app import app
from galegrid.experiments.study.errors import section_in
from galegrid.experiments.study.file import built_in_studies
from galegrid.records.log.options import LogOptions
from scripts.example_records import write_example_records
from scripts.study_reference import choices_of

FIXTURES = Path(__file__).parents[1] / "tests" / "fixtures"
RELEASED = FIXTURES / "released-surface.json"

Facts = Iterator[tuple[str, str]]
Surface = dict[str, set[str]]


def run_every_command(folder: Path) -> dict[str, galegrid.Result]:
    """Run each stored format-1 study, and each records command on made-up records."""
    results = {}
    for path in sorted((FIXTURES / "format-1").glob("*/study.toml")):
        name = path.parent.name
        command = getattr(galegrid, "run" if name == "yearly" else name)
        results[name] = command(galegrid.load_study(path), out=folder / name, jobs=1)
    feeders = galegrid.load_study(FIXTURES / "format-1" / "crews")
    results["feeders"] = galegrid.run(feeders, log_trial=0, out=folder / "feeders", jobs=1)

    write_example_records(folder)
    log, storm = folder / "log.csv", {"since": "2020-01-05", "until": "2020-01-08", "trials": 5}
    fit = {"weather": [folder / "weather.csv"], "gust_ms": [25], "overhead_km": 900}
    columns = {"duration": "hours", "event": "ended", "group": "company", "covariates": "terrain"}
    for name, command, table, options in (
        ("records-events", galegrid.find_events, log, {}),
        ("records-fit", galegrid.fit_records, log, fit | {"storm_faults": 20}),
        ("records-recovery", galegrid.fit_recovery, folder / "reports.csv", columns),
        ("records-replay", galegrid.replay, log, storm),
        ("records-predict", galegrid.replay, log, storm | {"fitted": folder / "records-replay"}),
    ):
        results[name] = command(table, out=folder / name, **options)
    return results


def current_surface(results: dict[str, galegrid.Result]) -> Surface:
    """Return the surface of the installed package, given the results of `run_every_command`."""
    facts = [
        *_python_facts(),
        *_command_facts(typer.main.get_command(app), "galegrid"),
        *_study_facts(galegrid.Study, "study"),
        *(("built-in studies", name) for name in built_in_studies()),
        *(("check", key) for key in _keys(galegrid.check(galegrid.load_study("gb-storm")))),
    ]
    prediction = galegrid.predict_outages(results["records-fit"].folder, gust_ms=25)
    facts += [("predict_outages", column) for column in prediction]
    blank = galegrid.Result(Path(), {"tables": {}})
    facts += [("galegrid.Result", f".{name}") for name in vars(blank) if not name.startswith("_")]
    for name, result in results.items():
        facts += _result_facts(name, result)
    surface: Surface = {}
    for owner, fact in facts:
        surface.setdefault(owner, set()).add(fact)
    return surface


def released_surface() -> Surface:
    """Read the list of all that has been released."""
    return {owner: set(facts) for owner, facts in json.loads(RELEASED.read_bytes()).items()}


def breaking_changes(released: Surface, current: Surface) -> list[str]:
    """Describe each difference that could stop a program written for the released surface."""
    changes = []
    for owner, before in released.items():
        now = current.get(owner, set())
        changes += [f"{owner} lost: {fact}" for fact in before - now if not _is_demand(fact)]
        changes += [f"{owner} now {fact}" for fact in now - before if _is_demand(fact)]
    return sorted(changes)


def _is_demand(fact: str) -> bool:
    return fact.startswith("requires ")


def _python_facts() -> Facts:
    if hasattr(galegrid, "__version__"):
        yield "import galegrid", "__version__"
    for name in galegrid.__all__:
        yield "import galegrid", name
        found, owner = getattr(galegrid, name), f"galegrid.{name}"
        if not inspect.isclass(found):
            yield from _parameter_facts(owner, found)
        elif issubclass(found, Exception):
            yield from ((owner, f"is a {base.__name__}") for base in found.__mro__[1:])
        else:
            yield from _class_facts(owner, found)


def _class_facts(owner: str, kind: type) -> Facts:
    if dataclasses.is_dataclass(kind) or kind is galegrid.Result:
        yield from _parameter_facts(owner, kind)
    ours = [base for base in kind.__mro__ if base.__module__.startswith("galegrid.")]
    for name in {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}:
        if name in ("__len__", "__getitem__") or not name.startswith(("_", "model_")):
            yield owner, f".{name}"
            if inspect.isfunction(member := getattr(kind, name, None)) or inspect.ismethod(member):
                yield from _parameter_facts(f"{owner}.{name}", member)


def hidden_keywords(function: Any) -> list[str]:
    """Return the keywords that a function accepts through its `**` parameter."""
    parameters = inspect.signature(function).parameters
    rest = [p.annotation for p in parameters.values() if p.kind is p.VAR_KEYWORD]
    if not rest:
        return []
    typed = [
        name for kind in get_args(rest[0]) if is_typeddict(kind) for name in kind.__annotations__
    ]
    names = typed or [field.name for field in dataclasses.fields(LogOptions)]
    return [name for name in names if name not in parameters]


def _parameter_facts(owner: str, function: Any) -> Facts:
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    yield owner, "can be called"
    for position, parameter in enumerate(p for p in parameters if p.kind is not p.VAR_KEYWORD):
        if parameter.kind is not parameter.POSITIONAL_ONLY:
            yield owner, f"{parameter.name} by name"
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield owner, f"{parameter.name} at position {position}"
        if parameter.default is parameter.empty:
            yield owner, f"requires {parameter.name}"
        else:
            yield owner, f"{parameter.name} defaults to {parameter.default!r}"
    yield from ((owner, f"{name} by name") for name in hidden_keywords(function))


def _command_facts(command: Any, owner: str) -> Facts:
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    for parameter in command.params:
        names = [*parameter.opts, *parameter.secondary_opts]
        if parameter in arguments:
            names = [f"argument {arguments.index(parameter) + 1}"]
        for name in names:
            yield owner, name if getattr(parameter, "is_flag", False) else f"{name} with a value"
        if parameter.multiple:
            yield owner, f"{names[0]} more than once"
        if parameter.required:
            yield owner, f"requires {names[0]}"
    for name, subcommand in getattr(command, "commands", {}).items():
        yield owner, name
        yield from _command_facts(subcommand, f"{owner} {name}")


def _study_facts(section: type[BaseModel], owner: str) -> Facts:
    """Defaults are left out, since a new format may change them. The stored trials hold those."""
    for name, field in section.model_fields.items():
        yield owner, name
        yield from ((owner, f"{name} = {choice!r}") for choice in choices_of(field.annotation))
        if field.is_required():
            yield owner, f"requires {name}"
        if inner := section_in(field.annotation):
            yield from _study_facts(inner, f"{owner}.{name}")


def _result_facts(name: str, result: galegrid.Result) -> Facts:
    for table, entry in result.summary["tables"].items():
        owner = f"result {name}, table {table} in {entry['file']}"
        yield from ((owner, str(column)) for column in result.table(table))
    for path in filter(Path.is_file, result.folder.iterdir()):
        yield f"result {name}", path.name
        owner = f"result {name}, {path.name}"
        if path.suffix in (".gpkg", ".geojson"):
            for layer in gpd.list_layers(path)["name"]:
                yield from ((owner, f"{layer}.{c}") for c in gpd.read_file(path, layer=layer))
        # A saved study has the keys that are listed already, and a grown grid has pandapower's.
        elif path.suffix in (".json", ".toml") and not path.name.startswith(("study.", "grid-")):
            parse = json.loads if path.suffix == ".json" else tomllib.loads
            yield from ((owner, key) for key in _keys(parse(path.read_text("utf-8"))))


def _keys(value: Any) -> Iterator[str]:
    """Yield the dotted path to every value. The entries of a list share their list's path."""
    if isinstance(value, list):
        for entry in value:
            yield from _keys(entry)
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield key
            if key not in ("settings", "tables"):
                yield from (f"{key}.{rest}" for rest in _keys(inner))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        surface = current_surface(run_every_command(Path(folder)))
    if RELEASED.exists() and (changes := breaking_changes(released_surface(), surface)):
        raise SystemExit("\n".join(["These changes break the released surface:", *changes]))
    lines = [
        f"{json.dumps(owner)}: {json.dumps(sorted(surface[owner]))}" for owner in sorted(surface)
    ]
    RELEASED.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
