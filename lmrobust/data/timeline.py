"""The regular time axis of a series: its labels, their continuation, and the place of each row."""

import datetime
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries import offsets

from lmrobust._types import IntArray
from lmrobust.data.calendars import dates_from, localised, with_freq
from lmrobust.data.checks import MAX_NOBS, MAX_SEASON, choice, whole_number
from lmrobust.data.holidays import Holidays, day_numbers
from lmrobust.data.labels import are_years, parse_labels, read_labels
from lmrobust.data.openings import Openings
from lmrobust.data.time_kinds import in_kind, is_cftime, year_length

DAY = 86_400.0  # seconds
_SAMPLED = 240  # steps: whole weeks of working days, and whole leap cycles of months
_NEARLY = 0.005  # so that the 52.18 weeks of a year are a season of 52
_LONGEST_DAY = 288  # steps. With more, the season is an hour or a minute
_SUITS = {"years": 6 * DAY, "days": 0.9 * DAY, "hours": 60.0, "seconds": 0.0}  # from this step up


@lru_cache(maxsize=64)
def _mean_seconds(step: offsets.BaseOffset) -> float:
    if isinstance(step, offsets.Tick):
        return step.nanos / 1e9
    start = pd.Timestamp("2001-01-01").as_unit("us") + step.base
    return (start + _SAMPLED * step.base - start).total_seconds() * step.n / _SAMPLED


def _evenly_spaced(index: pd.DatetimeIndex) -> bool:
    return bool(np.ptp(np.diff(index.asi8)) == 0)


