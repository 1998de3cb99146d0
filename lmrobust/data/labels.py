"""Read the labels of rows as times, however they were written, if there is only one way to."""

import datetime
import re
from numbers import Integral

import numpy as np
import pandas as pd

_YEARS = 1500, 2500  # outside these, the first digits of a number are no year
_TEN_YEARS = pd.DateOffset(years=10)  # a two-digit year is in the last century if later than this
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_WEEKDAY = r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+"
_CLOCK = r"^(.*?)(?:[ t,]+(\d{1,2}:\d\d.*))?$"
_QUARTER = r"^(?:(\d{4})\W?q([1-4])|q([1-4])\W?(\d{4}))$"
# Each shape of a date, with the orders that its fields can have. Those with no day are months.
_ORDERS = {
    r"\d{4} \d\d? \d\d?": ["%Y %m %d"],
    r"\d\d? \d\d? \d{4}": ["%d %m %Y", "%m %d %Y"],
    r"\d\d? \d\d? \d\d": ["%d %m %y", "%m %d %y", "%y %m %d"],
    r"\d\d? [a-z]{3} \d{4}": ["%d %b %Y"],
    r"\d\d? [a-z]{3} \d\d": ["%d %b %y"],
    r"[a-z]{3} \d\d? \d{4}": ["%b %d %Y"],
    r"[a-z]{3} \d\d? \d\d": ["%b %d %y"],
    r"\d{4} [a-z]{3} \d\d?": ["%Y %b %d"],
    r"\d{4} \d\d?": ["%Y %m"],
    r"\d\d? \d{4}": ["%m %Y"],
    r"[a-z]{3} \d{4}": ["%b %Y"],
    r"[a-z]{3} \d\d": ["%b %y"],
    r"\d{4} [a-z]{3}": ["%Y %b"],
}


def parse_labels(index: pd.Index) -> pd.Index:
    """Read dates and whole numbers that came as text, objects, floats or codes."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.MultiIndex) or not len(index):
        return index
    if isinstance(index, pd.RangeIndex):
        return index
    if index.dtype.kind in "iuf" and not index.hasnans:
        whole = index.dtype.kind != "f" or (index.to_numpy() % 1 == 0).all()
        return _from_codes(index.astype("int64")) if whole else index.astype("float64")
    first = index[int(np.argmin(index.isna()))]
    if isinstance(first, Integral | pd.Period):
        return pd.Index(list(index), name=index.name)
    if not isinstance(first, str | datetime.date):
        return index
    return _from_text(index).rename(index.name)


def _from_codes(index: pd.Index) -> pd.Index:
    """Numbers such as 20220131, 202212 and 202252, if they jump as a calendar's do."""
    codes = index.to_numpy()
    if codes.min() < 100 * _YEARS[0] or np.unique(np.diff(np.sort(codes))).size < 2:
        return index
    if 10_000 * _YEARS[0] < codes.min() and codes.max() < 10_000 * _YEARS[1]:
        dates = pd.to_datetime(index.astype(str), format="%Y%m%d", errors="coerce")
        return index if dates.hasnans else dates
    years, parts = np.divmod(codes, 100)
    if years.max() >= _YEARS[1] or not np.ptp(years) or parts.min() < 1 or parts.max() > 53:
        return index
    if parts.max() > 12:
        return _weeks(index, years, parts)
    return pd.PeriodIndex.from_fields(year=years, month=parts, freq="M").rename(index.name)


def _weeks(index: pd.Index, years: np.ndarray, weeks: np.ndarray) -> pd.PeriodIndex:
    mondays = []
    for row, (year, week) in enumerate(zip(years.tolist(), weeks.tolist())):
        try:
            mondays.append(datetime.date.fromisocalendar(year, week, 1))
        except ValueError:
            raise ValueError(
                f"The index has {index[row]} at row {row}, but {year} has no ISO week {week}. "
                "Index the series by the first day of each week."
            ) from None
    return pd.DatetimeIndex(mondays, name=index.name).to_period("W")


def _require_all(index: pd.Index, good: np.ndarray) -> None:
    if not good.all():
        row = int(np.argmin(good))
        raise ValueError(
            f"The index has {index[row]!r} at row {row}, which is not a date like the others. "
            "Correct or drop that row."
        )


def _fields(text: pd.Index) -> pd.Index:
    """The fields of each date, a space apart."""
    for pattern, replacement in (
        (_WEEKDAY, ""),
        (_MONTH, r" \1 "),
        (r"(?<=\d)(?:st|nd|rd|th)\b", ""),
        (r"(?<=^\d{4})m(?=\d)", " "),
        (r"[\s/.,'-]+", " "),
    ):
        text = text.str.replace(pattern, replacement, regex=True)
    return text.str.strip()


