"""DC power flows for many states of a small grid at once.

With its buses in a good order, a grid's admittance matrix is a narrow band. The states' matrices,
set end to end, are one long band, which LAPACK factorises in a single call.
"""

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.sparse.csgraph import reverse_cuthill_mckee

from galegrid.arrays import FloatArray
from galegrid.twin.supply.meshed.model import States, Wiring


class Admittance:
    """A factor is states × buses × band, so the rows of some states are a factor too."""

    def __init__(self, wiring: Wiring) -> None:
        across = wiring.incidence()
        self._order = reverse_cuthill_mckee((across.T @ across).tocsr(), symmetric_mode=True)
        self._place = np.argsort(self._order)
        first, last = np.sort([self._place[wiring.start], self._place[wiring.end]], axis=0)
        circuit = np.flatnonzero(first != last)
        first, last = first[circuit], last[circuit]
        stamps = np.zeros((len(wiring.start), wiring.buses, (last - first).max(initial=0) + 1))
        stamps[circuit, first, 0] = stamps[circuit, last, 0] = 1
        stamps[circuit, first, last - first] = -1
        self._stamps = stamps.reshape(len(stamps), -1)

    def factor(self, states: States, susceptance: FloatArray, earth: float) -> FloatArray:
        """From states × circuits of susceptance, which is zero where a circuit is out."""
        band = (susceptance @ self._stamps).reshape(states.island.size, -1)
        # Earthing one bus of each island fixes its angles, and carries nothing as it is balanced.
        earthed = np.empty(states.island.max() + 1, dtype=int)
        earthed[states.island[:, self._order].ravel()] = np.arange(len(band))
        band[earthed, 0] += earth
        lower: FloatArray = cholesky_banded(
            band.T, overwrite_ab=True, lower=True, check_finite=False
        )
        return lower.T.reshape(*states.island.shape, -1)

    def angles(self, factor: FloatArray, injected_mw: FloatArray) -> FloatArray:
        """States × buses, for injections that balance in each island."""
        lower = factor.reshape(injected_mw.size, -1).T
        ordered = injected_mw[:, self._order].ravel()
        solved: FloatArray = cho_solve_banded((lower, True), ordered, check_finite=False)
        return solved.reshape(injected_mw.shape)[:, self._place]
