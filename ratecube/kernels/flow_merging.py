"""Many trades' flows on one day, merged into a polynomial for each trade."""

import numpy as np

from ratecube.kernels.arrays import Array, Floats, Ints
from ratecube.kernels.exposure_program import NONE
from ratecube.kernels.jit import kernel


@kernel
def merge_flows(
    flows: Array,
    first_flow: Ints,
    trades: Ints,
    latest_exercise: Ints,
    days: tuple[int, int],
    bond_of_day: Ints,
    bonds: Floats,
    most_pieces: int,
) -> tuple[Ints, Floats, Ints]:
    """Value on ``days[0]`` the flows of ``trades`` that are paid after ``days[1]``.

    A piece is the flows of a trade that the same exercises enter. Returns the pieces (trade and
    exercise), their polynomials, and the flows that are fixed by then (flow and piece).
    """
    day, paid_after = days
    pieces = np.empty((most_pieces, 2), dtype=np.int64)
    polynomials = np.zeros((most_pieces, bonds.shape[1]))
    fixed = np.empty((flows.size, 2), dtype=np.int64)
    piece, fixed_count = -1, 0
    for n in range(trades.size):
        trade, current = trades[n], NONE - 1
        for position in range(first_flow[trade], first_flow[trade + 1]):
            flow = flows[position]
            is_fixed = flow["fixing_day"] <= day
            if flow["pay_day"] <= paid_after or (flow["sign"] != 0.0 and not is_fixed):
                continue
            exercise = min(flow["exercise"], latest_exercise[n])
            if exercise != current:
                piece, current = piece + 1, exercise
                pieces[piece, 0], pieces[piece, 1] = trade, exercise
            if is_fixed:
                fixed[fixed_count, 0], fixed[fixed_count, 1] = position, piece
                fixed_count += 1
            else:
                amount, bond = flow["amount"], bond_of_day[flow["bond_day"]]
                for term in range(bonds.shape[1]):
                    polynomials[piece, term] += amount * bonds[bond, term]
    return pieces[: piece + 1], polynomials[: piece + 1], fixed[:fixed_count]
