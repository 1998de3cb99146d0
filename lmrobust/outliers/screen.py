"""A first guess at the outliers that needs no model, so that they cannot mask each other."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from lmrobust._types import BoolArray, FloatArray
from lmrobust.outliers.tail_gap import fence
from lmrobust.outliers.ties import Ties
from lmrobust.process.filters import interpolate
from lmrobust.process.regression import least_absolute

_MAD = 0.6745
_GROSS = 8.0  # robust standard deviations from the level
_WAKE = 0.1  # of a shock: a process that passes on less is hardly changed by losing it


def robust_scale(deviations: FloatArray) -> float:
    """Standard deviation about zero from the median size, or the mean size if most are zero."""
    sizes = np.abs(deviations[~np.isnan(deviations)])
    return float(np.median(sizes) / _MAD or sizes.mean() * np.sqrt(np.pi / 2))


def _neighbours_median(y: FloatArray, reach: int) -> FloatArray:
    """Median of the observed values within `reach` along the last axis, but for the centre."""
    padding = [(0, 0)] * (y.ndim - 1) + [(reach, reach)]
    windows = sliding_window_view(np.pad(y, padding, constant_values=np.nan), 2 * reach + 1, -1)
    ordered = np.sort(np.delete(windows, reach, -1))
    count = (~np.isnan(ordered)).sum(-1, keepdims=True)
    middle = np.concatenate(((count - 1) // 2, count // 2), -1)
    return np.take_along_axis(ordered, middle, -1).mean(-1)


def running_median(y: FloatArray, width: int) -> FloatArray:
    return ndimage.median_filter(interpolate(y), min(width, y.size) | 1, mode="reflect")


def seasonal_pattern(y: FloatArray, season: int) -> FloatArray:
    """What the same season of nearby cycles shows, about the running level."""
    detrended = y - running_median(y, 2 * season)
    table = np.append(detrended, np.full(-y.size % season, np.nan)).reshape(-1, season)
    return np.nan_to_num(_neighbours_median(table.T, 4).T.ravel()[: y.size])


def rough_fill(y: FloatArray, season: int) -> FloatArray:
    """Fill gaps along straight lines, about the seasonal pattern."""
    if season == 1 or not np.isnan(y).any():
        return interpolate(y)
    pattern = seasonal_pattern(y, season)
    return np.where(np.isnan(y), interpolate(y - pattern) + pattern, y)


def suspects(y: FloatArray, regressors: FloatArray, season: int) -> BoolArray:
    """Values far from a running median. It errs towards too many, as the search drops them."""
    seen = ~np.isnan(y)
    errors = y - least_absolute(regressors[:, seen], y[seen]) @ regressors
    if season > 1:
        errors = errors - seasonal_pattern(errors, season)
    errors = errors[seen]
    near = np.abs(errors - _neighbours_median(errors, 5))
    far = np.abs(errors - running_median(errors, 101))
    floor = 1e-9 * robust_scale(errors)
    far /= max(robust_scale(far), floor, 1e-300)
    flagged = (near > 3 * max(robust_scale(near), floor)) | (far > _GROSS)
    # A long run at either end is likelier a change of level than a run of errors.
    for ends, sizes in ((flagged, far), (flagged[::-1], far[::-1])):
        length = int(np.argmin(ends))
        if length > 2:
            ends[:length] = sizes[:length] > 50
    suspect = np.zeros(y.size, bool)
    if flagged.mean() < 0.45:
        suspect[seen] = flagged
    return suspect


def lone_spikes(y: FloatArray, suspect: BoolArray, season: int, ties: Ties) -> BoolArray:
    """The `suspect` values that are far out and leave no wake, which no real shock does."""
    rise = np.nan_to_num(y - running_median(np.where(suspect, np.nan, y), 11))
    wakes = np.zeros(y.size)
    for lag in {1, season}:
        for later in (np.roll(rise, -lag), np.roll(rise, lag)):
            wakes = np.maximum(wakes, np.abs(later))
    limit = _GROSS * robust_scale(rise)
    if ties.present:
        limit = fence(np.abs(ties.spread_out(rise)[rise != 0]))
    return suspect & (np.abs(rise) > limit) & (wakes < _WAKE * np.abs(rise))
