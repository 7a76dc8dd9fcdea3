"""Bootstrapping the Quadratic Gaussian model, expiry by expiry and in passes.

A swaption feels the skew, and the vols after its expiry, over the life of its swap. So one pass is
not enough, and the skew is moved between passes.
"""

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.least_squares import differences, minimise
from ratecube.kernels.riccati import Dynamics
from ratecube.market.curves import Curves
from ratecube.market.periods import Period
from ratecube.scenarios.calibration.coterminal import Coterminals, column_strips, coterminals
from ratecube.scenarios.calibration.outcomes import STATUS_OF_OUTCOME
from ratecube.scenarios.calibration.quadratic_model import SmilePricer
from ratecube.scenarios.calibration.quadratic_settings import QuadraticSettings
from ratecube.scenarios.inputs import Inputs
from ratecube.scenarios.shocks import Scenario
from ratecube.status import Status

_SIGMA_BOUNDS, _ETA_BOUNDS, _SKEW_BOUNDS = (0.001, 0.04), (0.01, 2.0), (-5.0, 25.0)
_START_ETA, _START_SKEW, _RESTART = 0.25, 8.0, (0.003, 0.05)
_MOST_SKEW_STEP, _SKEW_BUMP, _RELATIVE_BUMP = 3.0, 0.01, 1e-4
_SETTLED_BP, _MOST_PASSES, _TOLERANCE = 0.05, 12, 1e-3


