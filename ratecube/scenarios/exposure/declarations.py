"""The settings and variables that every exposure model has."""

from typing import Annotated

from pydantic import Field, field_validator

from ratecube.limits import Limit
from ratecube.scenarios.analysis import Variable
from ratecube.scenarios.exposure.noise import SCRAMBLES
from ratecube.scenarios.settings import PeriodLabel, Settings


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

    @field_validator("quantiles")
    @classmethod
    def _sort(cls, quantiles: list[float]) -> list[float]:
        return sorted(set(quantiles))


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
EXPOSURE_VARIABLES = (
    Variable("npv", ("trade",), _MONEY, "value today, without today's payments"),
    Variable("fixed_rate", ("trade",), "1/year", "the fixed rate or strike, with ATM resolved"),
    Variable("pfe", (*_PROFILE, "quantile"), _MONEY, "risk-neutral quantile, not discounted"),
    *MEANS,
    *(Variable(f"{v.name}_stderr", v.dims, v.units, f"standard error of {v.name}") for v in MEANS),
    Variable("trade_status", ("trade",), "1", "what became of the trade", is_status=True),
    Variable("missing_fixing_age", ("trade",), "day", "days since the first fixing that it lacks"),
    Variable("netting_set_status", _SET, "1", "what became of the netting set", is_status=True),
)
