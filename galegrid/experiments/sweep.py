"""`sweep`: every combination of some settings, on the same random draws."""

import itertools
import json
import math
from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import pandas as pd

from galegrid.experiments.check import study_facts
from galegrid.experiments.experiment import Execution, experiment
from galegrid.experiments.outputs.assumptions import cautions_of
from galegrid.experiments.outputs.audit import audit, audit_summary
from galegrid.experiments.outputs.statistics import (
    count_unsolved,
    ens_mwh_of,
    estimate_columns,
    metric_means,
)
from galegrid.experiments.setup import Setup
from galegrid.experiments.study.file import settings_of, toml_value
from galegrid.experiments.study.model import Study
from galegrid.experiments.tasks import MetricsTask
from galegrid.inputs.errors import InputError
from galegrid.inputs.limits import COMBINATIONS
from galegrid.results.estimates import chance_of, mean_of
from galegrid.results.origin import paths_in
from galegrid.results.result import Result


def sweep(
    study: Study, vary: Mapping[str, Iterable[Any]] | None = None, **execution: Unpack[Execution]
) -> Result:
    """Run each combination of these dotted keys' values; by default, of the study's `sweep.vary`.

    The first combination is the baseline, from which `differences` are taken trial by trial.
    """
    values = _values(study.sweep.vary if vary is None else vary)
    combinations = [
        dict(zip(values, row, strict=True)) for row in itertools.product(*values.values())
    ]
    paths = {
        path for row in combinations for path in paths_in(settings_of(study.with_settings(row)))
    }
    # The file's own study is recorded, as a preset written out could not be varied again.
    study = study.with_settings({"sweep.vary": values})
    base = Setup(study)
    for key, given in values.items():  # A mistyped name must not wait for its turn to be found.
        for value in given:
            _ = base.variant({**combinations[0], key: value}).twin
    facts = study_facts(base.variant(combinations[0]))
    means, differences, states, unsolved = [], [], [], 0
    with experiment("sweep", study, {"inputs": sorted(paths)}, **execution) as (draft, runner):
        for number, settings in enumerate(combinations):
            setup = base.variant(settings)
            task, label = (
                MetricsTask(setup.twin, setup.has_customers),
                f"{number + 1}/{len(combinations)}",
            )
            journal = runner.run_to_precision(str(number), task, setup.study.run, ens_mwh_of, label)
            trials, keys = journal.table("trials"), _cells(settings)
            if number == 0:
                baseline = trials
            chance = chance_of(int(trials["ens_mwh"].gt(0).sum()), len(trials))
            estimates = {**metric_means(trials), "chance_of_loss": chance}
            means.append({**keys, **estimate_columns(estimates), "trials": len(trials)})
            differences.append({**keys, **_paired(trials, baseline)})
            draft.append(
                "trials", trials.reindex(columns=baseline.columns).assign(combination=number)
            )
            states += audit(setup, trials, most=1)
            unsolved += count_unsolved(journal)
            facts["cautions"] = list(dict.fromkeys([*facts["cautions"], *cautions_of(setup)]))
        draft.table("sweep", pd.DataFrame(means))
        draft.table("differences", pd.DataFrame(differences))
        draft.summary |= {
            "trials": len(baseline),
            "metrics": metric_means(baseline),
            "keys": [*map(_column, values)],
        }
        draft.summary |= {"audit": audit_summary(states, unsolved), "study": facts}
    return draft.result


def _values(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    if not vary:
        raise InputError("There is nothing to sweep. Give --vary KEY=A,B,C, or set sweep.vary.")
    values = {key: toml_value(list(given)) for key, given in vary.items()}
    for key, given in values.items():
        if not given or None in given or isinstance(vary[key], str):
            raise InputError(f"{key} needs a list of values to sweep over.")
        if inner := [other for other in values if other.startswith(f"{key}.")]:
            raise InputError(f"{inner[0]} is part of {key}. Vary one or the other.")
    count = math.prod(map(len, values.values()))
    COMBINATIONS.check(count, "the sweep", "vary fewer keys or values")
    return values


def _column(key: str) -> str:
    """`faults` is a metric as well as a key."""
    return "scripted_faults" if key == "faults" else key


def _cells(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {
        _column(key): json.dumps(value, ensure_ascii=False)
        if isinstance(value, list | dict)
        else value
        for key, value in settings.items()
    }


def _paired(trials: pd.DataFrame, baseline: pd.DataFrame) -> dict[str, float]:
    """Each metric less the baseline's in the same trial, over the trials that both have."""
    shared = min(len(trials), len(baseline))
    change = (trials[:shared] - baseline[:shared]).drop(columns="trial")
    means = {name: mean_of(change[name].to_numpy(float)) for name in baseline.columns[1:]}
    return {**estimate_columns(means), "trials": shared}
