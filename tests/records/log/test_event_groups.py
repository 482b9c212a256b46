from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from galegrid.inputs.errors import InputError
from galegrid.records.log.event_groups import EventEnding, group_events
from tests.records.builders import outages

LOGS = st.lists(st.tuples(st.integers(0, 40), st.integers(1, 9)), min_size=1, max_size=30).map(
    lambda rows: outages([start for start, _ in rows], [sum(row) for row in rows])
)


def spans(log, **ending):
    events = group_events(log, EventEnding(**ending))
    return events[["start_hour", "end_hour", "outages"]].to_numpy().tolist()


def test_an_event_lasts_until_nothing_is_out():
    log = outages([0, 1, 4, 7, 9], [4, 2, 5, 8, 9], [10, 1, 100, 3, 5])
    assert spans(log) == [[0, 5, 3], [7, 8, 1], [9, 9, 1]]
    assert group_events(log, EventEnding())["customer_hours"].tolist() == [141, 3, 0]


@given(LOGS, st.integers(0, 4))
def test_events_are_the_intervals_that_counting_hour_by_hour_finds(log, background):
    def busy(hour):
        return ((log.start_hour <= hour) & (log.end_hour > hour)).sum() > background

    intervals = [list(hours) for above, hours in groupby(range(60), busy) if above]
    expected = [[s[0], s[-1] + 1, log.start_hour.between(s[0], s[-1] + 1).sum()] for s in intervals]
    assert spans(log, background=background) == expected


@given(LOGS)
def test_a_share_that_allows_no_straggler_gives_the_strict_ending(log):
    assert spans(log, restored=0.99) == spans(log)


def test_a_straggler_prolongs_no_event():
    log = outages([0] * 10 + [20], [*np.arange(1, 10), 500, 22])
    assert spans(log) == [[0, 500, 11]]
    assert spans(log, restored=0.9) == [[0, 9, 10], [20, 22, 1]]


@pytest.mark.parametrize("ending", [{}, {"restored": 0.9}, {"background": 3}])
def test_a_zone_without_outages_has_no_events(ending):
    assert spans(outages([], []), **ending) == []


@pytest.mark.parametrize(
    "ending", [{"restored": 98}, {"background": -1}, {"restored": 0.9, "background": 2}]
)
def test_impossible_endings_are_refused(ending):
    with pytest.raises(InputError):
        EventEnding(**ending)
