"""Features: functions of the states on a batch of paths, whose weighted sums are values.

``states`` is (state, step, path), or (state, path) on one day.
"""

import numpy as np

from ratecube.kernels.arrays import Array, Floats, Ints
from ratecube.kernels.elementary import simd_exp
from ratecube.kernels.jit import interleaved_kernel, kernel
from ratecube.kernels.polynomials import TERMS_PER_PASS
from ratecube.kernels.state_grid import NODES, locate, look_up, read_table

# A function of several states is a table in a linear index of them, plus a polynomial. Its numbers
# are the table, the index's weights of the first four monomials, and the polynomial's of all.
FIRST_RESIDUAL = NODES + TERMS_PER_PASS


@kernel
def combine(weights: Array, features: Floats, first: int, out: Floats) -> None:
    """Add the weighted sum of the features from ``first`` on."""
    for k in range(0, weights.size, TERMS_PER_PASS):
        w0, w1, w2, w3 = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        at = first + k
        f0, f1, f2, f3 = features[at], features[at + 1], features[at + 2], features[at + 3]
        for path in range(out.size):
            out[path] += w0 * f0[path] + w1 * f1[path] + w2 * f2[path] + w3 * f3[path]


@kernel
def evaluate_function(function: Array, monomials: Floats, first: int, out: Floats) -> None:
    index = np.empty(out.size)
    for path in range(out.size):
        index[path] = 0.0
    combine(function[NODES:FIRST_RESIDUAL], monomials, first, index)
    for path in range(out.size):
        index[path] = min(max(index[path], -1.0), 1.0)
    look_up(function[:NODES], index, out)
    combine(function[FIRST_RESIDUAL:], monomials, first, out)


@kernel
def fill_tables(tables: Array, steps: Ints, states: Floats, out: Floats) -> None:
    nodes, shares = np.empty(out.shape[1], np.uint32), np.empty(out.shape[1])
    for n in range(steps.size):
        if n == 0 or steps[n] != steps[n - 1]:
            locate(states[0, steps[n]], nodes, shares)
        read_table(tables[n], nodes, shares, out[n])


@interleaved_kernel
def fill_exponentials(exponents: Floats, steps: Ints, states: Floats, out: Floats) -> None:
    """Of a constant and three states."""
    for n in range(steps.size):
        c0, c1, c2, c3 = exponents[n, 0], exponents[n, 1], exponents[n, 2], exponents[n, 3]
        u1, u2, u3, row = states[0, steps[n]], states[1, steps[n]], states[2, steps[n]], out[n]
        for path in range(row.size):
            row[path] = simd_exp(c0 + c1 * u1[path] + c2 * u2[path] + c3 * u3[path])


@kernel
def fill_monomials(recipe: Ints, steps: Ints, states: Floats, out: Floats) -> None:
    """For each step, 1 and then ``recipe`` (term, 2): an earlier term, times a state."""
    terms = recipe.shape[0]
    for n in range(steps.size):
        own = out[n * terms : (n + 1) * terms]
        for path in range(own.shape[1]):
            own[0, path] = 1.0
        for term in range(1, terms):
            row, lower, state = own[term], own[recipe[term, 0]], states[recipe[term, 1], steps[n]]
            for path in range(row.size):
                row[path] = lower[path] * state[path]


@interleaved_kernel
def fill_quadratics(forms: Floats, steps: Ints, states: Floats, out: Floats) -> None:
    """The exponentials of symmetric forms in two or three states, and then 1."""
    last = len(states)
    for n in range(steps.size):
        form, row, third = forms[n], out[n], 2.0 * (last - 2)
        u1, u2, u3 = states[0, steps[n]], states[1, steps[n]], states[last - 1, steps[n]]
        c, c1, c2, c3 = (
            form[last, last],
            2 * form[0, last],
            2 * form[1, last],
            third * form[2, last],
        )
        c11, c12, c13 = form[0, 0], 2 * form[0, 1], third * form[0, 2]
        c22, c23, c33 = form[1, 1], third * form[1, 2], 0.5 * third * form[2, 2]
        for path in range(row.size):
            x, y, z = u1[path], u2[path], u3[path]
            total = x * (c1 + c11 * x + c12 * y + c13 * z) + y * (c2 + c22 * y + c23 * z)
            row[path] = simd_exp(max(total + z * (c3 + c33 * z) + c, -600.0))
