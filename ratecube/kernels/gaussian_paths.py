"""Exact steps of three Gaussian states, which are kept standard and uncorrelated."""

import numpy as np

from ratecube.kernels.arrays import Bools, Floats
from ratecube.kernels.elementary import simd_exp
from ratecube.kernels.jit import kernel

# A step is a matrix. Its rows give the three states, and the move of the deflator's log. Its
# columns take the states before, their three normals, the bank account's own normal, and 1.
OWN_NOISE, CONSTANT = 6, 7


@kernel
def simulate(
    steps: Floats, deflated: Bools, noise: Floats, own_noise: Floats, deflators: Floats
) -> None:
    """Overwrite ``noise`` (state, day, path) with the states. ``own_noise`` may have no rows."""
    paths = noise.shape[2]
    moved = np.zeros((4, paths))
    for path in range(paths):
        noise[0, 0, path] = noise[1, 0, path] = noise[2, 0, path] = 0.0
        deflators[0, 0, path] = 1.0
    for day in range(1, noise.shape[1]):
        step = steps[day - 1]
        u0, u1, u2 = noise[0, day - 1], noise[1, day - 1], noise[2, day - 1]
        z0, z1, z2 = noise[0, day], noise[1, day], noise[2, day]
        for row in range(4):
            a0, a1, a2, out = step[row, 0], step[row, 1], step[row, 2], moved[row]
            b0, b1, b2, kept = step[row, 3], step[row, 4], step[row, 5], 1.0 * (row == 3)
            constant = step[row, CONSTANT]
            for path in range(paths):
                carried = kept * out[path] + a0 * u0[path] + a1 * u1[path] + a2 * u2[path]
                out[path] = carried + b0 * z0[path] + b1 * z1[path] + b2 * z2[path] + constant
        for state in range(3):
            for path in range(paths):
                noise[state, day, path] = moved[state, path]
        if own_noise.shape[0]:
            for path in range(paths):
                moved[3, path] += step[3, OWN_NOISE] * own_noise[day, path]
        if deflated[day]:
            for path in range(paths):
                deflators[0, day, path] = simd_exp(moved[3, path])
