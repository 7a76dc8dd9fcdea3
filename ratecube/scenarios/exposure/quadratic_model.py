"""The Quadratic Gaussian model with exact steps.

The states move under the risk-neutral measure. A step's deflator is its mean given both ends: the
bond, times the ratio of the forward measure's density to the risk-neutral one.
"""

import functools

import numpy as np

from ratecube.kernels import gaussian_paths
from ratecube.kernels.arrays import Array, Bools, Floats, Ints
from ratecube.kernels.features import fill_quadratics
from ratecube.kernels.riccati import BOND, COVARIANCE, MEAN, Dynamics, sweep
from ratecube.market.curves import Curve
from ratecube.market.periods import DAYS_PER_YEAR
from ratecube.scenarios.exposure.state_model import (
    MOST_DEFLATOR_DEVIATION,
    Bonds,
    Simulator,
    StateModel,
)


def _swept(model: Dynamics, day: float, days: Array) -> Floats:
    ends, places = np.unique(days / DAYS_PER_YEAR, return_inverse=True)
    return np.asarray(sweep(model, day / DAYS_PER_YEAR, ends)[places])


class QuadraticModel(StateModel):
    evaluator = staticmethod(fill_quadratics)

    def __init__(self, curve: Curve, last_day: int, dynamics: Dynamics) -> None:
        super().__init__(curve, last_day)
        self._dynamics, self.state_count = dynamics, dynamics.speeds.size - 1
        self._plain = dynamics._replace(rate=0 * dynamics.rate)
        self._laws = _swept(self._plain, 0, np.maximum(np.arange(last_day + 1), 1))[:, COVARIANCE]

    def _log_bonds(self, days: Array, power: float = 1.0) -> Floats:
        """Of the means of the deflator to this power, before the curve is fitted."""
        model = self._dynamics._replace(rate=power * self._dynamics.rate)
        return -_swept(model, 0, days)[:, BOND, -1, -1]

    @property
    def explodes(self) -> bool:
        return bool(np.isnan(self._log_bonds(np.array([self.last_day + 1]))[0]))

    @property
    def is_stable(self) -> bool:
        once, twice = (self._log_bonds(np.array([self.last_day]), power)[0] for power in (1, 2))
        return bool(twice - 2 * once <= MOST_DEFLATOR_DEVIATION**2)

    @property
    def exact_bonds(self) -> Bonds:
        return self

    def _scales(self, days: Array | int) -> Floats:
        """From the standard states and 1 to the model's. Today's states are zero."""
        one = np.diag(np.arange(self.state_count + 1) == self.state_count)
        return np.asarray(np.linalg.cholesky(self._laws[days] + one))

    def functions(self, day: int, maturities: Array, per: Array | None = None) -> Array:
        """The forms of their logs."""
        if per is not None:
            sold, held = np.split(self.functions(day, np.append(maturities, per)), 2)
            return np.asarray(sold - held)
        scales, logs = self._scales(day), self._log_bonds(np.append(day, maturities))
        forms = -scales.T @ _swept(self._dynamics, day, maturities)[:, BOND] @ scales
        forms[:, -1, -1] -= logs[1:] - logs[0]
        return np.asarray(forms)

    def _rate_variances(self, days: Array | int) -> Floats:
        """(..., 2): of the noise in x, and of that in v."""
        model, factors = self._dynamics, self.state_count - 1
        noise = model.covariances[model.step_years.searchsorted(days / DAYS_PER_YEAR, side="right")]
        return np.stack([noise[..., :factors, :factors].sum(axis=(-1, -2)), noise[..., -2, -2]], -1)

    def daily_vols(self) -> Floats:
        return np.sqrt(self._rate_variances(np.arange(self.last_day))[:, 0])

    def accrual_deviations(self, days: Array | int, flows: Array) -> Floats:
        """At the vol that the short rate has near the strike."""
        years, x = np.maximum(flows["end_day"] - days, 0) / DAYS_PER_YEAR, self.strike_rates(flows)
        slopes = np.maximum(1 + 4 * self._dynamics.rate[0, 0] * x, 0.04) + self._laws[days, -2, -2]
        of_x, of_v = np.moveaxis(self._rate_variances(days), -1, 0)
        fading = np.exp(-0.75 * self._dynamics.speeds[:-2].mean() * years)
        return np.asarray(np.sqrt((of_x * slopes + of_v * x * x) * fading * years**3 / 3))

    def simulator(self, days: Ints, deflated: Bools) -> Simulator:
        count, scales = self.state_count, self._scales(days)
        plain, forward = (
            np.array([_swept(model, start, days[[n + 1]])[0] for n, start in enumerate(days[:-1])])
            for model in (self._plain, self._dynamics)
        )
        roots = [np.linalg.cholesky(law[:, COVARIANCE, :count, :count]) for law in (plain, forward)]
        # The model's states at both ends, in a step's terms: 1, the standard states, the normals.
        before = np.pad(np.roll(scales[:-1], 1, axis=2), ((0, 0), (0, 0), (0, count)))
        after = plain[:, MEAN] @ before
        after[:, :count, 1 + count :] = roots[0]
        surprise = np.linalg.solve(roots[1], (after - forward[:, MEAN] @ before)[:, :count])
        forms = -before.swapaxes(1, 2) @ forward[:, BOND] @ before
        forms += 0.5 * (
            np.diag(np.arange(1 + 2 * count) > count) - surprise.swapaxes(1, 2) @ surprise
        )
        forms[:, 0, 0] += np.diff(self.log_discount[days] - self._log_bonds(days))
        forms[:, 0, 0] += np.log(np.diagonal(roots[0] / (roots[1] + 1e-300), 0, 1, 2)).sum(axis=1)

        moves, years = np.linalg.solve(scales[1:], after), np.diff(days) / DAYS_PER_YEAR
        # Between a step's ends the bank account has a bridge's noise, at the rate's slope in x.
        bridge = np.sqrt(self._rate_variances(days[:-1])[:, :1] * years[:, None] ** 3 / 12)
        moves[:, count] = bridge * (self._dynamics.rate[0] @ (before + after))
        return functools.partial(
            gaussian_paths.simulate, moves, np.triu(forms) + np.triu(forms, 1), deflated
        )
