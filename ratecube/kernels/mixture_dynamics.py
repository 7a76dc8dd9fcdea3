"""The randomised Hull-White short rate, as x = r - f(0, t): its coefficients, and its paths.

van der Zwaard, "Valuation Adjustments with an Affine-Diffusion-based Interest Rate Smile".
"""

import math

import numpy as np

from ratecube.kernels.arrays import Array, Floats
from ratecube.kernels.elementary import exponentiate, simd_exp, single_log
from ratecube.kernels.jit import interleaved_kernel, kernel
from ratecube.kernels.state_grid import NODES, locate, read_table

# The scaled state at a step's end is asinh(x / core) / stretch.
STEP = np.dtype(
    [*((name, "f8") for name in ("half_years", "drift", "core", "stretch")), ("is_deflated", "?")],
    align=True,
)
_BANK_SHARE = 0.75  # today, of the tilted paths' numeraire; the rest is the longest bond


@kernel
def drifts(x: Floats, speeds: Floats, weights: Floats, variances: Floats) -> Floats:
    """(time, node), from ``variances`` (time, component). ``speeds`` ascend.

    The components' drifts are weighted by their densities under the forward measure. With the
    risk-neutral ones, the model would not reprice the curve.
    """
    out, total = np.zeros(x.shape), np.empty(x.shape[1])
    for time in range(x.shape[0]):
        at, drift = x[time], out[time]
        for node in range(at.size):
            total[node] = 0.0
        for n in range(speeds.size):
            variance, speed = variances[time, n], speeds[n]
            # Densities are relative to the widest, so that they cannot all underflow.
            height = weights[n] / math.sqrt(variance)
            narrowing = 0.5 / variances[time, 0] - 0.5 / variance
            for node in range(at.size):
                density = height * simd_exp(max(narrowing * at[node] * at[node], -200.0))
                total[node] += density
                drift[node] += density * (variance - speed * at[node])
        for node in range(at.size):
            drift[node] /= total[node]
    return out


@interleaved_kernel
def _tilt(vols: Floats, normals: Floats, likelihoods: Floats) -> None:
    """Shift the normals by the numeraire's vol. The likelihood ratio is exact for any shift."""
    for path in range(vols.size):
        shift = vols[path] * max(1.0 - _BANK_SHARE * likelihoods[path], 0.0)
        likelihoods[path] *= simd_exp(-shift * (normals[path] + 0.5 * shift))
        normals[path] += shift


@kernel
def _read_moves(moves: Floats, nodes: Array, shares: Floats, normals: Floats) -> None:
    """Overwrite the normals with the moves that they make."""
    level, slope, bend = moves[0], moves[1], moves[2]
    for path in range(nodes.size):
        node, up, z = nodes[path], nodes[path] + np.uint32(1), normals[path]
        if node >= NODES - 1:  # as in read_table
            break
        below = level[node] + z * (slope[node] + z * bend[node])
        above = level[up] + z * (slope[up] + z * bend[up])
        normals[path] = below + shares[path] * (above - below)


@interleaved_kernel
def _scale(x: Floats, core: float, stretch: float, out: Floats) -> None:
    """A state only says where to read tables, so single precision is ample. x keeps double."""
    per_core, per_stretch, one = np.float32(1.0 / core), np.float32(1.0 / stretch), np.float32(1.0)
    for path in range(x.size):
        ratio = np.float32(x[path]) * per_core
        scaled = single_log(abs(ratio) + np.sqrt(one + ratio * ratio)) * per_stretch
        out[path] = math.copysign(min(scaled, one), ratio)


@kernel
def simulate(
    steps: Array, moves: Array, normals: Floats, _: Floats, deflators: Floats, scratch: Floats
) -> None:
    """Overwrite ``normals`` (1, day, path) with the scaled state. Day 0 is today.

    moves : (step, 3, node) x moves by these coefficients of 1, Z and Z^2, at the step's start.
            A fourth row, the longest bond's vol over the step, tilts the paths.
    """
    noise, paths = normals[0], normals.shape[2]
    x, log_deflator, likelihoods = scratch[0], scratch[1], scratch[2]
    nodes, shares, vols = np.empty(paths, np.uint32), scratch[3], scratch[4]
    for path in range(paths):
        x[path] = log_deflator[path] = noise[0, path] = 0.0
        likelihoods[path] = deflators[0, 0, path] = deflators[-1, 0, path] = 1.0
    for day in range(1, noise.shape[0]):
        step, before, row = steps[day - 1], noise[day - 1], noise[day]
        locate(before, nodes, shares)
        if len(deflators) > 1:
            read_table(moves[day - 1, 3], nodes, shares, vols)
            _tilt(vols, row, likelihoods)
        _read_moves(moves[day - 1], nodes, shares, row)
        half_years, drift = step["half_years"], step["drift"]
        edge = step["core"] * math.sinh(step["stretch"])
        for path in range(paths):
            moved = min(max(x[path] + row[path], -edge), edge)
            log_deflator[path] += drift - half_years * (x[path] + moved)
            x[path] = moved
        _scale(x, step["core"], step["stretch"], row)
        if step["is_deflated"]:
            bank, weights = deflators[0, day], deflators[-1, day]
            exponentiate(log_deflator, bank)
            for path in range(paths if len(deflators) > 1 else 0):
                weights[path] = bank[path] * likelihoods[path]
