"""Which page each planning command gets."""

from galegrid.report.page import Page
from galegrid.report.planning.exercise import exercise_page
from galegrid.report.planning.fit import calibrate_page, compare_page
from galegrid.report.planning.sizing import sizing_page
from galegrid.results.result import Result

_PAGES = {
    "crews": sizing_page,
    "exercise": exercise_page,
    "compare": compare_page,
    "calibrate": calibrate_page,
}


def page(result: Result) -> Page:
    return _PAGES[result.summary["command"]](result)
