"""The whole cube from its fitted smiles, and how well that predicts a smile that is left out.

A vol is always the at-the-money vol plus a spread, so that quoted at-the-money vols are kept.
"""

import numpy as np

from ratecube.kernels.arrays import Bools, Floats, Ints
from ratecube.scenarios.calibration.surface_fit import rmse_by_row
from ratecube.scenarios.smiles.fitting import Fits, fit_cube
from ratecube.scenarios.smiles.quotes import Cube
from ratecube.status import Status


def _spreads(vols: Floats, offsets: Floats) -> Floats:
    return np.asarray(vols - vols[..., offsets == 0])


def complete(fits: Fits, fitted: Floats, offsets: Floats) -> tuple[Floats, Ints]:
    """Normal vols and their statuses, from the ``fitted`` ones at these offsets, 0 among them."""
    cube = fits.cube
    spreads = cube.completed(_spreads(fitted, offsets), fits.given)
    vols = cube.atm[..., None] + np.where(offsets == 0, 0, spreads)
    below = cube.below_shift(offsets)
    rests_below = cube.completed(below.astype(float), fits.given) > 0
    status = np.where(vols > 0, Status.OK, Status.NO_MODEL_VOL)
    status[below | (rests_below & (status != Status.OK))] = Status.BELOW_SHIFT
    return np.where(status == Status.OK, vols, np.nan), status


def extrapolated(fits: Fits, offsets: Floats) -> Bools:
    """Beyond the quoted smiles in expiry, tenor or strike; at the money, beyond those quotes."""
    cube, quoted = fits.cube, np.where(np.isnan(fits.cube.vols), 0, fits.cube.offsets)
    beyond = (offsets < quoted.min(axis=-1)[..., None]) | (offsets > quoted.max(axis=-1)[..., None])
    wings = cube.completed(beyond.astype(float), fits.given & cube.has_wings, hold=False) != 0
    atm = cube.vols[..., cube.centre]
    off_the_matrix = np.isnan(atm) & np.isnan(cube.completed(atm, ~np.isnan(atm), hold=False))
    return np.asarray((wings & (offsets != 0)) | off_the_matrix[..., None])


def held_out_errors(fits: Fits) -> tuple[Floats, Floats]:
    """(expiry, tenor) RMS errors in the wings of each smile, from the others and its own
    at-the-money vol: by the model, and by interpolating the quoted spreads."""
    cube, offsets = fits.cube, fits.cube.offsets
    quoted, fitted = (_spreads(vols, offsets) for vols in (cube.vols, fits.normal_vols(offsets)))
    guesses = np.full((2, *quoted.shape), np.nan)
    for row, column in np.argwhere(cube.has_wings).tolist():
        spreads, given, others = fitted, fits.given, cube.has_wings
        given[row, column] = others[row, column] = False
        if fits.form.by_tenor:
            again, spreads = fit_cube(fits.form, cube.with_only(column, hiding=row)), fitted.copy()
            spreads[:, column] = _spreads(again.normal_vols(offsets), offsets)[:, column]
            given[:, column] = again.given[:, column]
        guesses[0, row, column] = _at(cube, spreads, given, row, column)
        guesses[1, row, column] = _at(cube, quoted, others, row, column)
    by_model, by_interpolation = rmse_by_row((guesses - quoted)[..., offsets != 0])
    return by_model, by_interpolation


def _at(cube: Cube, values: Floats, given: Bools, row: int, column: int) -> Floats:
    if given[:, column].any():  # no other tenor then counts
        given = given & (np.arange(given.shape[1]) == column)
    return np.asarray(cube.completed(values, given)[row, column])
