"""The values that are set aside for all the members."""

from dataclasses import replace

import numpy as np

from lmrobust._types import IntArray
from lmrobust.auto.members import Recipe
from lmrobust.data.dataset import Dataset
from lmrobust.innovations.tail_gap import fence
from lmrobust.innovations.ties import find_ties
from lmrobust.outliers.screen import robust_scale, seasonal_pattern
from lmrobust.outliers.shapes import AO
from lmrobust.results.results import LongMemoryResults, record_of

NONE: IntArray = np.empty(0, np.int64)
# In robust standard deviations. At either end a real change looks the same as an error.
_GROSS, _GROSS_AT_AN_END = 5.0, 7.0
_CLEAR, CLEAR_AT_THE_END = 4.0, 6.0  # the same for a model's statistics, which are sharper
_SUSPICIOUS = 3.5  # with no residual so large, the model's search is spared
_TAIL_SHOWS = 100  # values, from which a series' own tail can be told from outliers
_LARGEST_GROWTH = np.log(2)  # in one step: a smaller change at an end may be real, however unusual


def without(data: Dataset, outliers: IntArray) -> Dataset:
    if not outliers.size:
        return data
    y = data.y.copy()
    y[outliers] = np.nan
    return replace(data, y=y)


def gross_outliers(data: Dataset, season: int) -> IntArray:
    """Lone spikes, as from a wrong digit. It needs no model, so it serves the shortest series."""
    seen = np.flatnonzero(~np.isnan(data.y))
    if seen.size < 6 or data.exog_names or find_ties(data.y).present:
        return NONE
    positive = bool(data.y[seen].min() > 0)
    z = np.log(data.y) if positive else data.y
    z = (z - seasonal_pattern(z, season) if season > 1 else z)[seen]
    changes = np.diff(z) - np.median(np.diff(z) / np.diff(seen)) * np.diff(seen)
    scale = robust_scale(changes)
    rise, fall = changes[:-1], -changes[1:]
    sizes = np.pad(np.where(rise * fall > 0, np.minimum(np.abs(rise), np.abs(fall)), 0.0), 1)
    limits = np.full(seen.size, _GROSS * scale)
    for end, inner in ((0, 1), (-1, -2)):
        sizes[end] = abs(changes[end]) * (sizes[inner] < limits[inner])
        limits[end] = max(_GROSS_AT_AN_END * scale, _LARGEST_GROWTH * positive)
    if seen.size > _TAIL_SHOWS and not positive:
        limits = np.maximum(limits, fence(sizes))
    return seen[(sizes > limits) & (scale > 1e-9 * np.ptp(z))]


def outliers_by_model(first: LongMemoryResults, recipe: Recipe) -> IntArray:
    """The clear additive outliers of a robust fit, if the `first` one's residuals hint at any."""
    residuals = first.standardized_forecasts_error[0]
    if not np.nanmax(np.abs(residuals)) > _SUSPICIOUS * robust_scale(residuals):
        return NONE
    simple = replace(recipe, settings=recipe.settings | {"order": (0, 0)})
    record = record_of(simple.fit(record_of(first).setup.data, "robust", types=("AO", "IO")))
    assert record.outliers is not None
    found = record.outliers.only(record.outliers.kind == AO)
    last = found.at + np.arange(found.at.size)[::-1] == record.disturbances.size - 1
    clear = np.abs(found.statistic) > np.where(last, CLEAR_AT_THE_END, _CLEAR)
    at, y, transform = (
        record.setup.span.start + found.at,
        record.setup.data.y,
        record.setup.transform,
    )
    # Several in a row at the end are likelier a new level, and so is a change that could be growth.
    if last.sum() == 1 and np.nanmin(y) > 0:
        expected = transform.backward(transform.forward(y[at]) - found.size)
        possible = np.abs(np.log(np.maximum(expected, 1e-300)) - np.log(y[at])) < _LARGEST_GROWTH
        clear &= ~(last & possible)
    return at[clear & ~(last & (last.sum() > 1))]
