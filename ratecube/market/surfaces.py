"""At-the-money vol surfaces over time."""

from dataclasses import dataclass

from ratecube.kernels.arrays import Floats, Ints
from ratecube.market.periods import Period


@dataclass(frozen=True)
class SurfaceHistory:
    days: Ints
    expiries: tuple[Period, ...]
    tenors: tuple[Period, ...]
    vols_bp: Floats  # (day, expiry, tenor) normal vols; NaN where there is no quote
    digests: dict[str, str]  # by date, of the quotes as they were given
