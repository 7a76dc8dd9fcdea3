"""Jamshidian's root: the normal z at which a swap of lognormal flows is worth nothing."""

import math

from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.elementary import simd_exp
from ratecube.kernels.jit import kernel
from ratecube.kernels.swaptions import flows_of

SETTLED_STEP = 1e-3  # a price is stationary in z, so its error is of the order of the step^4
FURTHEST_POINT = 40.0


@kernel
def settle_par_points(
    first_flow: Ints, amounts: Floats, deviations: Floats, cash: float, z: Floats, values: Floats
) -> None:
    """Newton's method on the log of what is received over what is paid, for many swaps at once.

    Each swap pays ``cash``, and receives amount x exp(-v z - v^2 / 2) for each deviation v.
    z      : (2, swap) the starts, which become the last points; and the steps left to take.
    values : (flow,) overwritten with the flows at those points.
    """
    for _ in range(50):
        for swap in range(first_flow.size - 1):
            point = z[0, swap]
            for flow in flows_of(first_flow, swap):
                values[flow] = -deviations[flow] * (point + 0.5 * deviations[flow])
        for flow in range(amounts.size):
            values[flow] = amounts[flow] * simd_exp(min(max(values[flow], -700.0), 700.0))
        settled = True
        for swap in range(first_flow.size - 1):
            received = received_slope = paid_slope = 0.0
            paid = cash
            for flow in flows_of(first_flow, swap):
                value = values[flow]
                if value > 0.0:
                    received += value
                    received_slope += value * deviations[flow]
                else:
                    paid -= value
                    paid_slope -= value * deviations[flow]
            step = math.log(paid / received) / (paid_slope / paid - received_slope / received)
            z[1, swap] = step
            # A settled swap stays put, so that the others cannot change its digits.
            if abs(step) > SETTLED_STEP:
                z[0, swap] = min(max(z[0, swap] + step, -FURTHEST_POINT), FURTHEST_POINT)
                settled = False
        if settled:
            break
