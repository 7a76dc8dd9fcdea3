"""[exposure.mixture_skew]"""

from ratecube.scenarios.calibration.mixture_day import SMILE_PARAMETERS
from ratecube.scenarios.calibration.mixture_settings import SkewedSettings
from ratecube.scenarios.exposure.mixture import MixtureExposure, MixtureExposureSettings


class SkewedExposureSettings(SkewedSettings, MixtureExposureSettings):
    pass


class SkewedExposure(MixtureExposure):
    """Exposure and xVA under the mixture with a volatility that depends on the rate."""

    settings_type = SkewedExposureSettings
    variables = (*MixtureExposure.variables, *SMILE_PARAMETERS)
