"""[vega.mflgm_stepped]"""

import numpy as np
from pydantic import Field

from ratecube.kernels.stepped_fit import (
    FIRST_LEVEL,
    FIRST_LOADING,
    LAST_VARIANCE,
    PARAMETERS,
    SteppedPricer,
)
from ratecube.scenarios.calibration.mflgm_stepped import (
    PIECE_STARTS,
    SteppedSettings,
    fit_parameters,
    named_parameters,
)
from ratecube.scenarios.calibration.surface_fit import Surface
from ratecube.scenarios.vega.declarations import VEGA_VARIABLES, VegaSettings
from ratecube.scenarios.vega.engine import Bumped, Vega
from ratecube.status import KEEPS_RESULTS, Status

_LEVEL_BUMPS = 100


class SteppedVegaSettings(SteppedSettings, VegaSettings):
    bump: float = Field(
        0.0001, ge=1e-7, le=0.001, description="Of k1 and L. That of each ln h is 100 times it."
    )


class SteppedVega(Vega[SteppedVegaSettings]):
    """Vega along the 14 parameters of `mflgm_stepped`, each scaled to move the surface alike."""

    settings_type = SteppedVegaSettings
    variables = VEGA_VARIABLES
    parameter_names = (
        "k1",
        *(f"loading_{row}{column}" for row in (1, 2, 3) for column in range(1, row + 1)),
        *(f"log_level_{start.label}" for start in PIECE_STARTS[1:]),
    )
    scales_parameters = True

    def bump(self, surface: Surface) -> Bumped | Status:
        corrected = self.settings.corrected
        parameters, status = fit_parameters(surface, corrected, np.full(PARAMETERS, np.nan))
        if status not in KEEPS_RESULTS:
            return status
        loading = named_parameters(parameters)["loading"]
        parameters[FIRST_LOADING:FIRST_LEVEL] = loading[np.tril_indices(3)]
        bumps = self.settings.bump * np.where(np.arange(PARAMETERS) < FIRST_LEVEL, 1, _LEVEL_BUMPS)
        trials = Bumped.trials(parameters, bumps)
        trials[:, LAST_VARIANCE] **= 2
        surfaces = list(map(SteppedPricer(surface.swaptions, corrected).vols, trials))
        return Bumped(parameters, bumps, np.array(surfaces), status)
