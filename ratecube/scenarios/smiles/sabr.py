"""[smiles.sabr]"""

import numpy as np
from pydantic import Field

from ratecube.kernels.arrays import Floats
from ratecube.kernels.smile_models import NORMAL_BETA, SABR
from ratecube.scenarios.analysis import Variable
from ratecube.scenarios.smiles.declarations import SMILE, SMILE_VARIABLES, SmileSettings
from ratecube.scenarios.smiles.engine import SmileFit, by_name
from ratecube.scenarios.smiles.fitting import Fits, Form, Levels, Trial, Trials

_BETA_OF_BLACK_QUOTES = 0.5


class SabrSettings(SmileSettings):
    beta: float | None = Field(
        None,
        ge=0,
        le=1,
        description="Of shifted SABR. By default 0.5; but normal quotes with no `shift_pct` take "
        "normal SABR.",
    )


def _trials(levels: Levels) -> Trials:
    start: Trial = [levels.first * levels.power, 0.0, 0.5 / levels.years**0.4]
    return [[1e-6, -0.999, 1e-4], [10.0, 0.999, 10.0], start]


def _shifted_trials(levels: Levels) -> Trials:
    """At long expiries there is a second branch, on which the expansion's time term is large."""
    return [*_trials(levels), [3 * levels.first * levels.power, -0.75, 7.7 / levels.years**0.5]]


NORMAL_FORM = Form(SABR, _trials, by_tenor=False, option=NORMAL_BETA)


class SabrSmiles(SmileFit[SabrSettings]):
    """Hagan's expansion for each smile: normal, or shifted with a given beta."""

    settings_type = SabrSettings
    variables = (
        Variable("alpha", SMILE, "1", "the vol's starting level"),
        Variable("beta", SMILE, "1", "the rate's power; 0 for normal SABR"),
        Variable("rho", SMILE, "1", "correlation of the rate and its vol"),
        Variable("nu", SMILE, "1/year^0.5", "volatility of the vol"),
        *SMILE_VARIABLES,
    )

    def models_normal_vols(self, *, is_black: bool) -> bool:
        beta, is_shifted = self.settings.beta, is_black or self.settings.shift_pct is not None
        return not is_shifted and not beta

    def form(self, *, is_black: bool) -> Form:
        if self.models_normal_vols(is_black=is_black):
            return NORMAL_FORM
        beta = _BETA_OF_BLACK_QUOTES if self.settings.beta is None else self.settings.beta
        return Form(SABR, _shifted_trials, by_tenor=False, option=beta, tries_all=False)

    def named(self, fits: Fits) -> dict[str, Floats]:
        beta = np.where(fits.given, fits.form.beta, np.nan)
        return by_name("alpha rho nu", fits) | {"beta": beta}