def _from_text(index: pd.Index) -> pd.Index:
    head = str(index[int(np.argmin(index.isna()))]).strip().lower()
    day = _fields(pd.Index([head], dtype=object).str.extract(_CLOCK)[0].pipe(pd.Index))[0]
    named = re.search(_MONTH, day) or not re.search("[a-z]", day)
    orders = [o for shape, some in _ORDERS.items() if re.fullmatch(shape, day) for o in some]
    coded = re.fullmatch(r"\d{4}|\d{6}|\d{8}|\d{4}\W?w\d\d?", head) or re.match(_QUARTER, head)
    if not (coded or (orders and named)):
        if re.match(r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}", head):
            raise ValueError(
                f"The label {head!r} at row 0 starts like a date, but is not one. Check `sep` and "
                "`decimal` of pandas.read_csv, or convert the index with pandas.to_datetime."
            )
        return index
    text = pd.Index([str(label).strip().lower() for label in index], dtype=object)
    if head.isdecimal():
        if not text.str.isdecimal().all():
            return index
        numbers = _from_codes(text.astype("int64"))
        return numbers if len(head) == 4 or numbers.dtype.kind != "i" else index
    if coded:
        weekly = "w" in head
        parts = text.str.extract(r"^(\d{4})\W?w(\d\d?)$" if weekly else _QUARTER).astype(float)
        if not weekly:
            parts = pd.concat([parts[0].fillna(parts[3]), parts[1].fillna(parts[2])], axis=1)
        _require_all(index, parts.notna().all(axis=1).to_numpy())
        years, numbers = parts.to_numpy(int).T
        if weekly:
            return _weeks(index, years, numbers)
        return pd.PeriodIndex.from_fields(year=years, quarter=numbers, freq="Q")
    days, clocks = (pd.Index(column) for _, column in text.str.extract(_CLOCK).items())
    dates, order = _only_reading(index, _fields(days), orders)
    if "%d" not in order:
        return dates.to_period("M")
    return dates if clocks.isna().all() else _with_clocks(index, dates, clocks.fillna("0:00"))


def _only_reading(
    index: pd.Index, fields: pd.Index, orders: list[str]
) -> tuple[pd.DatetimeIndex, str]:
    readings = {o: pd.to_datetime(fields, format=o, errors="coerce") for o in orders}
    _require_all(index, max((dates.notna() for dates in readings.values()), key=np.sum))
    readings = {order: dates for order, dates in readings.items() if not dates.hasnans}
    for order in [order for order in readings if "%y" in order]:
        dates = readings.pop(order)
        dates = dates.where(dates < pd.Timestamp.now() + _TEN_YEARS, dates - 10 * _TEN_YEARS)
        # Two digits may not be the year at all, and then the rows are out of order.
        if dates.is_monotonic_increasing or dates.is_monotonic_decreasing:
            readings[order] = dates
    if readings and all(dates.equals(next(iter(readings.values()))) for dates in readings.values()):
        return next((dates, order) for order, dates in readings.items())
    mark = re.search(r"\W", str(index[0]).strip())
    formats = " or ".join(
        f'"{o.replace(" ", mark[0] if mark else "")}"' for o in readings or orders
    )
    raise ValueError(
        f"The date {index[0]!r} at row 0 is ambiguous, and no other row settles the order of day, "
        f"month and year. Convert the index with pandas.to_datetime(index, format={formats})."
    )


def _with_clocks(index: pd.Index, days: pd.DatetimeIndex, clocks: pd.Index) -> pd.DatetimeIndex:
    """Add the times of day. Offsets that vary become UTC, unless the step is whole days."""
    codes, distinct = pd.factorize(clocks)
    read = [pd.to_datetime(f"2000-01-01 {clock.upper()}", errors="coerce") for clock in distinct]
    _require_all(index, pd.notna(read)[codes])
    times = pd.TimedeltaIndex([t.tz_localize(None) - pd.Timestamp("2000-01-01") for t in read])
    wall, offsets = days + times[codes], [time.utcoffset() for time in read]
    if len(set(offsets)) == 1:
        return wall.tz_localize(read[0].tz)
    if times.nunique() == 1:
        return wall
    _require_all(index, pd.notna(offsets)[codes])
    return (wall - pd.TimedeltaIndex(offsets)[codes]).tz_localize("UTC")


def is_blank(index: pd.Index) -> np.ndarray:
    """The rows that have no label."""
    if isinstance(index, pd.MultiIndex | pd.RangeIndex):
        return np.zeros(len(index), bool)
    if index.dtype.kind in "iufM" or isinstance(index, pd.PeriodIndex):
        return index.isna()
    return index.isna() | [isinstance(label, str) and not label.strip() for label in index]
