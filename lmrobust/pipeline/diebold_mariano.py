"""The test that two forecasters are equally accurate."""

import numpy as np
from scipy import fft, stats

from lmrobust._types import FloatArray

_LEVEL = 0.05  # of the test for correlation that outlasts the window


def _degrees_of_freedom(n: int, window: int) -> float:
    """The variance sums 2 `window` - 1 covariances, and is as much noisier than a plain one."""
    return (n - 1) / (2 * window - 1)


def _rises_toward_zero(power: FloatArray) -> bool:
    """Whether the lowest 2, 4, 8, … of these squared cosines stand above the rest, by F tests."""
    splits = [2**k for k in range(1, power.size.bit_length() - 1)]
    return any(
        power[:low].mean()
        > power[low:].mean() * stats.f.isf(_LEVEL / len(splits), low, power.size - low)
        for low in splits
    )


def _window(differences: FloatArray, overlap: int) -> int:
    """The lags, from 0, over which the differences are correlated.

    A window takes the spectrum as flat over as many cosines as it has degrees of freedom. Spells in
    which one forecaster is the better raise the lowest, so the window is doubled until they are
    level. A rise may go on unseen, so it is then doubled once more.
    """
    n, window = differences.size, overlap
    power = fft.dct(differences - differences.mean())[1:] ** 2
    while _rises_toward_zero(power[: int(_degrees_of_freedom(n, window))]):
        window *= 2
    return overlap if window == overlap else min(2 * window, (n - 1) // 2)


def diebold_mariano(differences: FloatArray, overlap: int) -> tuple[float, float]:
    """The statistic and its two-sided p-value, from the difference in loss at each origin.

    `overlap` forecasts in a row share a value, and there must be over twice as many origins. The
    statistic has the small-sample correction of Harvey, Leybourne and Newbold (1997).
    """
    n, mean = differences.size, differences.mean()
    centred, window = differences - mean, _window(differences, overlap)
    lags = np.arange(window)
    covariances = np.array([centred[lag:] @ centred[: n - lag] for lag in lags]) / n
    variance = 2 * covariances.sum() - covariances[0]
    if variance <= 0:  # Bartlett's weights cannot give a negative one.
        variance = 2 * covariances @ (1 - lags / window) - covariances[0]
    if variance <= 0:
        return (float(np.copysign(np.inf, mean)), 0.0) if mean else (0.0, 1.0)
    correction = (n + 1 - 2 * window + window * (window - 1) / n) / n
    stat = float(mean * np.sqrt(n * correction / variance))
    # With their n - 1 degrees of freedom, a test at 5% rejects 10% of the time at 60 origins and
    # an overlap of 6.
    return stat, float(2 * stats.t.sf(abs(stat), _degrees_of_freedom(n, window)))
