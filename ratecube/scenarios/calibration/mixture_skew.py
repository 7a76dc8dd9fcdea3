"""[calibration.mixture_skew]"""

from ratecube.scenarios.calibration.mixture import (
    STRIP_FIT_VARIABLES,
    MixtureCalibration,
    StripSettings,
)
from ratecube.scenarios.calibration.mixture_day import SMILE_PARAMETERS
from ratecube.scenarios.calibration.mixture_settings import SkewedSettings


class SkewedStripSettings(StripSettings, SkewedSettings):
    pass


class SkewedCalibration(MixtureCalibration):
    """The mixture with a volatility that depends on the rate, so that it fits skewed smiles."""

    settings_type = SkewedStripSettings
    variables = (*SMILE_PARAMETERS, *STRIP_FIT_VARIABLES)
