"""The page of each `galegrid records` command."""

from galegrid.report.page import Page
from galegrid.report.records import events, fit, recovery, replay
from galegrid.results.result import Result

_PAGES = {"events": events.page, "fit": fit.page, "recovery": recovery.page, "replay": replay.page}


def page(result: Result) -> Page:
    return _PAGES[result.summary["command"].split()[-1]](result)
