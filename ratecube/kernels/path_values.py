"""The rows of an exposure program on a batch of paths, and CVA's slopes back through them."""

import numpy as np

from ratecube.kernels.arrays import Array, Floats, Ints
from ratecube.kernels.exposure_program import NONE, Program, Shares, Sums, Workspace
from ratecube.kernels.features import combine, evaluate_function
from ratecube.kernels.jit import kernel
from ratecube.kernels.option_prices import to_black_prices
from ratecube.kernels.polynomials import add_moments, evaluate_polynomial
from ratecube.kernels.state_grid import NODES, dot, look_up, spread_over_nodes


@kernel
def _bonds(
    terms: Floats, step: int, first_feature: Ints, states: Floats, features: Floats, out: Floats
) -> None:
    if terms.size == NODES:
        look_up(terms, states[step], out)
    elif first_feature.size:
        for path in range(out.size):
            out[path] = 0.0
        combine(terms, features, first_feature[step], out)
    else:
        evaluate_polynomial(terms, states[step], out)


@kernel
def _option(
    table: Array, step: int, first_monomial: Ints, states: Floats, features: Floats, out: Floats
) -> None:
    if table.size > NODES:
        evaluate_function(table, features, first_monomial[step], out)
    else:
        look_up(table, states[step], out)


@kernel
def take_exercises(program: Program, work: Workspace) -> None:
    exercises, gain, exercised = program.exercises, work.scratch, work.exercised
    for n in range(exercises.size):
        table, step = program.exercise_gains[n], exercises[n]["step"]
        _option(table, step, program.first_monomial, work.states, work.features, gain)
        for path in range(gain.size):
            exercised[n, path] = gain[path] > 0.0
        previous = exercises[n]["previous"]
        if previous != NONE:
            for path in range(gain.size):
                exercised[n, path] |= exercised[previous, path]


@kernel
def _add(amount: float, values: Floats, total: Floats) -> None:
    for path in range(values.size):
        total[path] += amount * values[path]


@kernel
def value_rows(program: Program, horizon: int, work: Workspace) -> None:
    first, last = program.first[horizon], program.first[horizon + 1]
    states, deflators, values, bond = work.states, work.deflators, work.rows, work.scratch
    rows, paths = program.rows[first["row"] : last["row"]], bond.size
    features, first_feature = work.features, program.first_feature
    for n in range(rows.size):
        terms = program.row_polynomials[first["row"] + n]
        _bonds(terms, rows[n]["step"], first_feature, states, features, values[n])

    holding = first["holding"]
    for n in range(first["claim"], last["claim"]):
        claim, unit = program.claims[n], work.claims[n - first["claim"]]
        step, fixing, sign = claim["step"], claim["fixing_step"], claim["sign"]
        if first_feature.size:
            scale, sale = program.sales[claim["sale"], 0], features[claim["sale"]]
            for path in range(paths):
                unit[path] = scale * sale[path]
        else:
            _bonds(program.sales[claim["sale"]], fixing, first_feature, states, features, unit)
        if sign != 0.0 or not claim["overnight"]:
            _bonds(program.claim_bonds[n], step, first_feature, states, features, bond)
        if claim["overnight"]:
            then, now = deflators[fixing], deflators[step]
            for path in range(paths):
                unit[path] *= then[path] / now[path]
        else:
            for path in range(paths):
                unit[path] *= bond[path]
        if sign != 0.0:
            to_black_prices(unit, bond, claim["strike"], claim["deviation"], sign)
        for held in program.holdings[holding : claim["holdings_end"]]:
            _add(held["amount"], unit, values[held["row"]])
        holding = claim["holdings_end"]

    for n in range(first["option"], last["option"]):
        option, unit = program.options[n], work.options[n - first["option"]]
        table = program.option_tables[option["table"]]
        _option(table, option["step"], program.first_monomial, states, features, unit)
        if table.size > NODES:
            for path in range(paths):
                unit[path] = max(unit[path], 0.0)
        if option["exercise"] != NONE:
            gone = work.exercised[option["exercise"]]
            for path in range(paths):
                unit[path] *= 1 - gone[path]
        _add(option["position"], unit, values[option["row"]])

    for n in range(rows.size):
        if rows[n]["parent"] != NONE:
            swap, total = values[n], values[rows[n]["parent"]]
            delivered = work.exercised[rows[n]["exercise"]]
            for path in range(paths):
                total[path] += delivered[path] * swap[path]


@kernel
def add_slopes(program: Program, horizon: int, work: Workspace, sums: Sums) -> None:
    """``value_rows`` backward. The netting sets' rows must hold CVA's slope in their values."""
    first, last = program.first[horizon], program.first[horizon + 1]
    rows, slopes = program.rows[first["row"] : last["row"]], work.rows
    for n in range(rows.size):
        if rows[n]["parent"] != NONE:
            own, whole = slopes[n], slopes[rows[n]["parent"]]
            delivered = work.exercised[rows[n]["exercise"]]
            for path in range(own.size):
                own[path] = delivered[path] * whole[path]
    for n in range(first["option"], last["option"]):
        option = program.options[n]
        slope = dot(slopes[option["row"]], work.options[n - first["option"]])
        sums.by_trade_option[option["trade"]] += option["position"] * slope
    holding = first["holding"]
    for n in range(first["claim"], last["claim"]):
        unit = work.claims[n - first["claim"]]
        while holding < program.claims[n]["holdings_end"]:
            sums.by_holding[holding] += dot(slopes[program.holdings[holding]["row"]], unit)
            holding += 1
    for n in range(rows.size):
        step, by_term = rows[n]["step"], sums.by_row_term[first["row"] + n]
        if by_term.size == NODES:
            spread_over_nodes(slopes[n], work.states[step], by_term)
        elif program.first_feature.size:
            for term in range(by_term.size):
                by_term[term] += dot(slopes[n], work.features[program.first_feature[step] + term])
        else:
            add_moments(slopes[n], work.states[step], by_term)


@kernel
def share_out(shares: Shares, by_row_term: Floats, by_holding: Floats, by_trade: Floats) -> None:
    """Add each trade's holdings times CVA's slopes in them."""
    for n in range(shares.polynomial_trade.size):
        row, total = shares.polynomial_row[n], 0.0
        for term in range(shares.polynomials.shape[1]):
            total += np.float64(shares.polynomials[n, term]) * by_row_term[row, term]
        by_trade[shares.polynomial_trade[n]] += total
    for n in range(shares.holding.size):
        slope = by_holding[shares.holding[n]]
        by_trade[shares.holding_trade[n]] += shares.holding_amount[n] * slope
