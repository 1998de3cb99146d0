"""Arrow's and cftime's times as pandas' own, and back."""

from typing import Any

import numpy as np
import pandas as pd

AS_DATES, _ELAPSED = "cftime as dates", "cftime as durations"  # styles
_YEAR_LENGTHS = {"360_day": 360, "noleap": 365, "all_leap": 366}
_GREGORIAN = 1583  # the first year in which the "standard" calendar is pandas' own
SHORTEST_MONTH = pd.Timedelta(days=25)  # between dates that stand for months, if holidays move them


def is_dated(index: pd.Index) -> bool:
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def is_cftime(index: pd.Index) -> bool:
    return index.dtype == object and len(index) > 0 and hasattr(index[0], "has_year_zero")


def is_arrow(index: pd.Index) -> bool:
    return isinstance(index.dtype, pd.ArrowDtype) and index.dtype.kind in "mM"


def year_length(index: pd.Index) -> float:
    """In days. A climate model may have a calendar of its own."""
    return _YEAR_LENGTHS.get(index[0].calendar if is_cftime(index) else "", 365.25)


def dates_of(index: pd.Index) -> pd.DatetimeIndex | None:
    """On the local clock, and the start of each period. None if the labels are no such dates."""
    if isinstance(index, pd.PeriodIndex):
        return pd.DatetimeIndex(index.asfreq("s", how="start").asi8.astype("M8[s]"))
    return index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else None


def from_arrow(index: pd.Index) -> pd.Index:
    return pd.Index(index.array.__arrow_array__().to_pandas(date_as_object=False), name=index.name)


def _epoch(time: Any) -> Any:
    return time.replace(year=1970, month=1, day=1, hour=0, minute=0, second=0, microsecond=0)


def since_1970(times: Any) -> np.ndarray:
    """Of cftime's dates, in their own calendar."""
    return (np.array(list(times), object) - _epoch(times[0])).astype("m8[us]")


def from_cftime(index: pd.Index, style: str | None) -> tuple[pd.Index, str]:
    """The dates of the same name, unless pandas' months would space the days in another way."""
    elapsed = pd.TimedeltaIndex(since_1970(index), name=index.name)
    if style not in (AS_DATES, _ELAPSED):
        is_ours = year_length(index) == 365.25 and index[0].calendar != "julian"
        is_monthly = (np.diff(elapsed.unique().sort_values()) >= SHORTEST_MONTH).all()
        style = AS_DATES if is_monthly or (is_ours and min(index).year >= _GREGORIAN) else _ELAPSED
    if style == _ELAPSED:
        return elapsed, style
    months = np.array([12 * (time.year - 1970) + time.month - 1 for time in index], "M8[M]")
    days = np.array([31 if time.day == time.daysinmonth else time.day for time in index])
    dates = np.minimum(months.astype("M8[D]") + days, (months + 1).astype("M8[D]")) - 1
    dates = dates + elapsed.to_numpy() % np.timedelta64(1, "D")
    return pd.DatetimeIndex(dates, name=index.name), style


def _cftime_of(time: pd.Timestamp, epoch: Any) -> Any:
    """The end of a month stays its end."""
    month = epoch.replace(year=time.year, month=time.month)
    day = min(31 if time.day == time.days_in_month else time.day, month.daysinmonth)
    return month.replace(day=day) + (time - time.normalize()).to_pytimedelta()


def in_kind(times: pd.Index, like: pd.Index) -> pd.Index:
    """pandas' own `times`, in the kind of the user's index."""
    if not is_cftime(like):
        return times.astype(like.dtype) if is_arrow(like) else times
    epoch = _epoch(like[0])
    if isinstance(times, pd.TimedeltaIndex):
        return type(like)(epoch + times.to_pytimedelta(), name=like.name)
    return type(like)([_cftime_of(time, epoch) for time in times], name=like.name)
