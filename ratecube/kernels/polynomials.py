"""Polynomials in one state over a batch of paths, several terms to each pass over memory."""

from ratecube.kernels.arrays import Floats
from ratecube.kernels.jit import inlined_kernel, interleaved_kernel, summing_kernel

TERMS_PER_PASS = 4  # a polynomial's length is a multiple of this

Four = tuple[float, float, float, float]


@inlined_kernel
def _four(coefficients: Floats, first: int) -> Four:
    c = coefficients
    return c[first], c[first + 1], c[first + 2], c[first + 3]


@inlined_kernel
def _cubic(c: Four, x: float, top: float) -> float:
    """Horner's rule, where ``top`` stands for the last coefficient and all beyond it."""
    return ((top * x + c[2]) * x + c[1]) * x + c[0]


@interleaved_kernel
def evaluate_polynomial(coefficients: Floats, x: Floats, out: Floats) -> None:
    """The constant comes first. Terms are taken eight at a time, after any odd four."""
    left = coefficients.size - 4
    high = _four(coefficients, left)
    if left % 8:
        left -= 4
        low = _four(coefficients, left)
        for i in range(x.size):
            out[i] = _cubic(low, x[i], _cubic(high, x[i], high[3]) * x[i] + low[3])
    else:
        for i in range(x.size):
            out[i] = _cubic(high, x[i], high[3])
    for first in range(left - 8, -1, -8):
        low, high = _four(coefficients, first), _four(coefficients, first + 4)
        for i in range(x.size):
            upper = _cubic(high, x[i], out[i] * x[i] + high[3])
            out[i] = _cubic(low, x[i], upper * x[i] + low[3])


@summing_kernel
def add_moments(weights: Floats, x: Floats, moments: Floats) -> None:
    """Add the sums of weight x power of x. The weights are used up."""
    for k in range(0, moments.size, TERMS_PER_PASS):
        m0 = m1 = m2 = m3 = 0.0
        for path in range(x.size):
            square = x[path] * x[path]
            weight, higher = weights[path], weights[path] * square
            m0 += weight
            m1 += weight * x[path]
            m2 += higher
            m3 += higher * x[path]
            weights[path] = higher * square
        moments[k] += m0
        moments[k + 1] += m1
        moments[k + 2] += m2
        moments[k + 3] += m3
