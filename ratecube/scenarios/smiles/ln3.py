"""[smiles.ln3]"""

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.kernels.smile_models import LOGNORMALS
from ratecube.scenarios.analysis import Variable
from ratecube.scenarios.smiles.declarations import SMILE_VARIABLES, TENOR
from ratecube.scenarios.smiles.engine import SmileFit
from ratecube.scenarios.smiles.fitting import Fits, Form, Levels, Trial, Trials
from ratecube.scenarios.smiles.ln2 import LognormalSettings


def _trials(levels: Levels) -> Trials:
    last = levels.last
    start: Trial = [0.05, 0.5, (8 if levels.is_black else 3) * last, 1.3 * last, 0.7 * last]
    return [[0.001, 0.001, 0.005, 0.005, 0.005], [0.999, 0.999, 4.0, 4.0, 4.0], start]


class ThreeLognormals(SmileFit[LognormalSettings]):
    """For each tenor, a mixture of three lognormals with constant vols, from the highest."""

    settings_type = LognormalSettings
    variables = (
        *(Variable(f"weight{n}", TENOR, "1", f"of component {n}") for n in (1, 2, 3)),
        *(Variable(f"sigma{n}", TENOR, "1/year^0.5", f"vol of component {n}") for n in (1, 2, 3)),
        *SMILE_VARIABLES,
    )

    def form(self, *, is_black: bool) -> Form:
        return Form(
            LOGNORMALS, _trials, by_tenor=True, option=float(self.settings.pricer == "expansion")
        )

    def named(self, fits: Fits) -> dict[str, Floats]:
        first, share, *vols = np.moveaxis(fits.parameters, -1, 0)
        both = np.array([[first, (1 - first) * share, (1 - first) * (1 - share)], vols])
        weights, sigmas = np.take_along_axis(both, np.argsort(-both[1:], axis=1), axis=1)
        names = [f"{name}{n}" for name in ("weight", "sigma") for n in (1, 2, 3)]
        return dict(zip(names, [*weights, *sigmas], strict=True))
