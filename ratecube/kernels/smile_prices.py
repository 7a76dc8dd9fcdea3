"""Normal vols of swaptions on and off the money, from a model's bonds.

Per unit of annuity, a payer swap is ``legs[0]`` less its strike's offset times ``legs[1]``. Each
leg is a sum of bonds that are scaled to a mean of 1. The side that is out of the money is priced.
"""

import math

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.jit import kernel
from ratecube.kernels.option_prices import implied_normal_deviation, normal_cdf
from ratecube.kernels.state_grid import dot, positive_part


@kernel
def _par_point(amounts: Floats, deviations: Floats) -> float:
    """The normal z at which the flows sum to zero. Their logs are nearly linear in it."""
    z = 0.0
    for _ in range(50):
        received = paid = received_slope = paid_slope = 0.0
        for flow in range(amounts.size):
            if amounts[flow] != 0.0:
                v = deviations[flow]
                value = amounts[flow] * math.exp(-v * (z + 0.5 * v))
                if value > 0.0:
                    received, received_slope = received + value, received_slope + v * value
                else:
                    paid, paid_slope = paid - value, paid_slope - v * value
        step = math.log(paid / received) / (paid_slope / paid - received_slope / received)
        z = min(max(z + step, -40.0), 40.0)
        if not abs(step) > 1e-6:  # the price is stationary in z
            break
    return z


@kernel
def convex_deviations(legs: Floats, deviations: Floats, weights: Floats, offsets: Floats) -> Floats:
    """(swap, offset): vol x root time, of a weighted sum of Jamshidian's prices.

    legs : (swap, 2, flow). deviations : (swap, component, flow), of each bond's log.
    """
    out, amounts = np.empty((legs.shape[0], offsets.size)), np.empty(legs.shape[2])
    for swap in range(legs.shape[0]):
        for strike in range(offsets.size):
            offset, price = offsets[strike], 0.0
            sign = 1.0 if offset >= 0.0 else -1.0
            for flow in range(amounts.size):
                amounts[flow] = legs[swap, 0, flow] - offset * legs[swap, 1, flow]
            for n in range(weights.size):
                z = _par_point(amounts, deviations[swap, n])
                for flow in range(amounts.size):
                    if amounts[flow] != 0.0:
                        chance = normal_cdf(-sign * (z + deviations[swap, n, flow]))
                        price += weights[n] * sign * amounts[flow] * chance
            out[swap, strike] = implied_normal_deviation(price, 0.0, offset, sign)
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
