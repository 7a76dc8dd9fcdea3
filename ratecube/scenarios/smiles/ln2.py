"""[smiles.ln2]"""

from typing import Literal

import numpy as np
from pydantic import Field

from ratecube.kernels.arrays import Floats
from ratecube.kernels.smile_models import LOGNORMALS
from ratecube.scenarios.analysis import Variable
from ratecube.scenarios.smiles.declarations import SMILE_VARIABLES, TENOR, SmileSettings
from ratecube.scenarios.smiles.engine import SmileFit, by_name
from ratecube.scenarios.smiles.fitting import Fits, Form, Levels, Trial, Trials

_SCATTER = np.exp(0.5 * np.random.default_rng(0).standard_normal((3, 9)))


class LognormalSettings(SmileSettings):
    pricer: Literal["exact", "expansion"] = Field(
        "exact", description="The paper's expansion can miss the mixture's own vol by 5 points."
    )


def _trials(levels: Levels) -> Trials:
    last, hump = levels.last, levels.first - levels.last
    start: Trial = [0.8, 0.7 * last, 0.7 * hump, 0, 0.2, 2 * last, 2 * hump, 0, 0.2]
    if levels.is_black:
        start = [0.4, 0.6 * last, 0.05, 0.0, 0.1, 1.5 * last, 0.05, 0.0, 0.1]
    return [
        [0.01, *[0.001, -1.0, -0.2, 0.01] * 2],
        [0.99, *[1.0, 1.0, 0.2, 5.0] * 2],
        start,
        *([value * factor for value, factor in zip(start, own, strict=True)] for own in _SCATTER),
    ]


class TwoLognormals(SmileFit[LognormalSettings]):
    """For each tenor, a mixture of two lognormals whose vols are a + (b + c t) exp(-d t)."""

    settings_type = LognormalSettings
    variables = (
        Variable("weight1", TENOR, "1", "of the first component"),
        *(Variable(f"{n}{own}", TENOR, "1", f"of vol {own}") for own in (1, 2) for n in "abcd"),
        *SMILE_VARIABLES,
    )

    def form(self, *, is_black: bool) -> Form:
        expands = float(self.settings.pricer == "expansion")
        return Form(LOGNORMALS, _trials, by_tenor=True, option=expands, tolerance=1e-5)

    def named(self, fits: Fits) -> dict[str, Floats]:
        return by_name("weight1 a1 b1 c1 d1 a2 b2 c2 d2", fits)
