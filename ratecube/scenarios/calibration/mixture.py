"""[calibration.mixture]"""

from typing import ClassVar

from pydantic import Field

from ratecube.kernels.arrays import Floats
from ratecube.market.curves import Curves
from ratecube.market.periods import Period
from ratecube.scenarios.analysis import Variable
from ratecube.scenarios.calibration.cube_fit import CUBE, FIT_STATUS, CubeFit
from ratecube.scenarios.calibration.mixture_day import (
    PARAMETERS,
    MixtureDay,
    fit_day,
    named_parameters,
    strategy_of,
    strategy_warnings,
)
from ratecube.scenarios.calibration.mixture_fit import MixtureFitter
from ratecube.scenarios.calibration.mixture_pricers import Vols, convex_pricer
from ratecube.scenarios.calibration.mixture_settings import SURFACE_WEIGHT, MixtureSettings
from ratecube.scenarios.calibration.surface_fit import RMSE, rmse
from ratecube.scenarios.settings import MonthsLabel
from ratecube.scenarios.shocks import Scenario
from ratecube.status import Status

_STRIP = ("expiry", "strike_offset_bp")
_CONVEX_VOL = Variable("convex_vol_bp", CUBE, "bp", "vol of the components' weighted prices")
STRIP_FIT_VARIABLES = (
    *PARAMETERS,
    Variable("sigma", ("expiry",), "1/year^1.5", "short-rate volatility since the expiry before"),
    Variable("model_vol_bp", CUBE, "bp", "vol under the dynamics, for swaps ending by maturity"),
    RMSE,
    Variable("smile_rmse_bp", (), "bp", "RMS error over the strip's smiles"),
    Variable("surface_rmse_bp", (), "bp", "RMS error at the money, for swaps ending by maturity"),
    Variable("strip_vol_bp", _STRIP, "bp", "the coterminal swaption's market vol, screened"),
    Variable("strip_model_vol_bp", _STRIP, "bp", "its vol under the dynamics"),
    Variable("strip_error_bp", ("expiry",), "bp", "model less market, at the money"),
    Variable("hull_white_mean_reversion", (), "1/year", "of Hull-White, fitted in the same way"),
    Variable("hull_white_sigma", ("expiry",), "1/year^1.5", "its short-rate volatility"),
    Variable("hull_white_vol_bp", _STRIP, "bp", "its vols on the strip"),
    Variable("hull_white_rmse_bp", (), "bp", "its RMS error over the fitted quotes"),
    FIT_STATUS,
)


class StripSettings(MixtureSettings):
    maturity: MonthsLabel = Field("10Y", description="Where the strip's swaps end.")


class PaperSettings(StripSettings):
    surface_weight: float = Field(0.0, ge=0, le=100, description=SURFACE_WEIGHT)


class MixtureCalibration(CubeFit[StripSettings]):
    """Hull-White with a random mean reversion, fitted to a coterminal strip on its PDE."""

    settings_type: ClassVar[type[StripSettings]] = PaperSettings
    variables = (
        *STRIP_FIT_VARIABLES,
        _CONVEX_VOL,
        Variable("convex_rmse_bp", (), "bp", "its RMS error over the fitted quotes"),
    )

    @classmethod
    def needs(cls, settings: StripSettings) -> tuple[str, ...]:
        return (*(settings.quotes_needed or ["vols"]), "curves")

    def warnings(self) -> list[str]:
        return strategy_warnings(self.settings, self.inputs)

    def fit(self, scenario: Scenario, curves: Curves) -> dict[str, Floats | float] | Status:
        months = Period.parse(self.settings.maturity).months
        day = fit_day(self.inputs, scenario, curves, self.settings, months)
        return day if isinstance(day, Status) else self._report(day)

    def _report(self, day: MixtureDay) -> dict[str, Floats | float]:
        quotes, fit, expiries = day.quotes, day.fit, self.sizes["expiry"]
        vols_bp = _all_vols(day, fit.vols_bp)
        errors_bp = vols_bp - quotes.vols_bp
        found: dict[str, Floats | float] = {
            **named_parameters(fit.shape),
            "sigma": day.by_expiry(fit.model.sigmas, expiries),
            "model_vol_bp": quotes.on_grid(vols_bp, self.shape),
            "rmse_bp": rmse(errors_bp[day.fitter.fitted]),
            "smile_rmse_bp": rmse(errors_bp[quotes.fitted_quotes("all_smiles")]),
            "surface_rmse_bp": rmse(errors_bp[quotes.fitted_quotes("atm")]),
            "strip_vol_bp": day.by_expiry(quotes.vols_bp, expiries),
            "strip_model_vol_bp": day.by_expiry(vols_bp, expiries),
            "strip_error_bp": day.by_expiry(errors_bp[:, quotes.centre], expiries),
            "fit_status": fit.status,
            "status": day.status,
        }
        if _CONVEX_VOL in self.variables:
            convex_bp = _all_vols(day, convex_pricer(quotes.swaps)(fit.model))
            found["convex_vol_bp"] = quotes.on_grid(convex_bp, self.shape)
            found["convex_rmse_bp"] = rmse((convex_bp - quotes.vols_bp)[day.fitter.fitted])
        return found | self._hull_white(day)

    def _hull_white(self, day: MixtureDay) -> dict[str, Floats | float]:
        """One component, for which the convex pricer is exact."""
        plain = self.settings.model_copy(update={"nodes": 1, "skew": 0.0, "curvature": 0.0})
        fitter = MixtureFitter(day.quotes, plain, strategy_of(plain, self.inputs))
        fit = fitter.fit(on_lattice=False)
        if isinstance(fit, Status):
            return {}
        vols_bp, expiries = _all_vols(day, fit.vols_bp), self.sizes["expiry"]
        return {
            "hull_white_mean_reversion": fit.shape.mean_reversion,
            "hull_white_sigma": day.by_expiry(fit.model.sigmas, expiries),
            "hull_white_vol_bp": day.by_expiry(vols_bp, expiries),
            "hull_white_rmse_bp": rmse((vols_bp - day.quotes.vols_bp)[fitter.fitted]),
        }


def _all_vols(day: MixtureDay, vols: Vols) -> Floats:
    return day.quotes.near_enough(vols(slice(None), day.quotes.offsets_bp))
