"""Bounded Levenberg-Marquardt. Python code calls ``minimise``.

Numba cannot cache a kernel that takes a function, so a kernel evaluates its own model::

    search = start_search(guess, lower, upper, residual_count, tolerance)
    while True:
        ...  # fill search.residuals and search.jacobian at search.trial
        outcome = advance(search)
        if outcome != SEARCHING:
            break
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.kernels.jit import kernel, summing_kernel

SEARCHING, CONVERGED, ON_BOUND, FAILED, TOO_FEW_QUOTES = range(5)

MAX_EVALUATIONS = 1000
_COST, _DAMPING, _PREDICTED, _EVALUATIONS, _TOLERANCE = range(5)
_FREE_DAMPING = 1e-2
_NEGLIGIBLE_COST = 1e-14  # residuals are in bp, or of like size


class Search(NamedTuple):
    trial: Floats  # (n,) where the caller evaluates next
    residuals: Floats  # (m,) filled by the caller; NaN refuses the trial
    jacobian: Floats  # (n, m) filled by the caller
    best: Floats  # (n,)
    lower: Floats
    upper: Floats
    normal: Floats  # (n + 2, n): J J' at the best point, then the gradient, then the scales
    work: Floats  # (n + 1, n): a Cholesky factor, then the step
    state: Floats


@kernel
def start_search(
    guess: Floats, lower: Floats, upper: Floats, residual_count: int, tolerance: float
) -> Search:
    """It ends when a step would cut the cost by less than ``tolerance`` of it, 0.01 at most.

    That step is left in ``trial``. Equal bounds hold a parameter fixed.
    """
    n = guess.size
    state = np.zeros(5)
    state[_COST] = math.inf
    state[_DAMPING] = 1e-4
    state[_TOLERANCE] = tolerance
    return Search(
        guess.copy(),
        np.zeros(residual_count),
        np.zeros((n, residual_count)),
        guess.copy(),
        lower,
        upper,
        np.zeros((n + 2, n)),
        np.zeros((n + 1, n)),
        state,
    )


@summing_kernel
def _accept(trial: Floats, residuals: Floats, jacobian: Floats, best: Floats, out: Floats) -> None:
    n = trial.size
    for i in range(n):
        best[i] = trial[i]
        for j in range(i + 1):
            total = 0.0
            for k in range(residuals.size):
                total += jacobian[i, k] * jacobian[j, k]
            out[i, j] = out[j, i] = total
        total = 0.0
        for k in range(residuals.size):
            total += jacobian[i, k] * residuals[k]
        out[n, i] = total
        out[n + 1, i] = max(out[n + 1, i], out[i, i])


@kernel
def _damped_step(search: Search, damping: float) -> float:
    """Set the next trial, and return the fall in cost that the linear model predicts for it."""
    best, normal, work = search.best, search.normal, search.work
    lower, upper, trial = search.lower, search.upper, search.trial
    n = best.size
    for i in range(n):
        gradient, scale = normal[n, i], normal[n + 1, i]
        pushed_out = best[i] <= lower[i] if gradient > 0.0 else best[i] >= upper[i]
        remainder = -gradient
        for j in range(i + 1):
            total = normal[i, j]
            for k in range(j):
                total -= work[i, k] * work[j, k]
            if j < i:
                work[i, j] = total / work[j, j]
                remainder -= work[i, j] * work[n, j]
            elif pushed_out or scale == 0.0 or lower[i] == upper[i]:
                work[i, i] = math.inf  # an infinite pivot takes the parameter out of the step
            else:
                work[i, i] = math.sqrt(max(total, 0.0) + damping * scale)
        work[n, i] = remainder / work[i, i]
    predicted = 0.0
    for i in range(n - 1, -1, -1):
        for j in range(i + 1, n):
            work[n, i] -= work[j, i] * work[n, j]
        work[n, i] /= work[i, i]
        step = work[n, i]
        predicted += step * (damping * normal[n + 1, i] * step - normal[n, i])
        trial[i] = min(max(best[i] + step, lower[i]), upper[i])
    return predicted


@kernel
def advance(search: Search) -> int:
    """Take in the evaluation at ``search.trial``, and choose the next one or say how it ended."""
    state, residuals, best = search.state, search.residuals, search.best
    cost = 0.0
    for k in range(residuals.size):
        cost += residuals[k] * residuals[k]
    state[_EVALUATIONS] += 1.0
    if cost < state[_COST]:
        if state[_EVALUATIONS] > 1.0:
            gain = 2.0 * (state[_COST] - cost) / state[_PREDICTED] - 1.0
            state[_DAMPING] = max(state[_DAMPING] * max(0.2, 1.0 - gain * gain * gain), 1e-12)
        state[_COST] = cost
        _accept(search.trial, residuals, search.jacobian, best, search.normal)
    else:
        state[_DAMPING] *= 5.0
    if state[_COST] == math.inf or state[_EVALUATIONS] >= MAX_EVALUATIONS:
        return FAILED

    enough = state[_TOLERANCE] * state[_COST] + _NEGLIGIBLE_COST
    state[_PREDICTED] = _damped_step(search, state[_DAMPING])
    if state[_PREDICTED] > enough:
        return SEARCHING
    # Heavy damping also predicts little. That is a stall, if a freer step promises a lot.
    is_free = state[_DAMPING] <= _FREE_DAMPING and not math.isnan(state[_PREDICTED])
    if not (is_free or _damped_step(search, _FREE_DAMPING) <= 1e-2 * state[_COST] + 1e-8):
        return FAILED
    for i in range(best.size):
        lower, upper = search.lower[i], search.upper[i]
        if lower < upper and (best[i] == lower or best[i] == upper):
            return ON_BOUND
    return CONVERGED


@np.errstate(all="ignore")  # a wild trial gives NaN, and is refused
def minimise(
    errors: Callable[[Floats], Floats],
    slopes: Callable[[Floats, Floats], Floats],
    start: Floats,
    bounds: Floats,
    tolerance: float,
) -> tuple[Floats, int]:
    """The best point within ``bounds`` (2, n), and how the search ended.

    ``slopes(point, errors)`` follows ``errors`` at each point that is the best yet.
    """
    found = errors(start)
    search = start_search(start, bounds[0], bounds[1], found.size, tolerance)
    while True:
        search.residuals[:] = found
        # A margin, as ``advance`` adds the same squares in another order.
        if found @ found < search.state[_COST] * (1.0 + 1e-12):
            search.jacobian[:] = slopes(search.trial, found)
        if (outcome := advance(search)) != SEARCHING:
            return search.best, outcome
        found = errors(search.trial)


def differences(
    errors: Callable[[Floats], Floats], point: Floats, at_point: Floats, bumps: Floats
) -> Floats:
    """One-sided slopes (n, m) of ``errors``. A parameter whose bump is zero has none."""
    slopes, moves = np.zeros((point.size, at_point.size)), np.diag(bumps)
    for n in np.flatnonzero(bumps):
        slopes[n] = (errors(point + moves[n]) - at_point) / bumps[n]
    return slopes
