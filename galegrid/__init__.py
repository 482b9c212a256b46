"""A digital twin of power grids in windstorms.

A *study* names a grid, a storm and the assumptions about fragility, repairs and crews. Load one
with `load_study`, pass it to a command such as `run`, and read the `Result` that comes back:

    >>> import galegrid
    >>> study = galegrid.load_study("gb-storm").with_settings({"run.trials": 20})
    >>> result = galegrid.run(study, out="storm")
    >>> energy_not_supplied = result.metrics["ens_mwh"]

Each command of the command line is a function here. `Study.using` swaps a model for an object of
your own, and bad input raises `InputError`.

The names in `__all__` are the public interface. The modules beneath them may change in any release.
"""

import ast
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from pathlib import Path
from typing import Any

from galegrid.version import __version__ as __version__

# Each name is imported on first use, so that `galegrid --help` does not wait for pandapower.
_MODULE_OF = {
    line.names[0].name: str(line.module)
    for line in ast.parse(Path(__file__).with_suffix(".pyi").read_bytes()).body
    if isinstance(line, ast.ImportFrom)
}
__all__ = list(_MODULE_OF)


def _with_report(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a call with `out` write `report.html` too, since a command cannot import `report`."""

    @wraps(function)
    def reporting(*args: Any, **keywords: Any) -> Any:
        result = function(*args, **keywords)
        if keywords.get("out") is not None:
            import_module("galegrid.report.write").write_report(result)
        return result

    reporting.__module__ = __name__  # Pickle looks a function up in its module.
    return reporting


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'galegrid' has no attribute '{name}'")
    found = getattr(import_module(_MODULE_OF[name]), name)
    return globals().setdefault(name, found if isinstance(found, type) else _with_report(found))


def __dir__() -> list[str]:
    return list(__all__)
