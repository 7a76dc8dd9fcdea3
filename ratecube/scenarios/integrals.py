"""Integrals that several models need: of exponential decay, and over a law."""

import functools
from typing import Literal

import numpy as np
from numpy.polynomial import hermite_e, legendre

from ratecube.kernels.arrays import Array, Floats

Law = Literal["normal", "uniform"]


@functools.cache
def quadrature(law: Law, nodes: int) -> tuple[Floats, Floats]:
    """Ascending nodes, and weights, for the law with a mean of 0 and a deviation of 1."""
    if law == "normal":
        points, weights = hermite_e.hermegauss(nodes)
    else:
        points, weights = legendre.leggauss(nodes)
        points *= np.sqrt(3.0)
    return points, weights / weights.sum()


def decay_integrals(speeds: Floats | float, years: Array | float) -> Floats:
    """(1 - exp(-speed years)) / speed. A speed too small to matter stands in for zero."""
    speeds = np.where(speeds == 0, 1e-100, speeds)
    return -np.expm1(-speeds * years) / speeds
