"""Hull-White in the state y, the short rate less its mean: dy = -a y dt + sigma(t) dW."""

import math

import numpy as np

from ratecube.kernels.arrays import Array, Floats
from ratecube.kernels.decay import decay_integral
from ratecube.kernels.elementary import exponentiate
from ratecube.kernels.jit import kernel

# One exact step: y' = decay y + deviation Z, and the deflator's log moves by
# drift - loading y - shared Z - own (Z' + own / 2), where Z' is independent of Z.
STEP = np.dtype(
    [
        *((name, "f8") for name in ("decay", "deviation", "drift", "loading", "shared", "own")),
        ("per_half_width", "f8"),
        ("is_deflated", "?"),
    ],
    align=True,
)
_DAY = 1.0 / 365.0


@kernel
def daily_moments(reversion: float, sigma_by_day: Floats) -> Floats:
    """At the start of each day: Var y, Cov(y, its integral), and the integral's variance."""
    decay, loading = math.exp(-reversion * _DAY), decay_integral(reversion, _DAY)
    spread, rate = decay_integral(2.0 * reversion, _DAY), reversion * _DAY
    accrued = _DAY**3 * (1.0 / 3.0 - rate * (0.25 - rate * 7.0 / 60.0))
    moments = np.zeros((3, sigma_by_day.size + 1))
    for day in range(sigma_by_day.size):
        state, cross, integral = moments[0, day], moments[1, day], moments[2, day]
        noise = sigma_by_day[day] ** 2
        moments[0, day + 1] = decay * decay * state + noise * spread
        moments[1, day + 1] = decay * (cross + loading * state) + noise * 0.5 * loading * loading
        moments[2, day + 1] = integral + loading * (2.0 * cross + loading * state) + noise * accrued
    return moments


@kernel
def simulate(
    steps: Array, normals: Floats, own_noise: Floats, deflators: Floats, scratch: Floats
) -> None:
    """Overwrite ``normals`` (1, day, path) with the state, scaled to [-1, 1]. Day 0 is today.

    ``own_noise`` is Z', or has no rows. Deflators are filled on the days that ask for them.
    """
    noise, paths = normals[0], normals.shape[2]
    state, log_deflator = scratch[0], scratch[1]
    for path in range(paths):
        state[path] = log_deflator[path] = noise[0, path] = 0.0
        deflators[0, 0, path] = 1.0
    for day in range(1, noise.shape[0]):
        step, row = steps[day - 1], noise[day]
        decay, deviation, scale = step["decay"], step["deviation"], step["per_half_width"]
        drift, loading, shared, own = step["drift"], step["loading"], step["shared"], step["own"]
        for path in range(paths):
            log_deflator[path] += drift - loading * state[path] - shared * row[path]
            state[path] = decay * state[path] + deviation * row[path]
            row[path] = min(max(state[path] * scale, -1.0), 1.0)
        if own_noise.shape[0]:
            for path in range(paths):
                log_deflator[path] -= own * (own_noise[day, path] + 0.5 * own)
        if step["is_deflated"]:
            exponentiate(log_deflator, deflators[0, day])
