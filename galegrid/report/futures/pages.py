"""Which page a result gets."""

from galegrid.report.futures import scenarios, yearly
from galegrid.report.page import Page
from galegrid.results.result import Result


def page(result: Result) -> Page:
    return yearly.page(result) if result.summary.get("yearly") else scenarios.page(result)
