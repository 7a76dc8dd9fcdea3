"""The sums that a regression needs, over one day's training paths."""

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.features import combine, fill_monomials
from ratecube.kernels.jit import kernel
from ratecube.kernels.state_grid import dot


@kernel
def hat_sums(index: Floats, weights: Floats, values: Floats, knots: int) -> Floats:
    """For straight lines between even knots over [-1, 1], the normal equations.

    (3, knot): the diagonal, the band beside it, and the right-hand side.
    """
    sums = np.zeros((3, knots))
    for path in range(index.size):
        place = (index[path] + 1.0) * 0.5 * (knots - 1)
        knot = min(int(place), knots - 2)
        share = place - knot
        below, above = weights[path] * (1.0 - share), weights[path] * share
        sums[0, knot] += below * (1.0 - share)
        sums[0, knot + 1] += above * share
        sums[1, knot] += below * share
        sums[2, knot] += below * values[path]
        sums[2, knot + 1] += above * values[path]
    return sums


@kernel
def monomial_sums(recipe: Ints, states: Floats, values: Floats) -> Floats:
    """``states`` is (state, block, path) and ``values`` (block, path): a block stays in cache."""
    sums, monomials = np.zeros(len(recipe)), np.empty((len(recipe), values.shape[1]))
    blocks = np.arange(len(values))
    for block in blocks:
        fill_monomials(recipe, blocks[block : block + 1], states, monomials)
        for term in range(sums.size):
            sums[term] += dot(monomials[term], values[block])
    return sums


@kernel
def polynomial_values(recipe: Ints, states: Floats, weights: Floats) -> Floats:
    """(block, path)"""
    values, monomials = np.zeros(states.shape[1:]), np.empty((len(recipe), states.shape[2]))
    blocks = np.arange(len(values))
    for block in blocks:
        fill_monomials(recipe, blocks[block : block + 1], states, monomials)
        combine(weights, monomials, 0, values[block])
    return values
