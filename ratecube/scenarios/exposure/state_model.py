"""What the exposure engine asks of a model. Days count from the valuation date."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol

import numpy as np

from ratecube.kernels.arrays import Array, Bools, Floats, Ints
from ratecube.market.curves import Curve
from ratecube.market.periods import DAYS_PER_YEAR

# Takes normals (state, day, path) and overwrites them with states; takes a second noise (day,
# path); fills deflators (layer, day, path); and may use scratch (2 x state + 3, path). Only the
# bank account feels the second noise: if that has no rows, a deflator is its mean given the states.
# A second layer asks for tilted paths, and takes the deflators times their likelihood ratios.
Simulator = Callable[[Floats, Floats, Floats, Floats], None]
# Takes functions, the step of each, and states; and fills their values (function, path).
Evaluator = Callable[[Array, Ints, Floats, Floats], None]
# Beyond this deviation of the deflator's log, means rest on paths too rare to be drawn.
MOST_DEFLATOR_DEVIATION = 4.0


class Bonds(Protocol):
    """Bonds as functions of the states, over their forward prices. So they are smooth in maturity,
    which need not be a whole day."""

    @property
    def evaluator(self) -> Evaluator: ...

    def functions(self, day: int, maturities: Array, per: Array | None = None) -> Array:
        """(maturity, n), in units of cash or of the bonds that mature on the days ``per``."""


class StateModel(ABC):
    """A Markov model that reprices the discount curve. A lone state stays within [-1, 1]."""

    state_count = 1

    def __init__(self, curve: Curve, last_day: int) -> None:
        self.last_day = last_day
        self.log_discount = curve.log_discount(curve.day + np.arange(last_day + 1))

    def forwards(self, days: Array | int, maturities: Array) -> Floats:
        return np.asarray(np.exp(self.log_discount[maturities] - self.log_discount[days]))

    def strike_rates(self, flows: Array) -> Floats:
        """Each caplet's strike over its forward, as a continuous rate. Zero for any other flow."""
        years = np.maximum(flows["pay_day"] - flows["bond_day"], 1) / DAYS_PER_YEAR
        growth = flows["strike"] * self.forwards(flows["bond_day"], flows["pay_day"])
        return np.asarray(np.log(np.where(growth > 0, growth, 1)) / years)

    @property
    @abstractmethod
    def is_stable(self) -> bool:
        """Whether its paths and its grid can be trusted up to its last day."""

    @property
    def needs_tilt(self) -> bool:
        """Whether means rest on rare low rates, toward which it can tilt its paths."""
        return False

    @property
    def exact_bonds(self) -> Bonds | None:
        """With several states, bonds must have a closed form. With one, they can be regressed."""
        return None

    @abstractmethod
    def accrual_deviations(self, days: Array | int, flows: Array) -> Floats:
        """The deviation of the short rate's integral from the days to each flow's ``end_day``."""

    @abstractmethod
    def daily_vols(self) -> Floats:
        """For each day up to the last, the size of its noise, in any unit."""

    def step_days(self, days: Ints) -> Ints:
        """These days, and any more that its steps need between them."""
        return days

    @abstractmethod
    def simulator(self, days: Ints, deflated: Bools) -> Simulator:
        """``days`` begin with 0."""
