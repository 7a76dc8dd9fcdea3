"""Business days."""

import datetime
import functools
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ratecube.kernels.arrays import Ints
from ratecube.market.periods import FIRST_YEAR

Roll = Literal["following", "modifiedfollowing", "preceding", "modifiedpreceding"]


def _holidays(place: str) -> set[datetime.date]:
    if place == "weekends":
        return set()
    import holidays

    years = range(FIRST_YEAR, 2101)  # as far as the library goes
    if place == "SOFR":
        # The bond market sometimes opens on Good Friday, but SOFR is never published then.
        shares = holidays.financial_holidays("XNYS", years=years, language="en_US")
        return {*holidays.financial_holidays("XSIF", years=years), *shares.get_named("Good Friday")}
    if place == "TARGET":
        return set(holidays.financial_holidays("XECB", years=years))
    if place == "US":
        return set(holidays.country_holidays("US", years=years))
    return set(holidays.country_holidays("GB", subdiv="ENG", years=years))


@functools.cache
def _business_days(name: str) -> np.busdaycalendar:
    return np.busdaycalendar(holidays=sorted(set().union(*map(_holidays, name.split("+")))))


@dataclass(frozen=True)
class Calendar:
    name: str  # none, or any of weekends, SOFR, TARGET, US and London, joined by +

    def adjust(self, days: Ints, roll: Roll = "modifiedfollowing") -> Ints:
        return self.advance(days, 0, roll)

    def advance(self, days: Ints, business_days: Ints | int, roll: Roll = "following") -> Ints:
        """Roll onto a business day, then move by ``business_days``, which may be negative."""
        if self.name == "none":
            return days + business_days
        calendar = _business_days(self.name)
        moved = np.busday_offset(days.astype("M8[D]"), business_days, roll, busdaycal=calendar)
        return moved.astype(np.int64)
