"""Exact steps of Gaussian states, which are kept standard and uncorrelated."""

from ratecube.kernels.arrays import Bools, Floats
from ratecube.kernels.elementary import exponentiate
from ratecube.kernels.jit import kernel


@kernel
def _add_terms(weights: Floats, terms: Floats, first: int, out: Floats) -> None:
    for path in range(out.size):
        out[path] = 0.0
    for k in range(first, weights.size):
        weight, term = weights[k], terms[k]
        for path in range(out.size if weight else 0):
            out[path] += weight * term[path]


@kernel
def simulate(
    moves: Floats,
    forms: Floats,
    deflated: Bools,
    noise: Floats,
    own_noise: Floats,
    deflators: Floats,
    scratch: Floats,
) -> None:
    """Overwrite ``noise`` (state, day, path) with the states. ``own_noise`` may have no rows.

    A step's terms are 1, the states before it, and its normals.
    moves : (step, state + 1, term) give the states, and the deviation of the bank's own noise.
    forms : (step, term, term) upper triangular, give the move of the deflator's log.
    """
    states, days, paths = noise.shape
    terms, total, row = scratch[2:], scratch[0], scratch[1]
    for path in range(paths):
        deflators[0, 0, path] = terms[0, path] = 1.0
        total[path] = 0.0
        for state in range(states):
            noise[state, 0, path] = 0.0
    for day in range(1, days):
        for state in range(states):
            for path in range(paths):
                terms[1 + state, path] = noise[state, day - 1, path]
            for path in range(paths):
                terms[1 + states + state, path] = noise[state, day, path]
        for state in range(states):
            _add_terms(moves[day - 1, state], terms, 0, noise[state, day])
        for k in range(forms.shape[1]):
            _add_terms(forms[day - 1, k], terms, k, row)
            for path in range(paths):
                total[path] += terms[k, path] * row[path]
        if own_noise.shape[0]:
            _add_terms(moves[day - 1, states], terms, 0, row)
            for path in range(paths):
                total[path] -= row[path] * (own_noise[day, path] + 0.5 * row[path])
        if deflated[day]:
            exponentiate(total, deflators[0, day])
