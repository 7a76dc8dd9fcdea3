"""What a kernel's arithmetic must cost, from this core's clock and its rate of multiply-adds."""

import functools
import timeit

import numba
import numpy as np

HEADER = ("kernel", "unit of work", "time", "floor", "basis of the floor")
_MULTIPLY_CYCLES, _CHAIN, _ROW, _STEPS, _PASSES = 3, 1_000_000, 1024, 8, 100


@numba.njit
def _square_repeatedly(number: int, times: int) -> int:
    for _ in range(times):
        number *= number
    return number


@functools.cache
def cycle_ns() -> float:
    """From a chain of integer multiplications: a virtual machine does not tell its true clock."""
    seconds = min(timeit.repeat(lambda: _square_repeatedly(3, _CHAIN), number=1, repeat=500))
    return 1e9 * seconds / (_MULTIPLY_CYCLES * _CHAIN)


@numba.njit(fastmath={"contract"})
def _multiply_add_repeatedly(row: np.ndarray) -> None:
    """In six chains, so that no unit waits for a result. The last line adds three operations."""
    for _ in range(_PASSES):
        for n in range(row.size):
            x, a, b, c, d, e, f = row[n], 0.1, 0.2, 0.3, 0.4, 0.5, 0.6
            for _ in range(_STEPS):
                a, b, c, d, e, f = a * x + x, b * x + x, c * x + x, d * x + x, e * x + x, f * x + x
            row[n] = a * b + (c * d + e * f)


def _multiply_add_cycles() -> float:
    row = np.zeros(_ROW)
    seconds = min(timeit.repeat(lambda: _multiply_add_repeatedly(row), number=1, repeat=500))
    return 1e9 * seconds / cycle_ns() / (_PASSES * _ROW * (6 * _STEPS + 3))


# In cycles, for one number. A log costs as much as an exp, and a root as much as a division.
MULTIPLY_ADD = _multiply_add_cycles()
SINGLE_MULTIPLY_ADD, SIMD_STORE, DIVISION = MULTIPLY_ADD / 2, 2 * MULTIPLY_ADD, 10 * MULTIPLY_ADD
LONE_LOAD = 0.5
EXP = 15 * MULTIPLY_ADD
ERF = EXP + 21 * MULTIPLY_ADD + DIVISION
