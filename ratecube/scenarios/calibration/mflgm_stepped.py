"""[calibration.mflgm_stepped]"""

import numpy as np
from pydantic import Field

from ratecube.kernels.arrays import Floats
from ratecube.kernels.stepped_fit import (
    FIRST_LEVEL,
    FIRST_LOADING,
    LAST_VARIANCE,
    PARAMETERS,
    PIECE_START_YEARS,
    fit_stepped,
    stepped_vols,
)
from ratecube.market.periods import Period
from ratecube.scenarios.analysis import Known, Variable, labels, period_axis
from ratecube.scenarios.calibration.outcomes import STATUS_OF_OUTCOME
from ratecube.scenarios.calibration.surface_fit import FIT_VARIABLES, Surface, SurfaceFit
from ratecube.scenarios.settings import Settings
from ratecube.status import KEEPS_RESULTS, Status

_START_K1 = 0.03
_START_LOADING_PER_VOL = np.array([1.0, -0.3, 0.5, -0.3, -0.2, 0.5])
_LOWER_TRIANGLE = np.tril_indices(3)
PIECE_STARTS = [Period.of_months(round(12 * years)) for years in PIECE_START_YEARS]
PARAMETER_VARIABLES = (
    Variable("k1", (), "1/year", "the slow factor's mean reversion; k2 = 0.5, k3 = 1.5"),
    Variable("loading", ("factor", "driver"), "1/year^1.5", "L, in the covariance h^2 L L'"),
    Variable("level", ("piece",), "1", "h, from the start of the piece to the next"),
)


def parameter_axes() -> list[Known]:
    return [
        labels("factor", "Gaussian factor", (1, 2, 3)),
        labels("driver", "independent Brownian motion", (1, 2, 3)),
        *period_axis("piece", "start of the level's piece", PIECE_STARTS),
    ]


def fit_parameters(surface: Surface, corrected: bool, given: Floats) -> tuple[Floats, Status]:
    """``given`` is laid out as in ``kernels.stepped_fit``, with NaN for what is to be fitted."""
    quotes, held = surface.vols_bp.ravel() / 1e4, ~np.isnan(given)
    quoted = quotes[~np.isnan(quotes)]
    if quoted.size < FIRST_LEVEL:  # the levels are held by their own penalty
        return given, Status.TOO_FEW_QUOTES
    # Every date starts cold, so that it does not depend on which dates ran before it.
    parameters = np.zeros(PARAMETERS)
    parameters[0] = _START_K1
    parameters[FIRST_LOADING:FIRST_LEVEL] = quoted.mean() * _START_LOADING_PER_VOL
    parameters[LAST_VARIANCE] **= 2
    parameters[held] = given[held]
    outcome = fit_stepped(surface.swaptions, quotes, corrected, parameters, held)
    return parameters, STATUS_OF_OUTCOME[outcome]


def named_parameters(parameters: Floats) -> dict[str, Floats]:
    loading = np.zeros((3, 3))
    loading[_LOWER_TRIANGLE] = parameters[FIRST_LOADING:FIRST_LEVEL]
    loading[2, 2] = np.sqrt(parameters[LAST_VARIANCE])
    return {
        "k1": parameters[0],
        "loading": loading * np.where(np.diag(loading) < 0, -1.0, 1.0),
        "level": np.exp([0.0, *parameters[FIRST_LEVEL:]]),
    }


class SteppedSettings(Settings):
    corrected: bool = Field(
        True,
        description="Correct for frozen swap-rate weights inside the fit, so that the parameters "
        "give the fitted vols in an exact pricer.",
    )


class SteppedCalibration(SurfaceFit[SteppedSettings]):
    """Three correlated Gaussian factors with a level that steps in time, for the whole surface."""

    settings_type = SteppedSettings
    variables = (
        *PARAMETER_VARIABLES,
        Variable("correction_bp", ("expiry", "tenor"), "bp", "corrected less frozen-weight vol"),
        *FIT_VARIABLES,
    )

    def known(self) -> list[Known]:
        return super().known() + parameter_axes()

    def fit(self, surface: Surface) -> Status | dict[str, Floats | float]:
        corrected = self.settings.corrected
        parameters, status = fit_parameters(surface, corrected, np.full(PARAMETERS, np.nan))
        if status not in KEEPS_RESULTS:
            return status
        frozen_bp, corrected_bp = (
            1e4 * stepped_vols(surface.swaptions, parameters, flag).reshape(surface.vols_bp.shape)
            for flag in (False, True)
        )
        return {
            **named_parameters(parameters),
            "correction_bp": corrected_bp - frozen_bp,
            "model_vol_bp": corrected_bp if corrected else frozen_bp,
            "status": status,
        }
