"""What every fit to the at-the-money surface shares."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ratecube.kernels import least_squares
from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.swaptions import Swaptions
from ratecube.market.swaption_grid import build_swaption_grids
from ratecube.scenarios.analysis import Analysis, Arrays, Known, OwnSettings, Variable
from ratecube.scenarios.inputs import needed
from ratecube.scenarios.market_group import surface_axes
from ratecube.scenarios.shocks import Scenario
from ratecube.status import Status

RMSE = Variable("rmse_bp", (), "bp", "RMS error over the fitted quotes, against that day's market")
FIT_VARIABLES = (
    Variable("model_vol_bp", ("expiry", "tenor"), "bp", "the model's at-the-money normal vol"),
    RMSE,
)
STATUS_OF_OUTCOME = {
    least_squares.CONVERGED: Status.OK,
    least_squares.ON_BOUND: Status.ON_BOUND,
    least_squares.FAILED: Status.FIT_FAILED,
    least_squares.TOO_FEW_QUOTES: Status.TOO_FEW_QUOTES,
}


def rmse(errors: Floats) -> float:
    """Over the errors that are not NaN, summed so that where the NaNs sit cannot change a digit."""
    errors = errors[~np.isnan(errors)]
    return float(np.sqrt(np.square(errors).sum() / errors.size)) if errors.size else np.nan


@dataclass(frozen=True)
class Surface:
    day: int
    swaptions: Swaptions
    vols_bp: Floats  # (expiry, tenor), shocked; NaN where there is no quote


class SurfaceFit(Analysis[OwnSettings]):
    @classmethod
    def needs(cls, settings: OwnSettings) -> tuple[str, ...]:
        return ("vols", "curves")

    def known(self) -> list[Known]:
        return surface_axes(needed(self.inputs.vols))

    @abstractmethod
    def fit(self, surface: Surface) -> Status | dict[str, Floats | float]:
        """The variables, with ``model_vol_bp`` and ``status``; or only why there are none."""

    def compute(self, scenario: Scenario, days: Ints) -> Arrays:
        market, vols = self.inputs.market(scenario, days), needed(self.inputs.vols)
        results = self.blank_results(market.status)
        if not market.usable.size:
            return results
        curves = [needed(market.curves[date]) for date in market.usable]
        grids = build_swaption_grids(curves, vols.expiries, vols.tenors, self.inputs.conventions)
        for date, swaptions in zip(market.usable, grids.by_date, strict=True):
            fitted = self.fit(Surface(int(days[date]), swaptions, market.vols_bp[date]))
            self.put(results, date, fitted)
            results["rmse_bp"][date] = rmse(results["model_vol_bp"][date] - market.vols_bp[date])
        return results
