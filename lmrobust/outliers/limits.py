"""What a search may not mark: a peak that comes each season, and steps that are only a trend."""

from dataclasses import dataclass

import numpy as np

from lmrobust._types import BoolArray, FloatArray
from lmrobust.outliers.screen import robust_scale, running_median

_PEAK = 3.0  # robust standard deviations from the level
_REGULAR = 0.75  # the share of years in which a pattern must show
_LIKE_ITS_PEERS = 3.0  # a peak over so many times the usual one can still be an error


@dataclass(frozen=True, eq=False)
class Limits:
    """`peaks` marks the values that belong to a pattern, in seasons of length `period`.

    Shifts may start only at `shift_times`, if those are given. `season` is the model's own.
    """

    season: int = 1
    period: int = 1
    peaks: BoolArray | None = None
    shift_times: BoolArray | None = None

    def patterned(self, marked: BoolArray) -> BoolArray:
        """The peaks of every season in which half of them or more are `marked`."""
        if self.peaks is None:
            return np.zeros(marked.size, bool)
        phase = np.arange(marked.size) % self.period
        counts = np.bincount(phase, self.peaks & marked, self.period)
        return self.peaks & (2 * counts >= np.bincount(phase, self.peaks, self.period))[phase]


def seasonal_peaks(errors: FloatArray, period: int) -> BoolArray | None:
    """The values of each season that stands clear of the others nearly every time."""
    if period == 1 or errors.size < 3 * period:
        return None
    rise = errors - running_median(errors, 2 * period)
    table = np.append(rise, np.full(-rise.size % period, np.nan)).reshape(-1, period)
    seen, limit = (~np.isnan(table)).sum(0), _PEAK * robust_scale(rise)
    shown = np.maximum((table > limit).sum(0), (table < -limit).sum(0))
    peaked = (shown >= _REGULAR * seen) & (shown >= 2)
    if not peaked.any():
        return None
    usual = np.zeros(period)
    usual[peaked] = np.nanmedian(table[:, peaked], 0)
    like_it = np.abs(table - usual) < (_LIKE_ITS_PEERS - 1) * np.abs(usual)
    return like_it.ravel()[: rise.size]
