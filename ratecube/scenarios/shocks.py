"""A scenario: shocks to the valuation date's market. Earlier dates stay as they were read."""

import hashlib
import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.market.curves import Curves
from ratecube.market.periods import Period, add_periods
from ratecube.status import Status

BASE = "base"


class RateMove(NamedTuple):
    """Of continuous zero rates: linear between the tenors, and flat outside them."""

    tenors: tuple[Period, ...]
    discount_bp: Floats
    projection_bp: Floats

    @classmethod
    def alike(cls, by_tenor: dict[Period, float]) -> "RateMove":
        sizes = np.array(list(by_tenor.values()), dtype=np.float64)
        return cls(tuple(by_tenor), sizes, sizes)

    @classmethod
    def parallel(cls, size_bp: float) -> "RateMove":
        return cls.alike({Period.of_months(12): size_bp})

    def applied_to(self, curves: Curves) -> Curves:
        days = add_periods(np.array(curves.discount.day), self.tenors)
        days, order = np.unique(days, return_index=True)
        discount = curves.discount.shifted(days, self.discount_bp[order] / 1e4)
        if curves.projection is curves.discount:
            return Curves(discount, discount)
        return Curves(discount, curves.projection.shifted(days, self.projection_bp[order] / 1e4))


@dataclass(frozen=True)
class Shock:
    """Vols are moved by a number, or by an array on the expiries and tenors of all the inputs."""

    rates: tuple[RateMove, ...] = ()
    vol_factor: Floats | float = 1.0
    vol_bp: Floats | float = 0.0  # after the factor
    hazard_bp: tuple[tuple[str, float], ...] = ()  # by counterparty; with no name, for all

    def then(self, other: "Shock") -> "Shock":
        return Shock(
            self.rates + other.rates,
            self.vol_factor * other.vol_factor,
            self.vol_bp * other.vol_factor + other.vol_bp,
            self.hazard_bp + other.hazard_bp,
        )

    def on_curves(self, curves: Curves) -> Curves:
        for move in self.rates:
            curves = move.applied_to(curves)
        return curves

    def hazards_bp(self, counterparties: Iterable[str]) -> Floats:
        sizes = {"": 0.0}
        for name, size_bp in self.hazard_bp:
            sizes[name] = sizes.get(name, 0.0) + size_bp
        return np.array([sizes[""] + sizes.get(name, 0.0) for name in counterparties])

    def digest(self) -> str:
        """Rounded, as a logarithm's last digit may differ between machines."""
        text = json.dumps(vars(self), default=lambda values: values.round(8).tolist())
        return hashlib.sha256(text.encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Scenario:
    name: str
    shock: Shock = field(default_factory=Shock)
    recipe: dict[str, Any] = field(default_factory=dict)  # a store never mixes two under one name
    drawn: Callable[[int], Shock | Status] | None = None  # from the history, before ``shock``
    history_needed: int = 0  # accepted dates, with the valuation date

    def on(self, day: int) -> Shock | Status:
        if not self.drawn:
            return self.shock
        drawn = self.drawn(day)
        return drawn if isinstance(drawn, Status) else drawn.then(self.shock)
