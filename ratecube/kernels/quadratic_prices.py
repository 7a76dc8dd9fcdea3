"""Swaptions in the Quadratic Gaussian model. Legs are as in ``smile_prices``.

Both pricers integrate exactly along the swap rate's own direction, and over the others at ``nodes``
(node, n), each of which is 0, its other coordinates, and 1. They give vol x root time.
"""

import math

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.kernels.elementary import simd_exp, simd_normal_cdf
from ratecube.kernels.jit import kernel, summing_kernel
from ratecube.kernels.option_prices import implied_normal_deviation, normal_cdf, normal_pdf
from ratecube.kernels.riccati import BOND, COVARIANCE, MEAN, Dynamics, sweep
from ratecube.kernels.small_matrices import cholesky, congruent, invert, turn_columns

_LINE = np.linspace(-8.0, 8.0, 33)


@kernel
def bond_forms(model: Dynamics, expiry: float, maturities: Floats, par: Floats) -> Floats:
    """(flow, n, n): minus the log of each bond, in standard normals. NaN if the model explodes."""
    ends, last = np.empty(2), model.speeds.size - 1
    ends[0], ends[1] = expiry, maturities[-1]
    law, bonds = sweep(model, 0.0, ends), sweep(model, expiry, maturities)
    root, forms = cholesky(law[0, COVARIANCE], last), np.empty((par.size, last + 1, last + 1))
    for i in range(last + 1):
        root[i, last] = law[0, MEAN, i, last] + 0.0 * law[1, BOND, 0, 0]
    direction = np.zeros(last)
    for turned in range(2):
        for flow in range(par.size):
            form = congruent(bonds[flow, BOND], root)
            for i in range(last + 1):
                for j in range(last + 1):
                    forms[flow, i, j] = form[i, j]
            for i in range(last):
                direction[i] -= par[flow] * form[i, last]
        if not turned:
            turn_columns(root, direction)
    return forms


@kernel
def _along_line(form: Floats, node: Floats) -> tuple[float, float]:
    """The form's slope along the first direction at the node, and its value there."""
    slope = value = 0.0
    for i in range(1, node.size):
        slope += 2.0 * form[0, i] * node[i]
        for j in range(1, node.size):
            value += form[i, j] * node[i] * node[j]
    return slope, value


@summing_kernel
def _below_root(amounts: Floats, a: Floats, terms: Floats, low: float, y: float) -> float:
    """The flows' integral up to their root near ``y``, in the interval of the line from ``low``."""
    b, d, q, mass = terms[0], terms[1], terms[2], terms[3]
    for _ in range(2):  # the price is stationary in the root
        value = slope = 0.0
        for n in range(amounts.size):
            own = amounts[n] * simd_exp(-min(y * (a[n] * y + b[n]) + d[n], 600.0))
            value += own
            slope += own * (2.0 * a[n] * y + b[n])
        y = min(max(y + value / slope, low), low + _LINE[1] - _LINE[0])
    total = 0.0
    for n in range(amounts.size):
        total += amounts[n] * mass[n] * simd_normal_cdf(q[n] * y + b[n] / q[n])
    return total


@kernel
def exact_deviations(
    forms: Floats, legs: Floats, offsets: Floats, nodes: Floats, weights: Floats
) -> Floats:
    """The swap rate is not monotone along the line, so every change of sign is found."""
    flows = len(forms)
    a, means, terms = np.empty(flows), np.zeros(flows), np.empty((len(nodes), 4, flows))
    for n in range(flows):
        a[n], q = forms[n, 0, 0], math.sqrt(1.0 + 2.0 * forms[n, 0, 0])
        for node in range(len(nodes)):
            b, d = _along_line(forms[n], nodes[node])
            mass = math.exp(0.5 * (b / q) ** 2 - d) / q
            terms[node, 0, n], terms[node, 1, n] = b, d
            terms[node, 2, n], terms[node, 3, n] = q, mass
            means[n] += weights[node] * mass
    prices, amounts = np.zeros(offsets.size), np.empty((offsets.size, flows))
    for strike in range(offsets.size):
        for n in range(flows):
            sign = 1.0 if offsets[strike] >= 0.0 else -1.0
            amounts[strike, n] = sign * (legs[0, n] - offsets[strike] * legs[1, n]) / means[n]
    par, annuity = np.empty(_LINE.size), np.empty(_LINE.size)
    for node in range(len(nodes)):
        own = terms[node]
        for k in range(_LINE.size):
            par[k] = annuity[k] = 0.0
        for n in range(flows):
            bend, b, d = a[n], own[0, n], own[1, n]
            in_par, in_annuity = legs[0, n] / means[n], legs[1, n] / means[n]
            for k in range(_LINE.size):
                bond = simd_exp(-min(_LINE[k] * (bend * _LINE[k] + b) + d, 600.0))
                par[k], annuity[k] = par[k] + in_par * bond, annuity[k] + in_annuity * bond
        for strike in range(offsets.size):
            offset, total = offsets[strike], 0.0
            sign = 1.0 if offset >= 0.0 else -1.0
            before = sign * (par[0] - offset * annuity[0])
            for k in range(1, _LINE.size):
                now = sign * (par[k] - offset * annuity[k])
                if (now > 0.0) != (before > 0.0):
                    y = _LINE[k - 1] + (_LINE[1] - _LINE[0]) * before / (before - now)
                    below = _below_root(amounts[strike], a, own, _LINE[k - 1], y)
                    total += -below if now > 0.0 else below
                before = now
            for n in range(flows if before > 0.0 else 0):
                total += amounts[strike, n] * own[3, n]
            prices[strike] += weights[node] * total
    return _implied(prices, offsets)


