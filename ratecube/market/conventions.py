"""The standard swap of each market. Dates roll modified following."""

from dataclasses import dataclass

from ratecube.kernels.arrays import Ints
from ratecube.market.calendars import Calendar
from ratecube.market.day_counts import DayCount
from ratecube.market.periods import Period


@dataclass(frozen=True)
class Conventions:
    name: str
    currency: str | None
    calendar: Calendar
    fixed_day_count: DayCount
    float_day_count: DayCount
    overnight: bool  # compounded in arrears, or else a term rate set in advance
    float_months: int = 12
    spot_lag_days: int = 0  # business days from a trade, an exercise or a term fixing to the start
    payment_lag_days: int = 0
    front_stub: bool = True  # roll backward from the end

    def adjust(self, days: Ints) -> Ints:
        return self.calendar.adjust(days)

    def next_business_day(self, days: Ints) -> Ints:
        """A business day stays where it is."""
        return self.calendar.advance(days, 0)

    def after_spot_lag(self, days: Ints) -> Ints:
        return self.calendar.advance(days, self.spot_lag_days)

    def before_spot_lag(self, days: Ints) -> Ints:
        return self.calendar.advance(days, -self.spot_lag_days)

    def after_payment_lag(self, days: Ints) -> Ints:
        return self.calendar.advance(days, self.payment_lag_days)

    def index_name(self, term: Period | None) -> str:
        """The usual name of a term rate's fixings, or with no term of the overnight rate's."""
        if term is None:
            return self.name if self.overnight else "OVERNIGHT"
        family = self.name.removesuffix(f"-{self.float_months}M")
        return f"{family}-{term.label}" if self.currency else term.label


FIXED_MONTHS = 12
_ACT_360, _ACT_365F = DayCount.ACT_360, DayCount.ACT_365F
CONVENTIONS = {
    conventions.name: conventions
    for conventions in (
        Conventions(
            "plain", None, Calendar("none"), _ACT_365F, _ACT_365F, overnight=False, front_stub=False
        ),
        Conventions(
            "USD-SOFR",
            "USD",
            Calendar("SOFR"),
            _ACT_360,
            _ACT_360,
            overnight=True,
            spot_lag_days=2,
            payment_lag_days=2,
        ),
        Conventions(
            "EUR-ESTR",
            "EUR",
            Calendar("TARGET"),
            _ACT_360,
            _ACT_360,
            overnight=True,
            spot_lag_days=2,
            payment_lag_days=1,
        ),
        Conventions(
            "EUR-EURIBOR-6M",
            "EUR",
            Calendar("TARGET"),
            DayCount.THIRTY_360,
            _ACT_360,
            overnight=False,
            float_months=6,
            spot_lag_days=2,
        ),
        Conventions("GBP-SONIA", "GBP", Calendar("London"), _ACT_365F, _ACT_365F, overnight=True),
    )
}
