"""Bond prices as polynomials in the scaled state, by interpolation at Chebyshev's points."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from ratecube.kernels.arrays import Floats
from ratecube.kernels.polynomials import TERMS_PER_PASS

_TOLERANCE = 1e-10  # of the price at a state of zero
_MOST_TERMS = 48


class Interpolation:
    def __init__(self, terms: int) -> None:
        self.terms = terms
        self.states = chebyshev.chebpts1(terms)
        self._to_series = np.linalg.inv(chebyshev.chebvander(self.states, terms - 1)).T
        self._to_powers = powers = np.eye(terms)
        for degree in range(2, terms):
            powers[degree] = 2 * np.roll(powers[degree - 1], 1) - powers[degree - 2]

    def series(self, values: Floats) -> Floats:
        return values @ self._to_series

    def weights(self, points: Floats) -> Floats:
        """(point, state): of the values at the states, in those at these points."""
        return np.asarray(chebyshev.chebvander(points, self.terms - 1) @ self._to_series.T)

    def powers(self, values: Floats) -> Floats:
        """From values (n, state) to coefficients (n, term). A single matrix would lose digits."""
        return self.series(values) @ self._to_powers


@functools.cache
def interpolation_of(terms: int) -> Interpolation:
    return Interpolation(terms)


def interpolation_for(prices: Callable[[Floats], Floats]) -> Interpolation:
    """The shortest that is exact for these prices (n, state), which must be the most curved."""
    longest = interpolation_of(_MOST_TERMS)
    values = prices(longest.states)
    rounding = 1e-15 * values.max(axis=1, keepdims=True)
    matters = np.abs(longest.series(values)) > np.maximum(
        _TOLERANCE * prices(np.zeros(1)), rounding
    )
    degree = np.flatnonzero(matters.any(axis=0)).max(initial=0)
    return interpolation_of(int(degree // TERMS_PER_PASS + 1) * TERMS_PER_PASS)
