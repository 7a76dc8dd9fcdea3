"""Business days."""

import datetime
import functools
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ratecube.kernels.arrays import Ints
from ratecube.market.periods import FIRST_YEAR

Roll = Literal["following", "modifiedfollowing", "preceding", "modifiedpreceding"]


@functools.cache
def _business_days(name: str) -> np.busdaycalendar:
    if name == "none":
        return np.busdaycalendar(weekmask="1111111")
    import holidays

    years = range(FIRST_YEAR, 2101)  # as far as the library goes
    closed: set[datetime.date]
    if name == "SOFR":
        closed = set(holidays.financial_holidays("XSIF", years=years))
        # The bond market sometimes opens on Good Friday, but SOFR is never published then.
        shares = holidays.financial_holidays("XNYS", years=years, language="en_US")
        closed.update(shares.get_named("Good Friday"))
    elif name == "TARGET":
        closed = set(holidays.financial_holidays("XECB", years=years))
    else:
        closed = set(holidays.country_holidays("GB", subdiv="ENG", years=years))
    return np.busdaycalendar(holidays=sorted(closed))


@dataclass(frozen=True)
class Calendar:
    name: Literal["none", "SOFR", "TARGET", "London"]

    def adjust(self, days: Ints, roll: Roll = "modifiedfollowing") -> Ints:
        return self.advance(days, 0, roll)

    def advance(self, days: Ints, business_days: Ints | int, roll: Roll = "following") -> Ints:
        """Roll onto a business day, then move by ``business_days``, which may be negative."""
        if self.name == "none":
            return days + business_days
        calendar = _business_days(self.name)
        moved = np.busday_offset(days.astype("M8[D]"), business_days, roll, busdaycal=calendar)
        return moved.astype(np.int64)
