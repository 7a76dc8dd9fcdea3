"""One Hull-White model for a date: a from the surface, and sigma(t) from a coterminal strip."""

from dataclasses import dataclass

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.hull_white_fit import fit_rows
from ratecube.market.curves import Curves
from ratecube.market.periods import DAYS_PER_YEAR
from ratecube.market.swaption_grid import build_swaption_grids
from ratecube.scenarios.calibration.coterminal import coterminal_tenor
from ratecube.scenarios.calibration.outcomes import STATUS_OF_OUTCOME
from ratecube.scenarios.calibration.surface_fit import Surface
from ratecube.scenarios.inputs import Inputs, needed
from ratecube.scenarios.integrals import decay_integrals
from ratecube.status import Status


def surface_reversion(surface: Surface, sigma: float | None = None) -> tuple[float, Status]:
    """With no ``sigma`` each expiry has its own, so that only the shape across tenors sets a."""
    if sigma == 0:
        return np.nan, Status.FIT_FAILED
    fit = fit_rows(surface.swaptions, surface.vols_bp[None] / 1e4, sigma=sigma)
    return float(fit.reversions[0]), STATUS_OF_OUTCOME[fit.outcomes[0]]


def fit_reversion(
    inputs: Inputs, curves: Curves, vols_bp: Floats, sigma: float | None
) -> tuple[float, Status]:
    return surface_reversion(Surface.of(inputs, curves, vols_bp), sigma)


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
        swaption, years = grids.stacked, float(grids.expiry_years[0, 0])
        if years <= years_before:
            continue
        quote = np.full((1, 1, 1), vol_bp / 1e4)
        fit = fit_rows(swaption, quote, reversion)
        if STATUS_OF_OUTCOME[fit.outcomes[0]] != Status.OK:
            strip.status = Status.FIT_FAILED
            return strip
        step = years - years_before
        per_sigma, per_step = decay_integrals(2 * reversion, np.array([years, step]))
        carried = variance * np.exp(-2 * reversion * step)
        variance = max(fit.sigmas.item() ** 2 * per_sigma, carried)
        if variance == carried:
            strip.status = Status.NO_POSITIVE_SIGMA
            fit = fit_rows(swaption, quote, reversion, np.sqrt(variance / per_sigma))
        strip.sigma[row] = np.sqrt((variance - carried) / per_step)
        strip.expiry_days[row], years_before = round(years * DAYS_PER_YEAR), years
        strip.vol_bp[row], strip.error_bp[row] = vol_bp, 1e4 * fit.vols.item() - vol_bp
    if not years_before:
        strip.status = Status.TOO_FEW_QUOTES
    return strip
