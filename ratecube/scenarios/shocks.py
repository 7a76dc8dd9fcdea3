"""A scenario: shocks to the valuation date's market. Earlier dates stay as they were read."""

from typing import Annotated

import numpy as np
from pydantic import Field, ValidatorFunctionWrapHandler, field_validator

from ratecube.kernels.arrays import Floats
from ratecube.market.curves import Curve, Curves
from ratecube.market.periods import Period, add_periods
from ratecube.scenarios.settings import Settings

BASE = "base"
_MAX_SHIFT_BP = 5_000
ShiftBp = Annotated[float, Field(ge=-_MAX_SHIFT_BP, le=_MAX_SHIFT_BP)]


class Scenario(Settings):
    name: str = Field(min_length=1, description="The scenario's label in the store.")
    rates_bp: float | dict[str, float] = Field(
        0.0,
        description="Added to continuous zero rates. A number, or a table by tenor such as "
        "`{ 2Y = 100, 30Y = 25 }`, linear in between and flat outside.",
    )
    vol_factor: float = Field(1.0, gt=0, le=100, description="Multiplies normal vols.")
    vol_bp: ShiftBp = Field(0.0, description="Added to normal vols, after `vol_factor`.")
    hazard_bp: ShiftBp = Field(0.0, description="Added to every counterparty's hazard rate.")

    @field_validator("rates_bp", mode="wrap")
    @classmethod
    def _check_rates(
        cls, given: object, validate: ValidatorFunctionWrapHandler
    ) -> float | dict[str, float]:
        try:
            shift: float | dict[str, float] = validate(given)
        except ValueError:
            shift = {}
        sizes = list(shift.values()) if isinstance(shift, dict) else [shift]
        if not sizes or max(map(abs, sizes)) > _MAX_SHIFT_BP:
            raise ValueError(
                f"give a number of bp between -{_MAX_SHIFT_BP} and {_MAX_SHIFT_BP}, "
                "or a table of them such as { 2Y = 100, 30Y = 25 }."
            )
        if not isinstance(shift, dict):
            return shift
        by_tenor = {Period.parse_positive(tenor): size for tenor, size in shift.items()}
        if len({tenor.years for tenor in by_tenor}) < len(shift):
            raise ValueError("two tenors have the same length. Keep one.")
        return {tenor.label: by_tenor[tenor] for tenor in sorted(by_tenor, key=lambda t: t.years)}

    def shock_vols(self, vols_bp: Floats) -> Floats:
        return vols_bp * self.vol_factor + self.vol_bp

    def shock_curves(self, curves: Curves) -> Curves:
        if self.rates_bp == 0.0:
            return curves
        discount = self._shock_curve(curves.discount)
        one_curve = curves.projection is curves.discount
        return Curves(discount, discount if one_curve else self._shock_curve(curves.projection))

    def _shock_curve(self, curve: Curve) -> Curve:
        by_tenor = self.rates_bp if isinstance(self.rates_bp, dict) else {"1Y": self.rates_bp}
        days = add_periods(np.array(curve.day), [Period.parse(tenor) for tenor in by_tenor])
        order = np.argsort(days)
        return curve.shifted(days[order], np.array(list(by_tenor.values()))[order] / 1e4)
