"""The true series behind values that are censored, or that may hold a small outlier."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lmrobust._types import BoolArray, FloatArray, IntArray
from lmrobust.process.core import Process
from lmrobust.process.whitening import OneStepErrors

TYPICAL_SIZE = 0.75  # the median size of a residual over σ, if a tenth of the values are wrong
_MOST_WORK = 1e9  # length times the squared number of values that are kept in mind
_REACH = 6  # lags beyond the model's own, after which a small outlier has no weight to speak of
_MOST_LAGS = 64  # for small outliers: a longer season's are left as they are seen


class SmallOutliers(NamedTuple):
    """This `share` of the values have an error, whose root mean square is `size` times σ.

    The errors are normal, or else they are `steps` of that size, up or down.
    """

    share: float = 0.0
    size: float = 0.0
    steps: bool = False

    @property
    def noise(self) -> float:
        """The noise floor that has their autocovariances."""
        return self.share * self.size**2


class Filtered(NamedTuple):
    """For σ = 1. The first row of `errors` is what is seen less its prediction.

    `variances` are those of the true values. `slopes` and `bends` are the first two derivatives of
    the `log_densities` by the prediction. Only the times that are `used` have a density.
    `corrections` take each filling to the expectation of the true value.
    """

    errors: FloatArray
    variances: FloatArray
    log_densities: FloatArray
    slopes: FloatArray
    bends: FloatArray
    corrections: FloatArray
    used: BoolArray
    initial: BoolArray  # the times that start a differenced series


@dataclass(frozen=True, eq=False)
class Seen:
    """The `status` of each time, and the `offsets` from each filling to the limit that is seen.

    A value is kept in mind for so many `lags`, which start at the end of its run of hidden values.
    After that it stays at its filling.
    """

    status: IntArray
    offsets: FloatArray
    lags: int

    @classmethod
    def of(cls, offsets: FloatArray, sides: IntArray, dropped: IntArray, lags: int) -> "Seen":
        """`offsets` are NaN in the gaps, and `sides` are -1 and 1 at the censored values.

        The innovations at the times `dropped` do not count.
        """
        from lmrobust._kernels.seen import UNPREDICTED, UNSEEN

        status = sides.astype(np.int64)
        status[dropped[sides[dropped] == 0]] = UNPREDICTED
        status[np.isnan(offsets)] = UNSEEN
        return cls(status, np.nan_to_num(offsets), lags)

    @classmethod
    def with_small_outliers(
        cls,
        process: Process,
        offsets: FloatArray,
        sides: IntArray,
        dropped: IntArray,
        real: IntArray,
    ) -> "Seen":
        """Any value but the `real` ones may hold one, so all are kept in mind, and not for long."""
        from lmrobust._kernels.seen import MEASURED, REAL

        season = max((factor.lag for factor in process.factors), default=1)
        lags = min(_REACH + process.ar.size + 2 * process.ma.size + season, _MOST_LAGS)
        seen = cls.of(offsets, sides, dropped, lags)
        seen.status[real[seen.status[real] == MEASURED]] = REAL
        return seen

    @cached_property
    def is_censored(self) -> BoolArray:
        return np.abs(self.status) == 1

    @cached_property
    def is_measured(self) -> BoolArray:
        from lmrobust._kernels.seen import UNSEEN

        return ~self.is_censored & (self.status != UNSEEN)

    @cached_property
    def _until(self) -> IntArray:
        n = self.status.size
        ends = np.where(self.is_measured, np.arange(n), n)
        return np.minimum(np.minimum.accumulate(ends[::-1])[::-1] + self.lags, n - 1)

    def filter(self, complete: OneStepErrors, sigma: float, small: SmallOutliers) -> Filtered:
        """From the one-step errors of the filled series over `sigma`, and of any further rows."""
        from lmrobust._kernels.gaps import GapFilter
        from lmrobust._kernels.seen import UNPREDICTED, UNSEEN, follow_true_series

        (errors, variances), n = complete.padded(), self.status.size
        lags = int((self._until - np.arange(n)).max()) + 1
        room = min(lags, int(np.sqrt(_MOST_WORK / n))) + 1
        state = GapFilter.start(complete.delta, len(errors), room, max(lags, complete.delta.size))
        out, size = np.zeros((4, n)), float(small.size)
        law = float(small.share), size * small.steps, size**2 * (not small.steps)
        given = self.status, self.offsets / sigma, complete.reflections, state, self._until
        follow_true_series(errors, variances, *given, law, complete.diffuse, out)
        initial = variances > complete.diffuse
        used = (self.status != UNSEEN) & (self.status != UNPREDICTED) & ~initial
        log_densities, slopes, bends = out[:3] * used
        return Filtered(errors, variances, log_densities, slopes, bends, out[3], used, initial)
