"""Programs written against a release must keep working. Every command is run once to check that."""

import inspect
import json
from pkgutil import resolve_name
from typing import Any, NotRequired, get_args, get_origin, get_type_hints, is_typeddict

import pytest

import galegrid
from galegrid.report.write import _PAGES
from galegrid.results.summaries.common import ResultOf
from galegrid.results.summaries.planning import ExerciseTrial
from scripts import public_surface
from scripts.public_surface import breaking_changes
from tests.conftest import FORMAT_1, FORMAT_1_RESULTS

ADDED_ON_SAVING = {"format", "command", "version", "seed", "settings", "inputs", "tables", "files"}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return public_surface.run_every_command(tmp_path_factory.mktemp("surface"))


def test_nothing_that_was_released_is_lost(results):
    current = public_surface.current_surface(results)
    assert breaking_changes(public_surface.released_surface(), current) == []


def test_a_lost_fact_and_a_new_demand_are_breaks_and_nothing_else_is():
    released = {"run": {"out by name", "requires study"}}
    assert breaking_changes(released, {"run": {"out by name", "jobs by name"}, "new": {"x"}}) == []
    assert breaking_changes(released, {}) == ["run lost: out by name"]
    stricter = {"run": released["run"] | {"requires out"}}
    assert breaking_changes(released, stricter) == ["run now requires out"]


@pytest.mark.parametrize("name", [name for name in FORMAT_1_RESULTS if "records" not in name])
def test_a_stored_study_still_gives_its_stored_metrics(results, name):
    stored, fresh = galegrid.open_result(FORMAT_1 / name).metrics, results[name].metrics
    assert stored
    for metric, estimate in stored.items():
        assert fresh[metric].mean == pytest.approx(estimate.mean, rel=1e-4), metric


def mismatches(value, kind, key="summary"):
    """Where a value departs from its type.

    A key that the type does not list is a mismatch too, except among an exercise's metrics.
    """
    origin, parts = get_origin(kind), get_args(kind)
    if is_typeddict(kind) and isinstance(value, dict):
        hints = get_type_hints(kind)
        unlisted = () if kind is ExerciseTrial else value.keys() - hints.keys()
        wrong = [f"{key}.{name} is not in the type" for name in unlisted]
        extras = get_type_hints(kind, include_extras=True)
        required = {n for n in kind.__required_keys__ if get_origin(extras[n]) is not NotRequired}
        wrong += [f"{key}.{name} is missing" for name in required - value.keys()]
        pairs = [(value[name], hints[name], f"{key}.{name}") for name in value if name in hints]
        return wrong + [found for pair in pairs for found in mismatches(*pair)]
    if origin in (dict, list) and isinstance(value, origin):
        items = value.values() if origin is dict else value
        return [found for item in items for found in mismatches(item, parts[-1], f"{key}[]")]
    if parts and origin not in (dict, list):
        fits = value in parts or any(not mismatches(value, part) for part in parts)
    elif kind is Any or not inspect.isclass(kind) or parts or is_typeddict(kind):
        fits = kind is Any
    else:
        fits = isinstance(value, int | float if kind is float else kind)
    return [] if fits else [f"{key} is {str(value)[:40]}, not {kind}"]


def summary_mismatches(result):
    """Compares a summary with the type that its page is declared to read."""
    command = "yearly run" if result.summary.get("yearly") else result.summary["command"]
    page = resolve_name(f"galegrid.report.{_PAGES[command]}:page")
    (kind,) = get_args(get_type_hints(page)["result"])
    own = ADDED_ON_SAVING - get_type_hints(kind).keys()
    return mismatches({k: v for k, v in ResultOf(result).summary.items() if k not in own}, kind)


def test_every_fresh_summary_has_the_type_that_its_page_reads(results):
    assert {name: summary_mismatches(r) for name, r in results.items()} == {n: [] for n in results}


@pytest.mark.parametrize("name", FORMAT_1_RESULTS)
def test_a_stored_summary_has_the_type_that_its_page_reads(name):
    assert summary_mismatches(galegrid.open_result(FORMAT_1 / name)) == []


def test_a_renamed_or_mistyped_key_is_a_mismatch():
    summary = json.loads((FORMAT_1 / "run" / "summary.json").read_bytes())
    summary["size"], summary["audit"]["states"] = summary.pop("members"), "four"
    assert summary_mismatches(galegrid.Result(FORMAT_1 / "run", summary)) == [
        "summary.size is not in the type",
        "summary.members is missing",
        "summary.audit.states is four, not <class 'int'>",
    ]