@dataclass(frozen=True, eq=False)
class Timeline:
    """Rising labels, a `step` apart. With no step, the labels say nothing about time.

    The `index` is for users. Where it strays from the calendar, or is not of a kind of pandas'
    own, a `grid` has the times to work with. On its `holidays` the series has no rows: they stay on
    the axis, as gaps. The labels were written in a `style`, and later ones are read in it too.
    `given` has the position of each row as it came.
    """

    index: pd.Index
    step: Any
    holidays: Holidays | None = None
    style: str | None = None
    grid: pd.Index | None = None
    given: IntArray | None = None

    @property
    def times(self) -> pd.Index:
        return self.index if self.grid is None else self.grid

    @property
    def rows(self) -> IntArray:
        return np.arange(len(self.index)) if self.given is None else self.given

    @cached_property
    def strays(self) -> bool:
        """Whether some labels are a little off the calendar."""
        if isinstance(self.step, float):
            return not np.allclose(np.diff(self.index), self.step, atol=0)
        return self.grid is not None and bool(np.any(self.read(self.index) != self.grid))

    @property
    def has_holidays(self) -> bool:
        """Whether it is of working days, so that a day with no row may be a holiday."""
        if isinstance(self.step, Openings):
            return len(self.step.weekdays) < 7
        return isinstance(self.step, offsets.BusinessDay | offsets.BusinessHour)

    def placed(self, values: np.ndarray) -> np.ndarray:
        """The `values` of the rows as they came, each at its time, with NaN at the others."""
        whole = np.full((len(self.index), *values.shape[1:]), np.nan)
        whole[self.rows] = values
        return whole

    def part(self, start: int, stop: int) -> "Timeline":
        grid = None if self.grid is None else self.grid[start:stop]
        return replace(self, index=self.index[start:stop], grid=grid, given=None)

    def read(self, labels: pd.Index) -> pd.Index:
        """Other labels, in the kind of `times`."""
        return parse_labels(labels, self.style)

    def open_steps(self, count: int) -> IntArray:
        """The places, among the coming times, of the next `count` that are not holidays."""
        if self.holidays is None:
            return np.arange(count)
        times = self.next_times(count + count // 4 + 12 * (self.own_season or 1))
        closed = self.holidays.between(times[0], times[-1])
        return np.flatnonzero(~np.isin(day_numbers(times), closed))[:count]

    def clock_shifts(self, start: int, stop: int) -> np.ndarray:
        """The steps that the local clock has gained on elapsed time, from `start` up to `stop`."""
        if not (isinstance(self.step, offsets.Tick) and getattr(self.times, "tz", None)):
            return np.zeros(stop - start)
        length = pd.Timedelta(self.step)
        elapsed = pd.date_range(self.times[0] + start * length, periods=stop - start, freq=length)
        ahead = elapsed.tz_localize(None) - elapsed.tz_convert(None)
        return np.asarray((ahead - ahead[0]) / length) * _evenly_spaced(self.times)

    def next_times(self, steps: int) -> pd.Index:
        times, step = self.times, self.step
        if step is None:
            return pd.RangeIndex(len(times), len(times) + steps)
        last, counts = times[-1], np.arange(1, steps + 1)
        try:
            if isinstance(times, pd.RangeIndex):
                future = pd.RangeIndex(last + step, last + (steps + 1) * step, step)
            elif isinstance(times, pd.PeriodIndex):
                ordinals = last.ordinal + step.n * counts
                future = pd.PeriodIndex.from_ordinals(ordinals, freq=times.freq)
            elif isinstance(times, pd.TimedeltaIndex):
                length = pd.Timedelta(step).as_unit(times.unit)
                future = with_freq(last + pd.Index(counts) * length, step)
            elif not isinstance(times, pd.DatetimeIndex):
                future = pd.Index(last + step * counts)
            elif times.tz and not (times.freq or _evenly_spaced(times)):
                wall = dates_from(last.tz_localize(None), steps + 1, step)
                future = localised(wall[1:], times.tz)
            else:
                future = dates_from(last, steps + 1, step)[1:]
        except (pd.errors.OutOfBoundsDatetime, OverflowError):
            raise ValueError(
                f"{steps} steps run past the last date that pandas can hold. Forecast fewer "
                "steps, or index the series by periods (Series.to_period)."
            ) from None
        return future.rename(self.index.name)

    def future(self, steps: int) -> pd.Index:
        """The next `steps` labels."""
        return in_kind(self.next_times(steps), self.index)

    def labels(self, start: int, stop: int) -> pd.Index:
        """Labels of positions `start` to `stop`, which may run past the end."""
        n = len(self.index)
        if stop <= n:
            return self.index[start:stop]
        future = self.future(stop - n)
        labels = future[start - n :] if start >= n else self.index[start:].append(future)
        return type(future)(labels, name=labels.name) if is_cftime(future) else labels

    @property
    def regular(self) -> "Timeline":
        """The same, labelled by its `times`."""
        return self if self.grid is None else replace(self, index=self.grid, grid=None)

    def steps_to(self, other: "Timeline") -> int | None:
        """From the first time of this axis to that of the `other`, if they share a calendar."""
        if self.step is None or self.step != other.step:
            return None
        with suppress(KeyError, TypeError, ValueError):
            early, late = sorted((self.regular, other.regular), key=lambda each: each.index[0])
            times = early.index
            while times[-1] < late.index[0] and len(times) < MAX_NOBS:
                times = early.labels(0, 2 * len(times))
            return times.get_loc(late.index[0]) * (1 if times[0] == self.times[0] else -1)
        return None

    def axis(self, start: int, stop: int) -> pd.Index:
        """`labels`, or positions if the labels say nothing about time."""
        return pd.RangeIndex(start, stop) if self.step is None else self.labels(start, stop)

    def is_position(self, key: Any) -> bool:
        """Whole numbers are positions, unless they can only be years of the index."""
        if isinstance(key, bool | np.timedelta64) or not isinstance(key, Integral):
            return False
        years = isinstance(self.index, pd.RangeIndex) and self.index[0] > max(len(self.index), 999)
        return not (years and int(key) >= self.index[0])

    def locate(self, key: Any, name: str, horizon: int = 0, last: bool = False) -> int:
        """Position of a label, or of a position. Looks up to `horizon` steps past the end.

        A partial date, such as a year, gives the first time in it or the `last`.
        """
        times, n = self.times, len(self.index)
        if self.is_position(key):
            if key < -n:
                raise ValueError(f"{name}={key} is before the start of a series of {n}.")
            return int(key) + n if key < 0 else int(key)
        if isinstance(key, str) and self.style is not None:
            with suppress(ValueError):
                (own,), style = read_labels(pd.Index([key]), self.style)
                key = own if style == self.style and style.startswith("%d") else key
        if isinstance(times, pd.RangeIndex) and isinstance(key, str) and key.isdecimal():
            key = int(key)
        elif isinstance(times, pd.DatetimeIndex) and isinstance(key, datetime.date | np.datetime64):
            key = pd.Timestamp(key)
            key = key.tz_localize(times.tz) if key.tz is None else key
        for steps in sorted({0, min(100, horizon), min(1000, horizon), horizon}):
            for timeline in dict.fromkeys((self.regular, self)):
                labels = timeline.labels(0, n + steps)
                if isinstance(labels, pd.DatetimeIndex) and "Q" in str(key).upper():
                    # By its freq, pandas would read "2022Q4" as a fiscal quarter.
                    labels = labels.tz_localize(None).to_period("Q")
                with suppress(KeyError, TypeError, ValueError, pd.errors.InvalidIndexError):
                    found = labels.get_loc(key)
                    matches = np.atleast_1d(np.arange(n + steps)[found])
                    may_go_on = last and not np.isscalar(found) and steps < horizon
                    if matches.size and not (may_go_on and matches[-1] == n + steps - 1):
                        return int(matches[-1 if last else 0])
        raise ValueError(
            f"{name}={key!r} is not a time of this series, which runs from {self.index[0]} to "
            f"{self.index[-1]}. Give a position, or a label on the same calendar."
        )

    @property
    def year(self) -> float:
        """In seconds. Months have pandas' lengths, in whatever calendar they came."""
        return DAY * (year_length(self.index) if self.times.dtype.kind == "m" else 365.25)

    @property
    def seconds(self) -> float | None:
        """Of a step, with nights and weekends shared out, so that five working days are a week."""
        if isinstance(self.step, Openings):
            return 7 * DAY / len(self.step.times)
        if isinstance(self.step, offsets.BaseOffset):
            return _mean_seconds(self.step)
        return self.step * self.year if self.step and are_years(self.index) else None

    def step_length(self, unit: Any) -> tuple[float, str]:
        """In the named `unit`, or in one that suits if that is True. And the unit's name."""
        lengths = {"years": self.year, "months": self.year / 12, "weeks": 7 * DAY, "days": DAY}
        lengths |= {"hours": 3600.0, "minutes": 60.0, "seconds": 1.0}
        if unit is True:
            suited = (name for name, least in _SUITS.items() if (self.seconds or -1) >= least)
            unit = next(suited, "observations")
        if (unit := choice(unit, "period", [*lengths, "observations"])) == "observations":
            return 1.0, unit
        if self.seconds is None:
            raise ValueError(f"period={unit!r} needs dates. Give a date index, or use period=True.")
        return self.seconds / lengths[unit], unit

    @property
    def own_season(self) -> int | None:
        """Observations in the natural cycle of the calendar: a year, a week, a day, or less."""
        step, seconds = self.step, self.seconds
        if isinstance(step, Openings):
            return step.season
        if isinstance(step, offsets.BusinessHour):
            spans = zip(step.start, step.end)
            count = sum((end.hour - start.hour - 1) % 24 + 1 for start, end in spans) / step.n
        elif isinstance(step, offsets.BusinessDay):
            count = (step.calendar.weekmask.sum() if isinstance(step, offsets.CDay) else 5) / step.n
        elif seconds is None:
            return None
        elif seconds >= _SUITS["years"] or isinstance(step, float):
            count = self.year / seconds
            count = round(count) if abs(count - round(count)) < _NEARLY * count else 0
        else:
            cycles = [7 * DAY] if seconds >= DAY else [DAY, 3600, 60]
            count = next((c / seconds for c in cycles if c <= _LONGEST_DAY * seconds), 0)
        return round(count) if count > 1 and np.isclose(count, round(count)) else None

    def season(self, s: Any) -> int:
        """`s` if it is given, or else the season of the calendar."""
        s = self.own_season if s is None else s
        if s is None:
            raise ValueError(
                "The seasonal period s cannot be inferred from this index. Pass it: s=4 for "
                "quarterly data, s=12 for monthly, s=7 for daily."
            )
        return whole_number(s, "The seasonal period s", 2, MAX_SEASON)
