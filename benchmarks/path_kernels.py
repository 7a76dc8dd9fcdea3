"""The hot kernels of exposure and cones beside their floors, at their fastest round.

All data is synthetic. A floor is that of the core's busiest unit.
"""

import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from floors import (
    DIVISION,
    EXP,
    HEADER,
    LONE_LOAD,
    MULTIPLY_ADD,
    SIMD_STORE,
    SINGLE_MULTIPLY_ADD,
    cycle_ns,
)
from measure import Findings, Table

from ratecube.kernels import brownian, gaussian_paths, hull_white_paths, mixture_dynamics
from ratecube.kernels.cone_paths import NODES_AT_ONCE, chained_sizes, level_paths
from ratecube.kernels.features import combine, fill_exponentials
from ratecube.kernels.option_prices import to_black_prices
from ratecube.kernels.order_statistics import sample_quantiles
from ratecube.kernels.polynomials import add_moments, evaluate_polynomial
from ratecube.kernels.quantile_bins import count_values
from ratecube.kernels.state_grid import NODES, look_up
from ratecube.scenarios.exposure.paths import aligned_empty
from ratecube.scenarios.exposure.quantiles import Bins
from ratecube.scenarios.noise import BATCH_PATHS
from ratecube.scenarios.sobol import sobol_directions

DAYS, LONG_ROW, ROUNDS = 120, 16_384, 40
STEPS = DAYS * BATCH_PATHS


class Case(NamedTuple):
    kernel: Callable[..., object]
    arguments: tuple[object, ...]
    unit: str
    units: int
    floor_cycles: float
    basis: str


def uniform(*shape: int, low: float = -1.0, high: float = 1.0) -> np.ndarray:
    values = aligned_empty(*shape)
    values[:] = np.random.default_rng(shape).uniform(low, high, shape)
    return values


def noise_cases() -> Iterator[Case]:
    keys = np.random.default_rng(0).integers(2**32, size=(DAYS, 2), dtype=np.uint32)
    arguments = (sobol_directions(8), keys, 0, np.arange(DAYS), uniform(DAYS, BATCH_PATHS))
    basis = "38 multiply-adds in single precision"
    yield Case(brownian.draw_normals, arguments, "a normal", STEPS, 38 * SINGLE_MULTIPLY_ADD, basis)
    bridge = np.array([(n + 1, n, DAYS, 0.5, 0.5) for n in range(DAYS)], brownian.BRIDGE_STEP)
    arguments = (bridge, np.ones(DAYS), uniform(DAYS + 1, BATCH_PATHS))
    yield Case(
        brownian.bridge_to_increments, arguments, "a step", STEPS, 2 * SIMD_STORE, "2 stores"
    )


def simulator_cases() -> Iterator[Case]:
    def paths(states: int) -> tuple[np.ndarray, ...]:
        shapes = ((states, DAYS + 1), (0,), (1, DAYS + 1), (2 * states + 3,))
        return tuple(uniform(*shape, BATCH_PATHS, low=-2, high=2) for shape in shapes)

    steps = np.array([(0.99, 0.005, -0.01, 0.25, 1e-3, 0, 3, True)] * DAYS, hull_white_paths.STEP)
    floor, basis = EXP + 5 * MULTIPLY_ADD, "1 exp, 5 multiply-adds"
    yield Case(hull_white_paths.simulate, (steps, *paths(1)), "a step", STEPS, floor, basis)

    steps = np.array([(0.04, -0.002, 0.05, 2.0, True)] * DAYS, mixture_dynamics.STEP)
    arguments = (steps, uniform(DAYS, 3, NODES, low=0, high=1e-4) + np.c_[[0, 3e-3, 0]], *paths(1))
    floor = 8 * LONE_LOAD + EXP + 14 * SINGLE_MULTIPLY_ADD
    basis = "8 scalar loads, 1 exp, 1 log in single precision"
    yield Case(mixture_dynamics.simulate, arguments, "a step", STEPS, floor, basis)

    laws = (0.2 * uniform(DAYS, 4, 7), 0.01 * uniform(DAYS, 1, 7), np.ones(DAYS + 1, bool))
    floor, basis = EXP + 29 * MULTIPLY_ADD, "1 exp, 29 multiply-adds"
    unit = "a step of three states"
    yield Case(gaussian_paths.simulate, (*laws, *paths(3)), unit, STEPS, floor, basis)


