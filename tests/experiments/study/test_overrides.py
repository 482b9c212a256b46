import math

import pytest

import galegrid
from tests.twin.builders import steady


class Oldest:
    def choose(self, waiting, crew, hour):
        return waiting[0]


class Proportional:
    def probability(self, gust_ms):
        return gust_ms / 200


class OneGustAtATime:
    def probability(self, gust_ms):
        return math.tanh(gust_ms / 200)


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"policy": "fifo"}, "with the method choose, not 'fifo'"),
        ({"policy": Oldest}, r"needs an instance: Oldest\(…\)"),
        ({"line_curve": math.tanh}, "with the method probability"),
        ({"engine": "dc"}, "builds the engine from a Grid"),
        ({"line_curve": OneGustAtATime()}, "failed on an array of gusts"),
    ],
)
def test_an_object_of_the_wrong_kind_is_refused(coin_toss, own, message):
    with pytest.raises(galegrid.InputError, match=message):
        galegrid.check(coin_toss.using(**own))


@pytest.mark.parametrize(
    "vary",
    [{"crews.policy": ["fifo"]}, {"fragility.line.beta": [0.1]}, {"storm.heading_deg": [10]}],
)
def test_a_key_that_an_object_stands_in_for_cannot_be_swept(coin_toss, vary):
    study = coin_toss.using(policy=Oldest(), line_curve=Proportional(), storm=steady(30, 1))
    with pytest.raises(galegrid.InputError, match="would have no effect"):
        galegrid.sweep(study, vary)


def test_what_an_object_leaves_to_the_study_can_still_be_set(coin_toss):
    study = coin_toss.using(line_curve=Proportional(), storm=steady(9, 1)).using(storm=steady(5, 1))
    study = study.with_settings({"storm.peak_ms": 200, "fragility.line.per": "storm"})
    trials = galegrid.run(study.with_settings({"run.trials": 3})).trials
    assert trials["faults"].tolist() == [3, 3, 3]
