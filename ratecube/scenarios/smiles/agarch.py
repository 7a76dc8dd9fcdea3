"""[smiles.agarch]"""

from typing import Literal

from pydantic import Field

from ratecube.kernels.arrays import Floats
from ratecube.kernels.smile_models import AGARCH
from ratecube.scenarios.analysis import Variable
from ratecube.scenarios.smiles.declarations import SMILE_VARIABLES, TENOR, SmileSettings
from ratecube.scenarios.smiles.engine import SmileFit, by_name
from ratecube.scenarios.smiles.fitting import Fits, Form, Levels, Trials

_STEP_YEARS = 0.02  # the quotes hardly tell it, and a short one keeps short expiries valid
_A, _B = 4, 5


class AgarchSettings(SmileSettings):
    parameters: Literal[9, 8, 6] = Field(
        9, description="The paper's full form, 9; with a = 0, 8; or with b = c = 0, 6."
    )


class AgarchSurfaces(SmileFit[AgarchSettings]):
    """Mazzoni's implied vol of an asymmetric GARCH process, one surface for each tenor."""

    settings_type = AgarchSettings
    variables = (
        Variable("omega", TENOR, "1", "the variance recursion's constant"),
        Variable("alpha", TENOR, "1", "its weight of the shock"),
        Variable("beta", TENOR, "1", "its weight of the last variance"),
        Variable("gamma", TENOR, "1", "its asymmetry"),
        Variable("dt", TENOR, "years", "its step, which is held"),
        *(Variable(n, TENOR, "1", "of the first vol, a + (b + c T) exp(-d T)") for n in "abcd"),
        *SMILE_VARIABLES,
    )

    def _trials(self, levels: Levels) -> Trials:
        """There are many local minima. On EUR quotes only the third start finds the best."""
        first, last = levels.first, levels.last
        trials: Trials = [
            [-0.1, 1e-4, -0.5, -1.0, 0.0, -1.0, -1.0, 0.01],
            [0.1, 5.0, 5.0, 1.0, 1.0, 1.0, 1.0, 5.0],
            [0.0, 0.5, 0.02, 0.04, last, first - last, 0.01, 0.15],
            [0.0, 0.5, 0.02, 0.04, first, 0.0, -0.005, 0.06],
            [-0.012, 0.4, -0.08, 0.05, 2.5 * last, first - 2.5 * last, -0.01, 0.1],
            [0.0, 0.1, 0.5, 0.0, last, first - last, 0.05, 1.0],
        ]
        for n, trial in enumerate(trials):
            if self.settings.parameters == 8:
                trial[_A], trial[_B] = 0.0, trial[_B] if n < 2 else first
            elif self.settings.parameters == 6:
                trial[_A], trial[_B:] = trial[_A] if n < 2 else first, [0.0] * 3
        return trials

    def form(self, *, is_black: bool) -> Form:
        return Form(AGARCH, self._trials, by_tenor=True, option=_STEP_YEARS)

    def named(self, fits: Fits) -> dict[str, Floats]:
        named = by_name("omega alpha beta gamma a b c d", fits)
        gamma, kappa = named["gamma"] * _STEP_YEARS, named["beta"]
        return named | {
            "omega": named["omega"] * _STEP_YEARS**2,
            "beta": 1 - kappa * _STEP_YEARS - named["alpha"] * (1 - gamma),
            "gamma": gamma,
            "dt": 0 * gamma + _STEP_YEARS,
        }
