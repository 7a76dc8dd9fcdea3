"""[calibration.hull_white]"""

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.hull_white_fit import fit_rows
from ratecube.market.swaption_grid import SwaptionGrids
from ratecube.scenarios.analysis import Arrays, Variable
from ratecube.scenarios.calibration.outcomes import statuses_of
from ratecube.scenarios.calibration.surface_fit import FIT_VARIABLES, SurfaceBatchFit
from ratecube.scenarios.settings import Settings
from ratecube.status import Status


class HullWhiteCalibration(SurfaceBatchFit[Settings]):
    """A constant Hull-White model for each expiry, priced exactly."""

    settings_type = Settings
    variables = (
        Variable("mean_reversion", ("expiry",), "1/year", "mean reversion a, from -0.5 to 3"),
        Variable("sigma", ("expiry",), "1/year^1.5", "short-rate volatility"),
        Variable("expiry_status", ("expiry",), "1", "what became of the expiry", is_status=True),
        *FIT_VARIABLES,
    )

    def fit_dates(self, days: Ints, grids: SwaptionGrids, vols_bp: Floats) -> Arrays:
        shape = vols_bp.shape[:2]
        fits = fit_rows(grids.stacked, vols_bp.reshape(-1, 1, vols_bp.shape[2]) / 1e4)
        by_expiry = statuses_of(fits.outcomes).reshape(shape)
        kept = (by_expiry == Status.OK) | (by_expiry == Status.ON_BOUND)
        # An expiry with no quote at all is not a failure: it may only be quoted on other dates.
        quoted = ~np.isnan(vols_bp).all(axis=2)
        is_partial = (quoted & ~kept).any(axis=1) & kept.any(axis=1)
        return {
            "mean_reversion": np.where(kept, fits.reversions.reshape(shape), np.nan),
            "sigma": np.where(kept, fits.sigmas.reshape(shape), np.nan),
            "expiry_status": by_expiry,
            "model_vol_bp": fits.vols.reshape(vols_bp.shape)
            * np.where(kept, 1e4, np.nan)[..., None],
            "status": np.where(is_partial, Status.PARTIAL, (by_expiry * quoted).max(axis=1)),
        }
