"""The points on which options are valued: the nodes of a grid, or training paths."""

from abc import ABC, abstractmethod

import numpy as np

from ratecube.kernels.arrays import Array, Floats, Ints
from ratecube.kernels.state_grid import NODES, positive_part
from ratecube.scenarios.exposure.bases import LARGEST_IN_TABLE, Basis, as_tables
from ratecube.scenarios.exposure.state_model import StateModel
from ratecube.scenarios.noise import SCRAMBLES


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
    def roll_back(self, values: Floats, day: int, earlier_days: Ints) -> tuple[Floats, Array]:
        """A payment that is never negative: its values on the first of the ascending days, and
        its functions on the others."""

    def scramble_prices(self, day: int, values: Floats) -> Floats:
        """Today's price by each scramble of the points, where they are random."""
        return np.zeros(SCRAMBLES)


class GridSample(Sample):
    """``stride`` points stand for each node of the state grid."""

    def __init__(self, stride: int = 1) -> None:
        self._stride, self.points = stride, (NODES - 1) * stride + 1

    @abstractmethod
    def _rolled(self, values: Floats, day: int, earlier_days: Ints) -> Floats:
        """(earlier day, point)"""

    def positive_part(self, values: Floats) -> Floats:
        return positive_part(values)

    def function(self, day: int, values: Floats) -> Array:
        return np.clip(values[:: self._stride], -LARGEST_IN_TABLE, LARGEST_IN_TABLE)

    def roll_back(self, values: Floats, day: int, earlier_days: Ints) -> tuple[Floats, Array]:
        rolled = self._rolled(values, day, earlier_days)
        return rolled[0], np.maximum(as_tables(rolled[1:, :: self._stride]), 0)


class GridModel(StateModel):
    """One that can be valued with no regression."""

    @abstractmethod
    def on_grid(self, days: Ints) -> tuple[Basis, Sample]:
        """For values on these days."""
