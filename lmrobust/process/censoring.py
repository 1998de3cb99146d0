"""A series of which some values are known only to lie beyond a limit.

The filter reads each limit as it would a normal measurement, of some value and precision. With
those in the limits' place, the exact algebra of gaps gives forecasts and smoothed values.
"""

from functools import cached_property

import numpy as np
from scipy import special

from lmrobust._types import BoolArray, FloatArray, IntArray
from lmrobust.process.core import Process
from lmrobust.process.precision import Precision
from lmrobust.process.seen import Filtered, Seen, SmallOutliers
from lmrobust.process.whitening import NONE, one_step_errors

_REACH = 24  # lags beyond the model's own: with 200, estimates move by a twentieth of their errors
_PASSES = 4  # of the filter: each leaves about a tenth of the error in the fillings of far values


def lags_in_mind(process: Process) -> int:
    season = max((factor.lag for factor in process.factors), default=1)
    return _REACH + process.ar.size + 4 * process.ma.size + 2 * season


class CensoredValues:
    """Of a zero-mean `process`, for σ = 1. `sides` are -1 below a limit, and 1 above it.

    `values` holds the limits, and a guess at each time that is `unseen`.
    """

    def __init__(
        self, process: Process, values: FloatArray, unseen: BoolArray, sides: IntArray
    ) -> None:
        self.process, self.values, self.unseen = process, values, unseen
        self.sides = sides * ~unseen
        self.at = np.flatnonzero(self.sides)

    @cached_property
    def _passes(self) -> tuple[Filtered, FloatArray]:
        fillings, lags = self.values, lags_in_mind(self.process)
        for _ in range(_PASSES if fillings.size > lags else 1):
            offsets = np.where(self.unseen, np.nan, self.values - fillings)
            complete = one_step_errors(self.process, fillings[None])
            found = Seen.of(offsets, self.sides, NONE, lags).filter(complete, 1.0, SmallOutliers())
            predicted = np.where(self.unseen, fillings, self.values) - found.errors[0]
            fillings = fillings + found.corrections
        return found._replace(errors=(self.values - predicted)[None]), fillings

    @property
    def filtered(self) -> Filtered:
        return self._passes[0]

    @property
    def fillings(self) -> FloatArray:
        """Each hidden value's expectation, once the filter has no more news of it."""
        return self._passes[1]

    @cached_property
    def measurements(self) -> tuple[FloatArray, FloatArray]:
        """The values with one in the place of each limit, and the precision of each of those."""
        found, at = self.filtered, self.at[self.filtered.bends[self.at] < 0]
        values, precisions = self.values.copy(), np.zeros(self.values.size)
        slopes, bends = found.slopes[at], found.bends[at]
        values[at] -= found.errors[0, at] + slopes / bends
        precisions[at] = -bends / np.maximum(1 + found.variances[at] * bends, 1e-12)
        return values, precisions

    def conditioned(self, part: slice) -> tuple[Precision, FloatArray, FloatArray]:
        """The precision of a `part` of the series, and what its `fill` gives."""
        values, precisions = (each[part] for each in self.measurements)
        gaps = np.flatnonzero((self.unseen | (self.sides != 0))[part])
        precision = Precision(self.process, values.size, gaps, measured=precisions[gaps])
        (filled,), (solved,) = precision.fill(values[None])
        return precision, filled, solved

    @cached_property
    def whole(self) -> tuple[Precision, FloatArray, FloatArray]:
        return self.conditioned(slice(None))

    @cached_property
    def variances(self) -> FloatArray:
        """Of each value, given all the measurements."""
        precision, variances = self.whole[0], np.zeros(self.values.size)
        if precision.gaps.size:
            variances[precision.gaps] = precision.gap_variances()
        return variances

    def beyond_limits(self, scores: FloatArray) -> FloatArray:
        """Rows of the censored values at these normal `scores`, given everything.

        Given all the others, a value is normal. Its own limit then cuts that distribution.
        """
        at, (values, precisions) = self.at, self.measurements
        mean, variance, side = self.whole[1][at], self.variances[at], self.sides[at]
        apart = variance / np.maximum(1 - precisions[at] * variance, 1e-9)
        mean = mean + apart * precisions[at] * (mean - values[at])
        return cut_normal(mean, np.sqrt(apart), self.values[at], side, scores)

    def draw(self, rng: np.random.Generator) -> FloatArray:
        """The series with its censored values drawn together."""
        precision, drawn = self.whole[0], self.values.copy()
        if self.at.size:
            errors = precision.draw_gaps(rng)[np.isin(precision.gaps, self.at)]
            drawn[self.at] = self.beyond_limits(errors / np.sqrt(self.variances[self.at]))
        return drawn


def cut_normal(
    mean: FloatArray, deviation: FloatArray, limit: FloatArray, side: IntArray, scores: FloatArray
) -> FloatArray:
    """The quantiles at normal `scores` of a normal variable, given that it is beyond a `limit`."""
    logs = special.log_ndtr(side * (mean - limit) / deviation) + special.log_ndtr(-side * scores)
    return mean - side * deviation * special.ndtri_exp(logs)
