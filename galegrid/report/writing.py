"""From a result's folder to its `report.html`."""

import os
from importlib import import_module
from pathlib import Path

from jinja2 import UndefinedError

from galegrid.inputs.errors import InputError
from galegrid.report.figures import house_style
from galegrid.report.page import Page, render
from galegrid.results.files import write_whole
from galegrid.results.result import REPORT, Result, open_result

_PAGE_MODULES = {
    "run": "storm",
    "sweep": "sweep",
    "rank": "ranking",
    "adapt": "adaptation",
    "futures": "futures.pages",
    "crews": "planning.pages",
    "exercise": "planning.pages",
    "compare": "planning.pages",
    "calibrate": "planning.pages",
    "records": "records.pages",
}


def write_report(result: Result) -> Page:
    """Each module above has a function `page(result)`. Only the one that is needed is imported."""
    command = result.summary["command"].split()[0]
    if result.summary.get("yearly"):
        command = "futures"
    if command not in _PAGE_MODULES:
        raise InputError(f'{result.folder} is from an unknown command, "{command}".')
    with house_style():
        page: Page = import_module(f"galegrid.report.{_PAGE_MODULES[command]}").page(result)
    write_whole(result.folder / REPORT, render(page, result))
    return page


def rewrite_report(result: Result) -> Page:
    """For a result that has been in other hands since it was saved."""
    try:
        return write_report(result)
    except (KeyError, UndefinedError) as error:
        raise InputError(
            f"{result.folder} lacks something that its report needs ({error}). If it has been "
            "edited, run its command again."
        ) from error


def redraw(folder: str | os.PathLike[str]) -> Path:
    """Draw a saved result's report again, and give its path."""
    rewrite_report(open_result(folder))
    return Path(folder) / REPORT
