"""How a Gaussian factor moves the bonds and swap rates of one expiry."""

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.kernels.decay import simd_decay_integral
from ratecube.kernels.elementary import simd_exp
from ratecube.kernels.jit import kernel
from ratecube.kernels.swaptions import Swaptions, flows_of


@kernel
def fill_loadings(
    swaptions: Swaptions, row: int, speed: float, by_period: Floats, by_tenor: Floats
) -> None:
    """Fill each period's bond loading B, and each tenor's G = sum w B, with weights frozen today.

    The swap rate's loading is ``rate_scale`` x G.
    """
    years, weight = swaptions.period_years[row], swaptions.flow_weight[row]
    first_flow, flow_period = swaptions.first_flow, swaptions.flow_period
    lag_decay = simd_exp(-speed * swaptions.lag_years[row])
    for period in range(years.size):
        by_period[period] = lag_decay * simd_decay_integral(speed, years[period])[0]
    for tenor in range(by_tenor.size):
        total = 0.0
        for flow in flows_of(first_flow, tenor):
            total += weight[flow] * by_period[np.uint64(flow_period[flow])]
        by_tenor[tenor] = total
