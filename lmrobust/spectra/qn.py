"""The Qn scale (Rousseeuw and Croux 1993) and its autocovariance (Ma and Genton 2000)."""

import zlib
from typing import Any

import numpy as np

from lmrobust._kernels.threads import run_in_chunks
from lmrobust._types import FloatArray
from lmrobust.data.checks import affordable

_CONSISTENCY = 2.2191
OUTLYING = 3.0  # times Qn from the median, which 0.3% of normal values are
MAX_QN_WORK = 4e9


def qn_scale(x: FloatArray, guess: float = 0.0) -> float:
    """Qn of the values of `x` that are not NaN. A `guess` near the answer saves time."""
    from lmrobust._kernels.selection import bucket_sort, kth_distance

    ordered, n = np.empty(x.size), x.size
    if n < 200 or not bucket_sort(np.require(x, float, ["C", "W"]), ordered):
        ordered = np.sort(x)
        n = int(np.searchsorted(ordered, np.nan))
    if n < 2:
        raise ValueError("Qn needs at least two observed values or pairs. Use more, or fewer lags.")
    rank = (n * (n - 1) // 2 + 2) // 4 + 1
    return _CONSISTENCY * kth_distance(ordered[:n], rank, guess / _CONSISTENCY)


def usual_step(values: FloatArray) -> float:
    """The median step between distinct values, each counted as often as its rarer end."""
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    steps = np.repeat(np.diff(distinct), np.minimum(counts[:-1], counts[1:]))
    return float(np.quantile(steps, 0.5, method="lower")) if steps.size else 0.0


def ungrouped(x: FloatArray) -> FloatArray:
    """With tied values spread evenly over their rounding step, as a grouped median has them.

    Qn of counts can take only a few values. The order within a tie is drawn from a seed that the
    ranks give, so a series always gets the same, and two series get independent ones.
    """
    seen, x = np.flatnonzero(~np.isnan(x)), x.copy()
    _, groups, counts = np.unique(x[seen], return_inverse=True, return_counts=True)
    if 2 * counts.max() > seen.size:
        raise ValueError(
            "Over half of the values are tied, so Qn takes all the others for outliers. Aggregate "
            'the series, or fit it with "robust" or "mle".'
        )
    rng = np.random.default_rng(zlib.crc32(groups.astype("<i8").tobytes()))
    order = np.lexsort((rng.random(seen.size), groups))
    places = np.arange(seen.size) - (counts.cumsum() - counts)[groups[order]]
    x[seen[order]] += usual_step(x) * ((places + 0.5) / counts[groups[order]] - 0.5)
    return x


def qn_of_sums_and_differences(y: FloatArray, nlags: int) -> FloatArray:
    """Rows Qn(y[t] + y[t + h]) and Qn(y[t] - y[t + h]) for h = 0 to `nlags`, over whole pairs."""
    n = y.size
    affordable(n * nlags, MAX_QN_WORK, "Length times lags for Qn", "Use fewer lags.")
    scales = np.zeros((2, nlags + 1))

    def work(start: int, stop: int) -> None:
        for row, combine in zip(scales, (np.add, np.subtract)):
            for lag in range(start, stop):
                guess = row[lag - 1] if lag > start else 0.0
                row[lag] = qn_scale(combine(y[: n - lag], y[lag:]), guess)

    run_in_chunks(work, nlags + 1, n)
    if scales[0, 0] == 0:
        raise ValueError(
            "Qn is zero because too many values are tied, so the series has no robust "
            'autocovariance. Aggregate the series, or fit it with "robust" or "mle".'
        )
    return scales


def qn_correlation(sums: Any, differences: Any) -> Any:
    total = sums**2 + differences**2
    if np.any(total == 0):
        raise ValueError("Qn is zero at some lag, as too many values are tied. Use fewer lags.")
    return (sums**2 - differences**2) / total


def qn_acovf(y: FloatArray, nlags: int) -> FloatArray:
    sums, differences = qn_of_sums_and_differences(y, nlags)
    return (sums**2 - differences**2) / 4
