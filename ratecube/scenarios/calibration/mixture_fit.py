"""Fitting the mixture: sigma(t) is bootstrapped anew for each trial of the other parameters."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.kernels.least_squares import differences, minimise
from ratecube.scenarios.calibration.coterminal import Coterminals, Strategy
from ratecube.scenarios.calibration.mixture_bootstrap import Bootstrap
from ratecube.scenarios.calibration.mixture_model import LEAST_SIGMA, Mixture
from ratecube.scenarios.calibration.mixture_pricers import (
    Pricer,
    Vols,
    convex_pricer,
    lattice_pricer,
)
from ratecube.scenarios.calibration.mixture_settings import (
    CURVATURE_BOUNDS,
    SKEW_BOUNDS,
    MixtureSettings,
)
from ratecube.scenarios.calibration.outcomes import STATUS_OF_OUTCOME
from ratecube.scenarios.integrals import quadrature
from ratecube.status import Status

_TOLERANCE = 1e-3  # of the squared error
# Tails that no simulation could sample would buy a little smile. The fit is held back from them.
_WIDEST_DEFLATOR_DEVIATION, _BARRIER_BP = 1.5, 30.0


class Shape(NamedTuple):
    """The search is in the variance: in the deviation, every slope vanishes at zero."""

    mean_reversion: float
    variance: float
    skew: float
    curvature: float

    def applied_to(self, model: Mixture, points: Floats) -> Mixture:
        speeds = self.mean_reversion + np.sqrt(self.variance) * points
        return replace(model, speeds=speeds, skew=self.skew, curvature=self.curvature)


_START = Shape(0.02, 0.02**2, 10.0, 800.0)
_BUMPS = Shape(1e-3, 5e-5, 0.1, 20.0)


@dataclass(frozen=True)
class Fit:
    shape: Shape
    model: Mixture
    vols_bp: Vols
    residuals_bp: Floats  # NaN if the bootstrap failed
    status: Status


def shape_bounds(settings: MixtureSettings, *, with_smiles: bool) -> tuple[Shape, Shape]:
    """They meet at a parameter that is given. With no smiles, the diffusion stays flat."""
    given = (settings.mean_reversion, settings.mean_reversion_sd, *settings.smile_parameters)
    free = np.array(
        [
            settings.mean_reversion_bounds,
            settings.mean_reversion_sd_bounds,
            *([SKEW_BOUNDS, CURVATURE_BOUNDS] if with_smiles else [(0.0, 0.0)] * 2),
        ]
    )
    for bounds, value in zip(free, given, strict=True):
        if value is not None:
            bounds[:] = value
    free[1] **= 2
    return Shape._make(free[:, 0]), Shape._make(free[:, 1])


class MixtureFitter:
    def __init__(self, quotes: Coterminals, settings: MixtureSettings, strategy: Strategy) -> None:
        self._quotes, self._sigma = quotes, settings.sigma
        self._law = quadrature(settings.law, settings.nodes)
        self._bounds = np.array(shape_bounds(settings, with_smiles=strategy != "atm"))
        if settings.nodes == 1:
            self._bounds[1, 1] = self._bounds[0, 1]
        self._is_free = self._bounds[0] < self._bounds[1]
        self._strip = quotes.swaps.where(quotes.in_strip)
        self._bootstrap = Bootstrap(self._strip, quotes.atm_bp[quotes.in_strip])
        self.fitted = quotes.fitted_quotes(strategy)
        surface = settings.surface_weight * quotes.fitted_quotes("atm")
        self._weights = np.where(self.fitted, 1.0, surface)

    def fit(self, *, on_lattice: bool = True) -> Fit | Status:
        """The convex pricer gives the start, unless the diffusion has a shape that it misses."""
        if self.fitted.sum() < self._is_free.sum():
            return Status.TOO_FEW_QUOTES
        sigmas = self._quotes.atm_bp[self._quotes.in_strip] / 1e4
        if self._sigma is not None:
            sigmas = np.full_like(sigmas, max(self._sigma, LEAST_SIGMA))
        points, weights = self._law
        model = Mixture(0 * points, weights, self._strip.expiry_days[:-1], sigmas)
        shape, swaps = Shape._make(np.clip(_START, *self._bounds)), self._quotes.swaps
        with np.errstate(all="ignore"):  # a wild trial gives NaN, and is refused
            if not self._bounds[:, 2:].any():
                fit = self._search(convex_pricer(swaps), shape, model)
                if fit.status != Status.FIT_FAILED:
                    shape, model = fit.shape, fit.model
            if on_lattice:
                fit = self._search(lattice_pricer(swaps, refinement=1), shape, model)
                finest = self._evaluate(lattice_pricer(swaps), fit.shape, fit.model)
                fit = replace(finest, status=_worse(fit.status, finest.status))
        return fit.status if fit.status == Status.FIT_FAILED else fit

    def _evaluate(self, pricer: Pricer, shape: Shape, near: Mixture) -> Fit:
        quotes, model = self._quotes, shape.applied_to(near, self._law[0])
        if self._sigma is None:
            model, vols_bp, status = self._bootstrap.solve(pricer, model, near)
        else:
            vols_bp, status = pricer(model), Status.OK
        errors_bp, strip_size = -quotes.vols_bp, len(self._strip.legs)
        for swaps in (slice(strip_size), slice(strip_size, None)):
            if (strikes := self._weights[swaps].any(axis=0)).any():
                errors_bp[swaps, strikes] += vols_bp(swaps, quotes.offsets_bp[strikes])
        widest = model.deflator_deviations(quotes.swaps.bond_days.max())[0]
        excess = max(widest - _WIDEST_DEFLATOR_DEVIATION, 0) if self._is_free[:2].any() else 0
        barrier = _BARRIER_BP * excess**2
        residuals = np.append((self._weights * errors_bp)[self._weights > 0], barrier)
        if status == Status.FIT_FAILED or not np.isfinite(residuals).all():
            return Fit(shape, model, vols_bp, residuals * np.nan, Status.FIT_FAILED)
        return Fit(shape, model, vols_bp, residuals, status)

    def _search(self, pricer: Pricer, start: Shape, near: Mixture) -> Fit:
        latest = best = self._evaluate(pricer, start, near)
        if not self._is_free.any() or best.status == Status.FIT_FAILED:
            return best

        def errors_bp(point: Floats) -> Floats:
            nonlocal latest
            if (shape := Shape._make(point)) != latest.shape:
                latest = self._evaluate(pricer, shape, best.model)
            return latest.residuals_bp

        def slopes(point: Floats, at_point: Floats) -> Floats:
            """Bumps are upward even at a bound: a variance cannot go below zero."""
            nonlocal best
            best = latest
            return differences(errors_bp, point, at_point, self._is_free * np.array(_BUMPS))

        _, outcome = minimise(errors_bp, slopes, np.array(start), self._bounds, _TOLERANCE)
        held_back = Status.ON_BOUND if best.residuals_bp[-1] else Status.OK
        return replace(best, status=_worse(STATUS_OF_OUTCOME[outcome], best.status, held_back))


def _worse(*statuses: Status) -> Status:
    return Status.FIT_FAILED if Status.FIT_FAILED in statuses else max(statuses)
