"""The score of a modelled outage curve against a recorded one (Jasiūnas et al. 2023, eq. 1)."""

import numpy as np

from galegrid.arrays import FloatArray


def national_fit(modelled: FloatArray, reference: FloatArray) -> float:
    """Return the area that two curves share, divided by the geometric mean of their areas.

    The curves are sampled at the same, evenly spaced times. Equal curves score 1, and curves that
    never overlap score 0. The measure is lenient about size: a curve of the right shape and twice
    the height scores 0.71. Two empty curves score 1; one empty curve scores 0.
    """
    areas = float(np.sum(modelled)) * float(np.sum(reference))
    if areas == 0:
        return float(np.array_equal(modelled, reference))
    return float(np.minimum(modelled, reference).sum() / np.sqrt(areas))
