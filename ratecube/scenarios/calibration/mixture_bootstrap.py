"""The mixture's sigma(t), from the at-the-money vols of a coterminal strip."""

from dataclasses import replace

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.scenarios.calibration.mixture_model import LEAST_SIGMA, Mixture
from ratecube.scenarios.calibration.mixture_pricers import Pricer, Vols, bond_deviations
from ratecube.scenarios.calibration.strip_swaps import Swaps
from ratecube.status import Status

_AT_THE_MONEY = np.zeros(1)
_SETTLED_BP, _MOST_PASSES = 2e-4, 60
_MOST_SIGMA = 0.2


class Bootstrap:
    """A bond feels the sigmas after the expiry too, so all expiries are solved together.

    The unknowns are the logs of rough variances, which Broyden's method moves. What it learns of
    the slopes is kept for the next model.
    """

    def __init__(self, strip: Swaps, wanted_bp: Floats) -> None:
        self._strip, self._wanted_bp = strip, wanted_bp
        self._first_slopes = 2 * np.eye(wanted_bp.size)  # of the log variances in the log vols
        self._slopes = self._first_slopes

    def solve(self, pricer: Pricer, model: Mixture, near: Mixture) -> tuple[Mixture, Vols, Status]:
        """``near`` is a like model that fits already. The strip is the pricer's first swaps."""
        shares, slopes = _variance_shares(model, self._strip), self._slopes
        variances, before = _variance_shares(near, self._strip).sum(axis=1), None
        for _ in range(_MOST_PASSES):
            model = _resolved(model, shares, variances)
            vols_bp = pricer(model)
            found_bp = vols_bp(slice(variances.size), _AT_THE_MONEY)[:, 0]
            if not ((found_bp > 0).all() and (model.sigmas < _MOST_SIGMA).all()):
                break
            is_floored = (model.sigmas == LEAST_SIGMA) & (found_bp > self._wanted_bp)
            gaps = np.where(is_floored, 0, np.log(found_bp / self._wanted_bp))
            if np.abs(gaps * found_bp).max() <= _SETTLED_BP:
                self._slopes = slopes
                return model, vols_bp, Status.NO_POSITIVE_SIGMA if is_floored.any() else Status.OK
            shares = _variance_shares(model, self._strip)
            now = np.array([np.log(shares.sum(axis=1)), gaps])
            if before is not None:
                moved, changed = now - before
                slopes = slopes + np.outer(moved - slopes @ changed, changed / (changed @ changed))
                if gaps @ gaps > before[1] @ before[1]:
                    slopes = 0.5 * self._first_slopes
            step = np.where(is_floored, 1, np.clip(slopes @ gaps, -1, 1))
            variances, before = np.exp(now[0] - step), now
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
