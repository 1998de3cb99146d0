"""Read the labels of rows as times, however they were written, if there is only one way to.

Codes and levels are turned into text, so one table of formats reads them all.
"""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from lmrobust.data.checks import RowError
from lmrobust.data.time_kinds import from_arrow, from_cftime, is_cftime, is_dated

AS_THEY_STAND = "drop the index with reset_index(drop=True) to treat the rows as evenly spaced."
SERIALS = 10_000, 80_000  # a spreadsheet's dates from 1927 to 2119
_YEARS = 1500, 2500  # outside these, the first digits of a number are no year
# The styles of numbers. A year and its part have a divisor (0 in levels), a letter and a last part.
_SERIAL, _DAYS = "serial", "%Y%m%d"
_PARTS = {"%Y%q": (0, "q", 4), "%Y%m": (100, "", 12), "%G%V": (100, "w", 53)}
_PARTS |= {"%Y.%m": (1, "", 12), "%Y.%q": (1, "q", 4)}
# The styles of text: the orders of its fields. Those with no day are periods.
_ORDERS = ["%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d", "%d %b %Y"]
_ORDERS += ["%d %b %y", "%b %d %Y", "%b %d %y", "%Y %b %d", "%Y %m", "%m %Y", "%b %Y", "%b %y"]
_ORDERS += ["%Y %b", "%Y q%m", "q%m %Y", "%G w%V %u"]
_TO_FIELDS: dict[str, Any] = {
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+": "",
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*": r" \1 ",
    r"(?<=\d)(?:st|nd|rd|th)\b|(?<=^\d{4})m(?=\d)": " ",
    r"q([1-4])(?=\d{4}$|\b)|q\d+": lambda quarter: f" q{3 * int(quarter[1] or 0)} ",
    r"w(\d\d?)$": r" w\1 1",
    r"[\s/.,'-]+": " ",
}
_TIME_LIKE = r"^\W*\d|(?<!\d)\d{4}(?!\d)|[a-z]{3}.*\d|^q\d"  # Others need no closer look.
_CLOCK = r"^(.*?)(?:[ t,]+(\d{1,2}:\d\d.*))?$"
_TEN_YEARS = pd.DateOffset(years=10)  # a two-digit year is in the last century if later than this

Read = tuple[pd.Index, str | None]


def are_years(index: pd.Index) -> bool:
    return index.dtype.kind in "iuf" and bool(index.min() >= 500 and index.max() <= _YEARS[1])


def is_blank(index: pd.Index) -> np.ndarray:
    """The rows that have no label."""
    if index.nlevels > 1 or index.dtype.kind in "iufmM" or is_dated(index):
        return index.to_flat_index().isna()
    return index.isna() | [isinstance(label, str) and not label.strip() for label in index]


def parse_labels(index: pd.Index, style: str | None = None) -> pd.Index:
    return read_labels(index, style)[0]


