import numpy as np
import pytest
from scipy import stats

from galegrid.agents.fault import Fault
from galegrid.agents.repair import Conditions
from galegrid.agents.repair_factory import repair_model
from galegrid.agents.section import RepairSection
from galegrid.draws import Draws


def hours(kind="line", gust_ms=0.0, peak_ms=0.0, **settings):
    model, storm = (
        repair_model(RepairSection(**settings)),
        Conditions(Draws(1, 0), peak_ms, np.empty(0)),
    )
    return [model.hours(Fault(key, 0, 0, 0, kind, gust_ms), storm) for key in range(2000)]


def test_fixed_and_calm_levels_are_the_base_times():
    assert set(hours(model="fixed")) == {10}
    assert set(hours("tower", peak_ms=20, model="levels")) == {50}


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"model": "levels", "peak_ms": 40.000001}, stats.uniform(20, 20)),
        ({"model": "levels", "peak_ms": 41, "kind": "tower"}, stats.uniform(250, 100)),
        ({"model": "wind", "gust_ms": 15}, stats.norm(10, 2)),
        # 48 × (1 + 2 × 25 / 48) = 98.
        ({"model": "wind", "gust_ms": 45, "kind": "tower"}, stats.norm(98, 19.6)),
        ({"model": "wind", "spread": 1}, stats.truncnorm(-1, np.inf, 10, 10)),
        # A mean of 10 and a deviation of 7.5 make 1 + cv² = 1.25².
        ({"model": "lognormal", "spread": 0.75}, stats.lognorm(np.log(1.25**2) ** 0.5, scale=8)),
    ],
)
def test_times_follow_their_distribution(settings, expected):
    assert stats.kstest(hours(**settings), expected.cdf).pvalue > 0.01
