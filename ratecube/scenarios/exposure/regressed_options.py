"""Options valued on training paths, by regression on the states.

A polynomial fits a payoff's kink badly. So the value is first a smoothed table in the direction in
which it moves most, and only what is left, if there are more states, is a polynomial.
"""

import functools
from dataclasses import replace

import numpy as np

from ratecube.kernels.arrays import Array, Floats, Ints
from ratecube.kernels.features import FIRST_RESIDUAL, fill_monomials
from ratecube.kernels.regression import hat_sums, monomial_sums, polynomial_values
from ratecube.kernels.state_grid import GRID, NODES, look_up
from ratecube.scenarios.exposure.bases import FeatureBasis
from ratecube.scenarios.exposure.features import monomial_recipe
from ratecube.scenarios.exposure.samples import Sample, Span, StepBack
from ratecube.scenarios.exposure.state_model import StateModel
from ratecube.scenarios.exposure.training import FEWEST_PATHS, Training, training_batches
from ratecube.scenarios.noise import BATCH_PATHS, SCRAMBLES

_MOST_BYTES = 400e6
_KNOTS, _INDEX_DEVIATIONS = GRID[::4], 8.0
_BENDS = np.diff(np.eye(_KNOTS.size), 2, axis=0)
_ROUGHNESS = _BENDS.T @ _BENDS / (_INDEX_DEVIATIONS * (_KNOTS[1] - _KNOTS[0])) ** 4
_ONLY_STEP = np.zeros(1, dtype=np.int64)


