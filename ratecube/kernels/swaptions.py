"""One day's at-the-money swaptions, as the calibration kernels see them."""

from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.jit import inlined_kernel


class Swaptions(NamedTuple):
    """An expiry x tenor grid. Each swap is a bond, bought at its start for its forward price.

    The tenors of one expiry share their coupon periods, so a loading is computed once a period.
    """

    expiry_years: Floats  # (expiry,)
    lag_years: Floats  # (expiry,) from the expiry to the swap's start
    period_years: Floats  # (expiry, period) from the swap's start to the period's end
    first_flow: Ints  # (tenor + 1,) tenor n owns the flows first_flow[n]:first_flow[n + 1]
    flow_period: Ints  # (flow,)
    flow_weight: Floats  # (expiry, flow) the flow's share of the bond's value
    rate_scale: Floats  # (expiry, tenor) the bond's value over the annuity
    annuity: Floats  # (expiry, tenor)

    def rows(self, first: int, stop: int) -> "Swaptions":
        expiries, lags, periods, first_flow, flow_period, *by_row = self
        own = slice(first, stop)
        weight, scale, annuity = (values[own] for values in by_row)
        return Swaptions(
            expiries[own], lags[own], periods[own], first_flow, flow_period, weight, scale, annuity
        )


@inlined_kernel
def flows_of(first_flow: Ints, swap: int) -> range:
    """Unsigned, which spares each look-up the test for a negative index."""
    return range(np.uint64(first_flow[swap]), np.uint64(first_flow[swap + 1]))
