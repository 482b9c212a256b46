import numpy as np
import pytest

from galegrid.twin.outage_curve_score import national_fit


@pytest.mark.parametrize(
    ("modelled", "reference", "expected"),
    [
        ([1, 3, 2], [1, 3, 2], 1),
        ([2, 6, 4], [1, 3, 2], 0.5**0.5),
        ([1, 1, 0], [0, 1, 1], 0.5),
        ([1, 0], [0, 1], 0),
        ([0, 0], [0, 1], 0),
        ([0, 0], [0, 0], 1),
    ],
)
def test_national_fit_is_overlap_over_geometric_mean(modelled, reference, expected):
    assert national_fit(np.array(modelled), np.array(reference)) == pytest.approx(expected)
