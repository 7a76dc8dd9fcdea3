"""The settings and variables that every smile model has."""

from typing import Annotated

from pydantic import Field

from ratecube.limits import Limit
from ratecube.scenarios.analysis import Variable
from ratecube.scenarios.calibration.cube_fit import CUBE
from ratecube.scenarios.settings import MonthsLabel, PeriodLabel, Settings

_LISTED = {"min_length": 1, "max_length": Limit.LABELS.most}


class SmileSettings(Settings):
    expiries: Annotated[list[PeriodLabel], Field(**_LISTED)] | None = Field(
        None, description="Of the completed cube. By default, the quotes'."
    )
    tenors: Annotated[list[MonthsLabel], Field(**_LISTED)] | None = Field(
        None, description="Likewise."
    )
    strike_offsets_bp: (
        Annotated[list[Annotated[float, Field(ge=-2000, le=2000)]], Field(**_LISTED)] | None
    ) = Field(None, description="Likewise.")
    shift_pct: float | None = Field(
        None,
        ge=0,
        le=20,
        description="Of the model's Black vols. By default the quotes', or 3 for normal quotes.",
    )
    leave_one_out: bool = Field(
        False, description="Also predict each smile from the others, beside plain interpolation."
    )


SMILE, TENOR = ("expiry", "tenor"), ("tenor",)
SMILE_VARIABLES = (
    Variable("model_vol_bp", CUBE, "bp", "the completed cube, on the at-the-money quotes"),
    Variable("model_black_vol_pct", CUBE, "%", "the same as Black vols, if there is a shift"),
    Variable("fitted_vol_bp", CUBE, "bp", "the formula's own vol, where it was fitted"),
    Variable("extrapolated", CUBE, "1", "1 beyond the quotes in expiry, tenor or strike, else 0"),
    Variable("forward", SMILE, "1/year", "forward swap rate"),
    Variable("shift", SMILE, "1/year", "of the model's Black vols"),
    Variable("rmse_bp", SMILE, "bp", "RMS of fitted_vol_bp less quote_bp"),
    Variable("completed_rmse_bp", SMILE, "bp", "RMS of model_vol_bp less quote_bp"),
    Variable("black_rmse_bp", SMILE, "bp", "the fit's RMS error in Black vol"),
    Variable("tenor_rmse_bp", TENOR, "bp", "rmse_bp over all the tenor's quotes"),
    Variable("tenor_black_rmse_bp", TENOR, "bp", "the same in Black vol"),
    Variable("held_out_rmse_bp", SMILE, "bp", "RMS error in the wings, with the smile left out"),
    Variable("interpolated_rmse_bp", SMILE, "bp", "the same for plain interpolation"),
    Variable("arbitrage", SMILE, "1", "1 if the completed smile has static arbitrage, else 0"),
    Variable("arbitrage_from_bp", SMILE, "bp", "the lowest offset at which it has"),
    Variable("arbitrage_to_bp", SMILE, "bp", "the highest"),
    Variable("quote_arbitrage", SMILE, "1", "1 if the screened quotes have, else 0"),
    Variable("quote_bp", CUBE, "bp", "the quote, screened and shocked"),
    Variable("moved_bp", SMILE, "bp", "what the screen added to the wings"),
    Variable("left_out", SMILE, "1", "1 if the screen left the wings out, else 0"),
    Variable("smile_status", SMILE, "1", "what became of the node's smile", is_status=True),
    Variable("strike_status", CUBE, "1", "what became of the completed vol", is_status=True),
)
