"""Find the regular calendar that sorted dates lie on."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import tzinfo
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries import offsets
from pandas.tseries.frequencies import to_offset

from lmrobust._types import IntArray
from lmrobust.data.checks import RowError
from lmrobust.data.grid import STRAY, find_grid, require_room, steps_by_one
from lmrobust.data.holidays import day_numbers, kept_holidays
from lmrobust.data.openings import Openings, find_openings
from lmrobust.data.time_kinds import SHORTEST_MONTH

_TRADING = {offsets.BMonthBegin: offsets.CBMonthBegin, offsets.BMonthEnd: offsets.CBMonthEnd}
_MOVED = 1 / 6  # of a month: as far as a holiday and a weekend can move a date
_UNMOVED = 0.8  # of the dates of a weekly calendar, at the least
_HOLIDAYS_AHEAD = pd.DateOffset(years=50)  # for which a monthly calendar lists them
_ROUND_TIMES = pd.to_timedelta(["1D", "1h", "1min", "1s", "1ms", "1us"])


class Calendar(NamedTuple):
    """All its `times` from the first row to the last, and the `positions` of the rows."""

    times: pd.Index
    positions: IntArray
    step: Any


def localised(wall: pd.DatetimeIndex, zone: tzinfo | None) -> pd.DatetimeIndex:
    return wall.tz_localize(zone, np.ones(len(wall), bool), "shift_forward")


def with_freq(index: pd.Index, step: Any) -> pd.Index:
    with suppress(ValueError):
        return index if isinstance(step, Openings) else type(index)(index, freq=step)
    return index


def dates_from(start: pd.Timestamp, count: int, step: Any) -> pd.DatetimeIndex:
    """`count` dates from the nearest to `start`. Steps of days or more keep to the local clock."""
    if isinstance(step, Openings):
        return localised(step.after(start.tz_localize(None), count), start.tz)
    if start.tz is None or (isinstance(step, offsets.Tick) and not isinstance(step, offsets.Day)):
        start = min(step.rollforward(start), step.rollback(start), key=lambda t: abs(t - start))
        return pd.date_range(start, periods=count, freq=step, unit=start.unit)
    wall = dates_from(start.tz_localize(None), count, step)
    return with_freq(localised(wall, start.tz), step)


def on_calendar(index: pd.DatetimeIndex, step: offsets.BaseOffset) -> Calendar:
    """For dates that are exactly on it."""
    length = ((index[0] + step) + step) - (index[0] + step)
    rough = np.asarray((index - index[0]) // length)
    require_room(rough)
    if index.tz is None:
        times = pd.date_range(index[0], index[-1], freq=step, unit=index.unit)
    else:
        times = dates_from(index[0], max(int(1.25 * rough[-1]), 3 * len(index)) + 3, step)
        times = times[: times.searchsorted(index[-1], "right")]
    if ((positions := times.get_indexer(index)) < 0).any():
        raise RowError(row=np.argmax(positions < 0))
    return Calendar(times, positions, step)


def evenly(index: pd.Index, stray: float = STRAY) -> Calendar:
    """Of dates or durations that are a fixed time apart."""
    units = [unit for unit in _ROUND_TIMES // pd.Timedelta(1, index.unit) if unit]
    positions, step, origin = find_grid(index.asi8, stray, units)
    ticks = (origin + step * np.arange(positions[-1] + 1)).astype(f"m8[{index.unit}]")
    times = index[0] + pd.TimedeltaIndex(ticks - np.timedelta64(index.asi8[0], index.unit))
    return Calendar(times, positions, to_offset(pd.Timedelta(step, index.unit)))


def _inferred(index: pd.DatetimeIndex) -> Calendar | None:
    """By its `freq`, or one that pandas infers and that gives it back. pandas does not check."""
    if index.freq is not None or len(index) < 2:
        return Calendar(index, np.arange(len(index)), index.freq)
    if len(index) > 2 and (guess := pd.DatetimeIndex(index, freq="infer").freq):
        with suppress(ValueError, OverflowError):
            if (again := dates_from(index[0], len(index), guess)).equals(index):
                return Calendar(again, np.arange(len(index)), guess)
    return None


def _uneven_steps(wall: pd.DatetimeIndex) -> Iterator[offsets.BaseOffset]:
    """Half months, and several business days, if the dates hint at them."""
    inner = set(wall.day[~wall.is_month_end]) - {1}
    if len(inner) == 1 and (day := int(min(inner))) < 28:
        yield offsets.SemiMonthBegin(day_of_month=day)
        yield offsets.SemiMonthEnd(day_of_month=day)
    if wall.day_of_week.max() <= 4:
        days = day_numbers(wall).astype("datetime64[D]")
        if (step := int(np.gcd.reduce(np.busday_count(days[:-1], days[1:])))) > 1 and step % 5:
            yield offsets.BusinessDay(step)


def _exactly(index: pd.DatetimeIndex) -> Calendar:
    wall = index.tz_localize(None)
    is_daily = np.ptp(wall.asi8 - wall.normalize().asi8) == 0
    for step in _uneven_steps(wall) if is_daily else ():
        with suppress(RowError):
            if steps_by_one((calendar := on_calendar(index, step)).positions):
                return calendar
    if wall.is_monotonic_increasing and wall.is_unique and (openings := find_openings(wall)):
        positions = openings.positions(wall) - openings.positions(wall[:1])
        times, step = openings.after(wall[0], positions[-1] + 1), openings.as_offset()
        return Calendar(with_freq(localised(times, index.tz), step), positions, step)
    if not is_daily:
        return on_calendar(index, evenly(index, 0).step)
    days, weekday = find_grid(day_numbers(index), 0).step, index[0].day_of_week
    step = offsets.Day(days) if days % 7 else offsets.Week(days // 7, weekday=weekday)
    return on_calendar(index, step)


def _on_grid(index: pd.DatetimeIndex) -> Calendar:
    """Once the times are on a grid, it shows whether nights or weekends are closed."""
    times, positions, _ = evenly(index)
    return _exactly(times[positions])


def _weekly(wall: pd.DatetimeIndex) -> Calendar:
    """One day of each week. A holiday may move it anywhere in its week."""
    weekdays = np.bincount(wall.day_of_week)
    usual = wall + (weekdays.argmax() - wall.day_of_week).to_numpy().astype("m8[D]")
    if weekdays.max() < _UNMOVED * len(wall) or not usual.normalize().is_unique:
        raise RowError(row=1)
    return _exactly(usual)


def _day_of_month(days: pd.DatetimeIndex, months: int) -> offsets.BaseOffset:
    """The way to name one day of a month that most of these `days` keep."""
    day, weekday = int(np.median(days.day)), int(np.bincount(days.day_of_week).argmax())
    ways = [kind(months) for kind in (offsets.MonthBegin, offsets.MonthEnd, *_TRADING)]
    ways += [offsets.WeekOfMonth(months, week=min((day - 1) // 7, 3), weekday=weekday)]
    ways += [offsets.LastWeekOfMonth(months, weekday=weekday)]
    kept = [sum(map(way.is_on_offset, days)) for way in ways]
    if max(kept) < np.sum(days.day == day):
        return pd.DateOffset(months=months, day=day)
    way = ways[int(np.argmax(kept))]
    if type(way) in _TRADING:
        usual = pd.DatetimeIndex([way.rollforward(each.replace(day=1)) for each in days])
        if holidays := kept_holidays(day_numbers(days), day_numbers(usual[usual != days]), 1):
            closed = holidays.between(days[0], days[-1] + _HOLIDAYS_AHEAD).astype("datetime64[D]")
            at_an_end = np.abs(pd.DatetimeIndex(closed).day - 15) >= 5
            return _TRADING[type(way)](months, holidays=list(closed[at_an_end]))
    return way


def _monthly(wall: pd.DatetimeIndex) -> Calendar:
    """On a grid of whole months, whatever their lengths."""
    days = wall.normalize()
    months = np.asarray(12 * wall.year + wall.month + (wall.day - 1) / wall.days_in_month)
    positions, count, _ = find_grid(months, STRAY, [1], _MOVED)
    step = _day_of_month(days, round(count))
    kept = wall.day == step.day if type(step) is pd.DateOffset else [*map(step.is_on_offset, days)]
    if not np.any(kept) or abs(count - round(count)) > 1e-6:
        raise RowError(row=1)
    first, clock = int(np.argmax(kept)), (wall - days)[kept].value_counts().idxmax()
    start = days[first] + clock
    start = start - int(positions[first]) * step if first else start
    return Calendar(dates_from(start, positions[-1] + 1, step), positions, step)


def _in_zone(calendar: Calendar, zone: tzinfo | None) -> Calendar:
    times = calendar.times if calendar.times.tz or not zone else localised(calendar.times, zone)
    return calendar._replace(times=with_freq(times, calendar.step) if zone else times)


def find_calendar(index: pd.DatetimeIndex) -> Calendar:
    """Months if they fit. Otherwise that with the fewest gaps, and then the nearest to the rows."""
    if inferred := _inferred(index):
        return inferred
    wall = index.tz_localize(None)
    ways = [partial(_exactly, index), partial(_on_grid, index)]
    if wall.is_monotonic_increasing and wall.is_unique:
        if (wall[1:] - wall[:-1]).min() >= SHORTEST_MONTH:
            with suppress(RowError):
                return _in_zone(_monthly(wall), index.tz)
        ways += [partial(_exactly, wall), partial(_on_grid, wall)] * bool(index.tz)
        ways += [partial(_weekly, wall)]
    found, errors = [], []
    for way in ways:
        try:
            calendar = _in_zone(way(), index.tz)
        except RowError as error:
            errors.append(error)
            continue
        strays = np.abs(calendar.times[calendar.positions] - index).max()
        found.append(((len(calendar.times) - len(index), strays.value), calendar))
        if found[-1][0] == (0, 0):
            break
    if not found:
        raise errors[1]
    return min(found, key=lambda each: each[0])[1]
