"""[exposure.mixture]"""

import math
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from ratecube.kernels.arrays import Floats, Ints
from ratecube.market.curves import Curves
from ratecube.market.periods import DAYS_PER_YEAR, Period
from ratecube.scenarios.analysis import Arrays, Variable
from ratecube.scenarios.calibration.cube_fit import FIT_STATUS
from ratecube.scenarios.calibration.mixture_day import (
    PARAMETERS,
    SMILE_PARAMETERS,
    fit_day,
    named_parameters,
    strategy_warnings,
)
from ratecube.scenarios.calibration.mixture_fit import shape_bounds
from ratecube.scenarios.calibration.mixture_model import LEAST_SIGMA, Mixture
from ratecube.scenarios.calibration.mixture_settings import MixtureSettings
from ratecube.scenarios.calibration.surface_fit import rmse
from ratecube.scenarios.exposure.declarations import (
    EXPOSURE_VARIABLES,
    FIT_RMSE,
    HEAVY_TAIL,
    STRIP_VARIABLES,
    TRUSTED_PFE_YEARS,
    StripExposureSettings,
)
from ratecube.scenarios.exposure.engine import Fitted
from ratecube.scenarios.exposure.ladders import LadderedExposure
from ratecube.scenarios.exposure.mixture_model import MixtureModel
from ratecube.scenarios.inputs import needed
from ratecube.scenarios.integrals import quadrature
from ratecube.scenarios.settings import PeriodLabel
from ratecube.scenarios.shocks import Scenario
from ratecube.status import Status


class MixtureExposureSettings(MixtureSettings, StripExposureSettings):
    step: PeriodLabel = Field("1M", description="The longest step of a path.")


class MixtureExposure(LadderedExposure[MixtureExposureSettings]):
    """Exposure and xVA under Hull-White with a random mean reversion, on its own dynamics."""

    settings_type: ClassVar[type[MixtureExposureSettings]] = MixtureExposureSettings
    variables: ClassVar[tuple[Variable, ...]] = (
        *EXPOSURE_VARIABLES,
        *PARAMETERS,
        *STRIP_VARIABLES,
        FIT_RMSE,
        HEAVY_TAIL,
        FIT_STATUS,
    )
    path_nanoseconds, set_up_seconds = 75.0, 0.5

    @classmethod
    def needs(cls, settings: MixtureExposureSettings) -> tuple[str, ...]:
        return (*super().needs(settings), *settings.quotes_needed)

    def reads(self) -> tuple[str, ...]:
        return (*super().reads(), "cube") if self.settings.quotes_needed else super().reads()

    def warnings(self) -> list[str]:
        return strategy_warnings(self.settings, self.inputs) + super().warnings()

    def held_in_ladders(self, results: Arrays) -> dict[str, Any]:
        """The smile's shape: a search would end too far from its optimum to tell one bp."""
        names = {variable.name for variable in (*PARAMETERS, *SMILE_PARAMETERS)} & results.keys()
        return {name: results[name].item() for name in names if self.settings.sigma is None}

    def fit(
        self, scenario: Scenario, curves: Curves, grid_days: Ints, last_day: int
    ) -> Fitted | Status:
        settings, status = self.settings, Status.OK
        variables: dict[str, Floats | float] = {"fit_status": status}
        if settings.quotes_needed:
            day = fit_day(self.inputs, scenario, curves, settings, settings.strip_months(last_day))
            if isinstance(day, Status):
                return day
            shape, mixture, status, quotes = day.fit.shape, day.fit.model, day.status, day.quotes
            errors_bp = day.fit.vols_bp(slice(None), quotes.offsets_bp) - quotes.vols_bp
            expiries = self.sizes["expiry"]
            variables = {
                "strip_sigma": day.by_expiry(mixture.sigmas, expiries),
                "strip_vol_bp": day.by_expiry(quotes.atm_bp, expiries),
                "strip_error_bp": day.by_expiry(errors_bp[:, quotes.centre], expiries),
                "rmse_bp": rmse(errors_bp[day.fitter.fitted]),
                "fit_status": day.fit.status,
            }
        else:
            shape = shape_bounds(settings, with_smiles=False)[0]
            points, weights = quadrature(settings.law, settings.nodes)
            sigmas = np.array([max(needed(settings.sigma), LEAST_SIGMA)])
            mixture = shape.applied_to(Mixture(points, weights, np.empty(0), sigmas), points)
        variables |= named_parameters(shape)
        variables["heavy_tail_years"] = TRUSTED_PFE_YEARS if any(shape[1:]) else np.nan
        variables["sigma"] = mixture.sigmas_on(np.maximum(grid_days - 1, 0))
        step_days = math.ceil(Period.parse(settings.step).years * DAYS_PER_YEAR - 1e-9)
        model = MixtureModel(curves.discount, mixture, last_day, step_days)
        return Fitted(model, variables, status)
