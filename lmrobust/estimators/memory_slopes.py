"""Memory as the slope of a log spectrum, for many spectra at once.

The estimators use these on one series, and the fractional test on all the series of its null.
"""

from typing import NamedTuple

import numpy as np

from lmrobust._types import FloatArray

_LONGEST_STEP = 0.25  # in memory; far from its minimum the criterion is nearly straight
_LAST_STEP = 1e-6  # Newton's error after such a step is its square


class LogRegression(NamedTuple):
    """A row for each spectrum. `unit_covariance` is for log ordinates of unit variance."""

    coefficients: FloatArray
    unit_covariance: FloatArray
    residual_variance: FloatArray


def regress_logs(
    ordinates: FloatArray, design: FloatArray, offset: FloatArray | float = 0.0
) -> LogRegression:
    """Least squares of each row's logs, less `offset`, on the rows of `design`.

    Ordinates that are not positive are left out (Geweke and Porter-Hudak 1983).
    """
    used = ordinates > 0
    logs = (np.log(np.where(used, ordinates, 1.0)) - offset) * used
    # In an orthonormal basis the normal equations lose no digits.
    basis, sizes, directions = np.linalg.svd(design.T, full_matrices=False)
    rank = int((sizes > np.finfo(float).eps * max(design.shape) * sizes[0]).sum())
    basis, back = basis[:, :rank], directions[:rank].T / sizes[:rank]
    inverse = np.eye(rank)[None]
    if not used.all():
        products = (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
        inverse = np.linalg.pinv((used @ products).reshape(-1, rank, rank), hermitian=True)
    fitted = (inverse @ (logs @ basis)[..., None])[..., 0]
    squares = (((logs - fitted @ basis.T) * used) ** 2).sum(1)
    spare = np.maximum(used.sum(1) - len(design), 1)
    return LogRegression(fitted @ back.T, back @ inverse @ back.T, squares / spare)


def whittle_slope(
    ordinates: FloatArray, gain: FloatArray, low: float = -np.inf, high: float = np.inf
) -> FloatArray:
    """For each row, the memory m from `low` to `high` that best fits a spectrum c exp(m gain).

    Whittle's criterion is convex in m, so Newton's method finds its minimum.
    """
    gain = gain - gain.mean()
    memory = np.full(len(ordinates), np.clip(0.0, low, high))
    for _ in range(50):
        weights = ordinates * np.exp(-memory[:, None] * gain)
        total = weights.sum(1)
        mean = weights @ gain / total
        step = mean / np.maximum(weights @ gain**2 / total - mean**2, 1e-9)
        before = memory
        memory = np.clip(memory + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP), low, high)
        if np.abs(memory - before).max() < _LAST_STEP:
            break
    return memory
