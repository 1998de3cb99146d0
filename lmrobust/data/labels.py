"""Read the labels of rows as times, however they were written, if there is only one way to."""

import datetime
import re
from contextlib import suppress

import numpy as np
import pandas as pd

from lmrobust.data.checks import RowError
from lmrobust.data.time_kinds import from_arrow, from_cftime, is_cftime, is_dated

_YEARS = 1500, 2500  # outside these, the first digits of a number are no year
_DAYS, _WEEKS, _MONTHS, _QUARTERS = "%Y%m%d", "%G%V", "%Y%m", "%Y%q"  # the styles of codes
_DECIMALS = {"%Y.%m": (100, 12, _MONTHS), "%Y.%q": (10, 4, _QUARTERS)}  # as in 1871.01 or 1871.4
_SERIAL, _SERIAL_ORIGIN = "serial", pd.Timestamp("1899-12-30")  # of a spreadsheet's dates
SERIALS = 10_000, 80_000  # from 1927 to 2119
AS_THEY_STAND = "drop the index with reset_index(drop=True) to treat the rows as evenly spaced."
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

Read = tuple[pd.Index, str | None]


def are_years(index: pd.Index) -> bool:
    return index.dtype.kind in "iuf" and bool(index.min() >= 500 and index.max() <= _YEARS[1])


def parse_labels(index: pd.Index, style: str | None = None) -> pd.Index:
    return read_labels(index, style)[0]


def read_labels(index: pd.Index, style: str | None = None) -> Read:
    """Times that came as text, objects, codes, levels or another package's, as pandas' own.

    Second comes their style, such as "%d %m %Y". That of earlier labels settles what these cannot.
    """
    if isinstance(index, pd.MultiIndex):
        return _from_levels(index, style)
    if (
        is_dated(index)
        or isinstance(index, pd.RangeIndex | pd.TimedeltaIndex)
        or index.isna().all()
    ):
        return index, style
    if isinstance(index.dtype, pd.ArrowDtype):
        return read_labels(from_arrow(index), style)
    if is_cftime(index):
        return from_cftime(index, style)
    if index.dtype.kind in "iuf":
        return _from_numbers(index, style)
    if isinstance(index, pd.IntervalIndex) and index.left.dtype.kind in "mM":
        return index.left.rename(index.name), style
    if not isinstance(index[int(np.argmin(index.isna()))], str):
        plain = pd.Index(list(index), name=index.name, tupleize_cols=False)
        if plain.dtype.kind in "ifmM" or is_dated(plain):
            return read_labels(plain, style)
    times, style = _from_text(index, style)
    return times.rename(index.name), style


def _from_numbers(index: pd.Index, style: str | None) -> Read:
    """Numbers that jump as a calendar does are its dates, written in some code."""
    numbers = index.to_numpy(float, na_value=np.nan)
    jumps = numbers.size > 2 and np.ptp(np.diff(np.sort(numbers))) > 1e-6
    if style == _SERIAL or (jumps and SERIALS[0] < numbers.min() <= numbers.max() < SERIALS[1]):
        dates = (_SERIAL_ORIGIN + pd.to_timedelta(numbers, "D")).round("s")
        if style == _SERIAL or dates.day.nunique() == 1 or dates.is_month_end.all():
            return dates.rename(index.name), _SERIAL
    if not (numbers % 1).any():
        return _from_codes(index.astype("int64"), style)
    for own, (scale, most, kind) in _DECIMALS.items() if are_years(index) else ():
        years, parts = np.divmod((numbers * scale).round(6), scale)
        is_code = np.isin(parts, range(1, most + 1)).all() and np.ptp(years) and np.ptp(parts)
        if style == own or (jumps and is_code):
            return _from_parts(index, years, parts.astype(int), kind)[0], own
    return pd.Index(numbers, name=index.name), style


def _from_levels(index: pd.MultiIndex, style: str | None) -> Read:
    levels = [index.get_level_values(j) for j in range(index.nlevels)]
    with suppress(ValueError):
        if is_dated((read := _joined_levels(index, levels, style))[0]):
            return read
    if not (dated := [level for level in levels if is_dated(level) or level.dtype.kind == "M"]):
        return index, style
    if dated[0].is_unique:
        return read_labels(dated[0], style)
    raise ValueError(
        f"The index has dates, but its levels, such as {index[0]}, give no one time for each row. "
        f"For several series, use fit_many. Otherwise index the rows by time, or {AS_THEY_STAND}"
    )


def _joined_levels(index: pd.MultiIndex, levels: list[pd.Index], style: str | None) -> Read:
    """A year and its parts, or a date and a time, are read as the text that they would make."""
    levels = [
        each.astype("int64") if each.dtype.kind == "f" and not (each % 1).any() else each
        for each in levels
    ]
    is_year = are_years(levels[0])
    if is_year and len(levels) == 2 and levels[1].dtype.kind in "iu":
        years, parts = (level.to_numpy() for level in levels)
        return _from_parts(index.to_flat_index(), years, parts, style or _style_of_parts(parts))
    dates, clocks = (levels[:3], levels[3:]) if is_year else (levels[:1], levels[1:])
    if len(clocks) > 1 or any(level.hasnans for level in levels):
        return index, style
    texts = [level.astype(str) for level in dates] + [_clock_text(level) for level in clocks]
    return _from_text(pd.Index([" ".join(row) for row in zip(*texts)]), style)


