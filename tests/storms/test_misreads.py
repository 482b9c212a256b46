"""Files that would give plausible gusts if they were read without care."""

import numpy as np
import pandas as pd
import pytest

from galegrid.inputs.errors import InputError
from tests.storms.builders import TIMES, assert_is_the_storm, dataset, opened, saved


def both(u, v):
    return dataset(u).merge(dataset(v))


def numbered():
    storm = dataset().rename(longitude="x", latitude="y")
    return storm.assign_coords(x=np.arange(storm.sizes["x"]), y=np.arange(storm.sizes["y"]))


def with_one_point(value, **attrs):
    storm = dataset(**attrs)
    storm["i10fg"].loc[:, 53, 0] = value
    return storm


@pytest.mark.parametrize(
    ("storm", "settings", "message"),
    [
        (dataset("u10"), {"variable": "u10"}, "one component"),
        (both("u100", "v100"), {"variable": "u100"}, "one component"),
        (both("u", "v").assign_coords(level=850), {}, "aloft"),
        (dataset("wind_gust_100m"), {}, "has no gust"),
        (dataset("gust_anomaly"), {}, "has no gust"),
        (numbered(), {}, "x and y that are not degrees"),
        (with_one_point(99, valid_range=[0.0, 60.0]), {}, "has no value at"),
    ],
)
def test_what_is_not_a_gust_at_a_place_is_refused(tmp_path, storm, settings, message):
    with pytest.raises(InputError, match=message):
        opened(saved(tmp_path, storm), **settings)


def test_a_valid_range_of_packed_values_is_unpacked(tmp_path):
    storm = dataset(valid_range=np.array([-32000, -1], dtype=np.int16))
    storm["i10fg"].encoding = {
        "dtype": "int16", "scale_factor": 0.002, "add_offset": 60, "_FillValue": 0
    }  # fmt: skip
    assert_is_the_storm(opened(saved(tmp_path, storm)))


def test_the_days_highest_mean_wind_is_not_a_gust(tmp_path):
    gust, mean = (opened(saved(tmp_path, dataset(name))) for name in ("i10fg", "sfcWindmax"))
    assert mean.peak_gust_ms == pytest.approx(1.5 * gust.peak_gust_ms)


@pytest.mark.parametrize(
    ("storm", "settings", "words"),
    [
        (
            dataset().assign_coords(time=TIMES[0] + pd.to_timedelta([0, 1, 2, 20], "h")),
            {},
            "one map holds for 18 h",
        ),
        (dataset(), {"start": TIMES[1], "end": TIMES[2]}, "Only one map is read"),
        (dataset(), {"reach_km": 5}, "storm.reach_km is not used"),
        (dataset(), {"timezone": "Europe/Helsinki"}, "keeps its own times"),
        (dataset().isel(time=0, drop=True), {"end": TIMES[2]}, "storm.end is not used"),
    ],
)
def test_what_may_surprise_is_said(tmp_path, storm, settings, words):
    assert words in " ".join(opened(saved(tmp_path, storm), **settings).notes)


def test_zeros_that_are_blended_into_an_asset_are_queried(tmp_path):
    storm = opened(saved(tmp_path, with_one_point(0)), np.array([0.1]), np.array([53.1]))
    assert "zeros do not stand for missing values" in storm.notes[-1]
