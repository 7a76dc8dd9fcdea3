"""Swaption vols under the mixture: the paper's fast pricer, and the model's own."""

from collections.abc import Callable

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.kernels.smile_prices import convex_deviations, grid_deviations
from ratecube.market.periods import DAYS_PER_YEAR
from ratecube.scenarios.calibration.mixture_lattice import Lattice, Steps
from ratecube.scenarios.calibration.mixture_model import Mixture
from ratecube.scenarios.calibration.strip_swaps import Swaps
from ratecube.scenarios.integrals import decay_integrals

Vols = Callable[[slice, Floats], Floats]  # of some swaps at some offsets: (swap, offset), in bp
Pricer = Callable[[Mixture], Vols]


def bond_deviations(model: Mixture, swaps: Swaps) -> Floats:
    """(swap, component, flow): of each bond's log at the expiry."""
    years = (swaps.bond_days - swaps.expiry_days[:, None]) / DAYS_PER_YEAR
    loadings = decay_integrals(model.speeds[:, None], years[:, None])
    return loadings * np.sqrt(model.variances(swaps.expiry_days))[..., None]


def _as_vols_bp(deviations: Floats, swaps: Swaps) -> Floats:
    return 1e4 * deviations / np.sqrt(swaps.expiry_days / DAYS_PER_YEAR)[:, None]


def convex_pricer(swaps: Swaps) -> Pricer:
    """The weighted sum of the components' prices. It knows no skew.

    It is not the price under the dynamics: given x, a bond's price differs between the two.
    """

    def smiles(model: Mixture) -> Vols:
        def vols_bp(chosen: slice, offsets_bp: Floats) -> Floats:
            own = swaps.where(chosen)
            deviations = bond_deviations(model, own)
            found = convex_deviations(own.legs, deviations, model.weights, offsets_bp / 1e4)
            return _as_vols_bp(found, own)

        return vols_bp

    return smiles


def lattice_pricer(swaps: Swaps, refinement: int | None = None) -> Pricer:
    """Sigma may step at the swaps' expiries only."""
    days, rows = np.unique(swaps.expiry_days, return_inverse=True)
    steps = Steps(days, swaps.bond_days.max())
    times = np.searchsorted(steps.days, days)
    weights = np.array(list(map(steps.maturity_weights, swaps.expiry_days, swaps.bond_days)))

    def smiles(model: Mixture) -> Vols:
        lattice = Lattice(model, steps, refinement)
        bonds, chances = lattice.knot_bonds(days), lattice.state_prices[times]
        chances /= chances.sum(axis=1, keepdims=True)
        knot_means = bonds @ chances[..., None]

        def vols_bp(chosen: slice, offsets_bp: Floats) -> Floats:
            own = swaps.where(chosen)
            # Scaling each bond to a mean of 1 is the shift that restores the curve.
            scaled = weights[chosen] / (weights[chosen] @ knot_means[rows[chosen]])
            found = grid_deviations(
                own.legs @ scaled, rows[chosen], bonds, chances, offsets_bp / 1e4
            )
            return _as_vols_bp(found, own)

        return vols_bp

    return smiles
