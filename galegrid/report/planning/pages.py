"""Which page each planning command gets."""

from galegrid.report.page import Page
from galegrid.report.planning.exercise import exercise_page
from galegrid.report.planning.fit import fit_page
from galegrid.report.planning.sizing import sizing_page
from galegrid.results.result import Result

_PAGES = {"crews": sizing_page, "exercise": exercise_page}


def page(result: Result) -> Page:
    return _PAGES.get(result.summary["command"], fit_page)(result)
