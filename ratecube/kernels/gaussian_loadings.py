"""How a Gaussian factor moves the bonds and swap rates of one expiry."""

import math

from ratecube.kernels.arrays import Floats
from ratecube.kernels.decay import decay_integral
from ratecube.kernels.jit import kernel
from ratecube.kernels.swaptions import Swaptions


@kernel
def fill_loadings(
    swaptions: Swaptions, row: int, speed: float, by_period: Floats, by_tenor: Floats
) -> None:
    """Fill each period's bond loading B, and each tenor's G = sum w B, with weights frozen today.

    The swap rate's loading is ``rate_scale`` x G.
    """
    years, weight = swaptions.period_years[row], swaptions.flow_weight[row]
    first_flow, flow_period = swaptions.first_flow, swaptions.flow_period
    lag_decay = math.exp(-speed * swaptions.lag_years[row])
    for period in range(years.size):
        by_period[period] = lag_decay * decay_integral(speed, years[period])
    for tenor in range(by_tenor.size):
        total = 0.0
        for flow in range(first_flow[tenor], first_flow[tenor + 1]):
            total += weight[flow] * by_period[flow_period[flow]]
        by_tenor[tenor] = total
