"""One Hull-White model for a date: a from the surface, and sigma(t) from a coterminal strip."""

from dataclasses import dataclass

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.decay import decay_integral
from ratecube.kernels.hull_white_fit import fit_rows, row_vols
from ratecube.market.curves import Curves
from ratecube.market.periods import DAYS_PER_YEAR
from ratecube.market.swaption_grid import build_swaption_grids
from ratecube.scenarios.calibration.coterminal import coterminal_tenor
from ratecube.scenarios.calibration.surface_fit import STATUS_OF_OUTCOME
from ratecube.scenarios.inputs import Inputs, needed
from ratecube.status import Status

_START_REVERSION, _START_SIGMA = 0.02, 0.01


def fit_reversion(
    inputs: Inputs, curves: Curves, vols_bp: Floats, sigma: float | None
) -> tuple[float, Status]:
    """With no ``sigma`` each expiry has its own, so that only the shape across tenors sets a."""
    if sigma == 0:
        return np.nan, Status.FIT_FAILED
    quoted = needed(inputs.vols)
    grids = build_swaption_grids([curves], quoted.expiries, quoted.tenors, inputs.conventions)
    parameters = np.append(_START_REVERSION, np.full(len(vols_bp), sigma or _START_SIGMA))
    outcome = fit_rows(
        grids.by_date[0], 0, vols_bp / 1e4, parameters, True, sigma is None, np.empty_like(vols_bp)
    )
    return float(parameters[0]), STATUS_OF_OUTCOME[outcome]


@dataclass
class Strip:
    """By quoted expiry; NaN for those that are not in the strip."""

    status: Status
    expiry_days: Floats  # from today
    vol_bp: Floats
    sigma: Floats
    error_bp: Floats

    def sigma_on(self, days: Ints) -> Floats:
        """Flat beyond the last expiry."""
        used = ~np.isnan(self.sigma)
        return self.sigma[used][np.searchsorted(self.expiry_days[used][:-1], days, side="right")]


def bootstrap_sigma(
    inputs: Inputs, curves: Curves, vols_bp: Floats, reversion: float, maturity_months: int
) -> Strip:
    """A swaption's price depends on sigma(t) only through the state's variance at its expiry."""
    quoted = needed(inputs.vols)
    strip = Strip(Status.OK, *np.full((4, len(quoted.expiries)), np.nan))
    tenor_months = np.array([tenor.months for tenor in quoted.tenors])
    years_before = variance = 0.0
    for row, expiry in enumerate(quoted.expiries):
        given = ~np.isnan(vols_bp[row])
        tenor = coterminal_tenor(expiry, maturity_months, tenor_months[given])
        if not tenor:
            continue
        vol_bp = np.interp(tenor.months, tenor_months[given], vols_bp[row, given])
        grids = build_swaption_grids([curves], [expiry], [tenor], inputs.conventions)
        swaption, years = grids.by_date[0], float(grids.expiry_years[0, 0])
        if years <= years_before:
            continue
        parameters, model = np.array([reversion, _START_SIGMA]), np.empty((3, 1))
        outcome = fit_rows(
            swaption, 0, np.array([[vol_bp / 1e4]]), parameters, False, True, model[:1]
        )
        if STATUS_OF_OUTCOME[outcome] != Status.OK:
            strip.status = Status.FIT_FAILED
            return strip
        per_sigma, step = decay_integral(2 * reversion, years), years - years_before
        carried = variance * np.exp(-2 * reversion * step)
        variance = max(parameters[1] ** 2 * per_sigma, carried)
        if variance == carried:
            strip.status = Status.NO_POSITIVE_SIGMA
        row_vols(swaption, 0, reversion, np.sqrt(variance / per_sigma), True, model)
        strip.sigma[row] = np.sqrt((variance - carried) / decay_integral(2 * reversion, step))
        strip.expiry_days[row], years_before = round(years * DAYS_PER_YEAR), years
        strip.vol_bp[row], strip.error_bp[row] = vol_bp, 1e4 * model[0, 0] - vol_bp
    if not years_before:
        strip.status = Status.TOO_FEW_QUOTES
    return strip