@kernel
def _implied(prices: Floats, offsets: Floats) -> Floats:
    for n in range(offsets.size):
        price, sign = 0.0 if prices[n] < 0.0 else prices[n], 1.0 if offsets[n] >= 0.0 else -1.0
        prices[n] = implied_normal_deviation(price, 0.0, offsets[n], sign)
    return prices


@kernel
def _rate_form(forms: Floats, legs: Floats) -> Floats:
    """The swap rate less its forward, to second order around its mean under the annuity's measure,
    in standard normals of that measure."""
    flows, last = len(forms), forms.shape[1] - 1
    moments, logs = np.zeros((last + 1, last + 1)), np.empty(flows)
    inverse, mean = np.empty((last, last)), np.ones(last + 1)
    for n in range(flows):
        for i in range(last):
            for j in range(last):
                inverse[i, j] = 2.0 * forms[n, i, j] + (i == j)
        logs[n] = -0.5 * math.log(invert(inverse)) - forms[n, last, last]
        for i in range(last):
            mean[i] = 0.0
            for j in range(last):
                mean[i] -= 2.0 * inverse[i, j] * forms[n, j, last]
            logs[n] -= mean[i] * forms[n, i, last]
        for i in range(last + 1):
            for j in range(last + 1):
                spread = inverse[i, j] if max(i, j) < last else 0.0
                moments[i, j] += legs[1, n] * (mean[i] * mean[j] + spread)
    for i in range(last):
        for j in range(last):
            moments[i, j] -= moments[i, last] * moments[j, last]
    root = cholesky(moments, last)
    for i in range(last + 1):
        root[i, last] = moments[i, last]
    # Both legs' values, slopes and curvatures there, each held in one symmetric matrix.
    sums = np.zeros((2, last + 1, last + 1))
    for n in range(flows):
        form = congruent(forms[n], root)
        bond = math.exp(-form[last, last] - logs[n])
        form[last, last] = -0.5
        for i in range(last + 1):
            for j in range(last + 1):
                own = 4.0 * form[i, last] * form[j, last] - 2.0 * form[i, j] * (max(i, j) < last)
                sums[0, i, j] += legs[0, n] * bond * own
                sums[1, i, j] += legs[1, n] * bond * own
    rate, annuity, out = sums[0, last, last] / sums[1, last, last], sums[1], np.zeros(root.shape)
    slopes = np.empty(last)
    for i in range(last):
        slopes[i] = (sums[0, i, last] - rate * annuity[i, last]) / annuity[last, last]
        out[i, last] = out[last, i] = 0.5 * slopes[i]
    for i in range(last):
        for j in range(last):
            crossed = slopes[i] * annuity[j, last] + slopes[j] * annuity[i, last]
            out[i, j] = 0.5 * (sums[0, i, j] - rate * annuity[i, j] - crossed) / annuity[last, last]
        out[last, last] -= out[i, i]
    return out


@kernel
def quadratic_deviations(
    forms: Floats, legs: Floats, offsets: Floats, nodes: Floats, weights: Floats
) -> Floats:
    """The slides' approximation: along the line, the payoff is a parabola."""
    form, prices = _rate_form(forms, legs), np.zeros(offsets.size)
    for node in range(len(nodes)):
        slope, level = _along_line(form, nodes[node])
        for strike in range(offsets.size):
            sign = 1.0 if offsets[strike] >= 0.0 else -1.0
            a, b, c = sign * form[0, 0], sign * slope, sign * (level - offsets[strike])
            total = a + c if a > 0.0 else 0.0
            if b * b > 4.0 * a * c:
                half = -0.5 * (b + math.copysign(math.sqrt(b * b - 4.0 * a * c), b))
                roots = (half / a if a else math.copysign(40.0, -half), c / half)
                for y, side in ((max(roots), 1.0), (min(roots), -1.0)):
                    between = (a + c) * normal_cdf(y) - (a * y + b) * normal_pdf(y)
                    total += side * (-between if a > 0.0 else between)
            prices[strike] += weights[node] * total
    return _implied(prices, offsets)
