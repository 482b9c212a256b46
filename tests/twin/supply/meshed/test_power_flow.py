import numpy as np
import pytest

from galegrid.twin.supply.meshed.model import States, Wiring
from galegrid.twin.supply.meshed.power_flow import Admittance


@pytest.mark.parametrize("seed", range(5))
def test_flows_match_a_pseudo_inverse_with_islands_loops_and_parallel_circuits(seed):
    random = np.random.default_rng(seed)
    wiring = Wiring(12, *random.integers(12, size=(2, 25)))
    nothing = np.zeros((30, 12))
    states = States(wiring, random.random((30, 25)) < 0.6, nothing, nothing)
    susceptance = states.in_service * random.uniform(1, 1000, 25)
    injected_mw = random.normal(size=(30, 12))
    injected_mw -= states.island_total(injected_mw) / states.island_total(nothing + 1)
    admittance, across = Admittance(wiring), wiring.incidence().toarray()
    factor = admittance.factor(states, susceptance, earth=1000.0)
    angles = admittance.angles(factor[::2], injected_mw[::2])
    for angle, closed, mw in zip(angles, susceptance[::2], injected_mw[::2], strict=True):
        weighted = closed[:, None] * across
        expected = weighted @ np.linalg.pinv(across.T @ weighted, rcond=1e-10) @ mw
        assert weighted @ angle == pytest.approx(expected, abs=1e-9)
