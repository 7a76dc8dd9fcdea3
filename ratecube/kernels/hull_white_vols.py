"""Hull-White's at-the-money vols, and their slopes.

At expiry each flow is lognormal in one normal z, with deviation v. Jamshidian's price is
sum w N(z* + v) - N(z*), where z* puts the bond at par. The price is stationary in z*, so its slopes
need no second root. Every exp and N is taken in one loop over all of a row's flows, which is SIMD.
"""

import math

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.decay import simd_decay_integral
from ratecube.kernels.elementary import simd_exp, simd_normal_cdf
from ratecube.kernels.jit import kernel
from ratecube.kernels.option_prices import SQRT_TWO_PI
from ratecube.kernels.par_points import SETTLED_STEP, settle_par_points
from ratecube.kernels.swaptions import Swaptions, flows_of

# The rows of the work space: by tenor, by period, and by flow.
VOL, BY_REVERSION, BY_LOG_SIGMA, _POINT, _STEP = range(5)
_LOADING, _LOADING_SLOPE = 5, 6
_DEVIATION, _DEVIATION_SLOPE, _VALUE, _CHANCE, _ROWS = range(7, 12)
_SIMD_LANES = 8


def work_space(swaptions: Swaptions) -> Floats:
    width = swaptions.flow_period.size + swaptions.first_flow.size - 1  # N is also taken at each z*
    return np.zeros((_ROWS, _SIMD_LANES * math.ceil(width / _SIMD_LANES)))


@kernel
def _price_exactly(first_flow: Ints, weight: Floats, work: Floats) -> None:
    """Replace the expansion's prices and slopes, starting from its par points."""
    deviations, values, chances = work[_DEVIATION], work[_VALUE], work[_CHANCE]
    settle_par_points(first_flow, weight, deviations, 1.0, work[_POINT : _STEP + 1], values)
    for tenor in range(first_flow.size - 1):
        point = chances[weight.size + tenor] = work[_POINT, tenor] + work[_STEP, tenor]
        for flow in flows_of(first_flow, tenor):
            chances[flow] = point + deviations[flow]
    for flow in range(chances.size):
        chances[flow] = simd_normal_cdf(chances[flow])
    for tenor in range(first_flow.size - 1):
        price = -chances[weight.size + tenor]
        bond = by_sigma = by_reversion = 0.0
        for flow in flows_of(first_flow, tenor):
            price += weight[flow] * chances[flow]
            bond += values[flow]
            by_sigma += values[flow] * deviations[flow]
            by_reversion += values[flow] * work[_DEVIATION_SLOPE, flow]
        step = work[_STEP, tenor]
        density = simd_exp(-0.5 * min(abs(work[_POINT, tenor] + step), 30.0) ** 2) / bond
        work[VOL, tenor] = SQRT_TWO_PI * price if abs(step) <= SETTLED_STEP else math.nan
        work[BY_REVERSION, tenor] = density * by_reversion
        work[BY_LOG_SIGMA, tenor] = density * by_sigma


@kernel
def row_vols(
    swaptions: Swaptions, row: int, reversion: float, sigma: float, exact: bool, work: Floats
) -> None:
    """Fill the first rows of a ``work_space`` with one expiry's normal vols and their slopes.

    Without ``exact``, the price is expanded to third order in v: cheap, and a good start.
    """
    expiry, lag = swaptions.expiry_years[row], swaptions.lag_years[row]
    years, weight = swaptions.period_years[row], swaptions.flow_weight[row]
    first_flow, flow_period = swaptions.first_flow, swaptions.flow_period
    variance, variance_slope = simd_decay_integral(2.0 * reversion, expiry)
    state_deviation = sigma * math.sqrt(variance) * simd_exp(-reversion * lag)
    state_slope = variance_slope / variance - lag
    loadings, loading_slopes = work[_LOADING], work[_LOADING_SLOPE]
    for period in range(years.size):
        loading, slope = simd_decay_integral(reversion, years[period])
        loadings[period] = state_deviation * loading
        loading_slopes[period] = state_deviation * (slope + loading * state_slope)

    for tenor in range(first_flow.size - 1):
        m1 = m2 = m3 = m4 = m1_slope = 0.0  # the moments of v
        for flow in flows_of(first_flow, tenor):
            own = np.uint64(flow_period[flow])
            v = work[_DEVIATION, flow] = loadings[own]
            slope = work[_DEVIATION_SLOPE, flow] = loading_slopes[own]
            once, square = weight[flow] * v, v * v
            m1, m2, m3, m4 = m1 + once, m2 + once * v, m3 + once * square, m4 + once * v * square
            m1_slope += weight[flow] * slope
        per_m1 = 1.0 / m1
        m2, m3, m4 = m2 * per_m1, m3 * per_m1, m4 * per_m1
        # Both series are written so that they stay bounded where v is large.
        damping = 1.0 / (1.0 + m3 * (1.0 / 3.0) - 0.25 * m2 * m2)
        shrink = math.sqrt(damping)
        work[_POINT, tenor] = damping * 0.125 * (m2 * (m2 * m2 - 2.0 * m3) + m4) - 0.5 * m2
        work[VOL, tenor] = shrink * m1
        work[BY_REVERSION, tenor] = shrink * damping * m1_slope
        work[BY_LOG_SIGMA, tenor] = shrink * damping * m1
    if exact:
        _price_exactly(first_flow, weight, work)
    per_root_years = 1.0 / math.sqrt(expiry)
    for tenor in range(first_flow.size - 1):
        for result in range(3):
            work[result, tenor] *= swaptions.rate_scale[row, tenor] * per_root_years
