"""Hull-White with a stepped sigma, in closed form and with exact steps."""

import functools
from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ratecube.kernels import hull_white_paths
from ratecube.kernels.arrays import Array, Bools, Floats, Ints
from ratecube.kernels.state_grid import GRID, normal_expectations
from ratecube.market.curves import Curve
from ratecube.market.periods import DAYS_PER_YEAR
from ratecube.scenarios.exposure.bases import Basis, PolynomialBasis
from ratecube.scenarios.exposure.samples import GridModel, GridSample, Sample, Span
from ratecube.scenarios.exposure.state_model import MOST_DEFLATOR_DEVIATION, Simulator
from ratecube.scenarios.integrals import decay_integrals

_HALF_WIDTH_DEVIATIONS = 8.0
_LEAST_HALF_WIDTH = 1e-12  # today, or with no volatility


class _Transition(NamedTuple):
    """The law of the state and of its integral over a period, given the state at its start."""

    decay: Floats
    loading: Floats
    state_variance: Floats
    covariance: Floats
    integral_variance: Floats


class HullWhite(GridModel):
    def __init__(self, curve: Curve, reversion: float, sigma_by_day: Floats) -> None:
        """It reaches to the end of the last day of ``sigma_by_day``."""
        super().__init__(curve, sigma_by_day.size)
        self._sigma_by_day = sigma_by_day
        self._moments = hull_white_paths.daily_moments(reversion, sigma_by_day)
        self._half_width = np.maximum(
            _HALF_WIDTH_DEVIATIONS * np.sqrt(self._moments[0]), _LEAST_HALF_WIDTH
        )
        years = np.arange(self.last_day + 1) / DAYS_PER_YEAR
        self._decay = np.exp(-reversion * years)
        self._loading = decay_integrals(reversion, years)

    @property
    def is_stable(self) -> bool:
        return bool(self._moments[2, -1] <= MOST_DEFLATOR_DEVIATION**2)

    def daily_vols(self) -> Floats:
        return self._sigma_by_day

    def _log_bonds(self, days: Array | int, maturities: Array | int) -> tuple[Floats, Floats]:
        """At a state of zero, and the slope in the scaled state."""
        loading, (variance, covariance, _) = (
            self._loading[np.subtract(maturities, days)],
            self._moments[:, days],
        )
        forward = self.log_discount[maturities] - self.log_discount[days]
        convexity = loading * (covariance + 0.5 * loading * variance)
        return forward - convexity, -loading * self._half_width[days]

    def _transition(self, start: Array | int, end: Array | int) -> _Transition:
        length = np.subtract(end, start)
        decay, loading = self._decay[length], self._loading[length]
        (state, cross, integral), later = self._moments[:, start], self._moments[:, end]
        return _Transition(
            decay,
            loading,
            np.maximum(later[0] - decay**2 * state, 0.0),
            later[1] - decay * (cross + loading * state),
            np.maximum(later[2] - integral - loading * (2 * cross + loading * state), 0.0),
        )

    def bonds(self, days: Array | int, maturity_days: Array, states: Floats) -> Floats:
        level, slope = self._log_bonds(days, maturity_days)
        logs = slope[:, None] * states
        logs += level[:, None]
        return np.exp(logs, out=logs)

    def on_grid(self, days: Ints) -> tuple[Basis, Sample]:
        basis = PolynomialBasis(self.bonds, days, self.last_day, self.last_day)
        return basis, _Grid(self, basis)

    def accrual_deviations(self, days: Array | int, flows: Array) -> Floats:
        end_days = np.maximum(flows["end_day"], days)
        return np.sqrt(self._transition(days, end_days).integral_variance)

    def forward_laws(self, earlier_days: Ints, days: Ints) -> tuple[Floats, Floats, Floats]:
        """The scaled state on each day, given the earlier one: its shift, slope and deviation.

        Under the measure of the bond to that day, the state's mean falls by the covariance.
        """
        step, width = self._transition(earlier_days, days), self._half_width[days]
        slopes = step.decay * self._half_width[earlier_days] / width
        return -step.covariance / width, slopes, np.sqrt(step.state_variance) / width

    def simulator(self, days: Ints, deflated: Bools) -> Simulator:
        law = self._transition(days[:-1], days[1:])
        steps = np.zeros(days.size - 1, hull_white_paths.STEP)
        steps["decay"], steps["loading"] = law.decay, law.loading
        steps["deviation"] = deviation = np.sqrt(law.state_variance)
        steps["shared"] = law.covariance / np.where(deviation > 0, deviation, np.inf)
        steps["own"] = np.sqrt(np.maximum(law.integral_variance - steps["shared"] ** 2, 0.0))
        steps["drift"] = self._log_bonds(days[:-1], days[1:])[0] - 0.5 * steps["shared"] ** 2
        steps["per_half_width"], steps["is_deflated"] = 1 / self._half_width[days[1:]], deflated[1:]
        return functools.partial(hull_white_paths.simulate, steps)


class _Grid(GridSample):
    def __init__(self, model: HullWhite, basis: PolynomialBasis) -> None:
        super().__init__()
        self._model, self._basis = model, basis
        self._powers = GRID ** np.arange(basis.terms)[:, None]

    def bonds(self, days: Array, maturities: Array) -> Floats:
        return self._model.bonds(days, maturities, GRID)

    def total(self, day: int, maturities: Array, amounts: Floats) -> Floats:
        return self._basis.total(day, maturities, amounts) @ self._powers

    def _rollers(self, spans: list[Span]) -> list[Callable[[Floats], Floats]]:
        counts = [span.earlier_days.size for span in spans]
        earlier_days = np.concatenate([span.earlier_days for span in spans])
        days = np.repeat([span.day for span in spans], counts)
        shifts, slopes, deviations = self._model.forward_laws(earlier_days, days)
        bonds = self.bonds(earlier_days, days)

        def rolled(own: slice, values: Floats) -> Floats:
            means = normal_expectations(values, shifts[own], slopes[own], deviations[own])
            return np.multiply(means, bonds[own], out=means)

        ends = pairwise(accumulate(counts, initial=0))
        return [functools.partial(rolled, slice(*own)) for own in ends]
