"""The Quadratic Gaussian model: r = x (1 + skew x + v), plus a shift that fits the curve.

x is the sum of one or two curve factors, and v is the volatility factor. It needs no curve.
"""

import functools
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.kernels.quadratic_prices import bond_forms, exact_deviations, quadratic_deviations
from ratecube.kernels.riccati import Dynamics
from ratecube.market.periods import DAYS_PER_YEAR
from ratecube.scenarios.calibration.strip_swaps import Swaps
from ratecube.scenarios.integrals import quadrature

Pricer = Literal["exact", "quadratic"]
_LEAST_VOL = 1e-7  # the states' law needs some width
_VOL_NODES, _CURVE_NODES = 32, 3


@functools.cache
def outer_nodes(factors: int) -> tuple[Floats, Floats]:
    """As the pricers take them."""
    rules = [quadrature("normal", count) for count in (_VOL_NODES, _CURVE_NODES)[:factors]]
    points, weights = (
        np.reshape(np.meshgrid(*own), (factors, -1)) for own in zip(*rules, strict=True)
    )
    return np.column_stack([0 * points[0], *points, 0 * points[0] + 1]), weights.prod(axis=0)


@dataclass(frozen=True)
class Structure:
    """What is never fitted."""

    speeds: Floats  # of the curve factors, and then of v
    benchmark_years: Floats  # with two factors, the forward rates whose vols are the sigmas
    correlation: float

    @property
    def factors(self) -> int:
        return self.speeds.size - 1

    @functools.cached_property
    def _terms(self) -> tuple[Floats, Floats, Floats]:
        """From the pieces' vols to the states; their correlation; and x as a row of the state."""
        to_states, correlation = (
            np.eye(self.factors + 2, self.factors + 1),
            np.eye(self.factors + 1),
        )
        if self.factors > 1:
            to_states[:2, :2] = np.linalg.inv(
                np.exp(-np.outer(self.benchmark_years, self.speeds[:2]))
            )
            correlation[0, 1] = correlation[1, 0] = self.correlation
        return to_states, correlation, np.repeat([1.0, 0.0], [self.factors, 2])

    def dynamics(self, step_days: Floats, pieces: Floats, skew: float) -> Dynamics:
        """``pieces`` (piece, factor + 1) are the sigmas and then eta."""
        (to_states, correlation, x), vols = self._terms, np.maximum(pieces, _LEAST_VOL)
        half = np.outer(x, 0.5 * (1 + (skew - 1) * x))
        covariances = to_states @ (vols[:, :, None] * correlation * vols[:, None]) @ to_states.T
        return Dynamics(
            np.append(self.speeds, 0), half + half.T, step_days / DAYS_PER_YEAR, covariances
        )


class SmilePricer:
    def __init__(self, swaps: Swaps, pricer: Pricer = "exact") -> None:
        self._price = exact_deviations if pricer == "exact" else quadratic_deviations
        self._years = (swaps.expiry_days / DAYS_PER_YEAR).tolist()
        used = np.asarray(swaps.legs.any(axis=1))
        self._maturities = [
            d[own] / DAYS_PER_YEAR for d, own in zip(swaps.bond_days, used, strict=True)
        ]
        self._legs = [legs[:, own].copy() for legs, own in zip(swaps.legs, used, strict=True)]

    def vols_bp(self, model: Dynamics, swap: int, offsets_bp: Floats) -> Floats:
        """NaN if the model explodes before the swap's end."""
        years, legs = self._years[swap], self._legs[swap]
        forms = bond_forms(model, years, self._maturities[swap], legs[0])
        if np.isnan(forms).any():
            return np.nan * offsets_bp
        deviations = self._price(forms, legs, offsets_bp / 1e4, *outer_nodes(model.speeds.size - 2))
        return np.asarray(deviations * (1e4 / years**0.5))
