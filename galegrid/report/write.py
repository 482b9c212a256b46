"""From a result's folder to its `report.html`."""

import os
from pathlib import Path
from pkgutil import resolve_name

from jinja2 import UndefinedError

from galegrid.inputs.errors import InputError
from galegrid.report.figures import house_style
from galegrid.report.page import Page, Reword, render
from galegrid.results.files import write_whole
from galegrid.results.result import REPORT, Result, open_result
from galegrid.results.summaries.common import ResultOf

_PAGES = {
    "run": "run:page",
    "yearly run": "futures.run:page",
    "sweep": "sweep:page",
    "rank": "rank:page",
    "adapt": "adapt:page",
    "futures": "futures.futures:page",
    "crews": "planning.crews:page",
    "exercise": "planning.exercise:page",
    "compare": "planning.compare:page",
    "calibrate": "planning.calibrate:page",
    "records events": "records.events:page",
    "records fit": "records.fit:page",
    "records recovery": "records.recovery:page",
    "records replay": "records.replay:page",
}
"""By name, so that only the page that is needed is imported."""


def write_report(result: Result, reword: Reword = str) -> Page:
    command = "yearly run" if result.summary.get("yearly") else result.summary["command"]
    if command not in _PAGES:
        raise InputError(f'{result.folder} is from an unknown command, "{command}".')
    with house_style():
        page: Page = resolve_name(f"galegrid.report.{_PAGES[command]}")(ResultOf(result))
    write_whole(result.folder / REPORT, render(page, result, reword))
    return page


def rewrite_report(result: Result, reword: Reword = str) -> Page:
    """For a result that has been in other hands since it was saved."""
    try:
        return write_report(result, reword)
    except (KeyError, UndefinedError) as error:
        raise InputError(
            f"{result.folder} lacks something that its report needs ({error}). If it has been "
            "edited, run its command again."
        ) from error


def redraw(folder: str | os.PathLike[str]) -> Path:
    """Draw a saved result's report again, and give its path."""
    rewrite_report(open_result(folder))
    return Path(folder) / REPORT
