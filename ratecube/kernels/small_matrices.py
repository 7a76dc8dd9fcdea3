"""Algebra on matrices of a few rows, for which a call to LAPACK would cost more than the work."""

import math

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.kernels.jit import inlined_kernel, kernel


@inlined_kernel
def multiply(left: Floats, right: Floats, out: Floats) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            total = 0.0
            for k in range(right.shape[0]):
                total += left[i, k] * right[k, j]
            out[i, j] = total


@kernel
def congruent(form: Floats, change: Floats) -> Floats:
    """change' form change, for square matrices."""
    half, out = np.empty(form.shape), np.empty(form.shape)
    multiply(form, change, half)
    multiply(change.T, half, out)
    return out


@kernel
def cholesky(matrix: Floats, size: int) -> Floats:
    """Of its first rows and columns, inside zeros of its own shape. It may be singular."""
    lower = np.zeros(matrix.shape)
    for i in range(size):
        for j in range(i + 1):
            total = matrix[i, j]
            for k in range(j):
                total -= lower[i, k] * lower[j, k]
            lower[i, j] = total / lower[j, j] if j < i else math.sqrt(max(total, 1e-22))
    return lower


@kernel
def invert(matrix: Floats) -> float:
    """In place, for a positive definite one. Returns its determinant."""
    determinant = 1.0
    for k in range(len(matrix)):
        pivot, matrix[k, k] = matrix[k, k], 1.0
        determinant *= pivot
        for j in range(len(matrix)):
            matrix[k, j] /= pivot
        for i in range(len(matrix)):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0.0
                for j in range(len(matrix)):
                    matrix[i, j] -= factor * matrix[k, j]
    return determinant


@kernel
def turn_columns(root: Floats, first: Floats) -> None:
    """Rotate the variables of ``root``, so that the first lies along ``first`` and the second takes
    the rest of its last variable's row. Givens' rotations do it in place."""
    size = first.size
    for lead in range(2):
        target = root[size - 1].copy() if lead else first.copy()
        for other in range(lead + 1, size):
            length = math.hypot(target[lead], target[other])
            if length > 0.0:
                cosine, sine, target[lead] = target[lead] / length, target[other] / length, length
                for row in range(size):
                    a, b = root[row, lead], root[row, other]
                    root[row, lead], root[row, other] = cosine * a + sine * b, cosine * b - sine * a
