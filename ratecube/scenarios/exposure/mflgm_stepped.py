"""[exposure.mflgm_stepped]"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field, field_validator

from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.hull_white_fit import MAX_REVERSION, MIN_REVERSION
from ratecube.kernels.stepped_fit import (
    FIRST_LEVEL,
    FIRST_LOADING,
    K2,
    K3,
    LAST_VARIANCE,
    PARAMETERS,
    PIECE_START_YEARS,
    PIECES,
    stepped_vols,
)
from ratecube.market.curves import Curves
from ratecube.market.periods import DAYS_PER_YEAR
from ratecube.market.swaption_grid import build_swaption_grids
from ratecube.scenarios.analysis import Known
from ratecube.scenarios.calibration.mflgm_stepped import (
    PARAMETER_VARIABLES,
    fit_parameters,
    named_parameters,
    parameter_axes,
)
from ratecube.scenarios.calibration.surface_fit import Surface, rmse
from ratecube.scenarios.exposure.declarations import EXPOSURE_VARIABLES, FIT_RMSE, ExposureSettings
from ratecube.scenarios.exposure.engine import Fitted
from ratecube.scenarios.exposure.gaussian_model import GaussianModel
from ratecube.scenarios.exposure.ladders import LadderedExposure
from ratecube.scenarios.inputs import needed
from ratecube.scenarios.shocks import Scenario
from ratecube.status import KEEPS_RESULTS, Status


class SteppedExposureSettings(ExposureSettings):
    method: Literal["regression"] = Field("regression", description="Three states have no grid.")
    k1: float | None = Field(
        None,
        ge=MIN_REVERSION,
        le=MAX_REVERSION,
        description="As a decimal. By default, fitted to the surface.",
    )
    loading: list[list[Annotated[float, Field(ge=-0.5, le=0.5)]]] | None = Field(
        None, description="L, as three rows of decimals. By default, fitted."
    )
    level: list[Annotated[float, Field(ge=0.01, le=100)]] | None = Field(
        None,
        min_length=1,
        max_length=PIECES,
        description="h by piece, starting with 1. The last one carries on. By default, fitted.",
    )

    @field_validator("loading")
    @classmethod
    def _check_loading(cls, rows: list[list[float]]) -> list[list[float]]:
        if [len(row) for row in rows] != [3] * 3 or np.triu(rows, 1).any():
            raise ValueError(
                "give three rows of three numbers with zeros above the diagonal, such as "
                "[[0.01, 0, 0], [-0.005, 0.008, 0], [0, 0, 0]]."
            )
        return rows

    @field_validator("level")
    @classmethod
    def _check_level(cls, levels: list[float]) -> list[float]:
        if levels[0] != 1:
            raise ValueError("the first level must be 1. Scale loading instead.")
        return levels

    @property
    def given(self) -> Floats:
        """As ``fit_parameters`` takes them."""
        given = np.full(PARAMETERS, np.nan)
        given[0] = np.nan if self.k1 is None else self.k1
        if self.loading:
            given[FIRST_LOADING:FIRST_LEVEL] = np.array(self.loading)[np.tril_indices(3)]
            given[LAST_VARIANCE] **= 2
        if self.level:
            given[FIRST_LEVEL:] = np.log(np.pad(self.level, (0, PIECES), "edge")[1:PIECES])
        return given


class SteppedExposure(LadderedExposure[SteppedExposureSettings]):
    """Exposure and xVA under three Gaussian factors, so that the curve can steepen and bend."""

    settings_type = SteppedExposureSettings
    variables = (
        *EXPOSURE_VARIABLES,
        *PARAMETER_VARIABLES,
        FIT_RMSE,
    )
    path_nanoseconds, set_up_seconds = 100.0, 0.5

    @classmethod
    def needs(cls, settings: SteppedExposureSettings) -> tuple[str, ...]:
        return (*super().needs(settings), *["vols"] * bool(np.isnan(settings.given).any()))

    def known(self) -> list[Known]:
        return super().known() + parameter_axes()

    def fit(
        self, scenario: Scenario, curves: Curves, grid_days: Ints, last_day: int
    ) -> Fitted | Status:
        parameters, status, error_bp = self.settings.given, Status.OK, np.nan
        if np.isnan(parameters).any():
            day, quoted = curves.discount.day, needed(self.inputs.vols)
            vols_bp = self.inputs.surface(scenario, day)
            if isinstance(vols_bp, Status):
                return vols_bp
            swaptions = build_swaption_grids(
                [curves], quoted.expiries, quoted.tenors, self.inputs.conventions
            ).by_date[0]
            parameters, status = fit_parameters(Surface(day, swaptions, vols_bp), True, parameters)
            if status not in KEEPS_RESULTS:
                return status
            error_bp = rmse(1e4 * stepped_vols(swaptions, parameters, True) - vols_bp.ravel())
        named = named_parameters(parameters)
        model = GaussianModel(
            curves.discount,
            last_day,
            speeds=np.array([parameters[0], K2, K3]),
            loading=named["loading"],
            levels=named["level"],
            piece_start_days=np.round(PIECE_START_YEARS * DAYS_PER_YEAR).astype(np.int64),
        )
        return Fitted(model, {**named, "rmse_bp": error_bp}, status)
