"""A digital twin of power grids in windstorms.

    result = galegrid.run(galegrid.load_study("gb-storm"), out="storm")
    print(result.metrics["ens_mwh"])

The names in `__all__` are the public interface; the modules beneath may change. Each is imported
when first used, so that importing the package is instant.
"""

from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import TYPE_CHECKING, Any

from galegrid.version import __version__ as __version__

if TYPE_CHECKING:
    from galegrid.agents.fault import Fault as Fault
    from galegrid.agents.repair import Conditions as Conditions
    from galegrid.experiments.adaptation.adapting import adapt as adapt
    from galegrid.experiments.adaptation.ranking import rank as rank
    from galegrid.experiments.checking import check as check
    from galegrid.experiments.futures.command import futures as futures
    from galegrid.experiments.planning.calibration import calibrate as calibrate
    from galegrid.experiments.planning.comparing import compare as compare
    from galegrid.experiments.planning.exercising import exercise as exercise
    from galegrid.experiments.planning.sizing import crews as crews
    from galegrid.experiments.running import run as run
    from galegrid.experiments.study import Study as Study
    from galegrid.experiments.study_file import init as init
    from galegrid.experiments.study_file import load_study as load_study
    from galegrid.experiments.sweeping import sweep as sweep
    from galegrid.inputs.errors import InputError as InputError
    from galegrid.records.events import find_events as find_events
    from galegrid.records.fit import fit_records as fit_records
    from galegrid.records.recovery import fit_recovery as fit_recovery
    from galegrid.records.replay import replay as replay
    from galegrid.records.zone_models import predict_outages as predict_outages
    from galegrid.report.writing import redraw as redraw
    from galegrid.results.estimates import Estimate as Estimate
    from galegrid.results.result import Result as Result
    from galegrid.results.result import open_result as open_result
    from galegrid.storms.field import Gusts as Gusts
    from galegrid.twin.supply.model import States as States

_COMMANDS = {
    "run": "experiments.running",
    "sweep": "experiments.sweeping",
    "rank": "experiments.adaptation.ranking",
    "adapt": "experiments.adaptation.adapting",
    "futures": "experiments.futures.command",
    "crews": "experiments.planning.sizing",
    "exercise": "experiments.planning.exercising",
    "compare": "experiments.planning.comparing",
    "calibrate": "experiments.planning.calibration",
    "find_events": "records.events",
    "fit_records": "records.fit",
    "fit_recovery": "records.recovery",
    "replay": "records.replay",
}
_OTHERS = {
    "load_study": "experiments.study_file",
    "init": "experiments.study_file",
    "check": "experiments.checking",
    "open_result": "results.result",
    "redraw": "report.writing",
    "predict_outages": "records.zone_models",
    "Study": "experiments.study",
    "Result": "results.result",
    "Estimate": "results.estimates",
    "InputError": "inputs.errors",
    "Fault": "agents.fault",
    "Conditions": "agents.repair",
    "Gusts": "storms.field",
    "States": "twin.supply.model",
}
__all__ = [*_COMMANDS, *_OTHERS]


def _with_report(command: Callable[..., "Result"]) -> Callable[..., "Result"]:
    """Reports stand above the commands, so the two are joined here."""

    @wraps(command)
    def reporting(*args: Any, **keywords: Any) -> "Result":
        result = command(*args, **keywords)
        if keywords.get("out") is not None:
            import_module("galegrid.report.writing").write_report(result)
        return result

    return reporting


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'galegrid' has no attribute '{name}'")
    found = getattr(import_module(f"galegrid.{(_COMMANDS | _OTHERS)[name]}"), name)
    globals()[name] = _with_report(found) if name in _COMMANDS else found
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
