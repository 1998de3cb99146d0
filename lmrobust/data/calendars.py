"""Find the regular calendar that sorted dates lie on."""

from contextlib import suppress
from datetime import tzinfo
from typing import TypeAlias

import numpy as np
import pandas as pd
from pandas.tseries import offsets
from pandas.tseries.frequencies import to_offset

from lmrobust._types import IntArray
from lmrobust.data import holidays
from lmrobust.data.sessions import Sessions, find_sessions, working_days

_BEGINS = (offsets.BMonthBegin, offsets.CustomBusinessMonthBegin)
_PLAIN_MONTHLY = (offsets.MonthBegin, offsets.MonthEnd, offsets.BMonthBegin, offsets.BMonthEnd)
_MONTHLY = (*_PLAIN_MONTHLY, offsets.CustomBusinessMonthBegin, offsets.CustomBusinessMonthEnd)
_QUARTERLY = (offsets.QuarterBegin, offsets.QuarterEnd, offsets.BQuarterBegin, offsets.BQuarterEnd)
_FIXED_UNITS = {"weeks", "days", "hours", "minutes", "seconds"}
_WANDER = 4  # days that a holiday and a weekend can move a date
_EVERY_WEEKDAY = 12  # years in which a date falls on each day of the week
_HOLIDAYS_AHEAD = pd.DateOffset(years=100)  # for which a monthly calendar lists them

Step: TypeAlias = offsets.BaseOffset | Sessions
Calendar = tuple[pd.DatetimeIndex, IntArray, Step]


class IrregularError(ValueError):
    """The times are on no regular calendar, from this position in sorted order."""

    def __init__(self, position: int) -> None:
        self.position = position


def usual_step(ticks: IntArray) -> int:
    """The most common distance between `ticks`, which all the others must be multiples of."""
    distances = np.diff(ticks)
    values, counts = np.unique(distances, return_counts=True)
    step = int(values[counts.argmax()])
    off = np.flatnonzero(distances % step if step else distances == 0)
    if off.size:
        raise IrregularError(int(off[0]) + 1)
    if ticks.size < 0.5 * (ticks[-1] - ticks[0]) / step:
        raise IrregularError(int(np.flatnonzero(distances > step)[0]) + 1)
    return step


def localised(wall: pd.DatetimeIndex, zone: tzinfo | None) -> pd.DatetimeIndex:
    return wall.tz_localize(zone, np.ones(len(wall), bool), "shift_forward")


def dates_from(start: pd.Timestamp, count: int, offset: Step) -> pd.DatetimeIndex:
    """`count` dates from `start`. Steps of days or more keep the time on the local clock."""
    if isinstance(offset, Sessions):
        return localised(offset.after(start.tz_localize(None), count), start.tz)
    if start.tz is None or (
        isinstance(offset, offsets.Tick) and not isinstance(offset, offsets.Day)
    ):
        # A holiday may have moved `start` on from its own date.
        weekday = offset.weekday if isinstance(offset, offsets.Week) else None
        if isinstance(offset, _BEGINS) or (weekday is not None and weekday < start.day_of_week):
            start = offset.rollback(start)
        return pd.date_range(start, periods=count, freq=offset, unit=start.unit)
    wall = dates_from(start.tz_localize(None), count, offset)
    return with_freq(localised(wall, start.tz), offset)


def with_freq(index: pd.DatetimeIndex, offset: Step) -> pd.DatetimeIndex:
    try:
        return pd.DatetimeIndex(index, freq=offset)
    except ValueError:
        return index


def on_calendar(
    index: pd.DatetimeIndex, offset: offsets.BaseOffset
) -> tuple[pd.DatetimeIndex, IntArray]:
    """The whole calendar that `index` spans, and where its dates are in it."""
    step = ((index[0] + offset) + offset) - (index[0] + offset)
    count = int(1.25 * ((index[-1] - index[0]) / step)) + 3
    if count > 50 * len(index) + 1000:
        raise IrregularError(1)
    if index.tz is None:
        full = pd.date_range(index[0], index[-1], freq=offset, unit=index.unit)
    else:
        full = dates_from(index[0], max(count, 3 * len(index)), offset)
        full = full[: full.searchsorted(index[-1], "right")]
    positions = full.get_indexer(index)
    if (positions < 0).any():
        raise IrregularError(int(np.argmax(positions < 0)))
    return full.rename(index.name), positions


