"""Exact Hull-White at-the-money vols, and the fit of (a, sigma) to them."""

import math

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.kernels.decay import decay_integral, decay_integral_slope
from ratecube.kernels.jit import kernel
from ratecube.kernels.least_squares import (
    FAILED,
    SEARCHING,
    TOO_FEW_QUOTES,
    advance,
    start_search,
)
from ratecube.kernels.option_prices import SQRT_TWO_PI, normal_cdf
from ratecube.kernels.swaptions import Swaptions

MIN_REVERSION, MAX_REVERSION = -0.5, 3.0


@kernel
def row_vols(
    swaptions: Swaptions, row: int, reversion: float, sigma: float, exact: bool, out: Floats
) -> None:
    """Fill ``out`` (3, tenor) with one expiry's normal vols and their slopes in a and ln sigma.

    At expiry each flow is lognormal in one normal z, with deviation v. Jamshidian's price is
    sum w N(z* + v) - N(z*), where z* puts the bond at par. The price is stationary in z*, so its
    slopes need no second root. Without ``exact`` the price is linear in v: cheap, and a good start.
    """
    expiry, lag = swaptions.expiry_years[row], swaptions.lag_years[row]
    years, weight = swaptions.period_years[row], swaptions.flow_weight[row]
    first_flow, flow_period = swaptions.first_flow, swaptions.flow_period
    variance = decay_integral(2.0 * reversion, expiry)
    state_deviation = sigma * math.sqrt(variance) * math.exp(-reversion * lag)
    state_slope = decay_integral_slope(2.0 * reversion, expiry, variance) / variance - lag
    deviations = np.empty((2, years.size))
    for period in range(years.size):
        loading = decay_integral(reversion, years[period])
        slope = decay_integral_slope(reversion, years[period], loading)
        deviations[0, period] = state_deviation * loading
        deviations[1, period] = state_deviation * (slope + loading * state_slope)

    for tenor in range(first_flow.size - 1):
        flows = range(first_flow[tenor], first_flow[tenor + 1])
        by_sigma = by_reversion = second_moment = 0.0
        for flow in flows:
            v = deviations[0, flow_period[flow]]
            by_sigma += weight[flow] * v
            second_moment += weight[flow] * v * v
            by_reversion += weight[flow] * deviations[1, flow_period[flow]]
        price = by_sigma
        if exact:
            z, step = -0.5 * second_moment / by_sigma, math.inf
            for _ in range(50):
                bond = by_sigma = by_reversion = 0.0
                for flow in flows:
                    v = deviations[0, flow_period[flow]]
                    value = weight[flow] * math.exp(-v * (z + 0.5 * v))
                    bond += value
                    by_sigma += value * v
                    by_reversion += value * deviations[1, flow_period[flow]]
                step = math.log(bond) * bond / by_sigma
                z += step
                if not abs(step) > 1e-4:  # the price's error is of the order of step^4
                    break
            price = -normal_cdf(z) if abs(step) <= 1e-4 else math.nan
            for flow in flows:
                price += weight[flow] * normal_cdf(z + deviations[0, flow_period[flow]])
            price *= SQRT_TWO_PI
            density = math.exp(-0.5 * z * z)
            by_sigma *= density
            by_reversion *= density
        to_vol = swaptions.rate_scale[row, tenor] / math.sqrt(expiry)
        out[0, tenor] = to_vol * price
        out[1, tenor] = to_vol * by_reversion
        out[2, tenor] = to_vol * by_sigma


@kernel
def fit_rows(
    swaptions: Swaptions,
    first_row: int,
    quotes: Floats,
    parameters: Floats,
    fit_reversion: bool,
    fit_sigma: bool,
    vols: Floats,
) -> int:
    """Fit one mean reversion, and a sigma for each row, to the rows from ``first_row`` on.

    quotes     : (row, tenor) normal vols; NaN is left out.
    parameters : (1 + row,) the start (a, then the sigmas), overwritten with the fit.
    vols       : (row, tenor) overwritten with the exact model vols.
    """
    rows, tenors = quotes.shape
    guess, lower, upper = parameters.copy(), parameters.copy(), parameters.copy()
    if fit_reversion:
        lower[0], upper[0] = MIN_REVERSION, MAX_REVERSION
    quoted, unknowns = 0, 1 if fit_reversion else 0
    for row in range(rows):
        guess[1 + row] = math.log(parameters[1 + row])
        lower[1 + row] = -math.inf if fit_sigma else guess[1 + row]
        upper[1 + row] = math.inf if fit_sigma else guess[1 + row]
        count = 0
        for tenor in range(tenors):
            count += not math.isnan(quotes[row, tenor])
        quoted += count
        unknowns += fit_sigma and count > 0
    if quoted < unknowns:
        return TOO_FEW_QUOTES

    values = np.empty((3, tenors))
    outcome = FAILED
    for stage in range(2):
        exact = stage == 1
        search = start_search(guess, lower, upper, quoted, 1e-9 if exact else 1e-6)
        trial, residuals, jacobian = search.trial, search.residuals, search.jacobian
        lowest_cost = math.inf
        outcome = SEARCHING
        trial_vols = np.empty((rows, tenors))
        while outcome == SEARCHING:
            cost, node = 0.0, 0
            for row in range(rows):
                sigma = math.exp(trial[1 + row])
                row_vols(swaptions, first_row + row, trial[0], sigma, exact, values)
                for tenor in range(tenors):
                    trial_vols[row, tenor] = values[0, tenor]
                    if not math.isnan(quotes[row, tenor]):
                        residuals[node] = 1e4 * (values[0, tenor] - quotes[row, tenor])
                        jacobian[0, node] = 1e4 * values[1, tenor]
                        jacobian[1 + row, node] = 1e4 * values[2, tenor]
                        cost += residuals[node] * residuals[node]
                        node += 1
            if cost < lowest_cost:  # keeping the best vols saves pricing them once more
                lowest_cost = cost
                for row in range(rows):
                    for tenor in range(tenors):
                        vols[row, tenor] = trial_vols[row, tenor]
            outcome = advance(search)
        guess = search.best
    parameters[0] = guess[0]
    for row in range(rows):
        parameters[1 + row] = math.exp(guess[1 + row])
    return outcome


@kernel
def fit_each_row(swaptions: Swaptions, quotes: Floats, out: Floats, vols: Floats) -> None:
    """Fit each expiry alone. ``out`` (expiry, 3) gets a, sigma and the outcome of the search."""
    parameters = np.empty(2)
    for row in range(quotes.shape[0]):
        parameters[0], parameters[1] = 0.02, 0.01
        for tenor in range(quotes.shape[1] - 1, -1, -1):
            if not math.isnan(quotes[row, tenor]):
                parameters[1] = quotes[row, tenor] * (1.0 + 0.01 * swaptions.expiry_years[row])
        span = slice(row, row + 1)
        out[row, 2] = fit_rows(swaptions, row, quotes[span], parameters, True, True, vols[span])
        out[row, 0], out[row, 1] = parameters[0], parameters[1]
