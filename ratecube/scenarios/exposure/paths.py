"""A model's paths over given days, a batch at a time."""

import math
from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Array, Bools, Floats, Ints
from ratecube.scenarios.exposure.state_model import StateModel
from ratecube.scenarios.noise import Noise

_SLOWEST_CLOCK = 1e-4
_CACHE_LINE_BYTES = 64


class PathArrays(NamedTuple):
    states: Floats  # (state, day, path)
    second_noise: Floats
    deflators: Floats  # (layer, day, path)
    scratch: Floats


def aligned_empty(*shape: int) -> Floats:
    """It starts on a cache line. NumPy's own need not, and then every SIMD load touches two."""
    size = math.prod(shape)
    room = np.empty(size + _CACHE_LINE_BYTES // 8)
    return room[-room.ctypes.data % _CACHE_LINE_BYTES // 8 :][:size].reshape(shape)


class Paths:
    def __init__(
        self,
        model: StateModel,
        days: Ints,
        *,
        main_days: Ints,
        deflated: Bools,
        accrues: bool,
        seed: int,
        most_points: int,
    ) -> None:
        """``days`` are the model's step days. ``accrues``: a value depends on the bank account."""
        self._day_count, self._accrues = days.size, accrues
        self._simulate = model.simulator(days, deflated)
        squares, drivers = model.daily_vols() ** 2, model.state_count
        paces = np.maximum(squares / (squares.max() or 1.0), _SLOWEST_CLOCK)
        clock = np.append(0, paces.cumsum())[days]
        self._noises = [
            Noise(seed, days, main_days, most_points, clock=clock, driver=driver, drivers=drivers)
            for driver in range(drivers)
        ]

    def blank(self, paths: int, *, tilted: bool) -> PathArrays:
        states, days = len(self._noises), self._day_count
        return PathArrays(
            aligned_empty(states, days, paths),
            aligned_empty(days * self._accrues, paths),
            aligned_empty(1 + tilted, days, paths),
            aligned_empty(2 * states + 3, paths),
        )

    def keys(self, scramble: int) -> list[Array]:
        return [noise.keys(scramble) for noise in self._noises]

    def fill(self, keys: list[Array], first: int, arrays: PathArrays) -> None:
        for driver, noise in enumerate(self._noises):
            second = arrays.second_noise[: 0 if driver else None]
            noise.fill(keys[driver], first, arrays.states[driver], second)
        self._simulate(*arrays)
