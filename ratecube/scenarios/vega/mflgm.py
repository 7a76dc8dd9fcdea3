"""[vega.mflgm]"""

from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field

from ratecube.kernels.mflgm_fit import mflgm_vols, unit_variances
from ratecube.limits import Limit
from ratecube.scenarios.calibration.mflgm import MflgmCalibration, MflgmSettings
from ratecube.scenarios.calibration.surface_fit import Surface
from ratecube.scenarios.vega.declarations import (
    COMPONENTS,
    RIDGE,
    VEGA_VARIABLES,
    WEIGHTED,
    VegaSettings,
)
from ratecube.scenarios.vega.engine import Bumped, Vega
from ratecube.status import Status


class MflgmVegaSettings(MflgmSettings, VegaSettings):
    components: int = Field(4, ge=0, le=Limit.LABELS.most, description=COMPONENTS)
    variance_weighted: bool = Field(True, description=WEIGHTED)
    ridge: float = Field(0.005, ge=0, description=RIDGE)
    bump: float = Field(0.001, ge=1e-7, le=0.01, description="Of each parameter, as a decimal.")


class MflgmVega(Vega[MflgmVegaSettings]):
    """Vega along the four parameters of `mflgm`, as in Power's paper."""

    settings_type = MflgmVegaSettings
    variables = VEGA_VARIABLES
    parameter_names = ("k1", "eta1", "eta2", "eta3")
    scales_parameters = False

    @cached_property
    def _calibration(self) -> MflgmCalibration:
        return MflgmCalibration(self.settings, self.inputs)

    def recipe(self) -> dict[str, Any]:
        return self._calibration.recipe()

    @property
    def history_needed(self) -> int:
        return max(super().history_needed, self._calibration.history_needed)

    def bump(self, surface: Surface) -> Bumped | Status:
        fit = self._calibration.fit(surface)
        if isinstance(fit, Status):
            return fit
        parameters = np.array([fit[name] for name in self.parameter_names])
        bumps = np.full(parameters.size, self.settings.bump)
        surfaces = [
            mflgm_vols(unit_variances(surface.swaptions, own[0]), own[1:]).ravel()
            for own in Bumped.trials(parameters, bumps)
        ]
        return Bumped(parameters, bumps, np.array(surfaces), Status(int(fit["status"])))
