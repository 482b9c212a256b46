"""The keys that several commands' summaries share, and the typed view that a page reads."""

from typing import Any, Generic, NotRequired, TypedDict, TypeVar

from galegrid.results.estimates import Estimate, with_estimates
from galegrid.results.result import Result

_Summary = TypeVar("_Summary", covariant=True)


class ResultOf(Result, Generic[_Summary]):
    """A result whose summary has a known type, with its estimates turned back into `Estimate`s."""

    summary: _Summary  # type: ignore[assignment]

    def __init__(self, result: Result) -> None:
        super().__init__(result.folder, with_estimates(result.summary))


class StudyFacts(TypedDict):
    """What was read and assumed. `galegrid.check` describes each key."""

    title: str
    buses: int
    lines: int
    corridors: int
    overhead_km: float
    towers: int
    demand_mw: float
    capacity_mw: float | None
    unlimited_infeeds: int
    intact_lost_mw: float
    peak_gust_ms: float
    storm_hours: float | None
    assumptions: dict[str, list[str]]
    cautions: list[str]


class Audit(TypedDict):
    """The outcome of solving a few of the run's damaged states again with pandapower.

    Attributes:
        states: How many states pandapower was given.
        unsolved: How many of those it could not solve.
        max_gap_mw: The largest difference between its lost load and the twin's.
        engine_unsolved: How many states, in all the trials, the twin's own engine could not solve.
        checked: For each state, its `trial`, `hour`, `lost_mw` and `pandapower_mw`.
    """

    states: int
    unsolved: int
    max_gap_mw: float | None
    engine_unsolved: int
    checked: list[dict[str, Any]]


class StudySummary(TypedDict):
    """The keys of every command that runs a study's trials.

    Attributes:
        trials: How many trials were run.
        metrics: The mean of each metric over the trials.
        audit: pandapower's check of the lost load.
        study: What was read and assumed.
        relative_error: The precision `wanted` and the precision `reached`. `run` always has it, and
            another command has it only if it gave up short of `run.relative_error`.
        settings: Every setting as text, by its dotted key. The draft adds it on saving.
    """

    trials: int
    metrics: dict[str, Estimate]
    audit: Audit
    study: StudyFacts
    relative_error: NotRequired[dict[str, float | None]]
    settings: NotRequired[dict[str, str]]
