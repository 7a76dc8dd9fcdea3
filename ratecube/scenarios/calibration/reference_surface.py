"""Power's reference surface: half the three-year mean, a quarter the one-year, a quarter today."""

import numpy as np

from ratecube.kernels.arrays import Bools, Floats
from ratecube.market.periods import add_months
from ratecube.market.surfaces import SurfaceHistory

_SHARE_BY_MONTHS = {36: 0.5, 12: 0.25}
_SHARE_OF_TODAY = 0.25


class ReferenceSurface:
    """Windows trail by calendar months, include today, and hold accepted dates only."""

    def __init__(self, history: SurfaceHistory, accepted: Bools) -> None:
        self._days = history.days[accepted]
        vols = np.concatenate(
            [np.full_like(history.vols_bp[:1], np.nan), history.vols_bp[accepted]]
        )
        self._sums = np.nancumsum(vols, axis=0)
        self._counts = np.cumsum(~np.isnan(vols), axis=0)

    def on(self, day: int, today_bp: Floats) -> Floats:
        """``today_bp`` may be shocked: it stands for the day's own quotes. History is as read."""
        end = np.searchsorted(self._days, day)
        reference = _SHARE_OF_TODAY * today_bp
        for months, share in _SHARE_BY_MONTHS.items():
            start = np.searchsorted(self._days, add_months(np.array(day), -months), side="right")
            total = self._sums[end] - self._sums[start] + today_bp
            reference += share * total / (self._counts[end] - self._counts[start] + 1)
        return reference
