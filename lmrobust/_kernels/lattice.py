"""Levinson and Schur recursions."""

import numpy as np

from lmrobust._kernels.compiler import helper, kernel
from lmrobust._types import FloatArray, IntArray


@helper
def rotate(forward: FloatArray, backward: FloatArray, k: float) -> None:
    for i in range(forward.size):
        f, b = forward[i], backward[i]
        forward[i] = f - k * b
        backward[i] = b - k * f


@kernel
def schur_steps(
    forward: FloatArray,
    backward: FloatArray,
    reflections: FloatArray,
    errors: FloatArray,
    transfer: FloatArray,
) -> None:
    """Run the lattice over windows of forward and backward prediction errors, in place.

    Row 0 of the windows is the autocovariance, which sets the reflection coefficients. Other
    rows are data, whose one-step errors go to `errors`. `transfer` starts as zeros, and gets the
    polynomial P and the reverse of Q, which take the first windows to the last.
    """
    rows, size = forward.shape
    transfer[0, 0] = 1.0
    for j in range(size):
        k = forward[0, j] / backward[0, 0]
        reflections[j] = k
        for row in range(rows):
            rotate(forward[row, j:], backward[row, : size - j], k)
            errors[row, j] = forward[row, j]
        rotate(transfer[0, : j + 1], transfer[1, size - 1 - j :], k)


@kernel
def inverse_times(
    generators: FloatArray, rows: FloatArray, halves: FloatArray, out: FloatArray
) -> None:
    """Add L(a)'L(a) - L(b)'L(b) times each of the `rows` to `out`. `halves` is working room."""
    n = rows.shape[1]
    a, b = generators[0], generators[1]
    for row in range(len(rows)):
        for t in range(n):
            halves[0, t] = halves[1, t] = 0.0
        for t in range(n):
            x, first, second = rows[row, t], halves[0, t:], halves[1, t:]
            for k in range(first.size):
                first[k] += a[k] * x
                second[k] += b[k] * x
        for t in range(n):
            total, first, second = 0.0, halves[0, t:], halves[1, t:]
            for k in range(first.size):
                total += a[k] * first[k] - b[k] * second[k]
            out[row, t] += total


@kernel
def cholesky_columns(
    forward: FloatArray, backward: FloatArray, delta: FloatArray, block: FloatArray
) -> None:
    """Take a step of the lattice for each row of `block`, and put its column there, integrated."""
    size = block.shape[1]
    for j in range(len(block)):
        rotate(forward[: size - j], backward[j:size], backward[j] / forward[0])
        column, scale = block[j, j:], 1 / np.sqrt(forward[0])
        for h in range(column.size):
            column[h] = forward[h] * scale
        for h in range(column.size if delta.size > 1 else 0):
            for lag in range(1, min(h + 1, delta.size)):
                column[h] -= delta[lag] * column[h - lag]


@kernel
def skip_gaps(errors: FloatArray, weights: FloatArray, gaps: IntArray, shifts: FloatArray) -> None:
    """Move each gap's value by `shifts` to its own prediction, and carry that to later errors."""
    for i in range(gaps.size):
        later = errors[gaps[i] :]
        shift = shifts[i] = -later[0] / weights[0]
        for lag in range(min(later.size, weights.size)):
            later[lag] += shift * weights[lag]
