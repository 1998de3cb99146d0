"""Dummy regressors for dates that come back, such as the first of each month."""

from calendar import day_name, month_name
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from dateutil.easter import easter

from lmrobust._types import FloatArray, IntArray
from lmrobust.data.time_kinds import dates_of

NO_CODE = -1_000  # of the dates that a kind leaves out
_PLAIN_YEAR = pd.Timestamp("2001-01-01")
_ORDINALS = ("first", "second", "third", "fourth", "fifth")
_AROUND_EASTER = (-49, 61)  # days: from Carnival to Corpus Christi


class Kind(NamedTuple):
    """Gives each date a code, and each code a name. It suits series of a step of so many `days`."""

    days: int
    codes: Callable[[pd.DatetimeIndex], IntArray]
    name: Callable[[int], str]


def _day_of_plain_year(dates: pd.DatetimeIndex) -> IntArray:
    """From 0, as if no year had a 29 February."""
    return np.asarray(dates.day_of_year - 1 - (dates.is_leap_year & (dates.day_of_year > 59)))


def _date_name(day: int) -> str:
    date = _PLAIN_YEAR + pd.Timedelta(days=min(max(day, 0), 364))
    return f"{date.day} {month_name[date.month]}"


def _days_left(dates: pd.DatetimeIndex) -> IntArray:
    return np.asarray(dates.days_in_month - dates.day)


def _weekdays_in_month(from_end: bool, dates: pd.DatetimeIndex) -> IntArray:
    """How many days from Monday to Friday the month has before each date, or after it."""
    days, months = (dates.to_numpy().astype(unit) for unit in ("M8[D]", "M8[M]"))
    ends = (days + 1, (months + 1).astype("M8[D]")) if from_end else (months.astype("M8[D]"), days)
    return np.where(dates.day_of_week < 5, np.busday_count(*ends), NO_CODE)


def _from_the_end(unit: str, left: int) -> str:
    before = f"{left} {unit}{'s' * (left > 1)} before " * (left > 0)
    return f"{before}the last {unit} of the month"


def _weekday_of_month(from_end: bool, dates: pd.DatetimeIndex) -> IntArray:
    week = _days_left(dates) // 7 if from_end else (dates.day - 1) // 7
    codes = 100 * dates.month + 10 * week + dates.day_of_week
    return np.where(from_end and week > 0, NO_CODE, codes)


def _weekday_name(from_end: bool, code: int) -> str:
    which = "last" if from_end else _ORDINALS[code // 10 % 10]
    return f"the {which} {day_name[code % 10]} of {month_name[code // 100]}"


def _from_easter(dates: pd.DatetimeIndex) -> IntArray:
    years, places = np.unique(dates.year, return_inverse=True)
    sundays = np.array([easter(year).timetuple().tm_yday for year in years.tolist()])
    days = np.asarray(dates.day_of_year) - sundays[places]
    return np.where((_AROUND_EASTER[0] <= days) & (days <= _AROUND_EASTER[1]), days, NO_CODE)


def _easter_name(days: int) -> str:
    side = f"{abs(days)} day{'s' * (abs(days) > 1)} {'after' if days > 0 else 'before'} "
    return side * bool(days) + "Easter Sunday"


def _week_kind(shift: int) -> Kind:
    """Weeks of fixed dates, of which the first has lost `shift` days."""

    def name(code: int) -> str:
        first = 7 * code - shift
        return f"the week dated {_date_name(first)} to {_date_name(first + 6)}"

    return Kind(7, lambda dates: (_day_of_plain_year(dates) + shift) // 7, name)


# Saved files hold these keys. Of two that fit alike the earlier is taken, so the weeks that are
# counted from an end of the year come before those that only hold some date.
KINDS = {
    "day of month": Kind(1, lambda dates: np.asarray(dates.day), "day {} of the month".format),
    "day to month's end": Kind(1, _days_left, partial(_from_the_end, "day")),
    "weekday of month": Kind(
        1, partial(_weekdays_in_month, False), lambda k: f"working day {k + 1} of the month"
    ),
    "weekday to month's end": Kind(
        1, partial(_weekdays_in_month, True), partial(_from_the_end, "working day")
    ),
    "day of year": Kind(1, _day_of_plain_year, _date_name),
    "named weekday": Kind(1, partial(_weekday_of_month, False), partial(_weekday_name, False)),
    "last named weekday": Kind(1, partial(_weekday_of_month, True), partial(_weekday_name, True)),
    "day from Easter": Kind(1, _from_easter, _easter_name),
    "week of month": Kind(
        7, lambda dates: np.asarray(dates.day - 1) // 7, lambda k: f"week {k + 1} of the month"
    ),
    "week to month's end": Kind(7, lambda d: _days_left(d) // 7, partial(_from_the_end, "week")),
    "week 6": _week_kind(6),
    "ISO week": Kind(7, lambda dates: dates.isocalendar()["week"].to_numpy(int), "week {}".format),
    **{f"week {shift}": _week_kind(shift) for shift in range(6)},
    "month": Kind(28, lambda dates: np.asarray(dates.month), lambda code: month_name[code]),
}


class CalendarEffect(NamedTuple):
    """The dates that have this `code`, by one of the `KINDS`."""

    kind: str
    code: int

    @property
    def name(self) -> str:
        return KINDS[self.kind].name(self.code)


def effect_rows(effects: Sequence[CalendarEffect], index: pd.Index) -> FloatArray:
    if (dates := dates_of(index)) is None:
        raise ValueError("The model has calendar effects, so give the series a date index.")
    codes = {kind: KINDS[kind].codes(dates) for kind in {effect.kind for effect in effects}}
    return np.array([codes[kind] == code for kind, code in effects], float)
