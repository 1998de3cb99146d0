"""The likelihood of a series that is cut in two, each side with its own level and variance."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import interpolate, special

from lmrobust._types import FloatArray, IntArray
from lmrobust.persistence.cleaning import whitened
from lmrobust.process.core import Process
from lmrobust.process.factors import Factor
from lmrobust.process.simulation import gaussian_paths

_COMPUTED = np.linspace(-0.45, 1.45, 20)  # values of d. The likelihood is smooth between them
MEMORIES = np.linspace(-0.45, 1.45, 96)
_SPLINE = interpolate.CubicSpline(_COMPUTED, np.eye(_COMPUTED.size))(MEMORIES).T
_SPLITS = 120  # at most: finer ones add almost nothing to the largest ratio
_PATHS = 500
_SETTLED = 1_000  # values, beyond which the null distribution moves by under its own error
_NO_GAPS = np.empty(0, np.int64)


def noise(d: float) -> Process:
    """ARFIMA(0, d, 0), on its differences. Those have no level, and one density for every d."""
    return Process((Factor(float(d)),), basis=(Factor(1),))


def splits_of(seen: IntArray, trim: float, margin: int) -> IntArray:
    """The positions, among those `seen`, at which the second side may start."""
    margin = max(int(trim * seen.size), margin)
    return np.unique(seen[np.linspace(margin, seen.size - margin, _SPLITS).round().astype(int)])


def _beginnings(rows: FloatArray, gaps: IntArray, lengths: IntArray) -> FloatArray:
    """The log-likelihood of each row, for its first so many values, at each of the `MEMORIES`."""
    found = np.empty((len(rows), lengths.size, _COMPUTED.size))
    for j, d in enumerate(_COMPUTED):
        white = whitened(noise(d), rows, gaps)
        counts, logs = (each.cumsum()[lengths - 1] for each in (white.used, white.log_variances))
        squares = np.maximum(np.square(white.rows).cumsum(1)[:, lengths - 1], 1e-300)
        found[..., j] = special.gammaln(counts / 2) - (counts * np.log(squares) + logs) / 2
    return found @ _SPLINE


class Peak(NamedTuple):
    """Of the parabola through the highest three `MEMORIES`."""

    height: FloatArray
    memory: FloatArray
    variance: FloatArray

    @classmethod
    def of(cls, curves: FloatArray) -> "Peak":
        top, step = curves.argmax(-1).clip(1, MEMORIES.size - 2), MEMORIES[1] - MEMORIES[0]
        left, middle, right = (
            np.take_along_axis(curves, top[..., None] + k, -1)[..., 0] for k in (-1, 0, 1)
        )
        slope, bend = (right - left) / 2, np.maximum(2 * middle - left - right, 1e-12)
        move = (slope / bend).clip(-1, 1)
        return cls(
            middle + slope * move - bend * move**2 / 2, MEMORIES[top] + step * move, step**2 / bend
        )


class Splits(NamedTuple):
    """For each row and split: the best memory of each side, and the best that they share."""

    before: Peak
    after: Peak
    shared: Peak

    @classmethod
    def of(cls, rows: FloatArray, gaps: IntArray, places: IntArray) -> "Splits":
        n = rows.shape[1]
        before = _beginnings(rows, gaps, places)
        after = _beginnings(rows[:, ::-1], n - 1 - gaps[::-1], n - places)
        return cls(Peak.of(before), Peak.of(after), Peak.of(before + after))

    @property
    def apart(self) -> FloatArray:
        return self.before.height + self.after.height

    @property
    def statistics(self) -> FloatArray:
        """The null has its own best split, so a change of level or variance counts for both."""
        return np.maximum(2 * (self.apart.max(1) - self.shared.height.max(1)), 0.0)


@lru_cache(maxsize=64)
def _simulated(n: int, d: float, trim: float, margin: int) -> FloatArray:
    process, rng = Process((Factor(d),)), np.random.default_rng(n)
    places = splits_of(np.arange(n), trim, margin)
    batches = (gaussian_paths(process, n, 100, rng) for _ in range(_PATHS // 100))
    return np.concatenate([Splits.of(paths, _NO_GAPS, places).statistics for paths in batches])


def searched_pvalue(stat: float, n: int, d: float, trim: float, margin: int) -> float:
    """By seeded simulation, at the memory `d` to one decimal."""
    null = _simulated(min(n, _SETTLED), round(float(np.clip(d, -0.4, 1.4)), 1), trim, margin)
    return (1 + int(np.count_nonzero(null >= stat))) / (1 + null.size)
