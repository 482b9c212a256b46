import heapq
import json

import numpy as np
import pytest

from galegrid.inputs.errors import InputError
from galegrid.records.replay.replay import replay
from galegrid.results.result import open_result
from tests.records.builders import command, csv, log_file

JANUARY = {"since": "2020-01-01", "until": "2020-02-01", "trials": 5}
# As release 0.1 wrote it. Every later release must open it.
FORMAT_1 = {
    "format": 1,
    "command": "records replay",
    "crews": {"count": 1, "policy": "load", "job_hours": 2.0, "spread": 0.0},
    "rivals": [],
    "first_outage": "2019-05-01 00:00:00+00:00",
    "last_outage": "2019-05-03 00:00:00+00:00",
}


def storm(path, faults, seed, crews=20):
    """A queue worked out here, without the product's agents: oldest first, jobs of 3 hours."""
    rng = np.random.default_rng(seed)
    starts, free, ends = np.sort(rng.normal(30, 6, faults)), [0.0] * crews, []
    for start in starts:
        ends.append(max(heapq.heappop(free), start) + 3 * rng.lognormal(-0.08, 0.4))
        heapq.heappush(free, ends[-1])
    return log_file(path, starts, ends, customers=rng.integers(1, 500, faults))


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("replay")
    return replay(storm(folder / "log.csv", 250, seed=1), **JANUARY, out=folder / "fit")


def test_the_crews_that_made_a_log_are_found(fitted):
    crews = fitted.summary["model"]["crews"]
    assert crews["policy"] == "fifo"
    assert crews["count"] == pytest.approx(20, rel=0.2)
    assert crews["job_hours"] == pytest.approx(3, rel=0.2)
    assert fitted.summary["national_fit"] > 0.95


def test_fitted_crews_predict_a_larger_storm_and_the_gain_from_more_crews(fitted, tmp_path):
    def recorded(crews):
        log = storm(tmp_path / "log.csv", 500, seed=2, crews=crews)
        return replay(log, **JANUARY, fitted=fitted.folder)

    result, with_more = recorded(20), recorded(24)
    assert result.summary["national_fit"] > 0.93
    before, after = (r.summary["recorded"]["customer_hours"] for r in (result, with_more))
    assert result.what_if["change_percent"][1] == pytest.approx(100 * (after / before - 1), abs=3)
    # The two logs differ only in their ends, which a prediction must not see.
    assert with_more.what_if.equals(result.what_if)


def test_a_storm_in_which_nothing_waited_gains_nothing_from_more_crews(tmp_path):
    rng = np.random.default_rng(2)
    starts = np.sort(np.append(rng.normal(30, 5, 500), rng.uniform(0, 100, 60)))
    customers = np.ceil(rng.lognormal(3, 1.8, 560))
    ends = starts + 5 * rng.lognormal(0, 0.7, 560)
    result = replay(log_file(tmp_path / "log.csv", starts, ends, customers=customers), **JANUARY)
    assert result.what_if["change_percent_least"][1] > -1
    assert result.summary["outages_fit"] > 0.9


def test_a_stored_model_replays_a_storm_worked_by_hand(tmp_path, capsys):
    # One crew takes the 10 at once, the 100 next and the 1 last: 10 × 2 + 100 × 3 + 1 × 5.5.
    log = log_file(tmp_path / "log.csv", [0, 0.5, 1], [2, 6, 4], customers=[10, 1, 100])
    model = csv(tmp_path / "model.json", json.dumps(FORMAT_1))
    period = ("--from", "2020-01-01", "--to", "2020-01-02")
    options = (
        "--fitted",
        model,
        "--more-crews",
        200,
        "--more-crews",
        20,
        "--out",
        tmp_path / "out",
    )
    status, said = command(capsys, "replay", log, *period, *options)
    assert status == 0
    assert "predicts the customers without supply with a score (the national fit) of 1.00" in said
    assert open_result(tmp_path / "out").what_if["customer_hours"].tolist() == [325.5, 222, 325.5]
    assert "With 200% more crews, customer-hours would change by -32%." in said
    assert "20% more rounds to the same number of crews" in said


def test_a_known_count_of_crews_is_kept_and_reported(tmp_path, capsys):
    log, period = (
        storm(tmp_path / "log.csv", 60, seed=3),
        ("--from", "2020-01-01", "--to", "2020-02-01"),
    )
    status, said = command(capsys, "replay", log, *period, "--crews", 7, "--out", tmp_path / "out")
    assert (status, "7 crews, fitted to this same period" in said) == (0, True)


def test_only_a_true_headcount_may_be_changed_for_another_storm(fitted, tmp_path):
    log = storm(tmp_path / "log.csv", 60, seed=3)
    with pytest.raises(InputError, match="suit only the"):
        replay(log, **JANUARY, fitted=fitted.folder, crews=30)
    counted = replay(log, **JANUARY, crews=20)
    result = replay(log, **JANUARY, fitted=counted.folder, crews=30, more_crews=10)
    assert result.what_if["crews"].tolist() == [30, 33]


def test_a_period_that_starts_in_mid_storm_gets_a_caution(fitted):
    log, period = fitted.folder.parent / "log.csv", JANUARY | {"since": "2020-01-02T10:00"}
    cautions = replay(log, **period, fitted=fitted.folder).summary["cautions"]
    assert "earlier outages were still open" in cautions[0]
    assert not any("still open" in caution for caution in fitted.summary["cautions"])


def test_outages_with_no_count_of_customers_cannot_be_replayed(fitted, tmp_path):
    log = log_file(tmp_path / "log.csv", [0, 1, 2], [3, 4, 5], customers=[10, None, -1])
    bad = replay(log, **JANUARY, fitted=fitted.folder).summary["rows"]["set_aside"]
    assert bad == {"no count of customers": 1, "impossible count of customers": 1}


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (None, "at least 30"),
        ([], "not a fitted model"),
        (FORMAT_1 | {"format": 2}, "Upgrade galegrid"),
        (FORMAT_1 | {"command": "records fit"}, 'comes from "galegrid records fit"'),
        (FORMAT_1 | {"crews": FORMAT_1["crews"] | {"count": 0}}, "crews.count"),
    ],
)
def test_what_cannot_be_replayed_is_refused(tmp_path, model, message):
    stored = None if model is None else csv(tmp_path / "model.json", json.dumps(model))
    with pytest.raises(InputError, match=message):
        replay(storm(tmp_path / "log.csv", 10, seed=1), **JANUARY, fitted=stored)
