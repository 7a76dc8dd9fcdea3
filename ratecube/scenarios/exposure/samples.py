"""The points on which options are valued: the nodes of a grid, or training paths."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Array, Floats, Ints
from ratecube.kernels.state_grid import NODES, positive_part
from ratecube.scenarios.exposure.bases import LARGEST_IN_TABLE, Basis, as_tables
from ratecube.scenarios.exposure.state_model import StateModel
from ratecube.scenarios.noise import SCRAMBLES

# Takes a payment that is never negative, on a span's day. Gives its values on the first of the
# earlier days, and its functions on the others.
StepBack = Callable[[Floats], tuple[Floats, Array]]


class Span(NamedTuple):
    day: int
    earlier_days: Ints  # ascending


class Sample(ABC):
    """A function is what paths are later valued from: a table, or as in ``kernels.features``."""

    points: int
    function_size = NODES
    recipe: Ints = np.empty((0, 2), dtype=np.int64)  # of the functions' monomials

    @abstractmethod
    def bonds(self, days: Array, maturities: Array) -> Floats:
        """(maturity, point), each on its own day."""

    @abstractmethod
    def total(self, day: int, maturities: Array, amounts: Floats) -> Floats:
        """(point,) the value of these amounts of bonds."""

    @abstractmethod
    def positive_part(self, values: Floats) -> Floats: ...

    @abstractmethod
    def function(self, day: int, values: Floats) -> Array: ...

    @abstractmethod
    def steps_back(self, spans: list[Span]) -> list[StepBack]:
        """For all of an option's spans at once: what needs no values is far quicker that way."""

    def scramble_prices(self, day: int, values: Floats) -> Floats:
        """Today's price by each scramble of the points, where they are random."""
        return np.zeros(SCRAMBLES)


class GridSample(Sample):
    """``stride`` points stand for each node of the state grid."""

    def __init__(self, stride: int = 1) -> None:
        self._stride, self.points = stride, (NODES - 1) * stride + 1

    @abstractmethod
    def _rollers(self, spans: list[Span]) -> list[Callable[[Floats], Floats]]:
        """Each takes values on its span's day to those on the earlier days (day, point)."""

    def positive_part(self, values: Floats) -> Floats:
        return positive_part(values)

    def function(self, day: int, values: Floats) -> Array:
        return np.clip(values[:: self._stride], -LARGEST_IN_TABLE, LARGEST_IN_TABLE)

    def steps_back(self, spans: list[Span]) -> list[StepBack]:
        return [functools.partial(self._step_back, roller) for roller in self._rollers(spans)]

    def _step_back(
        self, roller: Callable[[Floats], Floats], values: Floats
    ) -> tuple[Floats, Array]:
        rolled = roller(values)
        return rolled[0], np.maximum(as_tables(rolled[1:, :: self._stride]), 0)


class GridModel(StateModel):
    """One that can be valued with no regression."""

    @abstractmethod
    def on_grid(self, days: Ints) -> tuple[Basis, Sample]:
        """For values on these days."""
