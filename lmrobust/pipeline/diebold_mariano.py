"""The test that two forecasters are equally accurate."""

import numpy as np
from scipy import stats

from lmrobust._types import FloatArray


def diebold_mariano(differences: FloatArray, overlap: int) -> tuple[float, float]:
    """The statistic and its two-sided p-value, from the difference in loss at each origin.

    `overlap` forecasts in a row share a value, and there must be over twice as many origins. The
    statistic has the small-sample correction of Harvey, Leybourne and Newbold (1997).
    """
    n, mean = differences.size, differences.mean()
    centred, lags = differences - mean, np.arange(overlap)
    covariances = np.array([centred[lag:] @ centred[: n - lag] for lag in lags]) / n
    variance = 2 * covariances.sum() - covariances[0]
    if variance <= 0:  # Bartlett's weights cannot give a negative one.
        variance = 2 * covariances @ (1 - lags / overlap) - covariances[0]
    if variance <= 0:
        return (float(np.copysign(np.inf, mean)), 0.0) if mean else (0.0, 1.0)
    correction = (n + 1 - 2 * overlap + overlap * (overlap - 1) / n) / n
    stat = float(mean * np.sqrt(n * correction / variance))
    # The variance sums this many covariances, and is as much noisier. With their n - 1 degrees of
    # freedom, a test at 5% rejects 10% of the time at 60 origins and an overlap of 6.
    dof = (n - 1) / (2 * overlap - 1)
    return stat, float(2 * stats.t.sf(abs(stat), dof))
