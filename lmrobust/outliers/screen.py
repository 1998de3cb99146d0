"""A first guess at the outliers that needs no model, so that they cannot mask each other."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from lmrobust._types import BoolArray, FloatArray
from lmrobust.innovations.tail_gap import fence
from lmrobust.innovations.ties import Ties
from lmrobust.outliers.rule import MOST_OUTLIERS, SHORTEST_SHIFT
from lmrobust.process.filters import interpolate
from lmrobust.process.regression import least_absolute

_MAD = 0.6745
_GROSS = 8.0  # robust standard deviations from the level
_PASSED_ON = 0.1  # of an innovation: a process that passes on less is hardly changed by losing it
_FAR = 3.0  # robust standard deviations from the neighbours
_REGULAR = 0.75  # the share of years in which a peak must show
_SHORTEST_CODE = 5  # values in a row: more than a weekend and its holidays
_FILL = 1_000  # times as far out as all the rest. Even a Cauchy sample does so once in 1,000 times
_MOST_FILLS = 3  # different values. More are a part of the series, however far out


def robust_scale(deviations: FloatArray) -> float:
    """Standard deviation about zero from the median size, or the mean size if most are zero."""
    sizes = np.abs(deviations[~np.isnan(deviations)])
    return float(np.median(sizes) / _MAD or sizes.mean() * np.sqrt(np.pi / 2))


def neighbours_median(y: FloatArray, reach: int) -> FloatArray:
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
    return np.nan_to_num(neighbours_median(table.T, 4).T.ravel()[: y.size])


def rough_fill(y: FloatArray, season: int) -> FloatArray:
    """Fill gaps along straight lines, about the seasonal pattern."""
    if season == 1 or not np.isnan(y).any():
        return interpolate(y)
    pattern = seasonal_pattern(y, season)
    return np.where(np.isnan(y), interpolate(y - pattern) + pattern, y)


def suspects(y: FloatArray, regressors: FloatArray, season: int) -> BoolArray:
    """Values far from a running median. It errs towards too many, as the search drops them."""
    seen = ~np.isnan(y)
    residuals = y - least_absolute(regressors[:, seen], y[seen]) @ regressors
    if season > 1:
        residuals = residuals - seasonal_pattern(residuals, season)
    residuals = residuals[seen]
    near = np.abs(residuals - neighbours_median(residuals, 5))
    far = np.abs(residuals - running_median(residuals, 101))
    floor = 1e-9 * robust_scale(residuals)
    far /= max(robust_scale(far), floor, 1e-300)
    flagged = (near > _FAR * max(robust_scale(near), floor)) | (far > _GROSS)
    # A long run at either end is likelier a change of level than a run of bad values.
    for ends, sizes in ((flagged, far), (flagged[::-1], far[::-1])):
        length = int(np.argmin(ends))
        if length >= SHORTEST_SHIFT:
            ends[:length] = sizes[:length] > 50
    suspect = np.zeros(y.size, bool)
    if flagged.mean() < 0.45:
        suspect[seen] = flagged
    return suspect


def lone_spikes(y: FloatArray, suspect: BoolArray, season: int, ties: Ties) -> BoolArray:
    """The `suspect` values that are far out and not passed on, as a real innovation would be."""
    rise = np.nan_to_num(y - running_median(np.where(suspect, np.nan, y), 11))
    neighbours = np.zeros(y.size)
    for lag in {1, season}:
        for later in (np.roll(rise, -lag), np.roll(rise, lag)):
            neighbours = np.maximum(neighbours, np.abs(later))
    limit = _GROSS * robust_scale(rise)
    if ties.present:
        limit = fence(np.abs(ties.spread_out(rise)[rise != 0]))
    return suspect & (np.abs(rise) > limit) & (neighbours < _PASSED_ON * np.abs(rise))


def seasonal_peaks(y: FloatArray, period: int) -> BoolArray:
    """In each season that stands clear of the others nearly every time, its values of usual size.

    A few years cannot show how much a peak varies, so half its height is always allowed for.
    """
    if y.size < 3 * period:
        return np.zeros(y.size, bool)
    rise = y - running_median(y, 2 * period)
    table = np.append(rise, np.full(-rise.size % period, np.nan)).reshape(-1, period)
    limit, peaks = _FAR * robust_scale(rise), np.zeros(table.shape, bool)
    shown = np.maximum((table > limit).sum(0), (table < -limit).sum(0))
    for season in np.flatnonzero(shown >= np.maximum(_REGULAR * (~np.isnan(table)).sum(0), 2)):
        height = np.nanmedian(table[:, season])
        misfit = table[:, season] - height
        peaks[:, season] = np.abs(misfit) < max(abs(height) / 2, _GROSS * robust_scale(misfit))
    return peaks.ravel()[: y.size]


def missing_value_codes(y: FloatArray, zero: float = 0.0) -> BoolArray:
    """Where a code such as -200 stands: one value that comes in runs, far from all the others.

    The data's `zero` is none if it lasts to the end, as when sales have stopped.
    """
    codes = np.zeros(y.size, bool)
    if y.size < 2 * _SHORTEST_CODE:
        return codes
    in_runs = y[: 1 - _SHORTEST_CODE][np.ptp(sliding_window_view(y, _SHORTEST_CODE), axis=1) == 0]
    for value in {in_runs.min(), in_runs.max()} if in_runs.size else ():
        others = y[~np.isnan(y) & (y != value)]
        if others.size > (1 - MOST_OUTLIERS) * np.count_nonzero(~np.isnan(y)):
            low, high = np.quantile(others, [0.01, 0.99])
            varies = np.unique(others).size > _SHORTEST_CODE
            codes |= (y == value) & (varies and max(low - value, value - high) > high - low)
    return codes & ~((y == zero) & (y[~np.isnan(y)][-1:] == zero).any())


def _fill_values(y: FloatArray) -> FloatArray:
    """Those such as 1e20, which need no run to show that they are no measurements."""
    values = np.unique(y[~np.isnan(y)])
    if values.size <= _SHORTEST_CODE + _MOST_FILLS:
        return values[:0]
    distances = np.abs(values - np.median(values))
    farthest = distances.argsort()[-_MOST_FILLS - 1 :]
    leaps = distances[farthest[1:]] > _FILL * distances[farthest[:-1]]
    return values[farthest[1:][leaps.cumsum() > 0]]


def not_measured(y: FloatArray) -> BoolArray:
    """Fill values and codes, which are gaps before anything else is sought."""
    fills = np.isin(y, _fill_values(y))
    return fills | missing_value_codes(np.where(fills, np.nan, y))


def not_measured_note(values: FloatArray) -> str:
    named = " and ".join(f"{value:g}" for value in np.unique(values)[:_MOST_FILLS])
    return (
        f"{values.size} of the values ({named}) are far from all the others, as codes for missing "
        "values are. They count as gaps."
    )
