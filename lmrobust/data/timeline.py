"""The regular time axis of a series: its labels, their continuation, and the place of each row."""

import datetime
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries import offsets
from pandas.tseries.frequencies import to_offset

from lmrobust._types import IntArray
from lmrobust.data import calendars, holidays
from lmrobust.data.calendars import IrregularError, usual_step
from lmrobust.data.checks import MAX_NOBS, MAX_SEASON, whole_number
from lmrobust.data.labels import parse_labels
from lmrobust.data.sessions import Sessions
from lmrobust.data.values import row_name

_RECENT_YEARS = 3
_CHECKED = 50  # steps: enough for holidays that an old file forgot to count for little
_FEWEST_HOLIDAYS = 3  # fewer absent days may have fallen on holidays by chance


@dataclass(frozen=True, eq=False)
class Timeline:
    """Rising labels, a `step` apart. With no step, the labels say nothing about time.

    `closed` names the holidays on which the series has no rows. They stay on the axis, as gaps.
    """

    index: pd.Index
    step: Any
    closed: tuple[str, ...] = ()

    @property
    def has_holidays(self) -> bool:
        days = self.step.days if isinstance(self.step, Sessions) else self.step
        return isinstance(days, offsets.BusinessDay | offsets.BusinessHour)

    def is_consistent(self) -> bool:
        """Whether the step leads from one label to the next, if only roughly."""
        index = self.index
        if self.step is None or len(index) < 2:
            return len(index) < 2 or not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
        if isinstance(index, pd.PeriodIndex):
            return True
        half = len(index) // 2
        earlier = replace(self, index=index[: max(half, len(index) - _CHECKED)])
        last, reached = earlier.index[-1], earlier.future(len(index) - len(earlier.index))[-1]
        return bool(abs(reached - index[-1]) <= (index[-1] - last) / 4)

    def open_steps(self, count: int) -> IntArray:
        """The places, among the coming times, of the next `count` that are not holidays."""
        if not self.closed:
            return np.arange(count)
        days = self.future(count + count // 8 + 5 * (self.own_season or 1))
        days = days.tz_localize(None).normalize()
        return np.flatnonzero(~days.isin(holidays.dates_of(self.closed, days[0], days[-1])))[:count]

    def clock_change(self, start: int, stop: int) -> Any:
        """The first time among these positions at which the clocks change, if the step shows it."""
        if not (isinstance(self.step, offsets.Tick) and getattr(self.index, "tz", None)):
            return None
        labels = self.labels(start, stop)
        moved = np.flatnonzero(np.diff(labels.tz_localize(None).asi8 - labels.asi8))
        return labels[moved[0] + 1] if moved.size and _evenly_spaced(labels) else None

    def future(self, steps: int) -> pd.Index:
        """The next `steps` labels."""
        index, step = self.index, self.step
        if step is None:
            return pd.RangeIndex(len(index), len(index) + steps)
        last = index[-1]
        if isinstance(index, pd.RangeIndex):
            return pd.RangeIndex(last + step, last + (steps + 1) * step, step, name=index.name)
        if isinstance(index, pd.PeriodIndex) and step == index.freq:
            return pd.period_range(last, periods=steps + 1, name=index.name)[1:]
        if isinstance(index, pd.PeriodIndex):
            return pd.PeriodIndex([last + k * step for k in range(1, steps + 1)], name=index.name)
        if not isinstance(index, pd.DatetimeIndex):
            return pd.Index(last + step * np.arange(1, steps + 1), name=index.name)
        try:
            if index.tz and not (index.freq or _evenly_spaced(index)):
                wall = calendars.dates_from(last.tz_localize(None), steps + 1, step)[1:]
                future = calendars.localised(wall, index.tz)
            else:
                future = calendars.dates_from(last, steps + 1, step)[1:]
        except (pd.errors.OutOfBoundsDatetime, OverflowError):
            raise ValueError(
                f"{steps} steps run past the last date that pandas can hold. Forecast fewer "
                "steps, or index the series by periods (Series.to_period)."
            ) from None
        return future.rename(index.name)

    def labels(self, start: int, stop: int) -> pd.Index:
        """Labels of positions `start` to `stop`, which may run past the end."""
        n = len(self.index)
        if stop <= n:
            return self.index[start:stop]
        future = self.future(stop - n)
        return future[start - n :] if start >= n else self.index[start:].append(future)

    def steps_to(self, other: "Timeline") -> int | None:
        """From the first time of this axis to that of the `other`, if they share a calendar."""
        if self.step is None or self.step != other.step:
            return None
        with suppress(TypeError, ValueError):
            if other.index[0] < self.index[0]:
                back = other.steps_to(self)
                return None if back is None else -back
            labels = self.index
            while labels[-1] < other.index[0] and len(labels) < MAX_NOBS:
                labels = self.labels(0, 2 * len(labels))
            place = int(labels.get_indexer(other.index[:1])[0])
            return place if place >= 0 else None
        return None

    def axis(self, start: int, stop: int) -> pd.Index:
        """`labels`, or positions if the labels say nothing about time."""
        return pd.RangeIndex(start, stop) if self.step is None else self.labels(start, stop)

    def is_position(self, key: Any) -> bool:
        """Whole numbers are positions, unless they can only be years of the index."""
        if isinstance(key, bool) or not isinstance(key, Integral):
            return False
        years = isinstance(self.index, pd.RangeIndex) and self.index[0] > max(len(self.index), 999)
        return not (years and int(key) >= self.index[0])

    def locate(self, key: Any, name: str, horizon: int = 0, last: bool = False) -> int:
        """Position of a label, or of a position. Looks up to `horizon` steps past the end.

        A partial date, such as a year, gives the first time in it or the `last`.
        """
        index, n = self.index, len(self.index)
        if self.is_position(key):
            if key < -n:
                raise ValueError(f"{name}={key} is before the start of a series of {n}.")
            return int(key) + n if key < 0 else int(key)
        if isinstance(index, pd.RangeIndex) and isinstance(key, str) and key.isdecimal():
            key = int(key)
        elif isinstance(index, pd.DatetimeIndex) and isinstance(key, datetime.date | np.datetime64):
            key = pd.Timestamp(key)
            key = key.tz_localize(index.tz) if key.tz is None else key
        for steps in sorted({0, min(100, horizon), min(1000, horizon), horizon}):
            labels = self.labels(0, n + steps)
            if isinstance(labels, pd.DatetimeIndex) and "Q" in str(key).upper():
                # By its freq, pandas would read "2022Q4" as a fiscal quarter.
                labels = labels.tz_localize(None).to_period("Q")
            try:
                found = labels.get_loc(key)
            except (KeyError, TypeError, ValueError, pd.errors.InvalidIndexError):
                continue
            matches = np.atleast_1d(np.arange(n + steps)[found])
            may_go_on = last and not np.isscalar(found) and steps < horizon
            if matches.size and not (may_go_on and matches[-1] == n + steps - 1):
                return int(matches[-1 if last else 0])
        raise ValueError(
            f"{name}={key!r} is not a time of this series, which runs from {index[0]} to "
            f"{index[-1]}. Give a position, or a label on the same calendar."
        )

    @property
    def own_season(self) -> int | None:
        return calendars.season_of(self.step) if isinstance(self.step, calendars.Step) else None

    def season(self, s: Any) -> int:
        """`s` if it is given, or else the season of the calendar."""
        s = self.own_season if s is None else s
        if s is None:
            raise ValueError(
                "The seasonal period s cannot be inferred from this index. Pass it: s=4 for "
                "quarterly data, s=12 for monthly, s=7 for daily."
            )
        return whole_number(s, "The seasonal period s", 2, MAX_SEASON)


def _evenly_spaced(index: pd.DatetimeIndex) -> bool:
    return bool(np.ptp(np.diff(index.asi8)) == 0)


def read_timeline(labels: pd.Index, freq: Any = None) -> tuple[Timeline, IntArray]:
    """The time axis of rows with these labels, and the position of each row on it."""
    index, n = parse_labels(labels), len(labels)
    dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
    if freq is not None and not dated:
        raise ValueError("freq needs dates. Give the series a date index, or pass dates=.")
    if not (dated or _counts_time(index)):
        return Timeline(index, None), np.arange(n)
    if index.hasnans:
        raise ValueError(f"The index has no date at row {np.argmax(index.isna())}. Drop that row.")
    if not index.is_unique:
        raise ValueError(
            f"The index has a duplicate time at {row_name(index, index.duplicated().argmax())}. "
            "Keep one row for each time, or average them with groupby(level=0).mean()."
        )
    order, ordered = np.arange(n), index
    if not index.is_monotonic_increasing:
        ordered, order = index.sort_values(return_indexer=True)
        if isinstance(ordered, pd.DatetimeIndex):
            ordered = pd.DatetimeIndex(ordered, freq=None)
    try:
        full, positions, step = _calendar(ordered, freq)
    except IrregularError as error:
        raise ValueError(
            f"The times are irregular at {row_name(index, order[error.position])}: they are not "
            f"on {'a regular calendar' if freq is None else f'the calendar {freq!r}'}, or most of "
            "it is missing. Resample the series, or drop its index with reset_index(drop=True) "
            f"to treat the rows as evenly spaced.{_hint(index)}"
        ) from None
    rows = np.empty(n, np.int64)
    rows[order] = positions
    timeline = Timeline(full, step)
    if timeline.has_holidays and len(full) > n:
        days = full.tz_localize(None).normalize()
        opened = days[positions].unique()
        absent = days.unique().difference(opened)
        closed = holidays.kept_holidays(opened, absent, _FEWEST_HOLIDAYS, _RECENT_YEARS)
        timeline = Timeline(full, step, closed)
    return timeline, rows


def _hint(index: pd.Index) -> str:
    """What irregular numbers may really be."""
    for low, high, what, arguments in (
        (10_000, 80_000, "a spreadsheet's serial dates", 'unit="D", origin="1899-12-30"'),
        (1e8, 4e9, "Unix times", 'unit="s"'),
    ):
        if index.dtype.kind in "if" and low < index.min() and index.max() < high:
            return f" If they are {what}, convert them: pandas.to_datetime(index, {arguments})."
    return ""


def _counts_time(index: pd.Index) -> bool:
    """Numbers are times if they rise, or look like years. Others are row labels, out of order."""
    if index.dtype.kind not in "iuf" or index.hasnans:
        return False
    if index.is_monotonic_increasing and index.is_unique:
        return True
    monotonic = index.is_monotonic_increasing or index.is_monotonic_decreasing
    return bool(monotonic and index.min() >= 500 and index.max() <= 2500)


def _calendar(index: pd.Index, freq: Any) -> tuple[pd.Index, IntArray, Any]:
    n = len(index)
    if isinstance(index, pd.DatetimeIndex):
        if freq is not None:
            return (*calendars.on_calendar(index, to_offset(freq)), to_offset(freq))
        return calendars.find_calendar(index) if n > 1 else (index, np.arange(n), index.freq)
    if index.dtype.kind == "f":
        spacing = np.diff(index.to_numpy()) if n > 1 else np.ones(1)
        uneven = np.flatnonzero(np.abs(spacing / np.median(spacing) - 1) > 0.2)
        if uneven.size:
            raise IrregularError(int(uneven[0]) + 1)
        return index, np.arange(n), float(spacing.mean())
    if isinstance(index, pd.RangeIndex):
        return index, np.arange(n), index.step
    ticks = index.asi8 if isinstance(index, pd.PeriodIndex) else index.to_numpy()
    step = usual_step(ticks) if n > 1 else 1
    positions = (ticks - ticks[0]) // step
    if not isinstance(index, pd.PeriodIndex):
        return pd.RangeIndex(ticks[0], ticks[-1] + 1, step, name=index.name), positions, step
    if freq is not None and pd.Period(index[0], freq).freq != index.freq:
        raise ValueError(f"freq={freq!r} is not that of the index, {index.freqstr}. Leave it out.")
    ordinals = np.arange(ticks[0], ticks[-1] + 1, step)
    full = pd.PeriodIndex.from_ordinals(ordinals, freq=index.freq, name=index.name)
    return full, positions, index.freq.base * step
