"""Sobol's direction numbers: Joe and Kuo's, as SciPy has them."""

import functools
from importlib import resources

import numpy as np

from ratecube.kernels.arrays import Array

DIMENSIONS = 512
_WORD_BITS = 32


@functools.cache
def _scipys_table() -> tuple[Array, Array]:
    """Each dimension's polynomial, and its first numbers."""
    table = resources.files("scipy") / "stats" / "_sobol_direction_numbers.npz"
    with table.open("rb") as file, np.load(file) as arrays:
        return arrays["poly"][:DIMENSIONS].copy(), arrays["vinit"][:DIMENSIONS].copy()


def _from_scipys_table(bits: int) -> Array:
    """By Sobol's recurrence."""
    polynomials, first = _scipys_table()
    degrees, numbers = np.frexp(polynomials)[1] - 1, np.ones((DIMENSIONS, bits), np.int64)
    for bit in range(bits):
        given, later = degrees > bit, np.flatnonzero((degrees > 0) & (degrees <= bit))
        if given.any():
            numbers[given, bit] = first[given, bit]
        lags = np.arange(1, bit + 1)
        used = (polynomials[later, None] << lags >> degrees[later, None]) & 1
        terms = np.bitwise_xor.reduce(used * numbers[later[:, None], bit - lags] << lags, axis=1)
        numbers[later, bit] = terms ^ numbers[later, bit - degrees[later]]
    return np.asarray(numbers << (_WORD_BITS - 1 - np.arange(bits)))


def _from_scipys_points(bits: int) -> Array:
    """They come in Gray's order, where point 2^(b + 1) - 1 is direction b."""
    from scipy.stats import qmc

    points = qmc.Sobol(DIMENSIONS, scramble=False, bits=_WORD_BITS).fast_forward(1)
    found = [points.fast_forward(2**bit - 1).random(1)[0] for bit in range(bits)]
    return np.asarray(np.array(found).T * 2.0**_WORD_BITS)


@functools.cache
def sobol_directions(bits: int) -> Array:
    """(dimension, bit) uint32. SciPy's table is private, but spares a second of imports."""
    try:
        found = _from_scipys_table(bits)
    except (OSError, KeyError):
        found = _from_scipys_points(bits)
    return np.ascontiguousarray(found, np.uint32)
