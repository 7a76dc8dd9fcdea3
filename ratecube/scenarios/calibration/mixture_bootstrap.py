"""The mixture's sigma(t), from the at-the-money vols of a coterminal strip."""

from dataclasses import replace

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.scenarios.calibration.coterminal import Swaps
from ratecube.scenarios.calibration.mixture_model import LEAST_SIGMA, Mixture
from ratecube.scenarios.calibration.mixture_pricers import Pricer, Vols, bond_deviations
from ratecube.status import Status

_AT_THE_MONEY = np.zeros(1)
_SETTLED_BP, _MOST_PASSES = 2e-4, 60
_MOST_SIGMA = 0.2


def bootstrap(
    pricer: Pricer, strip: Swaps, wanted_bp: Floats, model: Mixture, near: Mixture
) -> tuple[Mixture, Vols, Status]:
    """``near`` is a like model that fits already. The strip must be the pricer's first swaps.

    A bond feels the sigmas after the expiry too, so all expiries are solved in passes.
    """
    wanted = _variance_shares(near, strip).sum(axis=1)
    shares, worst_bp, stride = _variance_shares(model, strip), np.inf, 2.0
    for _ in range(_MOST_PASSES):
        model = _resolved(model, shares, wanted)
        vols_bp = pricer(model)
        found_bp = vols_bp(slice(wanted_bp.size), _AT_THE_MONEY)[:, 0]
        if not ((found_bp > 0).all() and (model.sigmas < _MOST_SIGMA).all()):
            break
        is_floored = (model.sigmas == LEAST_SIGMA) & (found_bp > wanted_bp)
        worst_bp, before_bp = np.abs(found_bp - wanted_bp)[~is_floored].max(initial=0), worst_bp
        if worst_bp <= _SETTLED_BP:
            return model, vols_bp, Status.NO_POSITIVE_SIGMA if is_floored.any() else Status.OK
        if worst_bp > before_bp:
            stride *= 0.75
        shares = _variance_shares(model, strip)
        wanted = shares.sum(axis=1) * (wanted_bp / found_bp) ** stride
    return model, vols_bp, Status.FIT_FAILED


def _variance_shares(model: Mixture, strip: Swaps) -> Floats:
    """(expiry, piece): roughly what each piece of sigma adds to the strip's variances."""
    par, pieces = strip.legs[:, None, 0], model.piece_variances(strip.expiry_days)
    # A wide component's price grows ever more slowly with its deviation.
    damped = 2.5 * np.tanh(bond_deviations(model, strip) / 2.5)
    prices = -(par * damped).sum(axis=-1) * model.weights
    shares = (prices[..., None] * pieces / pieces.sum(axis=-1, keepdims=True)).sum(axis=1)
    return np.asarray(shares * prices.sum(axis=1, keepdims=True))


def _resolved(model: Mixture, shares: Floats, wanted: Floats) -> Mixture:
    """With each piece scaled in turn, so that the shares of each expiry add up to ``wanted``."""
    scales, least = np.ones(wanted.size), (LEAST_SIGMA / model.sigmas) ** 2
    for n in range(wanted.size):
        scales[n] = max((wanted[n] - shares[n, :n] @ scales[:n]) / shares[n, n], least[n])
    sigmas = np.where(scales == least, LEAST_SIGMA, model.sigmas * np.sqrt(scales))
    return replace(model, sigmas=sigmas)
