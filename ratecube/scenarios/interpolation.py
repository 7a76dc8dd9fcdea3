"""Local polynomial interpolation, as weights."""

import numpy as np

from ratecube.kernels.arrays import Array, Floats, Ints


def lagrange_weights(knots: Array, points: Array, stencil: int) -> tuple[Ints, Floats]:
    """(point, stencil): the nearest of the ascending knots, and their weights."""
    stencil = min(stencil, knots.size)
    first = np.clip(np.searchsorted(knots, points) - stencil // 2, 0, knots.size - stencil)
    used = first[:, None] + np.arange(stencil)
    near, own = knots[used], np.eye(stencil, dtype=bool)
    gaps = np.where(own, 1.0, near[:, :, None] - near[:, None])
    return used, np.where(own, 1.0, (points[:, None] - near)[:, None] / gaps).prod(axis=-1)


def maturity_weights(knots: Array, day: float, maturities: Array, stencil: int) -> Floats:
    """(maturity, 1 + knot): a bond on ``day`` from cash, and from bonds that mature on even knots.

    A knot that is very close to the day would only add noise.
    """
    first = min(int(np.searchsorted(knots, day + 0.25 * knots[0])), knots.size - 1)
    used, weights = lagrange_weights(np.append(day, knots[first:]), maturities, stencil)
    spread = np.zeros((maturities.size, 1 + knots.size))
    np.put_along_axis(spread, np.where(used, used + first, 0), weights, axis=1)
    return spread