def _in_sessions(index: pd.DatetimeIndex, wall: pd.DatetimeIndex, sessions: Sessions) -> Calendar:
    count = len(sessions.times) * ((wall[-1] - wall[0]).days + 2)
    if count > 50 * len(index):
        raise IrregularError(1)
    full = sessions.after(wall[0], count)
    full = full[full <= wall[-1]]
    return localised(full, index.tz).rename(index.name), full.get_indexer(wall), sessions


def _within_days(index: pd.DatetimeIndex, wall: pd.DatetimeIndex) -> Calendar:
    if wall.is_unique and (sessions := find_sessions(wall)):
        return _in_sessions(index, wall, sessions)
    try:
        offset = to_offset(pd.Timedelta(usual_step(index.asi8), index.unit))
    except IrregularError:
        if index.tz is None or not wall.is_unique:
            raise
        full, positions, step = find_calendar(wall)
        return localised(full, index.tz), positions, step
    return (*on_calendar(index, offset), offset)


def _pandas_guess(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """`index`, with a `freq` if pandas finds one that gives those very dates."""
    if index.freq is None and len(index) > 2:
        guess = pd.DatetimeIndex(index, freq="infer").freq
        # pandas takes any eight hours a day for those from 9 to 17.
        if guess is not None and not (
            guess.rule_code == "bh" and set(index.hour) - set(range(9, 17))
        ):
            return with_freq(index, guess)
    return index


def find_calendar(index: pd.DatetimeIndex) -> Calendar:
    """The whole calendar, the positions of `index` in it, and its step."""
    if (known := _pandas_guess(index)).freq is not None:
        return known, np.arange(len(index)), known.freq
    wall = index.tz_localize(None)
    shortest = (wall[1:] - wall[:-1]).min()
    if shortest >= pd.Timedelta(days=25):
        try:
            return _monthly(index, wall)
        except IrregularError:
            if len(set(wall.day_of_week)) > 1:
                raise
    if len(set(wall.time)) > 1:
        return _within_days(index, wall)
    for offset in _uneven_steps(wall):
        with suppress(IrregularError):
            full, positions = on_calendar(index, offset)
            if len(full) <= 2 * len(index):
                return full, positions, offset
    try:
        offset = _daily_step(wall)
    except IrregularError:
        if (weekly := _weekly(index, wall)) is None:
            raise
        return weekly
    return (*on_calendar(index, offset), offset)


def _days(wall: pd.DatetimeIndex) -> IntArray:
    return wall.to_numpy().astype("datetime64[D]").astype(np.int64)


def _uneven_steps(wall: pd.DatetimeIndex) -> list[offsets.BaseOffset]:
    """Half months, and several business days, if the dates hint at them."""
    found: list[offsets.BaseOffset] = []
    inner = set(wall.day[~wall.is_month_end]) - {1}
    if len(inner) == 1 and (day := int(min(inner))) < 28:
        found += [offsets.SemiMonthBegin(day_of_month=day), offsets.SemiMonthEnd(day_of_month=day)]
    if wall.day_of_week.max() <= 4:
        days = _days(wall).astype("datetime64[D]")
        step = int(np.gcd.reduce(np.busday_count(days[:-1], days[1:])))
        found += [offsets.BusinessDay(step)] * (step > 1 and step % 5 > 0)
    return found


def _daily_step(wall: pd.DatetimeIndex) -> offsets.BaseOffset:
    step = usual_step(_days(wall))
    if step % 7 == 0:
        return offsets.Week(step // 7, weekday=wall[0].day_of_week)
    return working_days(wall, 56) if step == 1 else offsets.Day(step)


def _with_own_labels(index: pd.DatetimeIndex, positions: IntArray, step: Step) -> Calendar:
    """Dates that wander a little from the calendar keep their labels."""
    labels = list(dates_from(index[0], positions[-1] + 1, step))
    for position, label in zip(positions, index):
        labels[position] = label
    return with_freq(pd.DatetimeIndex(labels, name=index.name), step), positions, step


def _weekly(index: pd.DatetimeIndex, wall: pd.DatetimeIndex) -> Calendar | None:
    """One day of each week, which a holiday may move."""
    weeks, weekdays = wall.to_period("W").asi8, np.bincount(wall.day_of_week)
    if len(set(weeks)) < len(weeks) or weekdays.max() < 0.8 * len(weeks) or usual_step(weeks) > 1:
        return None
    step = offsets.Week(weekday=int(weekdays.argmax()))
    return _with_own_labels(index, weeks - weeks[0], step)


def _trading_months(wall: pd.DatetimeIndex, step: int) -> offsets.BaseOffset | None:
    """The first or last working day of each month, with the holidays that have moved it."""
    days = wall.normalize()
    for plain, custom, roll in (
        (offsets.BMonthEnd(), offsets.CustomBusinessMonthEnd, "rollforward"),
        (offsets.BMonthBegin(), offsets.CustomBusinessMonthBegin, "rollback"),
    ):
        usual = pd.DatetimeIndex([getattr(plain, roll)(day) for day in days])
        near = np.abs((usual - days).days).max() <= _WANDER and days.day_of_week.max() <= 4
        if near and (usual == days).mean() > 2 / 3:
            names = holidays.kept_holidays(days, usual[usual != days], 1, _EVERY_WEEKDAY)
            if not names:
                return type(plain)(step)
            closed = holidays.dates_of(names, days[0], days[-1] + _HOLIDAYS_AHEAD)
            return custom(step, holidays=list(closed[(closed.day < 5) | (closed.day > 25)]))
    return None


def _monthly(index: pd.DatetimeIndex, wall: pd.DatetimeIndex) -> Calendar:
    months = np.asarray(wall.year * 12 + wall.month, dtype=np.int64)
    step = usual_step(months)
    for kind in _PLAIN_MONTHLY:
        if all(map(kind().is_on_offset, wall)) and len(set(wall.time)) == 1:
            return (*on_calendar(index, kind(step)), kind(step))
    if (offset := _trading_months(wall, step)) is None:
        day = int(np.median(wall.day))
        stray = np.flatnonzero(np.abs(wall.day - day) > _WANDER)
        if stray.size:
            raise IrregularError(int(stray[0]))
        offset = pd.DateOffset(months=step, day=day)
    return _with_own_labels(index, (months - months[0]) // step, offset)


def season_of(offset: Step) -> int | None:
    """Observations in the natural cycle of a calendar: a year, a week, a day, or less."""
    if isinstance(offset, Sessions):
        return len(offset.times)
    cycle, step = None, offset.n
    if type(offset) is pd.DateOffset and offset.kwds.keys() <= _FIXED_UNITS:
        return season_of(to_offset(step * pd.Timedelta(**offset.kwds or {"days": 1})))
    if isinstance(offset, _MONTHLY):
        cycle = 12
    elif isinstance(offset, _QUARTERLY):
        cycle = 4
    elif isinstance(offset, offsets.SemiMonthBegin | offsets.SemiMonthEnd):
        cycle = 24
    elif isinstance(offset, offsets.Week):
        cycle = 52
    elif isinstance(offset, offsets.BusinessHour):
        spans = zip(offset.start, offset.end)
        cycle = sum((end.hour - start.hour - 1) % 24 + 1 for start, end in spans)
    elif isinstance(offset, offsets.CustomBusinessDay):
        cycle = int(offset.calendar.weekmask.sum())
    elif isinstance(offset, offsets.BusinessDay):
        cycle = 5
    elif isinstance(offset, offsets.Day):
        cycle, step = (52, step // 7) if step % 7 == 0 else (7, step)
    elif isinstance(offset, offsets.Tick):
        step = pd.Timedelta(offset).value
        day = 86_400 * 10**9
        if step % day == 0:
            return season_of(offsets.Day(step // day)) if step > day else 7
        lengths = day, day // 24, day // 1440
        cycle = next((length for length in lengths if length <= 288 * step), None)
    elif "months" in offset.kwds:
        cycle, step = 12, step * offset.kwds["months"]
    return cycle // step if cycle and cycle % step == 0 and cycle > step else None
