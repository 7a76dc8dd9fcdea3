"""Many trades' flows, merged into a polynomial for each trade and day."""

import numpy as np

from ratecube.kernels.arrays import Array, Floats, Ints
from ratecube.kernels.exposure_program import NONE
from ratecube.kernels.jit import kernel

# A trade's flows after `paid_after`, on `day`. `exercise` is its latest by then, or NONE.
VALUATION = np.dtype(
    [(name, "i8") for name in ("trade", "day", "paid_after", "exercise", "bond_offset")]
)


@kernel
def merge_flows(
    flows: Array,
    first_flow: Ints,
    valuations: Array,
    bond_of_day: Ints,
    bonds: Floats,
    pieces: Ints,
    polynomials: Floats,
    fixed: Ints,
) -> tuple[int, int]:
    """A piece is the flows of a valuation that the same exercises enter.

    Fills ``pieces`` (valuation and exercise), their ``polynomials``, which must start at zero, and
    the flows that are ``fixed`` by then (flow and piece). Returns how many pieces and fixed flows.
    """
    piece, fixed_count = -1, 0
    for n in range(valuations.size):
        own, current = valuations[n], NONE - 1
        day, paid_after, latest = own["day"], own["paid_after"], own["exercise"]
        for position in range(first_flow[own["trade"]], first_flow[own["trade"] + 1]):
            flow = flows[position]
            is_fixed = flow["fixing_day"] <= day
            if flow["pay_day"] <= paid_after or (flow["sign"] != 0.0 and not is_fixed):
                continue
            exercise = min(flow["exercise"], latest)
            if exercise != current:
                piece, current = piece + 1, exercise
                pieces[piece, 0], pieces[piece, 1] = n, exercise
            if is_fixed:
                fixed[fixed_count, 0], fixed[fixed_count, 1] = position, piece
                fixed_count += 1
            else:
                amount, bond = flow["amount"], own["bond_offset"] + bond_of_day[flow["bond_day"]]
                for term in range(bonds.shape[1]):
                    polynomials[piece, term] += amount * bonds[bond, term]
    return piece + 1, fixed_count