def read_labels(index: pd.Index, style: str | None = None) -> Read:
    """Times that came as text, objects, codes, levels or another package's, as pandas' own.

    Second comes their style, such as "%d %m %Y". That of earlier labels settles what these cannot.
    """
    if isinstance(index, pd.MultiIndex):
        return _from_levels(index, style)
    if isinstance(index.dtype, pd.ArrowDtype):
        return read_labels(from_arrow(index), style)
    if is_dated(index) or index.dtype.kind == "m" or not len(known := index.dropna()):
        return index, style
    if is_cftime(index):
        return from_cftime(index, style)
    if index.dtype.kind in "iuf":
        return (index, style) if isinstance(index, pd.RangeIndex) else _from_numbers(index, style)
    if not isinstance(known[0], str):
        plain = pd.Index(list(index), name=index.name, tupleize_cols=False)
        if isinstance(plain, pd.IntervalIndex) and plain.left.dtype.kind in "mM":
            return plain.left.rename(index.name), style
        if plain.dtype.kind in "ifmM" or is_dated(plain):
            return read_labels(plain, style)
    if not re.search(_TIME_LIKE, str(known[len(known) // 2]).lower()):
        return index, style
    return _from_text(index, pd.Index([str(label).strip().lower() for label in index]), style)


def _from_parts(index: pd.Index, years: Any, parts: Any, style: str) -> Read:
    text = [f"{year:.0f} {_PARTS[style][1]}{part:.0f}" for year, part in zip(years, parts)]
    return _from_text(index, pd.Index(text), None)[0], style


def _from_numbers(index: pd.Index, style: str | None) -> Read:
    """Such as 20220131, 202252, 1871.12 or 43831, if they jump as a calendar's dates do."""
    numbers = index.to_numpy(float, na_value=np.nan)
    plain = index.astype("int64") if not (numbers % 1).any() else pd.Index(numbers, name=index.name)
    jumps = numbers.size > 2 and np.ptp(np.diff(np.sort(numbers))) > 1e-6
    if style == _SERIAL or (jumps and SERIALS[0] < plain.min() <= plain.max() < SERIALS[1]):
        dates = pd.to_datetime(plain, unit="D", origin="1899-12-30").round("s")
        if style == _SERIAL or dates.day.nunique() == 1 or dates.is_month_end.all():
            return dates, _SERIAL
    if (jumps or style == _DAYS) and _YEARS[0] < plain.min() / 1e4 <= plain.max() / 1e4 < _YEARS[1]:
        dates = pd.to_datetime(plain.astype(str), format=_DAYS, errors="coerce")
        return (plain, style) if dates.hasnans else (dates, _DAYS)
    for own in [style] if style in _PARTS else _PARTS if jumps else ():
        divisor, _, last = _PARTS[own]
        years, rest = np.divmod(numbers / (divisor or np.inf), 1)
        parts = (rest * 10 ** len(str(last))).round(6)
        is_code = _YEARS[0] <= years.min() <= years.max() < _YEARS[1]
        is_code = is_code and (own == style or np.ptp(years) * (divisor > 1 or np.ptp(parts)))
        if is_code and np.isin(parts, range(1, last + 1)).all():
            return _from_parts(index, years, parts, own)
    return plain, style


def _from_levels(index: pd.MultiIndex, style: str | None) -> Read:
    """A year and its parts, a date and a time, or dates beside levels that add nothing."""
    levels = [index.get_level_values(j) for j in range(index.nlevels)]
    levels = [_from_numbers(each, None)[0] if each.dtype.kind == "f" else each for each in levels]
    count = 3 if are_years(levels[0]) else 1
    with suppress(ValueError):
        if count == 3 and len(levels) == 2 and levels[1].dtype.kind in "iu":
            fitting = (own for own, (*_, last) in _PARTS.items() if levels[1].max() <= last)
            own = style if style in _PARTS else next(fitting, "%G%V")
            return _from_parts(index.to_flat_index(), levels[0], levels[1], own)
        fields = [level.astype(str) for level in levels[:count]] + [*map(_clock, levels[count:])]
        text = pd.Index([" ".join(map(str, row)).lower() for row in zip(*fields)])
        if is_dated((read := _from_text(index.to_flat_index(), text, style))[0]):
            return read
    dated = [level for level in levels if is_dated(level) or level.dtype.kind == "M"]
    if dated and not dated[0].is_unique:
        raise ValueError(
            f"The index has dates, but its levels, as in {index[0]}, give no time to each row. "
            f"For several series, use fit_many. Otherwise index it by time, or {AS_THEY_STAND}"
        )
    return read_labels(dated[0], style) if dated else (index, style)


def _clock(level: pd.Index) -> Any:
    if level.dtype.kind == "m":
        return [
            f"{s // 3600:.0f}:{s // 60 % 60:02.0f}:{s % 60:02.0f}" for s in level.total_seconds()
        ]
    return level.astype(str) + ":00" * (level.dtype.kind in "iu")


def _require_all(index: pd.Index, good: np.ndarray) -> None:
    if not good[row := int(np.argmin(good))]:
        message = f"The index has {index.tolist()[row]!r} at row {row}, which is not a date"
        raise RowError(f"{message} like the others. Correct or drop that row.", row)


def _from_text(index: pd.Index, text: pd.Index, style: str | None) -> Read:
    """The `text` is that of each label of the `index`, in lower case."""
    if text.str.fullmatch(r"\d{4}|\d{6}|\d{8}").all():
        numbers, own = _from_numbers(text.astype("int64").rename(index.name), style)
        return (numbers, own) if is_dated(numbers) or len(text[0]) == 4 else (index, style)
    days, clocks = (pd.Index(column, object) for _, column in text.str.extract(_CLOCK).items())
    for pattern, replacement in _TO_FIELDS.items():
        days = days.str.replace(pattern, replacement, regex=True).str.strip()
    # A title or a total may stand at an end, so the middle shows what they are.
    middle = days[~is_blank(index)][np.sum(~is_blank(index)) // 2 :][:1]
    orders = [o for o in _ORDERS if pd.to_datetime(middle, format=o, errors="coerce").notna().any()]
    if not orders:
        return _from_other_text(index, text), style
    dates, order = _only_reading(index, days, [style] if style in orders else orders)
    if "%d" not in order:
        dates = dates.to_period("Q" if "q" in order else "W" if "w" in order else "M")
    elif clocks.notna().any():
        dates = _with_clocks(index, dates, clocks.fillna("0:00"))
    return dates.rename(index.name), order


def _is_in_order(index: pd.Index) -> bool:
    return bool(index.is_monotonic_increasing or index.is_monotonic_decreasing)


def _from_other_text(index: pd.Index, text: pd.Index) -> pd.Index:
    """Durations are read. Any other text that holds times is refused, unless it counts years."""
    if text.str.fullmatch(r"(-?\d+ days?,? \+?)?\d+:\d\d(:[\d.]+)?|\d+ days?").all():
        times = pd.to_timedelta(text.str.replace(r"^(\d+:\d\d)$", r"\1:00", regex=True))
        if _is_in_order(times):
            return times.rename(index.name)
    years = text.str.extract(r"(?<!\d)((?:1[5-9]|20)\d\d)(?!\d)", expand=False).astype(float)
    skips_or_repeats = _is_in_order(years) and np.ptp(years) and (np.diff(years) != 1).any()
    if skips_or_repeats or text.str.match(r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|\d\d?:\d\d").all():
        raise ValueError(
            f"The label {index[0]!r} at row 0 starts like a date or a time, but the index cannot "
            "be read as times. Check `sep` and `decimal` of pandas.read_csv, convert the index "
            f"with pandas.to_datetime, or {AS_THEY_STAND}"
        )
    return index


def _only_reading(index: pd.Index, fields: pd.Index, orders: list[str]) -> tuple[Any, str]:
    readings = {o: pd.to_datetime(fields, format=o, errors="coerce") for o in orders}
    _require_all(index, max((dates.notna() for dates in readings.values()), key=np.sum))
    found = {}
    for order, dates in readings.items():
        if "%y" in order:
            dates = dates.where(dates < pd.Timestamp.now() + _TEN_YEARS, dates - 10 * _TEN_YEARS)
        # Two digits may not be the year at all, and then the rows are out of order.
        if not dates.hasnans and ("%y" not in order or _is_in_order(dates)):
            found[order] = dates
    if len({dates.asi8.tobytes() for dates in found.values()}) == 1:
        return next((dates, order) for order, dates in found.items())
    mark = "".join(re.findall(r"\W", str(index[0]).strip())[:1])
    formats = " or ".join(f'"{order.replace(" ", mark)}"' for order in found or orders)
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
