"""[exposure.quadratic_gaussian]"""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from ratecube.kernels.arrays import Ints
from ratecube.market.curves import Curves
from ratecube.scenarios.analysis import Arrays, Known, Variable
from ratecube.scenarios.calibration.cube_fit import FIT_STATUS
from ratecube.scenarios.calibration.quadratic_fit import prepare_fit
from ratecube.scenarios.calibration.quadratic_gaussian import SKEW, factor_axis
from ratecube.scenarios.calibration.quadratic_settings import QuadraticSettings
from ratecube.scenarios.calibration.surface_fit import rmse
from ratecube.scenarios.exposure.declarations import (
    EXPOSURE_VARIABLES,
    FIT_RMSE,
    HEAVY_TAIL,
    TRUSTED_PFE_YEARS,
    StripExposureSettings,
)
from ratecube.scenarios.exposure.engine import Fitted
from ratecube.scenarios.exposure.ladders import LadderedExposure
from ratecube.scenarios.exposure.quadratic_model import QuadraticModel
from ratecube.scenarios.shocks import Scenario
from ratecube.status import KEEPS_RESULTS, Status


class QuadraticExposureSettings(QuadraticSettings, StripExposureSettings):
    method: Literal["regression"] = Field("regression", description="Several states have no grid.")


class QuadraticExposure(LadderedExposure[QuadraticExposureSettings]):
    """Exposure and xVA under the Quadratic Gaussian model. Its upper tail is very heavy."""

    settings_type = QuadraticExposureSettings
    variables = (
        *EXPOSURE_VARIABLES,
        Variable("sigma", ("horizon", "factor"), "1/year^1.5", "lambda, up to the horizon"),
        Variable("eta", ("horizon",), "1/year^0.5", "the volatility factor's vol, likewise"),
        SKEW,
        FIT_RMSE,
        HEAVY_TAIL,
        FIT_STATUS,
    )
    path_nanoseconds, set_up_seconds = 120.0, 1.0

    @classmethod
    def needs(cls, settings: QuadraticExposureSettings) -> tuple[str, ...]:
        return (*super().needs(settings), *settings.quotes_needed)

    def known(self) -> list[Known]:
        return [*super().known(), factor_axis(self.settings)]

    def reads(self) -> tuple[str, ...]:
        return (*super().reads(), "cube") if self.settings.quotes_needed else super().reads()

    def held_in_ladders(self, results: Arrays) -> dict[str, Any]:
        return {"skew": results["skew"].item()} if self.settings.quotes_needed else {}

    def fit(
        self, scenario: Scenario, curves: Curves, grid_days: Ints, last_day: int
    ) -> Fitted | Status:
        settings, status = self.settings, Status.OK
        variables: dict[str, Any] = {"fit_status": status}
        if settings.quotes_needed:
            fit = prepare_fit(
                self.inputs, scenario, curves, settings, settings.strip_months(last_day)
            )
            if isinstance(fit, Status):
                return fit
            if (status := fit.run()) not in KEEPS_RESULTS:
                return status
            errors_bp = (fit.exact_vols_bp(fit.swaps) - fit.quotes.vols_bp)[fit.fitted]
            variables = {"rmse_bp": rmse(errors_bp), "fit_status": status}
            step_days, pieces, skew = fit.step_days, fit.pieces, fit.skew
            status = fit.quotes.status or status
        else:
            sigmas = np.full(settings.factor_count, settings.sigma)
            step_days, pieces, skew = (
                np.empty(0),
                np.array([[*sigmas, settings.eta]]),
                settings.skew or 0.0,
            )
        model = QuadraticModel(
            curves.discount, last_day, settings.structure.dynamics(step_days, pieces, skew)
        )
        if model.explodes:
            return Status.EXPLODES
        own, is_heavy = pieces[step_days.searchsorted(grid_days)], skew or pieces[:, -1].any()
        variables |= {"sigma": own[:, :-1], "eta": own[:, -1], "skew": skew}
        variables["heavy_tail_years"] = TRUSTED_PFE_YEARS if is_heavy else np.nan
        return Fitted(model, variables, status)
