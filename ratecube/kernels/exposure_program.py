"""A book reduced to what must be done on each path, and the arrays that it is done in.

At a horizon each netting set has a row of values, one for each path, and a second row for its
margin date. A row is a polynomial in the state, plus claims that were fixed along the path, plus
options from tables. A swap that an option delivers is a row too, added where it was exercised.
``step`` is a position among the simulated days, and ``row`` counts within the horizon.

Where bonds are no short polynomials, a polynomial's terms weigh the step's features instead, and a
sale is a multiple of the feature with its own number. In a small book with one state those sums are
taken beforehand, so that the terms are a table on the state grid.
"""

from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Array, Floats, Ints

NONE = -1


def _record(integers: str, numbers: str = "") -> np.dtype[np.void]:
    fields = [(name, "f8") for name in numbers.split()]
    return np.dtype(fields + [(name, "i4") for name in integers.split()], align=True)


ROW = _record("step parent exercise")  # a netting set's own row has NONE for the last two
# A unit of a fixed flow, or a caplet on it. Its holdings end before `holdings_end`.
CLAIM = _record("step fixing_step sale overnight holdings_end", "sign strike deviation")
HOLDING = _record("row", "amount")
OPTION = _record("step row table exercise trade", "position")  # gone once `exercise` is taken
EXERCISE = _record("step previous")  # the same trade's exercise before, or NONE
ENTRY = _record(  # a netting set at a horizon
    "netting_set row margin_row", "threshold minimum_transfer independent_amount loss_weight"
)
FIRST = _record("row claim holding option entry")  # where a horizon's records begin


class Program(NamedTuple):
    first: Array  # (horizon + 1,)
    rows: Array
    row_polynomials: Floats
    claims: Array
    claim_bonds: Floats  # (claim, term) the bond of its pay day, in the state of its step
    sales: Floats  # (sale, term) what a unit is sold for, in the state of its fixing day
    holdings: Array
    options: Array
    option_tables: Array  # (table, node) float32; longer in several states, as in ``features``
    exercises: Array
    exercise_gains: Array  # (exercise, node) float32; it is taken where this is positive
    entries: Array
    opening_balances: Floats  # (netting set,)
    first_feature: Ints  # (step,) or empty
    first_monomial: Ints  # (step,) among the features


class Workspace(NamedTuple):
    """The last axis is a batch's paths."""

    states: Floats  # (step, path) the first state
    features: Floats
    deflators: Floats  # (step, path) one over the bank account
    weights: Floats  # the same, times the likelihood ratio if the paths are tilted
    exercised: Array  # (exercise, path) int8: taken then or earlier
    rows: Floats
    claims: Floats
    options: Floats
    balances: Floats  # (netting set, path) collateral held, deflated
    exposures: Floats  # (n, path) in that day's money; entries take the rows in turn
    scratch: Floats  # (path,)


class Sums(NamedTuple):
    """Over paths. The last three are CVA's slopes in what the book holds."""

    positive: Floats  # (entry,) deflated
    negative: Floats
    by_row_term: Floats
    by_holding: Floats
    by_trade_option: Floats


class Shares(NamedTuple):
    """Each trade's part in the rows' polynomials and in the holdings, which merge many trades."""

    polynomial_trade: Array
    polynomial_row: Array
    polynomials: Array  # float32
    holding_trade: Array
    holding: Array
    holding_amount: Floats