class TrainingSample(Sample):
    def __init__(
        self, model: StateModel, basis: FeatureBasis, days: Ints, training: Training
    ) -> None:
        self._model, self._basis, self._days = model, basis, np.union1d(days, [0, 1])
        count, states = self._days.size, model.state_count
        fitting = int(_MOST_BYTES / (4 * count * (states + 1) * FEWEST_PATHS))
        self.points = min(training.paths, max(fitting, 1) * FEWEST_PATHS)
        self._states = np.empty((count, states, self.points), np.float32)
        self._deflators = np.empty((count, self.points), np.float32)
        own_batches = training_batches(model, self._days, replace(training, paths=self.points))
        for n, (batch, deflators) in enumerate(own_batches):
            own = slice(n * BATCH_PATHS, (n + 1) * BATCH_PATHS)
            self._states[..., own], self._deflators[:, own] = batch.swapaxes(0, 1), deflators[-1]
        if states > 1:
            self.recipe = monomial_recipe(states, training.degree)
            self.function_size = FIRST_RESIDUAL + len(self.recipe)
        self._inverses: dict[int, Floats] = {}

    def _states_on(self, day: int) -> Floats:
        return np.asarray(self._states[self._days.searchsorted(day)], dtype=np.float64)

    def _deflators_on(self, day: int) -> Floats:
        return np.asarray(self._deflators[self._days.searchsorted(day)], dtype=np.float64)

    def _evaluate(self, day: int, functions: Array) -> Floats:
        values, steps = np.empty((len(functions), self.points)), _ONLY_STEP.repeat(len(functions))
        states = self._states_on(day).reshape(-1, 1, self.points)
        self._basis.source.evaluator(functions, steps, states, values)
        return values

    def bonds(self, days: Array, maturities: Array) -> Floats:
        values = np.empty((days.size, self.points))
        for n, day in enumerate(days.tolist()):
            values[n] = self._evaluate(day, self._basis.source.functions(day, maturities[[n]]))
        return values * self._model.forwards(days, maturities)[:, None]

    def total(self, day: int, maturities: Array, amounts: Floats) -> Floats:
        terms = amounts @ self._basis.bonds(day, maturities)
        return terms @ self._evaluate(day, self._basis.features(day))

    def positive_part(self, values: Floats) -> Floats:
        return np.maximum(values, 0.0)

    def function(self, day: int, values: Floats) -> Array:
        return self._regress(day, values, self._deflators_on(day))[0]

    def steps_back(self, spans: list[Span]) -> list[StepBack]:
        return [functools.partial(self._step_back, *span) for span in spans]

    def _step_back(self, day: int, earlier_days: Ints, values: Floats) -> tuple[Floats, Array]:
        deflated, functions = values * self._deflators_on(day), []
        for earlier in earlier_days[::-1].tolist():
            weights = self._deflators_on(earlier)
            function, fitted = self._regress(earlier, deflated / weights, weights)
            # A fit dips below zero in places. Cutting that off must not add value.
            fitted = np.maximum(fitted, 0.0)
            scale = deflated.sum() / (weights @ fitted or np.inf)
            function[:NODES] *= scale
            function[FIRST_RESIDUAL:] *= scale
            if function.size == NODES:
                function = np.maximum(function, 0.0)
            functions.append(function)
        return scale * fitted, np.array(functions, np.float32)[-2::-1][: earlier_days.size - 1]

    def scramble_prices(self, day: int, values: Floats) -> Floats:
        return np.asarray((values * self._deflators_on(day)).reshape(SCRAMBLES, -1).mean(axis=1))

    def _regress(self, day: int, values: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The function, and its values on the points."""
        states, function = self._states_on(day), np.zeros(self.function_size)
        weights = weights / weights.mean()
        weighted = states * weights
        centre, mean = weighted.mean(axis=1), weights @ values / self.points
        spread = weighted @ states.T / self.points - np.outer(centre, centre)
        moves = weighted @ values / self.points - centre * mean
        slopes = np.linalg.lstsq(spread, moves)[0]
        signal, variance = slopes @ moves, weights @ (values - mean) ** 2 / self.points
        if not (day and signal > 1e-24 * mean**2 and signal > 0):
            function[:NODES] = mean
            return function, np.full(self.points, mean)
        index = states[0]
        if len(states) > 1:
            slopes /= _INDEX_DEVIATIONS * np.sqrt(signal)
            function[NODES : NODES + 1 + slopes.size] = -slopes @ centre, *slopes
            index = np.clip(slopes @ states - slopes @ centre, -1, 1)
        function[:NODES] = _table(index, weights, values, max(variance / signal - 1, 0))
        fitted = np.empty(self.points)
        look_up(function[:NODES], index, fitted)
        if len(states) > 1:
            blocks = states.reshape(len(states), -1, BATCH_PATHS)
            function[FIRST_RESIDUAL:] = terms = self._terms(day, blocks, weights, values - fitted)
            fitted += polynomial_values(self.recipe, blocks, terms).ravel()
        return function, fitted

    def _terms(self, day: int, blocks: Floats, weights: Floats, values: Floats) -> Floats:
        """Of a polynomial, shrunk by as much as noise alone would explain (James and Stein)."""
        if day not in self._inverses:
            monomials = np.empty((len(self.recipe), self.points))
            fill_monomials(self.recipe, _ONLY_STEP, blocks.reshape(len(blocks), 1, -1), monomials)
            monomials *= np.sqrt(weights)
            inverse = np.linalg.pinv(monomials @ monomials.T, 1e-12, hermitian=True)
            self._inverses[day] = np.asarray(inverse)
        weighted = weights * values
        sums = monomial_sums(self.recipe, blocks, weighted.reshape(-1, BATCH_PATHS))
        terms = self._inverses[day] @ sums
        noise = terms.size * float(weighted @ values) / self.points
        return np.asarray(terms * (1 - noise / max(float(terms @ sums), noise, 1e-300)))


def _table(index: Floats, weights: Floats, values: Floats, noise_per_signal: float) -> Floats:
    """The further off a payment is, the more noise it has and the less its value bends."""
    diagonal, band, right = hat_sums(index, weights, values, _KNOTS.size)
    normal = np.diag(diagonal) + np.diag(band[:-1], 1) + np.diag(band[:-1], -1)
    stiffness = np.clip(noise_per_signal * max(noise_per_signal, 1), 1e-4, 1e6)
    return np.interp(GRID, _KNOTS, np.linalg.solve(normal + stiffness * _ROUGHNESS, right))
