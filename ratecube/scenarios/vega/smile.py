"""What the cube adds to the vol of an option off the money."""

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.kernels.smile_fit import vols_of_groups
from ratecube.market.periods import years_of
from ratecube.market.smiles import SmileGrid, Smiles
from ratecube.market.surfaces import bilinear_weights
from ratecube.scenarios.smiles.fitting import fit_cube
from ratecube.scenarios.smiles.quotes import Cube
from ratecube.scenarios.smiles.sabr import NORMAL_FORM


class SmileShapes:
    """Normal SABR's rho and log nu, interpolated. Lines across strikes would admit arbitrage."""

    def __init__(self, grid: SmileGrid, smiles: Smiles) -> None:
        self._axes = years_of(grid.expiries)[smiles.quoted_expiries], years_of(grid.tenors)
        vols = smiles.vols_bp[smiles.quoted_expiries] / 1e4
        cube = Cube(*self._axes, grid.offsets_bp / 1e4, vols, np.zeros(vols.shape[:2]), None, False)
        fits = fit_cube(NORMAL_FORM, cube)
        shapes = np.stack([fits.parameters[..., 1], np.log(fits.parameters[..., 2])], axis=-1)
        self.is_fitted = bool(fits.given.any())
        self._shapes = cube.completed(shapes, fits.given).reshape(-1, 2)

    def spreads(self, expiries: Floats, tenors: Floats, offsets: Floats, atm: Floats) -> Floats:
        """Over the at-the-money vols. Expiries and tenors are in years, and the rest decimals."""
        nodes, weights = bilinear_weights(*self._axes, expiries, tenors)
        rho, log_nu = np.einsum("pc,pcs->sp", weights, self._shapes[nodes])
        growth = 1 + expiries * (2 - 3 * rho**2) * np.exp(2 * log_nu) / 24
        parameters = np.column_stack([atm / np.maximum(growth, 0.1), rho, np.exp(log_nu)])
        points = np.column_stack([offsets, 0 * offsets, np.ones(offsets.size)])[:, None]
        vols = vols_of_groups(NORMAL_FORM.code, NORMAL_FORM.option, parameters, points)[:, 0]
        return np.asarray(atm * (vols / parameters[:, 0] - 1))
