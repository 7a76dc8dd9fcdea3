"""The exposure grid that all of a job's dates share."""

import numpy as np

from ratecube.kernels.arrays import Ints
from ratecube.limits import Limit
from ratecube.market.periods import Period, add_periods
from ratecube.market.trades import Trades


def horizons_to_last_payment(step: Period, trades: Trades, days: Ints) -> list[Period]:
    """From today to the first on or after the last payment, on the date where that is furthest."""
    if not (trades.start.relative | trades.end.relative).any():
        days = days[:1]
    last_days = np.array([trades.last_payment_days(day).max() for day in days])
    span_days = max(int((last_days - days).max()), 1)
    Limit.HORIZONS.enforce(span_days // (step.days or 31 * step.months), "[exposure] grid")
    horizons = [step.times(n) for n in range(span_days // (step.days or 28 * step.months) + 2)]
    before_the_end = (add_periods(days, horizons) < last_days[:, None]).sum(axis=1).max()
    return horizons[: max(before_the_end, 1) + 1]
