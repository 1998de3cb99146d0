"""A calendar that is open at the same times of each week, such as office hours."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.tseries import offsets

from lmrobust._types import IntArray
from lmrobust.data.grid import steps_by_one

DAY_NS = 86_400 * 10**9
_MONDAY = pd.Timestamp("1970-01-05")
# The log of the odds against any unusual pattern, so that a few gaps a week apart are not one.
_UNUSUAL = 3.0


@dataclass(frozen=True)
class Openings:
    """The `times` on the local clock, in nanoseconds from the start of Monday."""

    times: tuple[int, ...]

    @property
    def weekdays(self) -> list[int]:
        return sorted({time // DAY_NS for time in self.times})

    @property
    def season(self) -> int:
        """The times of a day if every open day has the same, and otherwise those of the week."""
        daily = len({time % DAY_NS for time in self.times})
        return daily if daily * len(self.weekdays) == len(self.times) else len(self.times)

    def positions(self, wall: pd.DatetimeIndex) -> IntArray:
        """Of times that are on the calendar, from a Monday in 1970."""
        weeks, times = _in_weeks(wall)
        return weeks * len(self.times) + np.searchsorted(self.times, times)

    def after(self, start: pd.Timestamp, count: int) -> pd.DatetimeIndex:
        """`count` times from `start`, which has no zone."""
        first, unit = self.positions(pd.DatetimeIndex([start]))[0], f"timedelta64[{start.unit}]"
        weeks, slots = np.divmod(first + np.arange(count), len(self.times))
        times = np.array(self.times, "timedelta64[ns]").astype(unit)[slots]
        return pd.DatetimeIndex(np.datetime64(_MONDAY, "D") + 7 * weeks + times)

    def as_offset(self) -> "offsets.BaseOffset | Openings":
        """pandas has its own names for one time on each of some days."""
        if self.season > 1:
            return self
        mask = "".join(str(int(day in self.weekdays)) for day in range(7))
        return offsets.BDay() if mask == "1111100" else offsets.CDay(weekmask=mask)


def _in_weeks(wall: pd.DatetimeIndex) -> tuple[IntArray, IntArray]:
    """The week of each time, and its time in that week."""
    weeks, times = np.divmod(wall.to_numpy() - np.datetime64(_MONDAY, "D"), np.timedelta64(7, "D"))
    return weeks, times.astype("timedelta64[ns]").astype(np.int64)


def _cost(slots: IntArray, size: int) -> float:
    """The log of the ways to place as many breaks as there are in these `slots`, among `size`."""
    breaks = int(np.count_nonzero(np.diff(slots) > 1))
    return math.lgamma(size + 1) - math.lgamma(breaks + 1) - math.lgamma(size - breaks + 1)


def _pattern_cost(slots: IntArray, size: int) -> float:
    """That of saying which `slots` are open, of a cycle of this `size`."""
    return _cost(np.append(slots, slots[0] + size), size) + _UNUSUAL * (slots.size < size)


def _patterns(wall: pd.DatetimeIndex) -> Iterator[tuple[IntArray, float]]:
    """The same hours on every day, on Monday to Friday or on the days seen; then each day's own."""
    week, counts = np.unique(_in_weeks(wall)[1], return_counts=True)
    hours, days = np.unique(week % DAY_NS), np.unique(week // DAY_NS)
    if len(wall) < 2 * hours.size:
        return
    step = int(np.gcd.reduce(np.append(hours - hours[0], DAY_NS)))
    cost = _pattern_cost((hours - hours[0]) // step, DAY_NS // step)
    for count in (7, 5):
        yield np.add.outer(np.arange(count) * DAY_NS, hours).ravel(), cost
    usual, cost = np.add.outer(days * DAY_NS, hours).ravel(), cost + _pattern_cost(days, 7)
    yield usual, cost
    if counts.min() > 1:  # A time that came only once may be a slip.
        yield week, cost + _pattern_cost(np.searchsorted(usual, week), usual.size) + _UNUSUAL


def find_openings(wall: pd.DatetimeIndex) -> Openings | None:
    """The times of the week at which a series is observed, or None if one step says as much.

    A time with no row may be closed, or a gap. The answer is the shortest account of the rows: a
    pattern, and the runs of gaps that it leaves.
    """
    ticks, week = wall.asi8 - wall.asi8[0], np.unique(_in_weeks(wall)[1])
    even = ticks // np.gcd.reduce(ticks)
    best, least = None, _cost(even, int(even[-1]) + 1)
    for times, cost in _patterns(wall):
        if np.isin(week, times).all():
            openings = Openings(tuple(times.tolist()))
            slots = openings.positions(wall)
            size = int(slots[-1] - slots[0]) + 1
            if steps_by_one(slots) and (total := cost + _cost(slots, size)) < least - 1e-9:
                best, least = openings, total
    return best
