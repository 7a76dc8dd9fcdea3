"""The random numbers of a run. They depend on the seed, the days and the path's index alone."""

import functools
import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ratecube.kernels import brownian
from ratecube.kernels.arrays import Array, Floats, Ints
from ratecube.scenarios.sobol import sobol_directions

SCRAMBLES = 16  # independent copies of the Sobol points, whose spread gives the standard errors
BATCH_PATHS = 256  # a power of two


class Batch(NamedTuple):
    scramble: int
    first: int
    paths: int


def paths_by_scramble(paths: int) -> Ints:
    return paths // SCRAMBLES + (np.arange(SCRAMBLES) < paths % SCRAMBLES)


def batch_count(paths: int) -> int:
    """Every scramble has as many, though its last may be empty."""
    return SCRAMBLES * math.ceil(paths / SCRAMBLES / BATCH_PATHS)


def batches(paths: int, part: int = 0, part_count: int = 1) -> Iterator[Batch]:
    """One part's share of the batches."""
    sizes, count = paths_by_scramble(paths).tolist(), batch_count(paths)
    for number in range(count * part // part_count, count * (part + 1) // part_count):
        scramble, place = divmod(number, count // SCRAMBLES)
        first = place * BATCH_PATHS
        if first < sizes[scramble]:
            yield Batch(scramble, first, min(BATCH_PATHS, sizes[scramble] - first))


def _bridge(days: Ints, main_days: Ints, clock: Array) -> Array:
    """The main days by halving, which puts most variance in the first dimensions; then the rest."""
    main = np.searchsorted(days, np.append(0, main_days))
    order, gaps = [], deque([(0, main.size - 1)])
    while gaps:
        left, right = gaps.popleft()
        if (middle := (left + right) // 2) > left:
            order.append((main[middle], main[left], main[right]))
            gaps += (left, middle), (middle, right)
    others = np.setdiff1d(np.arange(days.size), main)
    filling = np.column_stack([others, others - 1, main[np.searchsorted(main, others)]])
    target, left, right = np.vstack([np.array(order, dtype=np.int64).reshape(-1, 3), filling]).T
    before, after = clock[target] - clock[left], clock[right] - clock[target]
    bridge = np.zeros(days.size - 1, brownian.BRIDGE_STEP)
    bridge[0] = (main[-1], 0, 0, 1.0, np.sqrt(clock[-1]))
    rest = bridge[1:]
    rest["target"], rest["left"], rest["right"] = target, left, right
    rest["left_weight"] = after / (before + after)
    rest["deviation"] = np.sqrt(before * rest["left_weight"])
    return bridge


@functools.lru_cache(maxsize=3 * SCRAMBLES)  # every cell of a job asks for the same
def _daily_keys(seed: int, scramble: int, driver: int, day_count: int) -> Array:
    random = np.random.PCG64([seed, scramble, driver])
    return random.random_raw(2 * day_count).view(np.uint32).reshape(-1, 2, 2)


class Noise:
    """``days`` run from 0 to the last of ``main_days``. Drivers take Sobol's dimensions in turn,
    and any further days, which only fill gaps, are pseudo-random.

    The bridge runs on ``clock``, the variance up to each day. A bump that only moves variance
    between days then leaves the rest of a path where it was.
    """

    def __init__(
        self,
        seed: int,
        days: Ints,
        main_days: Ints,
        most_points: int,
        *,
        clock: Floats | None = None,
        driver: int = 0,
        drivers: int = 1,
    ) -> None:
        self._seed, self._days, self._driver = seed, days, driver
        times = days if clock is None else clock
        self._bridge, self._root_lengths = _bridge(days, main_days, times), np.sqrt(np.diff(times))
        self._order = np.ascontiguousarray(self._bridge["target"])
        directions = sobol_directions((most_points - 1).bit_length())
        self._directions = np.ascontiguousarray(directions[driver::drivers])

    def keys(self, scramble: int) -> Array:
        """(stream, day, 2). A day keeps its keys, whichever other days are simulated."""
        day_count = 1 << int(self._days[-1]).bit_length()
        keys = _daily_keys(self._seed, scramble, self._driver, day_count)
        return np.ascontiguousarray(keys[self._days].transpose(1, 0, 2))

    def fill(self, keys: Array, first: int, increments: Floats, second: Floats) -> None:
        """Standard normals (day, path) for the steps to each day. ``second`` may have no rows."""
        directions, order = self._directions, self._order
        brownian.draw_normals(directions, keys[0], first, order, increments)
        brownian.bridge_to_increments(self._bridge, self._root_lengths, increments)
        if second.size:
            brownian.draw_normals(directions[:0], keys[1], first, order, second)


def mean_and_stderr(by_scramble: Floats, sizes: Array) -> tuple[Floats, Floats]:
    """Measured from the first scramble, so that a certain value has no error at all."""
    gaps = by_scramble - by_scramble[0]
    gap = np.average(gaps, axis=0, weights=sizes)
    variance = np.average((gaps - gap) ** 2, axis=0, weights=sizes) / (len(sizes) - 1)
    return by_scramble[0] + gap, np.sqrt(variance)
