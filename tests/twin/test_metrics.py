import html
from math import inf

import pytest

import galegrid
from galegrid.twin.metrics import METRICS, trial_metrics
from tests.twin.builders import NO_DAMAGE, star, twin_of

CUSTOMERS = {"customer_hours", "peak_customers_out", "customers_hit"}
ONE_STORM = {"restored_hours", "crew_hours", "unfinished_repairs"}
MARGIN = {"shortfall_events", "shortfall_hours"}


@pytest.fixture(scope="module")
def timeline():
    """Spoke A (10 MW, 100 customers) is out in hours 1–11, and B (8 MW, 80) in hours 20–30."""
    script = [{"line": "A", "hour": 1}, {"line": "B", "hour": 20}]
    return twin_of(star(), {**NO_DAMAGE, "faults": script}).trial(0)


def test_the_metrics_of_two_outages_worked_by_hand(timeline):
    expected = {
        "ens_mwh": 180,
        "lol_events": 2,
        "lol_hours": 20,
        "peak_lost_mw": 10,
        "restored_hours": 30,
        "faults": 2,
        "towers_down": 0,
        "peak_circuits_out": 1,
        "crew_hours": 20,
        "unfinished_repairs": 0,
        "customer_hours": 1800,
        "peak_customers_out": 100,
        "customers_hit": 180,
    }
    metrics = trial_metrics(timeline, customers=True)
    assert {name: metrics[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("customers", "yearly", "spare_mw", "left_out"),
    [
        (True, False, inf, MARGIN),
        (False, False, inf, MARGIN | CUSTOMERS),
        (True, True, inf, MARGIN | ONE_STORM),
        (True, True, 50, ONE_STORM),
    ],
)
def test_a_metric_is_left_out_only_where_it_has_no_meaning(
    timeline, customers, yearly, spare_mw, left_out
):
    measured = trial_metrics(timeline, customers, yearly=yearly, spare_mw=spare_mw)
    assert left_out == (METRICS.keys() - measured.keys()) & (CUSTOMERS | ONE_STORM | MARGIN)


def test_the_worst_case_follows_from_the_unit():
    worst = {name: metric.worst_case(50, 1000, hours=2) for name, metric in METRICS.items()}
    names = ("ens_mwh", "peak_lost_mw", "lol_hours", "faults", "customers_hit", "customer_hours")
    assert [worst[name] for name in names] == [100, 50, 2, 1, 1000, 2000]


@pytest.mark.parametrize("name", ["run", "yearly", "futures"])
def test_a_report_shows_every_metric_of_its_result(format_1, name):
    page = html.unescape(galegrid.redraw(format_1 / name).read_text("utf-8"))
    metrics = galegrid.open_result(format_1 / name).metrics
    assert len(metrics) > 5
    assert [name for name in metrics if METRICS[name].label not in page] == []
