"""Bond prices as short rows of terms, so that any number of flows add up to one row."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ratecube.kernels.arrays import Array, Floats, Ints
from ratecube.kernels.features import fill_tables
from ratecube.scenarios.exposure.polynomials import interpolation_for, interpolation_of
from ratecube.scenarios.exposure.state_model import Bonds, StateModel

_FEATURES_PER_DAY = 16
_EVEN_TENOR_DAYS = 730  # beyond, the features' tenors spread geometrically
LARGEST_IN_TABLE = 1e30


class Basis(Protocol):
    terms: int

    def bonds(self, days: Array | int, maturities: Array) -> Floats:
        """(maturity, term), each on its own day."""

    def for_claims(self, days: Ints, longest_days: int) -> "Basis":
        """One that need only reach so far from these days."""

    def sales(self, claims: Array) -> Floats:
        """(claim, term): what a unit is sold for on its fixing day."""


def sale_units(claims: Array) -> Array:
    """The maturity of the bond that a sale's money is held in. For the bank, the fixing day."""
    fixing = claims["fixing_day"]
    return np.where(claims["end_day"] > fixing, fixing, claims["pay_day"])


class PolynomialBasis:
    """Powers of the state. ``prices`` takes days, maturities and states."""

    def __init__(
        self,
        prices: Callable[[Array | int, Array, Floats], Floats],
        days: Ints,
        longest_days: int,
        last_day: int,
    ) -> None:
        self._prices, self._last_day = prices, last_day
        maturities = np.minimum(days + longest_days, last_day)
        self._interpolation = interpolation_for(lambda states: prices(days, maturities, states))
        self.terms = self._interpolation.terms

    def bonds(self, days: Array | int, maturities: Array) -> Floats:
        prices = self._prices(days, maturities, self._interpolation.states)
        return self._interpolation.powers(prices)

    def total(self, day: int, maturities: Array, amounts: Floats) -> Floats:
        prices = self._prices(day, maturities, self._interpolation.states)
        return self._interpolation.powers(amounts @ prices)

    def for_claims(self, days: Ints, longest_days: int) -> Basis:
        return PolynomialBasis(self._prices, days, longest_days, self._last_day)

    def sales(self, claims: Array) -> Floats:
        sold, held = (
            self._prices(claims["fixing_day"], maturities, self._interpolation.states)
            for maturities in (claims["bond_day"], sale_units(claims))
        )
        return self._interpolation.powers(sold / held)


class FeatureBasis:
    """A day's features are bonds of a few tenors, and the rest are interpolated between them."""

    terms = _FEATURES_PER_DAY

    def __init__(self, model: StateModel, bonds: Bonds) -> None:
        self._model, self.source = model, bonds
        self._interpolation = interpolation_of(self.terms)

    def _half_span(self, days: Array | int) -> Floats:
        return 0.5 * np.log1p(np.maximum(self._model.last_day - days, 1) / _EVEN_TENOR_DAYS)

    def features(self, day: int) -> Array:
        places = self._half_span(day) * (1 + self._interpolation.states)
        return self.source.functions(day, day + _EVEN_TENOR_DAYS * np.expm1(places))

    def bonds(self, days: Array | int, maturities: Array) -> Floats:
        places = np.log1p((maturities - days) / _EVEN_TENOR_DAYS) / self._half_span(days) - 1
        return self._interpolation.weights(places) * self._model.forwards(days, maturities)[:, None]

    def for_claims(self, days: Ints, longest_days: int) -> Basis:
        return self

    def sales(self, claims: Array) -> Floats:
        """Each has a feature of its own, and this is its multiple."""
        return self._model.forwards(sale_units(claims), claims["bond_day"])[:, None]


@dataclass(frozen=True)
class TableBonds:
    """From ``prices``, which takes a day and maturities, and gives values on the state grid."""

    prices: Callable[[int, Array], Floats]
    evaluator = staticmethod(fill_tables)

    def functions(self, day: int, maturities: Array, per: Array | None = None) -> Array:
        if per is None:
            return as_tables(self.prices(day, maturities))
        sold, held = np.split(self.prices(day, np.append(maturities, per)), 2)
        return as_tables(sold / held)


def as_tables(values: Floats) -> Array:
    """Straight lines between nodes lie above a convex value. Lower the nodes by the mean gap."""
    values = values.clip(-LARGEST_IN_TABLE, LARGEST_IN_TABLE)
    steps = values[:, 1:] - values[:, :-1]
    values[:, 1:-1] -= (steps[:, 1:] - steps[:, :-1]) / 12
    return values.astype(np.float32)
