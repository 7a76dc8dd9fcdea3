"""Fitting a model to each smile of a cube, or to each tenor's smiles together."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Bools, Floats, Ints
from ratecube.kernels.smile_fit import fit_groups, vols_of_groups
from ratecube.kernels.smile_models import SABR
from ratecube.scenarios.calibration.outcomes import statuses_of
from ratecube.scenarios.smiles.quotes import Cube
from ratecube.status import Status


class Levels(NamedTuple):
    """What starts are made from, for each group. Vols are the model's, at the money."""

    first: Floats  # at the shortest expiry
    last: Floats
    years: Floats  # the shortest expiry
    power: Floats  # SABR's q at the money
    is_black: bool


Trial = list[Floats | float]  # by parameter, for each group or for all
Trials = list[Trial]  # the lower bounds, the upper bounds, and then the starts


@dataclass(frozen=True)
class Form:
    code: int | None  # with ``option``, as in ``kernels.smile_models``
    trials: Callable[[Levels], Trials]
    by_tenor: bool
    option: float = 0.0
    tolerance: float = 1e-6
    tries_all: bool = True

    @property
    def beta(self) -> float:
        return max(self.option, 0.0) if self.code is SABR else 1.0


@dataclass(frozen=True)
class Fits:
    """Arrays are (expiry, tenor[, parameter]). A tenor's fit stands at all its fitted expiries."""

    form: Form
    cube: Cube
    parameters: Floats
    status: Ints

    @property
    def given(self) -> Bools:
        return np.asarray(~np.isnan(self.parameters[..., 0]))

    def model_vols(self, offsets: Floats) -> Floats:
        points, form, given = self.cube.points(offsets, self.form.beta), self.form, self.given
        vols = np.full(points.shape[:-1], np.nan)
        vols[given] = vols_of_groups(form.code, form.option, self.parameters[given], points[given])
        return np.where(vols > 0, vols, np.nan)

    def normal_vols(self, offsets: Floats) -> Floats:
        return self.cube.converted(self.model_vols(offsets), offsets, to_normal=True)


def fit_cube(form: Form, cube: Cube) -> Fits:
    quotes, points = cube.model_quotes, cube.points(cube.offsets, form.beta)
    used, atm = ~np.isnan(quotes), quotes[..., cube.centre]
    used &= ~np.isnan(atm)[..., None]
    counts, rows = used.sum(axis=-1), np.arange(len(atm))[:, None]
    wanted = counts > 1
    if form.by_tenor:
        first_rows = np.where(counts > 0, rows, len(atm) - 1).min(axis=0)
        last_rows, columns = np.where(counts > 0, rows, 0).max(axis=0), np.arange(atm.shape[1])
        group_of_node = np.where((rows >= first_rows) & (rows <= last_rows), columns, -1)
        wanted, counts = wanted.any(axis=0), counts.sum(axis=0)
    else:
        group_of_node = np.arange(atm.size).reshape(atm.shape[::-1]).T
        columns, first_rows = np.divmod(np.arange(atm.size), len(atm))
        last_rows, wanted, counts = first_rows, wanted.T.ravel(), counts.T.ravel()
    at_money = points[first_rows, columns, cube.centre]
    levels = atm[first_rows, columns], atm[last_rows, columns], at_money[:, 1], at_money[:, 2]
    listed = form.trials(Levels(*levels, cube.is_black))
    trials = np.empty((columns.size, len(listed), len(listed[0])))
    for trial, parameter in np.ndindex(trials.shape[1:]):
        trials[:, trial, parameter] = listed[trial][parameter]
    trials[:, 2:] = np.clip(trials[:, 2:], trials[:, :1], trials[:, 1:2])
    wanted &= counts >= np.count_nonzero(trials[:, 0] < trials[:, 1], axis=1)

    # The last group stands for the nodes that have none.
    parameters = np.full((wanted.size + 1, trials.shape[2]), np.nan)
    status, groups = np.full(wanted.size + 1, Status.TOO_FEW_QUOTES), np.flatnonzero(wanted)
    used = (used & wanted[group_of_node][..., None]).swapaxes(0, 1)
    targets = np.stack([quotes, cube.weights], axis=-1)
    parameters[groups], outcomes = fit_groups(
        form.code,
        form.option,
        points.swapaxes(0, 1)[used],
        targets.swapaxes(0, 1)[used],
        np.append(0, counts[groups].cumsum()),
        trials[groups],
        form.tolerance,
        form.tries_all,
    )
    status[groups] = statuses_of(outcomes)
    by_node = status[group_of_node]
    lost = (cube.below_shift(cube.offsets) & ~np.isnan(cube.vols)).any(axis=-1)
    by_node[lost & (by_node == Status.TOO_FEW_QUOTES)] = Status.BELOW_SHIFT
    return Fits(form, cube, parameters[group_of_node], by_node)
