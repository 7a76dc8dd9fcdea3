"""[smiles.svi_surface]"""

from ratecube.kernels.arrays import Floats
from ratecube.kernels.smile_models import SVI_SURFACE
from ratecube.scenarios.analysis import Variable
from ratecube.scenarios.smiles.declarations import SMILE_VARIABLES, TENOR, SmileSettings
from ratecube.scenarios.smiles.engine import SmileFit, by_name
from ratecube.scenarios.smiles.fitting import Fits, Form, Levels, Trial, Trials


def _trials(levels: Levels) -> Trials:
    start: Trial = [levels.last**2, 0.1, -0.2, 0.03, 0.01]
    return [[-0.1, 0.0, -0.999, -1.0, 0.0], [1.0, 5.0, 0.999, 1.0, 2.0], start]


class SviSurfaces(SmileFit[SmileSettings]):
    """One SVI local variance for each tenor, averaged along a straight path to the strike."""

    settings_type = SmileSettings
    variables = (
        Variable("a", TENOR, "1/year", "level of the variance"),
        Variable("b", TENOR, "1/year^0.5", "slope of its wings"),
        Variable("rho", TENOR, "1", "their tilt"),
        Variable("m", TENOR, "1/year^0.5", "their centre"),
        Variable("delta", TENOR, "1/year", "width of the trough"),
        *SMILE_VARIABLES,
    )

    def form(self, *, is_black: bool) -> Form:
        return Form(SVI_SURFACE, _trials, by_tenor=True)

    def named(self, fits: Fits) -> dict[str, Floats]:
        return by_name("a b rho m delta", fits)
