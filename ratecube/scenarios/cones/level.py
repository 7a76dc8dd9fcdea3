"""[cones.level]: Power, "Interest Rate Volatility Surface Diffusion Models and their
Applications"."""

from functools import cached_property

import numpy as np
from pydantic import Field

from ratecube.kernels.arrays import Floats
from ratecube.kernels.cone_paths import level_paths
from ratecube.kernels.order_statistics import sample_quantiles
from ratecube.market.periods import Period, years_of
from ratecube.scenarios.analysis import Variable
from ratecube.scenarios.cones.cone import (
    CONE_VARIABLES,
    FAN,
    SURFACES,
    Cone,
    ConeSettings,
)
from ratecube.scenarios.cones.history import FEWEST_CHANGES
from ratecube.scenarios.integrals import decay_integrals
from ratecube.scenarios.noise import Noise

_LEAST_SLOPE, _LEAST_REVERSION = 0.5, 0.05


class LevelSettings(ConeSettings):
    mean_reversion: float | None = Field(
        None, ge=0, le=100, description="The paper's lambda, per year. By default, estimated."
    )
    sigma: float | None = Field(
        None, ge=0, le=3, description="The level's vol, as a decimal. By default, estimated."
    )


class LevelCone(Cone[LevelSettings]):
    """All vols move by one factor, whose log is an Ornstein-Uhlenbeck process."""

    settings_type = LevelSettings
    variables = (
        Variable("mean_reversion", (), "1/year", "lambda, of the log level"),
        Variable("sigma", (), "1/year^0.5", "volatility of the log level"),
        Variable("closed_form_vol_bp", FAN, "bp", "exact quantile of the vol"),
        Variable("simulated_mean_vol_bp", SURFACES, "bp", "the mean over the paths"),
        *CONE_VARIABLES,
    )

    @property
    def history_needed(self) -> int:
        estimates = None in (self.settings.mean_reversion, self.settings.sigma)
        return 1 + FEWEST_CHANGES * estimates

    @cached_property
    def _log_levels(self) -> Floats:
        """The nodes' mean, chained through its changes so that a missing quote makes no jump."""
        changes = self.history.changes
        counts = np.maximum(np.count_nonzero(~np.isnan(changes), axis=1), 1)
        return np.asarray(np.cumsum(np.nancumsum(changes, axis=1)[:, -1] / counts))

    def _parameters(self, row: int) -> tuple[float, float]:
        reversion, sigma = self.settings.mean_reversion, self.settings.sigma
        if reversion is not None and sigma is not None:
            return reversion, sigma
        levels = self._log_levels[max(row - self.settings.window_days, 0) : row + 1]
        before, after = (own - own.mean() for own in (levels[:-1], levels[1:]))
        step = 1 / self.history.rows_per_year(row)
        if reversion is None:
            slope = before @ after / (before @ before or np.inf)
            reversion = max(-np.log(max(slope, _LEAST_SLOPE)) / step, _LEAST_REVERSION)
        if sigma is None:
            residuals = after - np.exp(-reversion * step) * before
            sigma = np.sqrt(residuals.var() / decay_integrals(2 * reversion, step))
        return float(reversion), float(sigma)

    @cached_property
    def _normals(self) -> Floats:
        """(horizon, path), the same on every date."""
        days = np.arange(len(self.horizons) + 1)
        noise = Noise(self.inputs.seed, days, days[1:], self.settings.paths)
        normals = np.empty((days.size, self.settings.paths))
        noise.fill(noise.keys(0), 0, normals, normals[:0])
        return normals[1:]

    def spread(self, row: int, centre_bp: Floats) -> dict[str, Floats | float]:
        reversion, sigma = self._parameters(row)
        years = years_of(self.horizons)
        steps = np.diff(years, prepend=0)
        by_step, in_all = sigma * np.sqrt(decay_integrals(2 * reversion, np.array([steps, years])))
        paths = np.empty(self._normals.shape, np.float32)
        means = level_paths(self._normals, np.exp(-reversion * steps), by_step, paths)
        factors = {
            "vol_bp": np.exp(sample_quantiles(paths, self.levels)),
            "closed_form_vol_bp": np.exp(np.outer(in_all, self.normal_quantiles)),
            "mean_vol_bp": np.exp(0.5 * in_all**2),
            "median_vol_bp": np.ones(years.size),
            "simulated_mean_vol_bp": means,
        }
        surfaces = {name: np.multiply.outer(own, centre_bp) for name, own in factors.items()}
        return {"mean_reversion": reversion, "sigma": sigma, **surfaces}

    def one_path(self, row: int, horizon: Period, random: np.random.Generator) -> Floats:
        reversion, sigma = self._parameters(row)
        deviation = sigma * np.sqrt(decay_integrals(2 * reversion, horizon.years))
        return np.full(self.history.changes.shape[1], deviation * random.standard_normal())
