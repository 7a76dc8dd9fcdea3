"""From a batch of paths to sums. No path outlives its batch."""

import math

from ratecube.kernels.arrays import Array, Floats
from ratecube.kernels.exposure_program import NONE, Program, Sums, Workspace
from ratecube.kernels.jit import kernel, summing_kernel
from ratecube.kernels.path_values import add_slopes, take_exercises, value_rows
from ratecube.kernels.quantile_bins import count_values


@kernel
def margin_target(value: float, threshold: float) -> float:
    return math.copysign(max(abs(value) - threshold, 0.0), value)


@kernel
def balance_after_call(balance: float, target: float, minimum_transfer: float) -> float:
    """The minimum gates a transfer, and is not taken off it."""
    return target if abs(target - balance) >= minimum_transfer else balance


@kernel
def _call_margin(
    values: Floats, deflators: Floats, threshold: float, minimum_transfer: float, balances: Floats
) -> None:
    """Balances are deflated, so they earn the short rate. ``values`` is left with the slope of the
    deflated balance in them, the threshold being shared among trades in proportion to value."""
    for path in range(values.size):
        value, deflator = values[path], deflators[path]
        target = margin_target(value, threshold) * deflator
        balances[path] = balance_after_call(balances[path], target, minimum_transfer * deflator)
        values[path] = target / value if value != 0.0 else 0.0


@summing_kernel
def _positive_and_negative(
    exposures: Floats, deflators: Floats, loss_weight: float, slopes: Floats
) -> tuple[float, float]:
    positive = negative = 0.0
    for path in range(exposures.size):
        deflated = exposures[path] * deflators[path]
        owed = deflated > 0.0
        positive += deflated if owed else 0.0
        negative -= 0.0 if owed else deflated
        slopes[path] = loss_weight * deflators[path] if owed else 0.0
    return positive, negative


@kernel
def add_batch(
    program: Program, work: Workspace, sums: Sums, windows: Array, above: Array, bins: Array
) -> None:
    """``windows`` and ``above`` are (entry, quantile). Sums with no room for slopes get none."""
    paths, has_slopes = work.states.shape[1], sums.by_trade_option.size > 0
    take_exercises(program, work)
    for netting_set in range(program.opening_balances.size):
        for path in range(paths):
            work.balances[netting_set, path] = program.opening_balances[netting_set]
    for horizon in range(program.first.size - 1):
        value_rows(program, horizon, work)
        first, last = program.first[horizon], program.first[horizon + 1]
        rows = program.rows[first["row"] : last["row"]]
        for n in range(first["entry"], last["entry"]):
            entry, exposures = program.entries[n], work.exposures[n % len(work.exposures)]
            values, step = work.rows[entry["row"]], rows[entry["row"]]["step"]
            deflators, weights = work.deflators[step], work.weights[step]
            held, weight = entry["independent_amount"], entry["loss_weight"]
            margin_row, balances = entry["margin_row"], work.balances[entry["netting_set"]]
            if margin_row == NONE:
                for path in range(paths):
                    exposures[path] = values[path] - held
            else:
                then = work.deflators[rows[margin_row]["step"]]
                threshold, transfer = entry["threshold"], entry["minimum_transfer"]
                _call_margin(work.rows[margin_row], then, threshold, transfer, balances)
                for path in range(paths):
                    exposures[path] = values[path] - held - balances[path] / deflators[path]
            positive, negative = _positive_and_negative(exposures, weights, weight, values)
            sums.positive[n] += positive
            sums.negative[n] += negative
            if has_slopes and margin_row != NONE:
                slopes = work.rows[margin_row]
                for path in range(paths):
                    slopes[path] *= -values[path] / deflators[path]
            count_values(exposures, windows[n], above[n], bins)
        if has_slopes:
            add_slopes(program, horizon, work, sums)
