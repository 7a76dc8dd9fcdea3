"""Values on the mixture's lattice, on any day, with the shift that restores today's curve."""

import functools
from collections.abc import Callable

import numpy as np

from ratecube.kernels.arrays import Array, Floats, Ints
from ratecube.scenarios.calibration.mixture_lattice import Lattice
from ratecube.scenarios.exposure.samples import GridSample, Span
from ratecube.scenarios.interpolation import lagrange_weights

_GRADING = np.array([0.125, 0.25, 0.5])  # of the first step back from a payoff, for its kink
_MOST_EDGE_SHARE, _EDGE_NODES = 1e-4, 3
_CACHED_BYTES = 100e6


class MixtureGrid(GridSample):
    def __init__(self, lattice: Lattice, log_discount: Floats) -> None:
        super().__init__(lattice.refinement)
        self.lattice, self._steps, self._log_discount = lattice, lattice.steps, log_discount
        # Forward induction: bond prices without the shift, by lattice time and then by day.
        totals = lattice.state_prices.sum(axis=1)
        self._knot_totals = totals[self._steps.days.searchsorted(self._steps.knots)][::-1]
        used, weights = lagrange_weights(self._steps.days, np.arange(log_discount.size), 4)
        self._log_totals = np.append(0, (np.log(totals)[used] * weights).sum(axis=1)[1:])
        self.log_shift = log_discount - self._log_totals
        cached_days = int(_CACHED_BYTES / (8 * self.points * (1 + self._steps.knots.size)))
        self._knot_bonds = functools.lru_cache(cached_days)(self._roll_knot_bonds)

    @property
    def holds_its_paths(self) -> bool:
        prices = self.lattice.state_prices[self._steps.days <= self._steps.last_day]
        edges = np.abs(prices[:, np.r_[:_EDGE_NODES, -_EDGE_NODES:0]]).sum(axis=1)
        return bool((edges <= _MOST_EDGE_SHARE * prices.sum(axis=1)).all())

    @functools.cached_property
    def _stored_bonds(self) -> tuple[Array, Floats]:
        """Some of the lattice's times, with no knot between two of them, and the bonds then."""
        days = np.union1d(self._steps.knots, self._steps.days[::4])
        return days, self.lattice.knot_bonds(days)

    def _roll_knot_bonds(self, day: int) -> Floats:
        (stored_days, stored), times = self._stored_bonds, self._steps.days
        later = stored_days.searchsorted(day)
        bonds: Floats = stored[later]
        if day < stored_days[later]:
            days = np.append(day, times[(times > day) & (times <= stored_days[later])])
            bonds = self.lattice.roll_back(bonds, days, np.zeros(1, dtype=np.int64))[0]
            bonds[-1] = 1.0
        return bonds

    def _weights(self, day: int, maturities: Array) -> Floats:
        """Of the knots' bonds, in bonds over their forward prices."""
        weights = self._steps.maturity_weights(day, maturities)
        means = np.append(self._knot_totals / np.exp(self._log_totals[day]), 1.0)
        return np.asarray(weights / (weights @ means)[:, None])

    def tables(self, day: int, maturities: Array) -> Floats:
        """(maturity, node of the state grid), over their forward prices."""
        if not day:
            return np.ones((maturities.size, self.function_size))
        return self._weights(day, maturities) @ self._knot_bonds(day)[:, :: self._stride]

    def total(self, day: int, maturities: Array, amounts: Floats) -> Floats:
        amounts = amounts * np.exp(self._log_discount[maturities] - self._log_discount[day])
        if not day:
            return np.full(self.points, amounts.sum())
        return np.asarray(amounts @ self._weights(day, maturities) @ self._knot_bonds(day))

    def bonds(self, days: Array, maturities: Array) -> Floats:
        rows = [self.total(int(day), maturities[[n]], np.ones(1)) for n, day in enumerate(days)]
        return np.array(rows).reshape(days.size, self.points)

    def _rollers(self, spans: list[Span]) -> list[Callable[[Floats], Floats]]:
        return [functools.partial(self._rolled, *span) for span in spans]

    def _rolled(self, day: int, earlier_days: Ints, values: Floats) -> Floats:
        """The lattice begins tomorrow. Today's value is the mean of tomorrow's."""
        wanted, rolled = np.maximum(earlier_days, 1), values[None]
        kept, times = np.unique(wanted[wanted < day]), self._steps.days
        if kept.size:
            days = np.union1d(kept, times[(times > kept[0]) & (times < day)])
            graded = day - _GRADING * (day - kept[-1])
            days = np.union1d(days, np.append(graded, day))
            found = self.lattice.roll_back(rolled, days, days.searchsorted(kept))
            rolled = np.concatenate([found[:, 0], rolled])
        rolled = rolled[kept.searchsorted(wanted)]
        rolled[earlier_days == 0] = rolled[0] @ self.lattice.state_prices[0]
        return np.asarray(rolled * np.exp(self.log_shift[day] - self.log_shift[earlier_days, None]))
