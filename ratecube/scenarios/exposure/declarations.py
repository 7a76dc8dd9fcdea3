"""The settings and variables that every exposure model has."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from ratecube.limits import Limit
from ratecube.market.periods import Period
from ratecube.scenarios.analysis import Variable
from ratecube.scenarios.exposure.training import FEWEST_PATHS
from ratecube.scenarios.noise import SCRAMBLES
from ratecube.scenarios.settings import MonthsLabel, PeriodLabel, Settings

_SHORTEST_STRIP_YEARS = 2


class ExposureSettings(Settings):
    paths: int = Field(
        16_384, ge=SCRAMBLES, le=Limit.PATHS.most, description="Best as a power of two."
    )
    grid: PeriodLabel = Field("3M", description="The step between horizons.")
    quantiles: list[Annotated[float, Field(gt=0, lt=1)]] = Field(
        [0.95, 0.99], min_length=1, max_length=20, description="The levels of PFE."
    )
    own_hazard_rate_pct: float = Field(0.0, ge=0, le=1000, description="Our own, for DVA.")
    own_recovery_pct: float = Field(40.0, ge=0, le=100, description="Our own, for DVA.")
    borrowing_spread_bp: float = Field(0.0, ge=0, le=5000, description="For FCA.")
    lending_spread_bp: float = Field(0.0, ge=0, le=5000, description="For FBA.")
    method: Literal["grid", "regression"] = Field(
        "grid", description="How bonds and options are valued on later dates."
    )
    degree: int = Field(4, ge=1, le=8, description="Of the regressions' polynomials.")
    training_paths: int = Field(
        32_768,
        ge=FEWEST_PATHS,
        le=1 << 22,
        multiple_of=FEWEST_PATHS,
        description="Those that regressions are fitted on.",
    )
    ladders: list[Literal["rate", "vol", "hazard"]] = Field(
        [], description="Slopes by curve pillar, by vol expiry, or in each set's hazard rate."
    )
    bump_bp: float = Field(1.0, ge=0.001, le=100, description="A ladder's bump, up and down.")

    @field_validator("quantiles", "ladders")
    @classmethod
    def _sort(cls, values: list[Any]) -> list[Any]:
        return sorted(set(values))


class StripExposureSettings(ExposureSettings):
    maturity: MonthsLabel | None = Field(
        None, description="Where the strip's swaps end. By default, with the book's last year."
    )

    def strip_months(self, last_day: int) -> int:
        if self.maturity:
            return Period.parse(self.maturity).months
        # Lags and leap days must not make a ten-year book an eleven-year one.
        return 12 * max(math.ceil(last_day / 365.25 - 0.05), _SHORTEST_STRIP_YEARS)


TRUSTED_PFE_YEARS = 5.0
HEAVY_TAIL = Variable("heavy_tail_years", (), "years", "beyond this, PFE rests on the far tail")
FIT_RMSE = Variable("rmse_bp", (), "bp", "RMS error over the fitted quotes, if any")
STRIP_VARIABLES = (
    Variable("sigma", ("horizon",), "1/year^1.5", "short-rate volatility up to the horizon"),
    Variable("strip_sigma", ("expiry",), "1/year^1.5", "sigma since the expiry before"),
    Variable("strip_vol_bp", ("expiry",), "bp", "the coterminal swaption's market vol"),
    Variable("strip_error_bp", ("expiry",), "bp", "the model's vol less strip_vol_bp"),
)
_MONEY = "currency"
_SET, _PROFILE = ("netting_set",), ("netting_set", "horizon")
MEANS = (
    Variable("epe", _PROFILE, _MONEY, "expected positive exposure, discounted"),
    Variable("ene", _PROFILE, _MONEY, "expected negative exposure, discounted, as a size"),
    Variable("basel_ee", _PROFILE, _MONEY, "Basel expected exposure: epe over the discount factor"),
    Variable("effective_ee", _PROFILE, _MONEY, "the highest basel_ee so far"),
    Variable("effective_epe", _SET, _MONEY, "mean effective_ee over a year, or a shorter life"),
    Variable("cva", _SET, _MONEY, "credit value adjustment"),
    Variable("dva", _SET, _MONEY, "debit value adjustment"),
    Variable("fca", _SET, _MONEY, "funding cost adjustment"),
    Variable("fba", _SET, _MONEY, "funding benefit adjustment"),
    Variable("trade_cva", ("trade",), _MONEY, "the trade's additive share of its set's cva"),
)


def _ladder(name: str, dims: tuple[str, ...], bumped: str) -> tuple[Variable, ...]:
    """DVA and today's values do not depend on the counterparty."""
    units = f"{_MONEY}/bp"
    own = [Variable(f"npv_{name}_ladder", ("trade", *dims), units, f"npv per bp of {bumped}")]
    for measure in ("cva", "dva", "fca", "fba") if dims else ("cva", "fca", "fba"):
        key, where = f"{measure}_{name}_ladder", (*_SET, *dims)
        own.append(Variable(key, where, units, f"{measure} per bp of {bumped}"))
        own.append(Variable(f"{key}_stderr", where, units, f"standard error of {key}"))
    return tuple(own if dims else own[1:])


LADDER_VARIABLES = {
    "rate": _ladder("rate", ("pillar",), "the pillar's zero rate"),
    "vol": _ladder("vol", ("expiry",), "the expiry's vols"),
    "hazard": _ladder("hazard", (), "the counterparty's hazard rate"),
}
EXPOSURE_VARIABLES = (
    Variable("npv", ("trade",), _MONEY, "value today, without today's payments"),
    Variable("npv_stderr", ("trade",), _MONEY, "its standard error; 0 unless it is regressed"),
    Variable("fixed_rate", ("trade",), "1/year", "the fixed rate or strike, with ATM resolved"),
    Variable("pfe", (*_PROFILE, "quantile"), _MONEY, "risk-neutral quantile, not discounted"),
    *MEANS,
    *(Variable(f"{v.name}_stderr", v.dims, v.units, f"standard error of {v.name}") for v in MEANS),
    Variable("trade_status", ("trade",), "1", "what became of the trade", is_status=True),
    Variable("missing_fixing_age", ("trade",), "day", "days since the first fixing that it lacks"),
    Variable("netting_set_status", _SET, "1", "what became of the netting set", is_status=True),
    *(variable for ladder in LADDER_VARIABLES.values() for variable in ladder),
)
