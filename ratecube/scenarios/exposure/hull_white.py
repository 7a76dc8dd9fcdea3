"""[exposure.hull_white]"""

import numpy as np
from pydantic import Field

from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.hull_white_fit import MAX_REVERSION, MIN_REVERSION
from ratecube.market.curves import Curves
from ratecube.scenarios.analysis import Variable
from ratecube.scenarios.calibration.hull_white_strip import bootstrap_sigma, fit_reversion
from ratecube.scenarios.exposure.declarations import (
    EXPOSURE_VARIABLES,
    STRIP_VARIABLES,
    StripExposureSettings,
)
from ratecube.scenarios.exposure.engine import Fitted
from ratecube.scenarios.exposure.hull_white_model import HullWhite
from ratecube.scenarios.exposure.ladders import LadderedExposure
from ratecube.scenarios.shocks import Scenario
from ratecube.status import KEEPS_RESULTS, Status


class HullWhiteSettings(StripExposureSettings):
    mean_reversion: float | None = Field(
        None,
        ge=MIN_REVERSION,
        le=MAX_REVERSION,
        description="As a decimal. By default, fitted to the at-the-money surface.",
    )
    sigma: float | None = Field(
        None,
        ge=0,
        le=0.2,
        description="As a decimal. By default, bootstrapped to the coterminal strip.",
    )


class HullWhiteExposure(LadderedExposure[HullWhiteSettings]):
    """Exposure and xVA under one-factor Hull-White."""

    settings_type = HullWhiteSettings
    variables = (
        *EXPOSURE_VARIABLES,
        Variable("mean_reversion", (), "1/year", "mean reversion a"),
        *STRIP_VARIABLES,
    )

    @classmethod
    def needs(cls, settings: HullWhiteSettings) -> tuple[str, ...]:
        calibrates = settings.mean_reversion is None or settings.sigma is None
        return (*super().needs(settings), *["vols"] * calibrates)

    def fit(
        self, scenario: Scenario, curves: Curves, grid_days: Ints, last_day: int
    ) -> Fitted | Status:
        reversion, sigma, status = self.settings.mean_reversion, self.settings.sigma, Status.OK
        if reversion is None or sigma is None:
            surface = self.inputs.surface(scenario, curves.discount.day)
            if isinstance(surface, Status):
                return surface
            vols_bp = surface
        if reversion is None:
            reversion, status = fit_reversion(self.inputs, curves, vols_bp, sigma)
            if status not in KEEPS_RESULTS:
                return status
        variables: dict[str, Floats | float] = {"mean_reversion": reversion}
        days = np.arange(max(last_day, grid_days[-1]))
        if sigma is None:
            months = self.settings.strip_months(last_day)
            strip = bootstrap_sigma(self.inputs, curves, vols_bp, reversion, months)
            if strip.status not in KEEPS_RESULTS:
                return strip.status
            status, by_day = max(status, strip.status), strip.sigma_on(days)
            variables["strip_sigma"], variables["strip_vol_bp"] = strip.sigma, strip.vol_bp
            variables["strip_error_bp"] = strip.error_bp
        else:
            by_day = np.full(days.size, sigma)
        variables["sigma"] = by_day[np.maximum(grid_days - 1, 0)]
        return Fitted(HullWhite(curves.discount, reversion, by_day[:last_day]), variables, status)
