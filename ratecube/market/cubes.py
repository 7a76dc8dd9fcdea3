"""Swaption cubes over time."""

from dataclasses import dataclass

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.market.periods import Period
from ratecube.market.surfaces import SurfaceHistory


@dataclass(frozen=True)
class CubeHistory:
    days: Ints
    expiries: tuple[Period, ...]
    tenors: tuple[Period, ...]
    offsets_bp: Floats  # from the forward, ascending; 0 is always among them
    vols_bp: Floats  # (day, expiry, tenor, offset) normal vols; NaN where there is no quote
    digests: dict[str, str]  # by date, of the quotes as they were given
    black_shifts: Floats | None = None  # (day, expiry, tenor), if the quotes were Black vols

    @property
    def centre(self) -> int:
        """The position of offset 0."""
        return int(np.searchsorted(self.offsets_bp, 0))

    def at_the_money(self) -> SurfaceHistory:
        vols_bp = np.ascontiguousarray(self.vols_bp[..., self.centre])
        return SurfaceHistory(self.days, self.expiries, self.tenors, vols_bp, self.digests)
