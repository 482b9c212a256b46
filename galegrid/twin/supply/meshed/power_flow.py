"""DC power flows for many states of a small grid at once, by banded Cholesky factorisation.

A DC power flow solves B θ = p for the angles θ, where B is the matrix of susceptances and p the
power injected at each bus. With the buses in reverse Cuthill–McKee order, B is a narrow band. The
matrices of all the states, set along one diagonal, are then one long band, which LAPACK factorises
in a single call.
"""

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.sparse.csgraph import reverse_cuthill_mckee

from galegrid.arrays import FloatArray
from galegrid.twin.supply.meshed.model import States, Wiring


class Admittance:
    """The banded layout of one grid's matrix B, with which to factorise and solve its states."""

    def __init__(self, wiring: Wiring) -> None:
        incidence = wiring.incidence()
        self._order = reverse_cuthill_mckee((incidence.T @ incidence).tocsr(), symmetric_mode=True)
        self._position = np.argsort(self._order)
        first, last = np.sort([self._position[wiring.start], self._position[wiring.end]], axis=0)
        circuit = np.flatnonzero(first != last)
        first, last = first[circuit], last[circuit]
        # A circuit's stamp is what one unit of its susceptance adds to the band.
        stamps = np.zeros((len(wiring.start), wiring.buses, (last - first).max(initial=0) + 1))
        stamps[circuit, first, 0] = stamps[circuit, last, 0] = 1
        stamps[circuit, first, last - first] = -1
        self._stamps = stamps.reshape(len(stamps), -1)

    def factor(self, states: States, susceptance: FloatArray, earth: float) -> FloatArray:
        """Return the Cholesky factor of each state's B, as states × buses × band.

        The rows of some of the states are a valid factor for those states alone.

        Args:
            states: The states, which give the islands.
            susceptance: The susceptances as states × circuits, with 0 where a circuit is out.
            earth: The susceptance to earth at one bus of each island. It should be of the same
                order as the others, to keep rounding small.
        """
        band = (susceptance @ self._stamps).reshape(states.island.size, -1)
        # Earthing one bus of each island gives its angles a reference, so that B is positive
        # definite. Nothing flows to earth, because each island is balanced.
        earthed = np.empty(states.island.max() + 1, dtype=int)
        earthed[states.island[:, self._order].ravel()] = np.arange(len(band))
        band[earthed, 0] += earth
        lower = cholesky_banded(band.T, overwrite_ab=True, lower=True, check_finite=False)
        return np.asarray(lower).T.reshape(*states.island.shape, -1)

    def angles(self, factor: FloatArray, injected_mw: FloatArray) -> FloatArray:
        """Return the angles, as states × buses, for injections that balance in each island."""
        lower = factor.reshape(injected_mw.size, -1).T
        ordered = injected_mw[:, self._order].ravel()
        solved: FloatArray = cho_solve_banded((lower, True), ordered, check_finite=False)
        return solved.reshape(injected_mw.shape)[:, self._position]
