"""[calibration.quadratic_gaussian]"""

from typing import Any

import numpy as np

from ratecube.market.curves import Curves
from ratecube.market.periods import Period
from ratecube.scenarios.analysis import Known, Variable, labels
from ratecube.scenarios.calibration.cube_fit import CUBE, FIT_STATUS, CubeFit
from ratecube.scenarios.calibration.quadratic_fit import prepare_fit
from ratecube.scenarios.calibration.quadratic_settings import QuadraticSettings
from ratecube.scenarios.calibration.surface_fit import RMSE, rmse
from ratecube.scenarios.shocks import Scenario
from ratecube.status import KEEPS_RESULTS, Status

SKEW = Variable("skew", (), "year", "s, in r = x (1 + s x + v)")


def factor_axis(settings: QuadraticSettings) -> Known:
    return labels("factor", "curve factor", range(1, settings.factor_count + 1))


class QuadraticCalibration(CubeFit[QuadraticSettings]):
    """A short rate that is quadratic in Gaussian factors, bootstrapped to a strip of smiles."""

    settings_type = QuadraticSettings
    variables = (
        Variable("sigma", ("expiry", "factor"), "1/year^1.5", "lambda, since the expiry before"),
        Variable("eta", ("expiry",), "1/year^0.5", "the volatility factor's vol, likewise"),
        Variable("tail_sigma", ("factor",), "1/year^1.5", "after the last expiry"),
        Variable("tail_eta", (), "1/year^0.5", "after the last expiry"),
        SKEW,
        Variable("model_vol_bp", CUBE, "bp", "exact vol, up to the last fitted expiry"),
        RMSE,
        Variable("expiry_rmse_bp", ("expiry",), "bp", "the same by expiry"),
        Variable("expiry_status", ("expiry",), "1", "what became of the expiry", is_status=True),
        FIT_STATUS,
    )

    @classmethod
    def needs(cls, settings: QuadraticSettings) -> tuple[str, ...]:
        return (*(settings.quotes_needed or ["vols"]), "curves")

    def known(self) -> list[Known]:
        return [*super().known(), factor_axis(self.settings)]

    def fit(self, scenario: Scenario, curves: Curves) -> dict[str, Any] | Status:
        months = Period.parse(self.settings.maturity).months if self.settings.maturity else None
        fit = prepare_fit(self.inputs, scenario, curves, self.settings, months)
        if isinstance(fit, Status):
            return fit
        status, quotes, expiries = fit.run(), fit.quotes, self.sizes["expiry"]
        by_expiry = np.nan_to_num(
            quotes.by_expiry(fit.statuses, expiries, fit.swaps), nan=Status.NOT_FITTED
        )
        if status not in KEEPS_RESULTS:
            return {"status": status, "fit_status": status, "expiry_status": by_expiry}
        vols_bp = fit.exact_vols_bp(np.flatnonzero(quotes.swaps.expiry_days <= fit.step_days[-1]))
        errors_bp = np.where(fit.fitted, vols_bp - quotes.vols_bp, np.nan)
        pieces = quotes.by_expiry(fit.pieces, expiries, fit.swaps)
        return {
            "sigma": pieces[:, :-1],
            "eta": pieces[:, -1],
            "tail_sigma": fit.pieces[-1, :-1],
            "tail_eta": fit.pieces[-1, -1],
            "skew": fit.skew,
            "model_vol_bp": quotes.on_grid(quotes.near_enough(vols_bp), self.shape),
            "rmse_bp": rmse(errors_bp),
            "expiry_rmse_bp": [rmse(errors_bp[quotes.rows == row]) for row in range(expiries)],
            "expiry_status": by_expiry,
            "fit_status": status,
            "status": quotes.status or status,
        }
