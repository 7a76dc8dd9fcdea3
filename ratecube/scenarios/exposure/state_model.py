"""What the exposure engine asks of a model."""

from collections.abc import Callable
from typing import Protocol

from ratecube.kernels.arrays import Array, Bools, Floats, Ints

# Takes normals (day, path) and overwrites them with states; takes a second set of normals, which
# may have no rows; and fills deflators (day, path).
Simulator = Callable[[Floats, Floats, Floats], None]


class StateModel(Protocol):
    """A model with one Markov state, which it scales so that paths stay within [-1, 1].

    Days count from the valuation date. It must reprice the discount curve.
    """

    @property
    def is_stable(self) -> bool:
        """Whether its paths and its grid can be trusted up to its last day."""

    def bonds(self, days: Array | int, maturity_days: Array, states: Floats) -> Floats:
        """(maturity, state) prices of zero-coupon bonds, on one day or on a day for each."""

    def accrual_deviations(self, start_days: Array | int, end_days: Array) -> Floats:
        """The deviation of the short rate's integral over each period, as seen at its start."""

    def roll_back(self, values: Floats, day: int, earlier_days: Ints) -> Floats:
        """(earlier day, node) values of a payment on ``day``. Both are on the state grid."""

    def simulator(self, days: Ints, deflated: Bools, *, with_second_noise: bool) -> Simulator:
        """``days`` begin with 0. Without the second noise, which only the bank account feels, a
        deflator is its mean given the states."""
