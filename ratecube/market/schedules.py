"""The periods of many legs at once, before any calendar has moved them."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Bools, Ints
from ratecube.market.periods import add_months, month_end, split_month


class Stub(IntEnum):
    """Where an odd period goes. Dates roll away from the other end."""

    SHORT_FRONT = 0
    LONG_FRONT = 1
    SHORT_BACK = 2
    LONG_BACK = 3


class Periods(NamedTuple):
    """Sorted by leg, then by date."""

    leg: Ints
    start: Ints
    end: Ints


def expand(counts: Ints) -> tuple[Ints, Ints]:
    """For groups of these sizes laid end to end: each item's group, and its place in the group."""
    group = np.repeat(np.arange(counts.size), counts)
    return group, np.arange(group.size) - (np.cumsum(counts) - counts)[group]


def roll_periods(start: Ints, end: Ints, months: Ints, stub: Ints, end_of_month: Bools) -> Periods:
    """Each date is rolled from the anchor itself, so that February drags no later date along."""
    backward = stub <= Stub.LONG_FRONT
    anchor, far_end = np.where(backward, end, start), np.where(backward, start, end)
    step = np.where(backward, -months, months)
    on_month_ends = end_of_month & (anchor == month_end(anchor))

    def rolled(leg: Ints, steps: Ints) -> Ints:
        days = add_months(anchor[leg], step[leg] * steps)
        return np.where(on_month_ends[leg], month_end(days), days)

    whole = (split_month(end)[0] - split_month(start)[0]) // months
    left_over = np.sign(step) * (far_end - rolled(np.arange(start.size), whole))
    is_long = (stub == Stub.LONG_FRONT) | (stub == Stub.LONG_BACK)
    counts = np.maximum(whole + (left_over > 0) - (is_long & (left_over != 0)), 1)

    leg, place = expand(counts)
    last = counts[leg] - 1
    steps = np.where(backward[leg], last - place, place)
    near = np.where(steps == 0, anchor[leg], rolled(leg, steps))
    far = np.where(steps == last, far_end[leg], rolled(leg, steps + 1))
    return Periods(leg, np.minimum(near, far), np.maximum(near, far))