def value_cases() -> Iterator[Case]:
    x, out = uniform(LONG_ROW), uniform(LONG_ROW, low=0.5, high=1.5)
    unit, terms = "20 terms on a path", uniform(20)
    floor, basis = 19 * MULTIPLY_ADD, "19 multiply-adds"
    yield Case(evaluate_polynomial, (terms, x, out), unit, x.size, floor, basis)
    yield Case(add_moments, (out, x, terms), unit, x.size, 25 * MULTIPLY_ADD, "25 multiply-adds")
    arguments = (uniform(16), uniform(16, 4096), 0, uniform(4096))
    yield Case(combine, arguments, "16 bonds on a path", 4096, 4, "128 bytes from L2")
    arguments = (uniform(16, 4), np.zeros(16, np.int64), uniform(3, 1, 1024), uniform(16, 1024))
    floor, basis = EXP + 3 * MULTIPLY_ADD, "1 exp, 3 multiply-adds"
    yield Case(fill_exponentials, arguments, "a bond on a path", 16 * 1024, floor, basis)
    unit = "an option on a path"
    arguments = (uniform(NODES).astype(np.float32), x, out)
    yield Case(look_up, arguments, unit, x.size, 3 * LONE_LOAD, "3 scalar loads")
    floor = 2 * EXP + 58 * MULTIPLY_ADD + 4 * DIVISION
    basis = "2 exp, 58 multiply-adds, 4 divisions"
    arguments = (out, 1 + 0.1 * x, 1.0, 0.2, 1.0)
    yield Case(to_black_prices, arguments, "a caplet on a path", x.size, floor, basis)
    bins = Bins(np.array([0.85]), np.array([0.95]), np.zeros(1), 10)
    arguments = (x, bins.windows, np.zeros(1, np.int64), np.zeros(bins.size, np.int32))
    floor, basis = 2 * MULTIPLY_ADD + 8 / 20, "2 comparisons; 1 in 20 is binned, in 8 cycles"
    yield Case(count_values, arguments, "a quantile on a path", x.size, floor, basis)


def cone_cases() -> Iterator[Case]:
    samples = np.abs(uniform(3, LONG_ROW)).astype(np.float32)
    arguments = (uniform(3, LONG_ROW), np.full(3, 0.9), np.full(3, 0.1), samples)
    floor, basis = EXP + 2 * MULTIPLY_ADD, "1 exp, 2 multiply-adds"
    yield Case(level_paths, arguments, "a step", samples.size, floor, basis)
    starts = uniform(LONG_ROW, 12, low=0, high=1000).astype(np.uint32)
    sizes = np.empty((3, NODES_AT_ONCE, LONG_ROW), np.float32)
    blocks, whole = uniform(1, 1000, NODES_AT_ONCE), np.array([1, 3, 12])
    arguments = (blocks, whole, np.full(3, -1), starts, sizes)
    unit, units = "a node's month on a path", starts.size * NODES_AT_ONCE
    yield Case(chained_sizes, arguments, unit, units, LONE_LOAD, "1 scalar load")
    arguments = (samples, np.array([0.5, 0.9]))
    yield Case(sample_quantiles, arguments, "a value", samples.size, 2, "2 scalar passes")


def fastest_seconds(case: Case) -> float:
    """The least of many rounds. Each starts from the same arrays, which a kernel may overwrite."""
    arrays = [(own, own.copy()) for own in case.arguments if isinstance(own, np.ndarray)]
    seconds = []
    for _ in range(ROUNDS):
        started = time.perf_counter()
        case.kernel(*case.arguments)
        seconds.append(time.perf_counter() - started)
        for own, original in arrays:
            own[:] = original
    return min(seconds)


def measure(_scratch: Path) -> Findings:
    rows = [
        (
            f"`{case.kernel.__module__.rpartition('.')[2]}.{case.kernel.__name__}`",
            case.unit,
            f"{1e9 * fastest_seconds(case) / case.units:.2f} ns",
            f"{case.floor_cycles * cycle_ns():.2f} ns",
            case.basis,
        )
        for cases in (noise_cases, simulator_cases, value_cases, cone_cases)
        for case in cases()
    ]
    return Findings([Table(HEADER, rows)])
