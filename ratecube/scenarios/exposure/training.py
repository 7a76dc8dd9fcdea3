"""The paths that regressions are fitted on. They are independent of those that are valued."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.scenarios.exposure.paths import Paths
from ratecube.scenarios.exposure.state_model import StateModel
from ratecube.scenarios.noise import BATCH_PATHS, SCRAMBLES, batches

FEWEST_PATHS = SCRAMBLES * BATCH_PATHS


@dataclass(frozen=True)
class Training:
    paths: int  # a multiple of FEWEST_PATHS
    degree: int
    seed: int


def training_batches(
    model: StateModel, days: Ints, training: Training
) -> Iterator[tuple[Floats, Floats]]:
    """States and deflators as in ``PathArrays``, by scramble. ``days`` begin with 0."""
    steps = model.step_days(days)
    paths = Paths(
        model,
        steps,
        main_days=days[1:],
        deflated=np.isin(steps, days),
        accrues=False,
        seed=training.seed,
        most_points=training.paths // SCRAMBLES,
    )
    arrays, kept = paths.blank(BATCH_PATHS, tilted=model.needs_tilt), steps.searchsorted(days)
    for batch in batches(training.paths):
        if not batch.first:
            keys = paths.keys(SCRAMBLES + batch.scramble)
        paths.fill(keys, batch.first, arrays)
        yield arrays.states[:, kept], arrays.deflators[:, kept]
