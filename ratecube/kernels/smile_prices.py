"""Normal vols of swaptions on and off the money, from a model's bonds.

Per unit of annuity, a payer swap is ``legs[0]`` less its strike's offset times ``legs[1]``. Each
leg is a sum of bonds that are scaled to a mean of 1. The side that is out of the money is priced.
"""

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.jit import kernel
from ratecube.kernels.option_prices import implied_normal_deviation, normal_cdf
from ratecube.kernels.par_points import FURTHEST_POINT, settle_par_points
from ratecube.kernels.state_grid import dot, positive_part


@kernel
def jamshidian_price(legs: Floats, deviations: Floats, offset: float) -> float:
    """Of one swaption out of the money. legs : (2, flow). deviations : of each bond's log."""
    flows, sign = deviations.size, 1.0 if offset >= 0.0 else -1.0
    work, z, whole = np.empty((2, flows)), np.zeros((2, 1)), np.empty(2, np.int64)
    amounts, whole[0], whole[1] = work[0], 0, flows
    for flow in range(flows):
        amounts[flow] = legs[0, flow] - offset * legs[1, flow]
    settle_par_points(whole, amounts, deviations, 0.0, z, work[1])
    point, price = min(max(z[0, 0] + z[1, 0], -FURTHEST_POINT), FURTHEST_POINT), 0.0
    for flow in range(flows):
        if amounts[flow] != 0.0:
            price += sign * amounts[flow] * normal_cdf(-sign * (point + deviations[flow]))
    return price


@kernel
def convex_deviations(legs: Floats, deviations: Floats, weights: Floats, offsets: Floats) -> Floats:
    """(swap, offset): vol x root time, of a weighted sum of Jamshidian's prices.

    legs : (swap, 2, flow). deviations : (swap, component, flow), of each bond's log.
    """
    out = np.empty((legs.shape[0], offsets.size))
    for swap in range(legs.shape[0]):
        for strike in range(offsets.size):
            offset, price = offsets[strike], 0.0
            for n in range(weights.size):
                price += weights[n] * jamshidian_price(legs[swap], deviations[swap, n], offset)
            out[swap, strike] = implied_normal_deviation(price, 0.0, abs(offset), 1.0)
    return out


@kernel
def grid_deviations(
    legs: Floats, rows: Ints, bonds: Floats, chances: Floats, offsets: Floats
) -> Floats:
    """(swap, offset): vol x root time. A swap's row picks its expiry.

    legs : (swap, 2, bond). bonds : (row, bond, node). chances : (row, node), which sum to 1.
    """
    out, values = np.empty((legs.shape[0], offsets.size)), np.empty((3, chances.shape[1]))
    for swap in range(legs.shape[0]):
        for leg in range(2):
            total = values[leg]
            for node in range(total.size):
                total[node] = 0.0
            for n in range(legs.shape[2]):
                amount, bond = legs[swap, leg, n], bonds[rows[swap], n]
                for node in range(total.size):
                    total[node] += amount * bond[node]
        for strike in range(offsets.size):
            offset = offsets[strike]
            sign = 1.0 if offset >= 0.0 else -1.0
            for node in range(values.shape[1]):
                values[2, node] = sign * (values[0, node] - offset * values[1, node])
            price = dot(chances[rows[swap]], positive_part(values[2]))
            out[swap, strike] = implied_normal_deviation(max(price, 0.0), 0.0, offset, sign)
    return out
