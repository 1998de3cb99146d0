"""The rows of future regressors that match the coming times."""

from typing import Any

import numpy as np
import pandas as pd

from lmrobust._types import IntArray
from lmrobust.data.grid import ROUNDING
from lmrobust.data.holidays import LONGEST_HOLIDAY
from lmrobust.data.labels import are_years
from lmrobust.data.time_kinds import is_dated
from lmrobust.data.timeline import Timeline
from lmrobust.data.values import as_frame, has_labels


def is_unlabelled(index: pd.Index) -> bool:
    """Whether the labels only count the rows from 0, as pandas does when it is given none."""
    return index.dtype.kind in "iu" and index.equals(pd.RangeIndex(len(index)))


def _are_years(index: pd.Index) -> bool:
    return index.dtype.kind == "i" and are_years(index)


def _kind(index: pd.Index) -> str:
    return "M" if is_dated(index) else index.dtype.kind.replace("i", "f")


def _places(labels: pd.Index, wanted: pd.Index, timeline: Timeline) -> IntArray | None:
    """The row of each `wanted` time or -1, and None if the `labels` are not times of this kind."""
    if is_dated(wanted) and _are_years(labels) and timeline.times.year.is_unique:
        wanted = wanted.year
    elif is_dated(labels) and _are_years(timeline.times) and labels.year.is_unique:
        labels = labels.year
    if isinstance(wanted, pd.PeriodIndex) and isinstance(labels, pd.DatetimeIndex):
        labels = labels.tz_localize(None).to_period(wanted.freq)
    elif isinstance(labels, pd.PeriodIndex) and isinstance(wanted, pd.DatetimeIndex):
        wanted = wanted.tz_localize(None).to_period(labels.freq)
    if timeline.step is None or is_unlabelled(labels) or _kind(labels) != _kind(wanted):
        return None
    rows = labels.get_indexer(wanted) if labels.is_unique else np.full(len(wanted), -1)
    is_rough = timeline.strays or isinstance(timeline.step, float)
    if is_rough and labels.is_unique and _kind(labels) == _kind(timeline.times):
        near = ROUNDING * (timeline.next_times(1)[0] - timeline.times[-1])
        ordered, order = labels.sort_values(return_indexer=True)
        rows = np.append(order, -1)[ordered.get_indexer(wanted, "nearest", tolerance=near)]
    # Row numbers say nothing about time, unless they are the very ones that come next.
    return None if (rows < 0).any() and is_unlabelled(timeline.index) else rows


def _holidays(rows: IntArray, wanted: pd.Index, timeline: Timeline) -> np.ndarray:
    """Which times have no row because the calendar is closed. A row must follow them soon."""
    if not timeline.has_holidays:
        return np.zeros(rows.size, bool)
    following = pd.Series(wanted.where(rows >= 0)).bfill()
    return (rows < 0) & (following - wanted < LONGEST_HOLIDAY).to_numpy()


def open_places(timeline: Timeline, count: int, exog: Any) -> IntArray:
    """The places, among the coming times, of `count` forecasts. Holidays get none.

    Future regressors with dates say which days those are.
    """
    if timeline.has_holidays and has_labels(exog):
        labels = timeline.read(as_frame(exog, "exog").index)
        wanted = timeline.next_times(2 * count + 12 * (timeline.own_season or 1))
        if is_dated(labels) and (rows := _places(labels, wanted, timeline)) is not None:
            return np.flatnonzero(~_holidays(rows, wanted, timeline))[:count]
    return timeline.open_steps(count)


def matched_rows(labels: pd.Index, timeline: Timeline, steps: int) -> IntArray:
    """The row of each of the next `steps` times, and -1 for a holiday that has none."""
    wanted = timeline.next_times(steps)
    rows = _places(timeline.read(labels), wanted, timeline) if len(labels) else None
    if rows is None:
        rows, opened = np.full(steps, -1), timeline.open_steps(steps)
        opened = np.arange(steps) if len(labels) == steps else opened[opened < steps]
        if len(labels) != opened.size:
            raise ValueError(
                f"The future exog has {len(labels)} rows. Give {opened.size}, one a step."
            )
        rows[opened] = np.arange(opened.size)
    elif (lacking := (rows < 0) & ~_holidays(rows, wanted, timeline)).any():
        wanted = timeline.future(steps)
        raise ValueError(
            f"The index of the future exog does not match the forecast: it needs one row for "
            f"{wanted[lacking.argmax()]}. Give rows for {wanted[0]} to {wanted[-1]}, or an array "
            "to match them by position."
        )
    return rows
