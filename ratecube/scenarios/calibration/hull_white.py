"""[calibration.hull_white]"""

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.kernels.hull_white_fit import fit_each_row
from ratecube.scenarios.analysis import Variable
from ratecube.scenarios.calibration.surface_fit import (
    FIT_VARIABLES,
    STATUS_OF_OUTCOME,
    Surface,
    SurfaceFit,
)
from ratecube.scenarios.settings import Settings
from ratecube.status import Status


class HullWhiteCalibration(SurfaceFit[Settings]):
    """A constant Hull-White model for each expiry, priced exactly."""

    settings_type = Settings
    variables = (
        Variable("mean_reversion", ("expiry",), "1/year", "mean reversion a, from -0.5 to 3"),
        Variable("sigma", ("expiry",), "1/year^1.5", "short-rate volatility"),
        Variable("expiry_status", ("expiry",), "1", "what became of the expiry", is_status=True),
        *FIT_VARIABLES,
    )

    def fit(self, surface: Surface) -> dict[str, Floats | float]:
        fitted, vols = np.empty((len(surface.vols_bp), 3)), np.empty_like(surface.vols_bp)
        fit_each_row(surface.swaptions, surface.vols_bp / 1e4, fitted, vols)
        by_expiry = np.array([STATUS_OF_OUTCOME[outcome] for outcome in fitted[:, 2].tolist()])
        status = Status.OK
        if by_expiry.any():
            failed = (by_expiry != Status.OK) & (by_expiry != Status.ON_BOUND)
            fitted[failed] = vols[failed] = np.nan
            # An expiry with no quote at all is not a failure: it may only be quoted on other dates.
            quoted = ~np.isnan(surface.vols_bp).all(axis=1)
            some_failed = failed[quoted].any() and not failed.all()
            status = Status.PARTIAL if some_failed else Status(by_expiry[quoted].max())
        return {
            "mean_reversion": fitted[:, 0],
            "sigma": fitted[:, 1],
            "expiry_status": by_expiry,
            "model_vol_bp": 1e4 * vols,
            "status": status,
        }