class QuadraticFit:
    """A piece ends at each fitted expiry, and the last is the tail after them all."""

    def __init__(self, quotes: Coterminals, settings: QuadraticSettings) -> None:
        self.quotes, self._settings, self._structure = quotes, settings, settings.structure
        last_years = Period.parse(settings.smiles_to).years
        least = 1 if "cube" not in settings.quotes_needed else 3
        self.fitted = ~np.isnan(quotes.vols_bp) & (quotes.in_strip & quotes.is_scored)[:, None]
        self.fitted &= ((self.fitted.sum(axis=1) >= least) & (quotes.years <= last_years))[:, None]
        self.swaps: Ints = np.flatnonzero(self.fitted.any(axis=1))
        self.step_days, self._piece = np.unique(
            quotes.swaps.expiry_days[self.swaps], return_inverse=True
        )
        self.statuses = np.full(self.step_days.size, Status.OK)
        self.skew = _START_SKEW if settings.skew is None else settings.skew
        self._pricer = SmilePricer(quotes.swaps.where(self.swaps), settings.pricer)
        self._offsets_bp = [quotes.offsets_bp[own] for own in self.fitted[self.swaps]]
        self._wanted_bp = [quotes.vols_bp[n, self.fitted[n]] for n in self.swaps]
        factors = self._structure.factors
        sigma = settings.sigma or np.mean(quotes.atm_bp[self.swaps] if self.swaps.size else 0) / 1e4
        start = np.append(
            np.full(factors, sigma), _START_ETA if settings.eta is None else settings.eta
        )
        self.pieces = np.tile(start, (self.step_days.size + 1, 1))
        self._bounds = np.array([*[_SIGMA_BOUNDS] * factors, _ETA_BOUNDS]).T.copy()
        self._is_free = np.array([*[settings.sigma is None] * factors, settings.eta is None])
        self._bounds[:, ~self._is_free] = start[~self._is_free]

    @property
    def dynamics(self) -> Dynamics:
        return self._structure.dynamics(self.step_days, self.pieces, self.skew)

    def _errors_bp(self, swaps: Ints | range) -> Floats:
        model, price = self.dynamics, self._pricer.vols_bp
        return np.concatenate(
            [price(model, n, self._offsets_bp[n]) - self._wanted_bp[n] for n in swaps]
        )

    def _fit_piece(self, piece: int) -> None:
        swaps, own = np.flatnonzero(self._piece == piece), self.pieces[piece]
        # One smile cannot tell two sigmas apart, so they then move together.
        moves = np.eye(own.size)
        if swaps.size < self._structure.factors:
            moves = np.array([[1.0, 1.0, 0.0], [0.0, 0.0, 1.0]])
        leads = moves.argmax(axis=1)
        bounds = self._bounds[:, leads].copy()
        start = np.clip(np.maximum(own[leads], np.where(leads < own.size - 1, *_RESTART)), *bounds)
        bumps = -_RELATIVE_BUMP * (bounds[0] < bounds[1])  # away from any explosion
        is_finite = False

        def errors_bp(point: Floats) -> Floats:
            own[:] = point @ moves
            return self._errors_bp(swaps)

        def slopes(point: Floats, at_point: Floats) -> Floats:
            nonlocal is_finite
            is_finite = True
            return differences(errors_bp, point, at_point, bumps * point)

        best, outcome = minimise(errors_bp, slopes, start, bounds, _TOLERANCE)
        own[:] = best @ moves
        self.statuses[piece] = STATUS_OF_OUTCOME[outcome] if is_finite else Status.EXPLODES

    def _move_skew(self, errors_bp: Floats) -> None:
        """One Gauss-Newton step, in what the next pass cannot take up in each smile's level."""
        self.skew += _SKEW_BUMP
        slopes = (self._errors_bp(range(self.swaps.size)) - errors_bp) / _SKEW_BUMP
        smile = np.repeat(np.arange(self.swaps.size), list(map(len, self._offsets_bp)))
        slopes -= (np.bincount(smile, slopes) / np.bincount(smile))[smile]
        step = np.clip(-slopes @ errors_bp / (slopes @ slopes), -_MOST_SKEW_STEP, _MOST_SKEW_STEP)
        self.skew = float(np.clip(self.skew - _SKEW_BUMP + np.nan_to_num(step), *_SKEW_BOUNDS))

    def run(self) -> Status:
        if not self.swaps.size:
            return Status.TOO_FEW_QUOTES
        before_bp: Floats | float = np.inf
        for done in range(1, _MOST_PASSES + 1):
            for piece in range(self.step_days.size if self._is_free.any() else 0):
                self._fit_piece(piece)
            errors_bp = self._errors_bp(range(self.swaps.size))
            if np.abs(errors_bp - before_bp).max() < _SETTLED_BP or done == _MOST_PASSES:
                break
            # Tied to the last piece, the tail would run it to its bound.
            mean = np.average(self.pieces[:-1], axis=0, weights=np.diff(self.step_days, prepend=0))
            self.pieces[-1], before_bp = np.where(self._is_free, mean, self.pieces[-1]), errors_bp
            if self._settings.skew is None:
                self._move_skew(self._errors_bp(range(self.swaps.size)))
        if np.isnan(errors_bp).any():
            return Status.EXPLODES
        if (self.statuses == Status.FIT_FAILED).any():
            return Status.FIT_FAILED
        is_held = self._settings.skew is None and self.skew in _SKEW_BOUNDS
        return Status.ON_BOUND if is_held or (self.statuses == Status.ON_BOUND).any() else Status.OK

    def exact_vols_bp(self, swaps: Ints) -> Floats:
        """(swap, offset) for all the quotes' swaps, and NaN but for these."""
        pricer, model = SmilePricer(self.quotes.swaps.where(swaps)), self.dynamics
        vols_bp = np.full(self.quotes.vols_bp.shape, np.nan)
        vols_bp[swaps] = [
            pricer.vols_bp(model, n, self.quotes.offsets_bp) for n in range(swaps.size)
        ]
        return vols_bp


def prepare_fit(
    inputs: Inputs,
    scenario: Scenario,
    curves: Curves,
    settings: QuadraticSettings,
    months: int | None,
) -> QuadraticFit | Status:
    """To the settings' columns, or else the strip that ends after ``months``, or else 10Y."""
    smiles = inputs.smiles(scenario, curves.discount.day)
    if isinstance(smiles, Status):
        return smiles
    market = (inputs.smile_grid, smiles, curves, inputs.conventions)
    first = Period.parse(settings.smiles_from)
    if months and not settings.tenors:
        quotes = coterminals(*market, months, first)
    else:
        quotes = column_strips(*market, [*map(Period.parse, settings.tenors or ["10Y"])], first)
    return QuadraticFit(quotes, settings) if quotes else Status.TOO_FEW_QUOTES
