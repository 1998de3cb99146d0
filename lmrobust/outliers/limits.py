"""What a search may not mark: a peak that comes each season, and steps that are only a trend."""

from dataclasses import dataclass

import numpy as np

from lmrobust._types import BoolArray, FloatArray
from lmrobust.outliers.screen import robust_scale, running_median

_PEAK = 3.0  # robust standard deviations from the level
_REGULAR = 0.75  # the share of years in which a pattern must show
_LIKE_ITS_PEERS = 3.0  # a peak over so many times the usual one can still be an error
# A few years cannot show how much a peak varies, so a fifth of its height is allowed for.
_FEW_YEARS, _USUAL_VARIATION = 8, 0.2


@dataclass(frozen=True, eq=False)
class Limits:
    """`peaks` has each value of a pattern over the usual one of its season, and NaN elsewhere.

    A pattern comes every `period` values, and `season` is the model's own. Shifts may start only at
    `shift_times`, if those are given. A search begins with shifts at `first_shifts`.
    """

    season: int = 1
    period: int = 1
    peaks: FloatArray | None = None
    shift_times: BoolArray | None = None
    first_shifts: tuple[int, ...] = ()

    def patterned(self, marked: BoolArray) -> BoolArray:
        """The peaks of every season in which half or more are `marked`, and those of usual size."""
        if self.peaks is None:
            return np.zeros(marked.size, bool)
        phase, misfit = np.arange(marked.size) % self.period, np.abs(self.peaks - 1)
        peaks = misfit < _LIKE_ITS_PEERS - 1
        counts, years = (np.bincount(phase, x, self.period) for x in (peaks & marked, peaks))
        usual = (misfit < _USUAL_VARIATION) & (years < _FEW_YEARS)[phase]
        return usual | peaks & (2 * counts >= years)[phase]


def seasonal_peaks(errors: FloatArray, period: int) -> FloatArray | None:
    """`Limits.peaks`, for the seasons that stand clear of the others nearly every time."""
    if period == 1 or errors.size < 3 * period:
        return None
    rise = errors - running_median(errors, 2 * period)
    table = np.append(rise, np.full(-rise.size % period, np.nan)).reshape(-1, period)
    seen, limit = (~np.isnan(table)).sum(0), _PEAK * robust_scale(rise)
    shown = np.maximum((table > limit).sum(0), (table < -limit).sum(0))
    peaked = (shown >= _REGULAR * seen) & (shown >= 2)
    if not peaked.any():
        return None
    usual = np.full(period, np.nan)
    usual[peaked] = np.nanmedian(table[:, peaked], 0)
    return (table / usual).ravel()[: rise.size]
