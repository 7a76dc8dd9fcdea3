"""[smiles.svi]"""

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.kernels.smile_models import SVI
from ratecube.scenarios.analysis import Variable
from ratecube.scenarios.smiles.declarations import SMILE, SMILE_VARIABLES, SmileSettings
from ratecube.scenarios.smiles.engine import SmileFit, by_name
from ratecube.scenarios.smiles.fitting import Fits, Form, Levels, Trials


def _trials(levels: Levels) -> Trials:
    """The search is in the least variance, which keeps every variance above zero."""
    return [
        [1e-8, 0.0, -0.999, -2.0, 1e-3],
        [4.0, 2 / levels.years, 0.999, 2.0, 3.0],
        [0.9 * levels.first**2, 0.05, -0.5, 0.0, 0.2],
        [0.9 * levels.first**2, 0.05, 0.3, 0.0, 0.2],
    ]


class SviSmiles(SmileFit[SmileSettings]):
    """Raw SVI for each smile: Black vol² = a + b (rho (x - m) + sqrt((x - m)² + sigma²))."""

    settings_type = SmileSettings
    variables = (
        Variable("a", SMILE, "1/year", "level of the variance"),
        Variable("b", SMILE, "1/year", "slope of its wings"),
        Variable("rho", SMILE, "1", "their tilt"),
        Variable("m", SMILE, "1", "their centre, in log strike over forward"),
        Variable("sigma", SMILE, "1", "width of the trough"),
        Variable("wing_arbitrage", SMILE, "1", "1 if b T (1 + abs(rho)) is above 2, else 0"),
        *SMILE_VARIABLES,
    )

    def form(self, *, is_black: bool) -> Form:
        return Form(SVI, _trials, by_tenor=False, tolerance=1e-5)

    def named(self, fits: Fits) -> dict[str, Floats]:
        named = by_name("a b rho m sigma", fits)
        b, rho, years = named["b"], named["rho"], fits.cube.expiry_years[:, None]
        return named | {
            "a": named["a"] - b * named["sigma"] * np.sqrt(1 - rho**2),
            "wing_arbitrage": np.where(fits.given, b * years * (1 + np.abs(rho)) > 2, np.nan),
        }
