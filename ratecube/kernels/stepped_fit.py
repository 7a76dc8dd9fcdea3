"""Three correlated Gaussian factors whose common level steps in time.

The factors' covariance is h(t)^2 L L'. A parameter vector is k1, then the six entries of the
lower triangle of L by rows, then ln h on each piece after the first (where h = 1). L's last entry
is held as its square: real fits end with it at zero, where a search in the entry itself crawls.
"""

import math

import numpy as np

from ratecube.kernels.arrays import Bools, Floats
from ratecube.kernels.decay import decay_integral
from ratecube.kernels.gaussian_loadings import fill_loadings
from ratecube.kernels.jit import kernel
from ratecube.kernels.least_squares import CONVERGED, ON_BOUND, minimise
from ratecube.kernels.swaptions import Swaptions, flows_of

K2, K3 = 0.5, 1.5
MIN_K1, MAX_K1 = 0.001, 0.1
PIECE_START_YEARS = np.array([0.0, 1.0 / 12.0, 0.25, 1.0, 2.0, 5.0, 10.0, 20.0])
PIECES = PIECE_START_YEARS.size
FIRST_LOADING, FIRST_LEVEL = 1, 7
LAST_VARIANCE = FIRST_LEVEL - 1
PARAMETERS = FIRST_LEVEL + PIECES - 1
_K1_BUMP = 1e-7
_NO_SLOPES = np.empty((0, 0))
_LEVEL_STEPS = np.zeros((PARAMETERS, PIECES - 1))  # the slopes of each step in ln h
_LEVEL_STEPS[FIRST_LEVEL:] = np.eye(PIECES - 1) - np.eye(PIECES - 1, k=1)


@kernel
def _fill_factor(
    swaptions: Swaptions,
    factor: int,
    k1: float,
    by_period: Floats,
    by_tenor: Floats,
    integrals: Floats,
) -> None:
    """Refresh all that depends on one factor's speed.

    by_period : (expiry, 3, period) and by_tenor : (expiry, 3, tenor) are its loadings.
    integrals : (expiry, piece, 3, 3), of exp(-(k_i + k_j)(expiry - s)) over the piece.
    """
    speeds = (k1, K2, K3)
    for row in range(by_tenor.shape[0]):
        fill_loadings(swaptions, row, speeds[factor], by_period[row, factor], by_tenor[row, factor])
        for other in range(factor, 3):
            later = 0.0
            for piece in range(PIECES - 1, -1, -1):
                years = max(swaptions.expiry_years[row] - PIECE_START_YEARS[piece], 0.0)
                total = decay_integral(speeds[factor] + speeds[other], years)
                integrals[row, piece, factor, other] = total - later
                integrals[row, piece, other, factor] = total - later
                later = total


