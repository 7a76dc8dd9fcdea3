"""Swaptions in the full Libor model, by Monte Carlo."""

import math
from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.kernels.libor_paths import Libors, add_swaptions
from ratecube.kernels.option_prices import implied_normal_deviation
from ratecube.scenarios.calibration.libor_model import SwapRates
from ratecube.scenarios.noise import (
    BATCH_PATHS,
    SCRAMBLES,
    Noise,
    batches,
    mean_and_stderr,
    paths_by_scramble,
)

_STEPS_PER_YEAR = 8
_PAYERS_FROM_YEARS = 10  # a long receiver has a heavy tail, which paths sample badly


class Simulated(NamedTuple):
    """Vols are (swap, strike), normal and over the forward."""

    vols: Floats
    stderrs: Floats
    floored_share: float


def scramble_prices(
    model: Libors, rates: SwapRates, moves: Floats, paths: int, seed: int
) -> tuple[Floats, float]:
    """Payers and receivers (scramble, swap, strike, 2), over today's annuity times the forward."""
    per_period, sizes = math.ceil(_STEPS_PER_YEAR * model.tau), paths_by_scramble(paths)
    steps = np.arange(rates.swaps[-1, 0] * per_period + 1)
    ends, most = steps[per_period::per_period], max(int(sizes[0]), BATCH_PATHS)
    noises = [Noise(seed, steps, ends, most, driver=driver, drivers=3) for driver in range(3)]
    keys = [[noise.keys(scramble) for noise in noises] for scramble in range(SCRAMBLES)]
    strikes = rates.forwards[:, None] * (1 + moves)
    sums, floored = np.zeros((SCRAMBLES, *moves.shape, 2)), 0
    for batch in batches(paths):
        normals = np.empty((3, steps.size, batch.paths))
        for noise, own_keys, own in zip(noises, keys[batch.scramble], normals, strict=True):
            noise.fill(own_keys, batch.first, own, own[:0])
        floored += add_swaptions(model, normals, rates.swaps, strikes, sums[batch.scramble])
    scales = np.outer(sizes, rates.annuities * rates.forwards)
    return sums / scales[..., None, None], floored / paths


def simulate(model: Libors, rates: SwapRates, moves: Floats, paths: int, seed: int) -> Simulated:
    """At strikes that are the forward times 1 + ``moves`` (swap, strike)."""
    both, floored_share = scramble_prices(model, rates, moves, paths, seed)
    years = model.tau * rates.swaps[:, :1]
    by_payer = (moves >= 0) | (years >= _PAYERS_FROM_YEARS)
    time_values = np.where(by_payer, both[..., 0] - np.maximum(-moves, 0), both[..., 1])
    mean, stderr = mean_and_stderr(time_values, paths_by_scramble(paths))
    with np.errstate(invalid="ignore"):
        deviations = np.vectorize(implied_normal_deviation)(mean, 0.0, np.abs(moves), 1.0)
    deviations[~(deviations > 0)] = np.nan
    vegas = np.exp(-0.5 * (moves / deviations) ** 2) * np.sqrt(years / (2 * np.pi))
    return Simulated(deviations / np.sqrt(years), stderr / vegas, floored_share)
