"""[[scenario]]: one scenario, or a rule that makes many."""

from typing import Annotated, Literal, Self

from pydantic import Field, ValidatorFunctionWrapHandler, field_validator, model_validator

from ratecube.limits import Limit
from ratecube.market.periods import Period
from ratecube.market.readers.cells import plain_text
from ratecube.market.readers.shocks import MOST_SHIFT_BP, MOST_VOL_FACTOR
from ratecube.scenarios.job_tables import InputFile
from ratecube.scenarios.settings import Date, PeriodLabel, Settings
from ratecube.scenarios.shocks import RateMove, Shock

ShiftBp = Annotated[float, Field(ge=-MOST_SHIFT_BP, le=MOST_SHIFT_BP)]
_RULES = {
    "a move between two dates": ("move_from", "move_to"),
    "every move in a window": ("move_from", "move_to", "move_days"),
    "the latest moves": ("move_days", "count"),
    "simulated vols": ("cone", "horizon", "count"),
    "a file": ("shocks",),
}


class ScenarioTable(Settings):
    name: str = Field(
        min_length=1, description="The scenario's label in the store, or the start of its set's."
    )
    rates_bp: float | dict[str, float] = Field(
        0.0,
        description="Added to continuous zero rates. A number, or a table by tenor such as "
        "`{ 2Y = 100, 30Y = 25 }`, linear in between and flat outside.",
    )
    vol_factor: float = Field(1.0, gt=0, le=MOST_VOL_FACTOR, description="Multiplies normal vols.")
    vol_bp: ShiftBp = Field(0.0, description="Added to normal vols, after `vol_factor`.")
    hazard_bp: ShiftBp = Field(0.0, description="Added to every counterparty's hazard rate.")
    move_from: Date | None = Field(None, description="The start of a past move, or of a window.")
    move_to: Date | None = Field(None, description="Its end.")
    move_days: int | None = Field(
        None, ge=1, description="Make a scenario of each move over so many accepted dates."
    )
    vol_move: Literal["relative", "absolute"] = Field(
        "relative", description="How a past move of the vols is applied."
    )
    cone: Literal["level", "bootstrap"] | None = Field(
        None, description="Draw the vols from this cone."
    )
    horizon: PeriodLabel | None = Field(None, description="Of the cone.")
    count: int | None = Field(
        None, ge=1, le=Limit.SCENARIOS.most, description="Of the cone's paths, or the latest moves."
    )
    shocks: InputFile | None = Field(None, description="A file of scenarios.")

    @field_validator("name")
    @classmethod
    def _as_it_looks(cls, name: str) -> str:
        return plain_text(name)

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
        if not sizes or max(map(abs, sizes)) > MOST_SHIFT_BP:
            raise ValueError(
                f"give a number of bp between -{MOST_SHIFT_BP} and {MOST_SHIFT_BP}, "
                "or a table of them such as { 2Y = 100, 30Y = 25 }."
            )
        if not isinstance(shift, dict):
            return shift
        by_tenor = {Period.parse_positive(tenor): size for tenor, size in shift.items()}
        if len({tenor.years for tenor in by_tenor}) < len(shift):
            raise ValueError("two tenors have the same length. Keep one.")
        return {tenor.label: by_tenor[tenor] for tenor in sorted(by_tenor, key=lambda t: t.years)}

    @model_validator(mode="after")
    def _check_rule(self) -> Self:
        given = {key for keys in _RULES.values() for key in keys if getattr(self, key) is not None}
        if given and given not in map(set, _RULES.values()):
            rules = "; ".join(f"for {rule}, {' and '.join(keys)}" for rule, keys in _RULES.items())
            raise ValueError(f"{', '.join(sorted(given))} make no rule. Give, {rules}.")
        if self.move_from and self.move_to == self.move_from:
            raise ValueError("move_from and move_to are the same date. Change one.")
        if "vol_move" in self.model_fields_set and not (self.move_from or self.move_days):
            raise ValueError("vol_move belongs to a past move. Remove it, or add the move's dates.")
        return self

    @property
    def shock(self) -> Shock:
        """That of its plain keys, which comes on top of any rule's."""
        rates: tuple[RateMove, ...] = ()
        if isinstance(self.rates_bp, dict):
            rates = (RateMove.alike({Period.parse(t): bp for t, bp in self.rates_bp.items()}),)
        elif self.rates_bp:
            rates = (RateMove.parallel(self.rates_bp),)
        return Shock(rates, self.vol_factor, self.vol_bp, (("", self.hazard_bp),))
