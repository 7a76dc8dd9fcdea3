"""The fit of Hull-White's (a, sigma) to at-the-money vols."""

import math
from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.hull_white_vols import BY_LOG_SIGMA, BY_REVERSION, VOL, row_vols, work_space
from ratecube.kernels.jit import kernel
from ratecube.kernels.least_squares import FAILED, SEARCHING, TOO_FEW_QUOTES, advance, start_search
from ratecube.kernels.swaptions import Swaptions

MIN_REVERSION, MAX_REVERSION = -0.5, 3.0
_START_REVERSION = 0.02


class RowFits(NamedTuple):
    reversions: Floats  # (group,)
    sigmas: Floats  # (group, row)
    vols: Floats  # (group, row, tenor), exact
    outcomes: Ints  # (group,)


def fit_rows(
    swaptions: Swaptions, quotes: Floats, reversion: float | None = None, sigma: float | None = None
) -> RowFits:
    """Fit a mean reversion to each group of the swaptions' rows, and a sigma to each row.

    quotes : (group, row, tenor) normal vols; NaN is left out. A parameter that is given is held.
    """
    quoted = ~np.isnan(quotes)
    counts, shortest = quoted.sum(axis=2), quoted.argmax(axis=2)[..., None]
    trials = np.empty((len(quotes), 3, 1 + quotes.shape[1]))
    trials[:, :, 0] = (_START_REVERSION, MIN_REVERSION, MAX_REVERSION)
    trials[:, 1, 1:], trials[:, 2, 1:] = -np.inf, np.inf
    vols = np.where(counts, np.take_along_axis(quotes, shortest, axis=2)[..., 0], 0.01)
    decay = 0.5 * _START_REVERSION * swaptions.expiry_years.reshape(vols.shape)
    trials[:, 0, 1:] = np.log(vols * (1.0 + decay))
    if reversion is not None:
        trials[:, :, 0] = reversion
    if sigma is not None:
        trials[:, :, 1:] = np.log(sigma)
    unknowns = (reversion is None) + (sigma is None) * np.count_nonzero(counts, axis=1)
    counts = counts.sum(axis=1)
    outcomes = np.where(counts < unknowns, TOO_FEW_QUOTES, SEARCHING)
    vols, trial_vols = np.full(quotes.shape, np.nan), np.empty(quotes.shape[1:])
    _search(swaptions, quotes, counts, trials, outcomes, vols, trial_vols, work_space(swaptions))
    return RowFits(trials[:, 0, 0], np.exp(trials[:, 0, 1:]), vols, outcomes)


@kernel
def _search(
    swaptions: Swaptions,
    quotes: Floats,
    counts: Ints,
    trials: Floats,
    outcomes: Ints,
    vols: Floats,
    trial_vols: Floats,
    work: Floats,
) -> None:
    """On the expansion, and then on exact prices, for each group that is still ``SEARCHING``.

    trials : (group, 3, 1 + row) in a and ln sigma: the start, then the fit; and the bounds.
    """
    groups, rows, tenors = quotes.shape
    for group in range(groups):
        guess, lower, upper = trials[group, 0], trials[group, 1], trials[group, 2]
        for stage in range(2 if outcomes[group] == SEARCHING else 0):
            exact = stage == 1
            search = start_search(guess, lower, upper, counts[group], 1e-9 if exact else 1e-2)
            trial, residuals, jacobian = search.trial, search.residuals, search.jacobian
            lowest_cost, outcomes[group] = math.inf, SEARCHING
            while outcomes[group] == SEARCHING:
                cost, node = 0.0, 0
                for row in range(rows):
                    sigma = math.exp(trial[1 + row])
                    row_vols(swaptions, group * rows + row, trial[0], sigma, exact, work)
                    for tenor in range(tenors):
                        trial_vols[row, tenor], quote = work[VOL, tenor], quotes[group, row, tenor]
                        if not math.isnan(quote):
                            residuals[node] = error = 1e4 * (work[VOL, tenor] - quote)
                            jacobian[0, node] = 1e4 * work[BY_REVERSION, tenor]
                            jacobian[1 + row, node] = 1e4 * work[BY_LOG_SIGMA, tenor]
                            cost, node = cost + error * error, node + 1
                if exact and cost < lowest_cost:  # keeping the best vols saves pricing them again
                    lowest_cost = cost
                    for row in range(rows):
                        for tenor in range(tenors):
                            vols[group, row, tenor] = trial_vols[row, tenor]
                outcomes[group] = advance(search)
            # The step that the first search leaves untried brings the second's start closer.
            found = search.best if exact or outcomes[group] == FAILED else trial
            for parameter in range(guess.size):
                guess[parameter] = found[parameter]
