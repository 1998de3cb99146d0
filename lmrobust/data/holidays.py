"""Which calendar of the package `holidays` a series of working days keeps."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from lmrobust._types import IntArray

# Of the calendars that fit alike the first is taken: these, the other exchanges, and the countries.
_FIRST = ("XNYS", "US", "XLON", "GB-ENG", "XECB", "XETR", "XJPX", "XTSE", "XHKG", "XSHG", "XNSE")
_COUNTRIES = "US GB CA DE FR IT ES NL BE AT CH SE NO DK FI IE PL PT BR MX JP CN KR AU NZ ZA IL"
# Working days also stop for these, where a country's calendar lists them apart.
_ALSO_CLOSED = {"CA": "government", "SE": "de_facto"}
_MOST_OPEN = 0.04  # holidays with a row, for each that has none: less than one holiday each year
_MOST_UNEXPLAINED = 1 / 3  # other days with no row, for each such holiday: gaps, or half days
_FEWEST = 3  # fewer absent days may have fallen on holidays by chance
_REGIONAL = 2  # misses that a region starts with: among hundreds, one explains a gap by chance
LONGEST_HOLIDAY = pd.Timedelta(days=10)  # rows that are absent for longer were forgotten


@dataclass(frozen=True)
class Holidays:
    """The calendar with this `code` in the package, or else these `days`, counted from 1970."""

    code: str | None = None
    days: tuple[int, ...] = ()

    @property
    def name(self) -> str:
        kind = "region" if "-" in str(self.code) else "country"
        return f"the {'exchange' if self.code in _exchanges() else kind} {self.code}"

    def between(self, start: pd.Timestamp, end: pd.Timestamp) -> IntArray:
        """At least those from `start` to `end`."""
        if self.code is None:
            return np.array(self.days, np.int64)
        years = (_of_year(self.code, year) or () for year in range(start.year, end.year + 1))
        return np.array(sorted(day for year in years for day in year), np.int64)


def day_numbers(times: pd.DatetimeIndex) -> IntArray:
    """The days from 1970, on the local clock."""
    return times.tz_localize(None).to_numpy().astype("datetime64[D]").astype(np.int64)


@cache
def _exchanges() -> tuple[str, ...]:
    import holidays

    return tuple(holidays.registry.EntityLoader.get_financial_codes(include_aliases=False))


def _calendar(code: str, year: int | None = None) -> Any:
    import holidays

    (country, _, region), kinds = code.partition("-"), ("public", _ALSO_CLOSED.get(code, "public"))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Requested Holidays are available only")
        if code in _exchanges():
            return holidays.financial_holidays(code, years=year)
        return holidays.country_holidays(country, region or None, year, categories=kinds)


@lru_cache(maxsize=20_000)
def _of_year(code: str, year: int) -> frozenset[int] | None:
    """None if the calendar does not reach to that year."""
    calendar = _calendar(code, year)
    days = np.array(list(calendar), "datetime64[D]").astype(np.int64)
    return frozenset(days.tolist()) if calendar.start_year <= year <= calendar.end_year else None


def _by_year(days: IntArray, years: IntArray) -> list[set[int]]:
    own = days.astype("datetime64[D]").astype("datetime64[Y]").astype(np.int64) + 1970
    return [set(days[own == year].tolist()) for year in years]


def _candidates(years: list[int], lacking: set[int]) -> Iterator[tuple[str, int]]:
    """Each code, and its handicap. Regions come last, if their country explains a quarter."""
    yield from ((code, 0) for code in dict.fromkeys([*_FIRST, *_exchanges(), *_COUNTRIES.split()]))
    for country in _COUNTRIES.split():
        if 4 * sum(len(lacking & (_of_year(country, y) or set())) for y in years) >= len(lacking):
            for region in _calendar(country).subdivisions:
                yield f"{country}-{region}", _REGIONAL


def kept_holidays(opened: IntArray, lacking: IntArray, fewest: int) -> Holidays | None:
    """The calendar that best tells the `lacking` days from the `opened`, if it is nearly exact.

    It must explain at least the `fewest` days. Years before it begins do not count against it,
    except beside a calendar that explains them too.
    """
    if lacking.size < fewest:
        return None
    years = np.unique(pd.DatetimeIndex(np.append(opened, lacking).astype("M8[D]")).year)[::-1]
    open_in, lacking_in = _by_year(opened, years), _by_year(lacking, years)
    best, to_beat = None, lacking.size
    for code, handicap in _candidates(years[:3].tolist(), set().union(*lacking_in[:3])):
        explained = open_on = unexplained = uncovered = 0
        for year, with_rows, without in zip(years.tolist(), open_in, lacking_in):
            if (days := _of_year(code, year)) is None:
                uncovered += len(without)
            else:
                explained += len(without & days)
                unexplained += len(without - days)
                open_on += len(with_rows & days)
            misses = handicap + open_on + unexplained + uncovered
            is_hopeless = unexplained > _MOST_UNEXPLAINED * lacking.size
            if misses >= to_beat or is_hopeless or open_on > _MOST_OPEN * lacking.size:
                break
        else:
            is_near = max(open_on / _MOST_OPEN, unexplained / _MOST_UNEXPLAINED) <= explained
            if is_near and explained >= fewest:
                best, to_beat = Holidays(code), misses
        if to_beat <= handicap:
            break
    return best


def holidays_of(times: pd.DatetimeIndex, positions: IntArray) -> Holidays | None:
    """Of a series of working days, that has rows at these rising `positions` of its `times`."""
    days = day_numbers(times)
    opened = np.unique(days[positions])
    lacking = np.setdiff1d(days[positions[0] : positions[-1]], opened)
    breaks = np.diff(opened)[np.searchsorted(opened, lacking) - 1] - 1
    return kept_holidays(opened, lacking[breaks <= LONGEST_HOLIDAY.days], _FEWEST)