@kernel
def _evaluate(
    swaptions: Swaptions,
    parameters: Floats,
    corrected: bool,
    stale_factors: int,
    by_period: Floats,
    by_tenor: Floats,
    integrals: Floats,
    vols: Floats,
    slopes: Floats,
) -> None:
    """Fill vols (node,) and, unless it is empty, slopes (parameter, node) in L and ln h.

    The tables of the first ``stale_factors`` are refreshed first.
    """
    for factor in range(stale_factors):
        _fill_factor(swaptions, factor, parameters[0], by_period, by_tenor, integrals)
    rows, _, tenors = by_tenor.shape
    first_flow, flow_period = swaptions.first_flow, swaptions.flow_period
    matrices, vectors = np.zeros((5, 3, 3)), np.zeros((2, 3))
    loading, covariance, elapsed = matrices[0], matrices[1], matrices[2]
    state, by_state = matrices[3], matrices[4]
    direction, pull = vectors[0], vectors[1]
    level_squared = np.empty(PIECES)
    for piece in range(PIECES):
        level_squared[piece] = math.exp(2.0 * parameters[FIRST_LEVEL + piece - 1]) if piece else 1.0
    for i in range(3):
        for j in range(i + 1):
            loading[i, j] = parameters[FIRST_LOADING + i * (i + 1) // 2 + j]
    for i in range(3):
        for j in range(3):
            for k in range(2):
                covariance[i, j] += loading[i, k] * loading[j, k]
    covariance[2, 2] += parameters[LAST_VARIANCE]

    for row in range(rows):
        for i in range(3):
            for j in range(3):
                elapsed[i, j] = 0.0
                for piece in range(PIECES):
                    elapsed[i, j] += level_squared[piece] * integrals[row, piece, i, j]
                state[i, j] = covariance[i, j] * elapsed[i, j]
        bonds, swaps, weight = by_period[row], by_tenor[row], swaptions.flow_weight[row]
        for tenor in range(tenors):
            variance = 0.0
            for i in range(3):
                direction[i] = 0.0
                for j in range(3):
                    direction[i] += state[i, j] * swaps[j, tenor]
                variance += direction[i] * swaps[i, tenor]
                pull[i] = 0.0
            deviation = math.sqrt(variance)
            correction = stretch = 0.0
            if corrected:
                # v is each flow's deviation along the swap rate; m2 and m3 are its moments over m1.
                u0, u1, u2 = direction[0], direction[1], direction[2]
                a0 = a1 = a2 = b0 = b1 = b2 = 0.0
                for flow in flows_of(first_flow, tenor):
                    period = np.uint64(flow_period[flow])
                    c0, c1, c2 = bonds[0, period], bonds[1, period], bonds[2, period]
                    v = (c0 * u0 + c1 * u1 + c2 * u2) * (1.0 / deviation)
                    once = weight[flow] * v
                    twice = once * v
                    a0, a1, a2 = a0 + once * c0, a1 + once * c1, a2 + once * c2
                    b0, b1, b2 = b0 + twice * c0, b1 + twice * c1, b2 + twice * c2
                m2 = (a0 * u0 + a1 * u1 + a2 * u2) / variance
                m3 = (b0 * u0 + b1 * u1 + b2 * u2) / variance
                correction = (m3 - 0.75 * m2 * m2) / 6.0
                pull[0], pull[1], pull[2] = b0 - m2 * a0, b1 - m2 * a1, b2 - m2 * a2
                stretch = 0.5 * m3 - 0.625 * m2 * m2
            node = row * tenors + tenor
            to_vol = swaptions.rate_scale[row, tenor] / math.sqrt(swaptions.expiry_years[row])
            vols[node] = to_vol * deviation * (1.0 - correction)
            if slopes.size == 0:
                continue

            # The slope of the vol in each entry of the state's covariance, then the chain rule.
            along = to_vol * 0.5 * (1.0 + stretch) / deviation
            across = to_vol * 0.25 / deviation
            for i in range(3):
                for j in range(3):
                    by_state[i, j] = along * swaps[i, tenor] * swaps[j, tenor] - across * (
                        pull[i] * swaps[j, tenor] + pull[j] * swaps[i, tenor]
                    )
            for i in range(3):
                for j in range(i + 1):
                    total = 0.0
                    for k in range(3):
                        total += by_state[i, k] * elapsed[i, k] * loading[k, j]
                    slopes[FIRST_LOADING + i * (i + 1) // 2 + j, node] = 2.0 * total
            slopes[LAST_VARIANCE, node] = by_state[2, 2] * elapsed[2, 2]
            for piece in range(1, PIECES):
                total = 0.0
                for i in range(3):
                    for j in range(3):
                        total += by_state[i, j] * covariance[i, j] * integrals[row, piece, i, j]
                slopes[FIRST_LEVEL + piece - 1, node] = 2.0 * level_squared[piece] * total


class SteppedPricer:
    """With frozen weights, or with the third-order correction for them.

    It keeps what depends on the speeds alone, so one date's many trials should share one.
    """

    def __init__(self, swaptions: Swaptions, corrected: bool) -> None:
        self._swaptions, self._corrected, self._k1 = swaptions, corrected, math.nan
        rows, tenors = swaptions.annuity.shape
        self._tables = (
            np.empty((rows, 3, swaptions.period_years.shape[1])),
            np.empty((rows, 3, tenors)),
            np.empty((rows, PIECES, 3, 3)),
        )

    def vols(self, parameters: Floats, slopes: Floats = _NO_SLOPES) -> Floats:
        """Normal vols (node,). It fills ``slopes`` (parameter, node), but for k1's."""
        stale = 3 if math.isnan(self._k1) else int(parameters[0] != self._k1)
        vols, self._k1 = np.empty(self._swaptions.annuity.size), parameters[0]
        _evaluate(self._swaptions, parameters, self._corrected, stale, *self._tables, vols, slopes)
        return vols


def stepped_vols(swaptions: Swaptions, parameters: Floats, corrected: bool) -> Floats:
    return SteppedPricer(swaptions, corrected).vols(parameters)


def fit_stepped(
    swaptions: Swaptions, quotes: Floats, corrected: bool, parameters: Floats, held: Bools
) -> int:
    """Fit quotes (node,), leaving out NaN, from the start in ``parameters``, which it overwrites.

    Each step in ln h costs as much as 1 bp on one quote, which settles pieces with no quotes.
    """
    pricer, quoted = SteppedPricer(swaptions, corrected), ~np.isnan(quotes)
    nodes, count = slice(None) if quoted.all() else quoted, quoted.sum()
    by_node, vols = np.zeros((PARAMETERS, quotes.size)), np.empty(quotes.size)
    jacobian = np.hstack([np.empty((PARAMETERS, count)), _LEVEL_STEPS])

    def errors_bp(trial: Floats) -> Floats:
        vols[:] = pricer.vols(trial, by_node)
        return np.concatenate([1e4 * (vols - quotes)[nodes], trial @ _LEVEL_STEPS])

    def slopes(trial: Floats, _: Floats) -> Floats:
        bumped = trial.copy()
        bumped[0] += _K1_BUMP
        by_node[0] = (pricer.vols(bumped) - vols) / _K1_BUMP
        np.multiply(by_node[:, nodes], 1e4, out=jacobian[:, :count])
        return jacobian

    bounds = np.repeat([[-np.inf], [np.inf]], PARAMETERS, axis=1)
    bounds[:, 0], bounds[0, LAST_VARIANCE] = (MIN_K1, MAX_K1), 0.0
    bounds[:, held] = parameters[held]
    parameters[:], outcome = minimise(errors_bp, slopes, parameters, bounds, 1e-6)
    # A covariance of rank two is an ordinary result; only k1's bounds are of our making.
    is_inside = held[0] or MIN_K1 < parameters[0] < MAX_K1
    return CONVERGED if outcome == ON_BOUND and is_inside else outcome