def _clock_text(level: pd.Index) -> pd.Index:
    if level.dtype.kind == "m":
        return pd.Index(
            [f"{int(s // 3600)}:{s // 60 % 60:02.0f}:{s % 60:02.0f}" for s in level.total_seconds()]
        )
    return level.astype(str) + ":00" * (level.dtype.kind in "iu")


def _style_of_parts(parts: np.ndarray) -> str:
    return _WEEKS if parts.max() > 12 else _MONTHS if parts.max() > 4 else _QUARTERS


def _from_codes(index: pd.Index, style: str | None) -> Read:
    """Numbers such as 20220131, 202212 and 202252, if they jump as a calendar's do."""
    codes, known = index.to_numpy(), style in (_DAYS, _WEEKS, _MONTHS)
    if codes.min() < 100 * _YEARS[0] or not (known or np.unique(np.diff(np.sort(codes))).size > 1):
        return index, style
    if 10_000 * _YEARS[0] < codes.min() and codes.max() < 10_000 * _YEARS[1]:
        dates = pd.to_datetime(index.astype(str), format=_DAYS, errors="coerce")
        return (index, style) if dates.hasnans else (dates, _DAYS)
    years, parts = np.divmod(codes, 100)
    if (
        years.max() >= _YEARS[1]
        or not (known or np.ptp(years))
        or not 0 < parts.min() <= parts.max() <= 53
    ):
        return index, style
    return _from_parts(
        index, years, parts, _WEEKS if style == _WEEKS or parts.max() > 12 else _MONTHS
    )


def _from_parts(index: pd.Index, years: np.ndarray, parts: np.ndarray, style: str) -> Read:
    """Years, with their weeks, months or quarters."""
    if style == _WEEKS:
        return _weeks(index, years, parts), style
    count, freq = (4, "Q") if style == _QUARTERS else (12, "M")
    _require_all(index, (parts >= 1) & (parts <= count))
    ordinals = count * (years.astype(np.int64) - 1970) + parts - 1
    return pd.PeriodIndex.from_ordinals(ordinals, freq=freq, name=index.name), style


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
        raise RowError(
            row,
            f"The index has {index[row]!r} at row {row}, which is not a date like the others. "
            "Correct or drop that row.",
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


def _from_text(index: pd.Index, style: str | None) -> Read:
    known = index.dropna()
    head = str(known[len(known) // 2]).strip().lower()  # A title or a total may stand at an end.
    day = _fields(pd.Index([head], dtype=object).str.extract(_CLOCK)[0].pipe(pd.Index))[0]
    named = re.search(_MONTH, day) or not re.search("[a-z]", day)
    orders = [o for shape, some in _ORDERS.items() if re.fullmatch(shape, day) for o in some]
    coded = re.fullmatch(r"\d{4}|\d{6}|\d{8}|\d{4}\W?w\d\d?", head) or re.match(_QUARTER, head)
    if not (coded or (orders and named)):
        return _from_other_text(index, head), style
    text = pd.Index([str(label).strip().lower() for label in index], dtype=object)
    if head.isdecimal():
        if not text.str.isdecimal().all():
            return index, style
        numbers, own = _from_codes(text.astype("int64"), style)
        return (numbers, own) if len(head) == 4 or numbers.dtype.kind != "i" else (index, style)
    if coded:
        weekly = "w" in head
        parts = text.str.extract(r"^(\d{4})\W?w(\d\d?)$" if weekly else _QUARTER).astype(float)
        if not weekly:
            parts = pd.concat([parts[0].fillna(parts[3]), parts[1].fillna(parts[2])], axis=1)
        _require_all(index, parts.notna().all(axis=1).to_numpy())
        years, numbers = parts.to_numpy(int).T
        return _from_parts(index, years, numbers, _WEEKS if weekly else _QUARTERS)
    days, clocks = (pd.Index(column) for _, column in text.str.extract(_CLOCK).items())
    dates, order = _only_reading(index, _fields(days), [style] if style in orders else orders)
    if "%d" not in order:
        return dates.to_period("M"), order
    if clocks.isna().all():
        return dates, order
    return _with_clocks(index, dates, clocks.fillna("0:00")), order


def _from_other_text(index: pd.Index, head: str) -> pd.Index:
    """Durations are read. Any other text that holds times is refused, unless it counts years."""
    text = pd.Index([str(label).strip() for label in index], dtype=object)
    if is_time := re.fullmatch(r"(-?\d+ days?,? \+?)?\d+:\d\d(:[\d.]+)?|\d+ days?", head):
        times = pd.to_timedelta(
            text.str.replace(r"^(\d+:\d\d)$", r"\1:00", regex=True), None, "coerce"
        )
        if times.is_monotonic_increasing or times.is_monotonic_decreasing:
            return times
    years = text.str.extract(r"(?<!\d)((?:1[5-9]|20)\d\d)(?!\d)", expand=False).astype(float)
    in_order = (years.is_monotonic_increasing or years.is_monotonic_decreasing) and np.ptp(years)
    starts_as_date = re.match(r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}", head)
    if is_time or starts_as_date or (in_order and (np.diff(years) != 1).any()):
        raise ValueError(
            f"The label {index[0]!r} at row 0 looks like a time, but the index cannot be read as "
            "times. Check `sep` and `decimal` of pandas.read_csv, convert the index with "
            f"pandas.to_datetime, or {AS_THEY_STAND}"
        )
    return index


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
    texts = [re.sub(r"^2000-01-01 24:", "2000-01-02 00:", f"2000-01-01 {c}") for c in distinct]
    read = [pd.to_datetime(text.upper(), errors="coerce") for text in texts]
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
