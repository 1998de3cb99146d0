"""The residuals that least absolute deviations minimises."""

import numpy as np

from lmrobust._types import BoolArray, FloatArray, IntArray
from lmrobust.process.core import Process, arma_filter
from lmrobust.process.factors import product_weights
from lmrobust.process.filters import convolve, correlate, difference
from lmrobust.process.toeplitz import Toeplitz

KINDS = ("conditional", "backcast")


def counted(process: Process, n: int, gaps: IntArray, kind: str) -> BoolArray:
    """The times that have a residual: those observed, but for the ones that start the filter."""
    used = np.arange(n) >= process.delta.size - 1 + (process.ar.size - 1) * (kind == "conditional")
    used[gaps] = False
    return used


def recursive_residuals(
    process: Process, u: FloatArray, gaps: IntArray, kind: str
) -> tuple[FloatArray, FloatArray]:
    """Residuals, zero where there is none, and `u` with each gap at its one-step prediction.

    Conditional residuals take the first values as given and earlier innovations as zeros. Backcast
    ones are the innovations' expectations given the whole series, which is the limit of Box and
    Jenkins' back-forecasting.
    """
    order, n = process.delta.size - 1, u.size
    start, z = order + process.ar.size - 1, difference(process.delta, u)
    if process.remainder:
        z = convolve(product_weights(process.remainder, z.size), z)
    residuals = np.zeros(n)
    residuals[start:] = arma_filter(np.ones(1), process.ma, difference(process.ar, z))
    later = gaps[gaps >= start]
    if later.size:
        from lmrobust._kernels.lattice import skip_gaps

        weights, shifts, u = process.pi(n), np.empty(later.size), u.copy()
        skip_gaps(residuals, weights[: np.flatnonzero(abs(weights) > 1e-14)[-1] + 1], later, shifts)
        u[later] += shifts
    if kind == "backcast":
        solved = Toeplitz(process, n - order).solve(difference(process.delta, u))
        psi = process.psi(solved.size, differenced=True)
        residuals[order:] = correlate(psi, solved)
    residuals[gaps] = 0.0
    return residuals, u


def from_zeros(process: Process, rows: FloatArray, gaps: IntArray) -> tuple[FloatArray, FloatArray]:
    """Residuals of the AR(∞) filter on the differences, with zeros before the first of those.

    Second come the `rows` with each gap at its prediction. The first values have residuals of 0.
    """
    order, n = process.delta.size - 1, rows.shape[1]
    weights = process.pi(n, differenced=True)
    residuals = np.zeros(rows.shape)
    residuals[:, order:] = convolve(weights, difference(process.delta, rows))
    later = gaps[gaps >= order]
    if later.size:
        from lmrobust._kernels.lattice import skip_gaps

        weights, shifts, rows = convolve(process.delta, weights), np.empty(later.size), rows.copy()
        for row, own in zip(rows, residuals):
            skip_gaps(own, weights, later, shifts)
            row[later] += shifts
    return residuals, rows
