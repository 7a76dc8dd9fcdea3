"""Log vols on the accepted dates, and their changes. A row is one of those dates."""

from functools import cached_property

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.market.periods import Period
from ratecube.scenarios.inputs import Inputs, needed

FEWEST_CHANGES = 60
_TRADING_DAYS, _SPACING_ROWS = 252, 61


class LogVols:
    def __init__(self, inputs: Inputs) -> None:
        vols, accepted = needed(inputs.vols), needed(inputs.screening).accepted
        self.days, self.vols_bp = vols.days[accepted], vols.vols_bp[accepted]

    def row_of(self, day: int) -> int:
        """The last on or before the day, or -1."""
        return int(np.searchsorted(self.days, day, side="right")) - 1

    def rows_per_year(self, row: int) -> float:
        gaps = np.diff(self.days[max(row - _SPACING_ROWS, 0) : row + 1])
        gap = float(np.median(gaps)) if gaps.size > 4 else 1.0
        return _TRADING_DAYS if gap < 2 else 365.25 / gap

    def steps(self, row: int, horizon: Period) -> int:
        return max(round(horizon.years * self.rows_per_year(row)), 1)

    @cached_property
    def changes(self) -> Floats:
        """(row, node) since the row before; NaN in the first, and at a missing quote."""
        logs = np.log(self.vols_bp).reshape(self.days.size, -1)
        return np.diff(logs, axis=0, prepend=np.nan)

    @cached_property
    def sums(self) -> Floats:
        """(3, row, node) so far: the count of changes, their sum, and that of their squares."""
        terms = np.array([~np.isnan(self.changes), self.changes, self.changes**2])
        return np.asarray(np.nancumsum(terms, axis=1))

    def deviations(self, row: int, window: int) -> Floats:
        """(node,) of one change. NaN with too few."""
        count, total, squares = self.sums[:, row] - self.sums[:, max(row - window, 0)]
        count = np.where(count < FEWEST_CHANGES, np.nan, count)
        return np.asarray(np.sqrt(np.maximum(squares - total**2 / count, 0) / (count - 1)))
