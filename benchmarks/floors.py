"""What a kernel's arithmetic must cost on a core with two 256-bit multiply-add units, as in Zen."""

import functools
import timeit

import numba

HEADER = ("kernel", "unit of work", "time", "floor", "basis of the floor")
# In cycles, for one number. A log costs as much as an exp, and a root as much as a division.
MULTIPLY_ADD, SINGLE_MULTIPLY_ADD, DIVISION, SIMD_STORE, LONE_LOAD = 1 / 8, 1 / 16, 1.25, 1 / 4, 0.5
EXP = 15 * MULTIPLY_ADD
ERF = EXP + 21 * MULTIPLY_ADD + DIVISION
_MULTIPLY_CYCLES, _CHAIN = 3, 1_000_000


@numba.njit
def _square_repeatedly(number: int, times: int) -> int:
    for _ in range(times):
        number *= number
    return number


@functools.cache
def cycle_ns() -> float:
    """From a chain of integer multiplications: a virtual machine does not tell its true clock."""
    seconds = min(timeit.repeat(lambda: _square_repeatedly(3, _CHAIN), number=1, repeat=50))
    return 1e9 * seconds / (_MULTIPLY_CYCLES * _CHAIN)
