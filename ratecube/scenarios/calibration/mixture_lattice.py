"""The mixture's pricing PDE, on nodes that spread with the state.

Node s of the state grid stands for x = core sinh(stretch s): even over the bulk of the paths, and
geometric in the far tails that a negative mean reversion makes. Values are discounted at x alone.
The curve and the shift that restores it are a factor that depends on the days only.
"""

import math
from functools import cached_property

import numpy as np

from ratecube.kernels.arrays import Array, Floats, Ints
from ratecube.kernels.diffusion_steps import factorise, step_back, step_forward
from ratecube.kernels.state_grid import NODES
from ratecube.market.periods import DAYS_PER_YEAR
from ratecube.scenarios.calibration.mixture_model import Mixture
from ratecube.scenarios.integrals import decay_integrals
from ratecube.scenarios.interpolation import maturity_weights

_EARLY_GROWTH = 1.25
_KNOT_DAYS, _KNOTS_IN_STENCIL = 183.0, 6
_CORE_DEVIATIONS = 2.5
_MASS_LEFT_OUT = 1e-10
_WIDEST_RATE = 3.0
_REFINED_FROM_DEVIATIONS = (1.0, 2.0)  # of the widest component's log deflator


class Steps:
    """The lattice's times, from tomorrow. Bonds are rolled back from its knots."""

    def __init__(self, marked_days: Array, last_day: float, step_days: float = 46.0) -> None:
        self.last_day = last_day
        spacing = min(_KNOT_DAYS, max(last_day, 16) / 8)
        count = math.ceil(last_day / spacing) + 2  # a maturity has knots on both sides
        self.knots = spacing * np.arange(1, count + 1)
        even = np.linspace(0, self.knots[-1], count * math.ceil(spacing / step_days) + 1)
        even[:: (even.size - 1) // count] = np.append(0, self.knots)
        early_end = even[min(4, even.size - 1)]
        early = np.geomspace(1, early_end, math.ceil(math.log(early_end, _EARLY_GROWTH)) + 1)
        marked = marked_days[(marked_days >= 1) & (marked_days < self.knots[-1])]
        self.days = np.unique(np.concatenate([early[:-1], even[4:], self.knots, marked]))

    def maturity_weights(self, day: float, maturities: Array) -> Floats:
        """(maturity, knot + 1) weights of the knots' bonds from the longest, and of cash."""
        return maturity_weights(self.knots, day, maturities, _KNOTS_IN_STENCIL)[:, ::-1]


class Lattice:
    def __init__(self, model: Mixture, steps: Steps, refinement: int | None = None) -> None:
        """``refinement`` nodes stand for each of the state grid's. Far tails need more."""
        self.model, self.steps = model, steps
        if refinement is None:
            widest = model.deflator_deviations(steps.last_day)[0]
            refinement = 2 ** int(np.searchsorted(_REFINED_FROM_DEVIATIONS, widest))
        self.refinement = refinement
        self.states = np.linspace(-1.0, 1.0, (NODES - 1) * refinement + 1)

    def shape(self, days: Array) -> tuple[Floats, Floats]:
        """The core and the stretch. Today's are tomorrow's."""
        model, days = self.model, np.maximum(days, 1)
        variances = model.variances(days)
        deviations = np.sqrt(variances)
        # Long bonds take their value from low rates, and the paths drift toward high ones.
        years = np.maximum(self.steps.last_day - days, days / 2)[:, None] / DAYS_PER_YEAR
        pull = variances * decay_integrals(model.speeds, years)
        tails = np.sqrt(2 * np.log(np.maximum(model.weights / _MASS_LEFT_OUT, 1)))
        reach = np.minimum((tails * deviations + pull).max(axis=1), _WIDEST_RATE)
        reach *= model.vol_factors(days / 2, reach[:, None] * [-1, 1]).max(axis=1)
        core = _CORE_DEVIATIONS * np.exp(np.log(deviations) @ model.weights)
        return core, np.arcsinh(np.minimum(reach, _WIDEST_RATE) / core)

    def nodes(self, days: Array) -> Floats:
        """(day, node) values of x."""
        core, stretch = self.shape(days)
        rising = np.exp(stretch[:, None] * self.states)
        return np.asarray(0.5 * core[:, None] * (rising - rising[:, ::-1]))

    def _factorise(self, days: Floats) -> Floats:
        nodes, years = self.nodes(days), np.diff(days) / DAYS_PER_YEAR
        middle_days, x = 0.5 * (days[1:] + days[:-1]), 0.5 * (nodes[1:] + nodes[:-1])
        travel = self.model.drifts(middle_days, x) * years[:, None] - np.diff(nodes, axis=0)
        return factorise(x, travel, self.model.vols(middle_days, x) ** 2 * years[:, None], years)

    @cached_property
    def _factors(self) -> Floats:
        return self._factorise(self.steps.days)

    @cached_property
    def state_prices(self) -> Floats:
        """(time, node). Tomorrow's are Gaussian."""
        tomorrow = self.steps.days[:1]
        variance = self.model.variances(tomorrow)[0] @ self.model.weights
        density = np.exp(-0.5 * self.nodes(tomorrow)[0] ** 2 / variance)
        density *= np.cosh(self.shape(tomorrow)[1] * self.states)
        return step_forward(self._factors, density / density.sum())

    def knot_bonds(self, days: Array) -> Floats:
        """(day, knot + 1, node) on ascending times of the lattice. The longest bond comes first,
        and one that has matured is 1."""
        steps = self.steps
        kept = np.full(steps.days.size, -1)
        kept[np.searchsorted(steps.days, days)] = np.arange(days.size)
        first = int(np.argmax(kept >= 0))
        unpaid = steps.knots.size - np.searchsorted(steps.knots, steps.days[first:], side="right")
        bonds = np.ones((days.size, 1 + steps.knots.size, self.states.size))
        step_back(self._factors[first:], bonds[0].T.copy(), unpaid, kept[first:], bonds)
        return bonds

    def roll_back(self, values: Floats, days: Floats, kept: Ints) -> Floats:
        """(kept, column, node) from ``values`` (column, node) on the last of ``days``.

        ``kept`` are ascending positions among the earlier ``days``, none of which is today.
        """
        places = np.full(days.size, -1)
        places[kept] = np.arange(kept.size)
        out = np.empty((kept.size, *values.shape))
        columns = np.full(days.size, len(values))
        step_back(self._factorise(days), values.T.copy(), columns, places, out)
        return out
