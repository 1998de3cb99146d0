"""The public holidays that a series of working days keeps, by pandas' rules."""

from functools import cache

import numpy as np
import pandas as pd
from pandas.tseries import holiday as rules
from pandas.tseries.holiday import Holiday

_EXPLAINED = 2 / 3  # of the closed days, or they are only gaps that fell on holidays
_FIXED = {"New Year": (1, 1), "1 May": (5, 1), "19 June": (6, 19), "4 July": (7, 4)}
_FIXED |= {"11 November": (11, 11), "Christmas Eve": (12, 24), "Christmas": (12, 25)}
_FIXED |= {"Boxing Day": (12, 26), "New Year's Eve": (12, 31)}


@cache
def _rules() -> dict[str, Holiday]:
    """Saved files hold these names. A day off for a weekend holiday is a rule of its own."""
    known = {
        "Martin Luther King Day": rules.USMartinLutherKingJr,
        "Presidents' Day": rules.USPresidentsDay,
        "Good Friday": rules.GoodFriday,
        "Easter Monday": rules.EasterMonday,
        "last Monday of May": rules.USMemorialDay,
        "Labor Day": rules.USLaborDay,
        "Columbus Day": rules.USColumbusDay,
        "Thanksgiving": rules.USThanksgivingDay,
    }
    for name, month, day, which in (("first Monday of May", 5, 1, 1), ("late August", 8, 31, -1)):
        known[name] = Holiday(
            name, month=month, day=day, offset=pd.DateOffset(weekday=rules.MO(which))
        )
    for name, (month, day) in _FIXED.items():
        for suffix, observance in (
            ("", None),
            (", from Sunday", rules.sunday_to_monday),
            (", nearest", rules.nearest_workday),
            (", next", rules.next_monday_or_tuesday if day == 26 else rules.next_monday),
        ):
            known[name + suffix] = Holiday(name, month=month, day=day, observance=observance)
    return known


def dates_of(names: tuple[str, ...], start: pd.Timestamp, end: pd.Timestamp) -> pd.DatetimeIndex:
    days = [day for name in names for day in _rules()[name].dates(start, end)]
    return pd.DatetimeIndex(days).unique().sort_values()


def kept_holidays(
    opened: pd.DatetimeIndex, closed: pd.DatetimeIndex, least: int, years: int
) -> tuple[str, ...]:
    """The rules that never fell on an `opened` day, if they explain at `least` so many `closed`.

    Holidays come and go, so only the last `years` count.
    """
    start, end = max(opened[-1] - pd.DateOffset(years=years), opened[0]), opened[-1]
    closed = closed[closed > start]
    if len(closed) < least or not 1700 < end.year < 2150:
        return ()
    kept: dict[str, str] = {}
    for name, rule in _rules().items():
        days = rule.dates(start, end)
        if days.isin(closed).any() and not days.isin(opened).any():
            # Of the ways to keep one holiday, take the one that explains most, and else the first.
            rival = kept.setdefault(rule.name, name)
            if days.isin(closed).sum() > dates_of((rival,), start, end).isin(closed).sum():
                kept[rule.name] = name
    names = tuple(kept.values())
    explained = np.count_nonzero(closed.isin(dates_of(names, start, end)))
    return names if explained >= max(least, _EXPLAINED * len(closed)) else ()


def require_known(names: tuple[str, ...]) -> tuple[str, ...]:
    if not set(names) <= set(_rules()):
        raise ValueError("it names an unknown holiday")
    return names
