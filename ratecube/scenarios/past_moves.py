"""The moves of curves and vols between past dates, as shocks."""

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.market.curves import Curve
from ratecube.market.history import find_days
from ratecube.market.periods import add_periods, by_length
from ratecube.scenarios.inputs import Inputs, needed
from ratecube.scenarios.shocks import RateMove, Shock
from ratecube.status import Status


class PastMoves:
    def __init__(self, inputs: Inputs, *, relative: bool) -> None:
        self._inputs, self._relative = inputs, relative
        calendars = [curves.days for curves in (inputs.curves, inputs.projection_curves) if curves]
        if inputs.vols:
            calendars.append(inputs.vols.days[needed(inputs.screening).accepted])
        days, counts = np.unique(np.concatenate(calendars), return_counts=True)
        self.days: Ints = days[counts == len(calendars)]  # those that have every input

    def between(self, start: int, end: int) -> Shock:
        inputs, both = self._inputs, np.array([start, end])
        rates: tuple[RateMove, ...] = ()
        if inputs.curves:
            histories = filter(None, (inputs.curves, inputs.projection_curves))
            tenors = by_length(p for own in histories for day in both for p in own.pillars_on(day))

            def zeros_bp(curve: Curve) -> Floats:
                days = add_periods(np.array(curve.day), tenors)
                return -1e4 * curve.log_discount(days) / curve.years(days)

            first, last = (np.array([*map(zeros_bp, needed(inputs.curves_on(d)))]) for d in both)
            rates = (RateMove(tenors, *(last - first)),)
        if not inputs.vols:
            return Shock(rates)
        first, last = inputs.vols.vols_bp[find_days(inputs.vols.days, both)]
        if self._relative:
            return Shock(rates, vol_factor=inputs.smile_grid.spread_out(last / first, 1.0))
        return Shock(rates, vol_bp=inputs.smile_grid.spread_out(last - first, 0.0))

    def latest(self, length: int, back: int, day: int) -> Shock | Status:
        """The move over ``length`` dates that ends ``back`` dates before ``day``."""
        end = int(np.searchsorted(self.days, day, side="right")) - 1 - back
        if end < length:
            return Status.SHORT_HISTORY
        return self.between(self.days[end - length], self.days[end])
