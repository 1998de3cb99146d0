"""From the labels of some rows to their time axis."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries import offsets
from pandas.tseries.frequencies import to_offset

from lmrobust.data.calendars import Calendar, evenly, find_calendar, on_calendar, with_freq
from lmrobust.data.checks import LEAST_OBSERVED, RowError
from lmrobust.data.grid import find_grid
from lmrobust.data.holidays import Holidays, holidays_of
from lmrobust.data.labels import AS_THEY_STAND, SERIALS, are_years, read_labels
from lmrobust.data.time_kinds import in_kind, is_dated
from lmrobust.data.timeline import Timeline
from lmrobust.data.values import row_name


def read_timeline(labels: pd.Index, freq: Any = None, style: str | None = None) -> Timeline:
    """The time axis of rows with these labels."""
    index, style = read_labels(labels, style)
    if freq is not None and not (is_dated(index) or index.dtype.kind == "m"):
        raise ValueError("freq needs dates. Give the series a date index, or pass dates=.")
    if not _counts_time(index):
        return Timeline(index, None)
    _require_distinct(index, labels)
    order, ordered = np.arange(len(index)), index
    if not index.is_monotonic_increasing:
        if not index.is_monotonic_decreasing:
            _require_unswapped(index)
        ordered, order = index.sort_values(return_indexer=True)
        ordered = with_freq(ordered, None) if index.dtype.kind in "mM" else ordered
    try:
        times, positions, step = _calendar(ordered, freq)
    except RowError as error:
        times, odd = None, order[error.row]
    if times is None or len(index) < LEAST_OBSERVED * len(times):
        if labels.nlevels > 1 and are_years(labels.get_level_values(0)):
            return Timeline(labels, None)  # such as the summer months of each year
        _require_unswapped(index)
    if times is None:
        raise RowError(
            f"The times are irregular at {row_name(labels, odd)}: they stray from "
            f"{'any regular calendar' if freq is None else f'the calendar {freq!r}'} by over a "
            f"tenth of a step. Resample the series, or {AS_THEY_STAND}{_hint(index)}",
            odd,
        )
    own = times = times.rename(index.name)
    if not times[positions].equals(ordered):  # Times that stray keep their own labels.
        own = times.delete(positions).append(ordered).sort_values()
    own, rows = in_kind(own, labels), positions[order.argsort()]
    timeline = Timeline(own, step, None, style, None if own is times else times, rows)
    if not timeline.has_holidays:
        return timeline
    is_stated = freq is not None and isinstance(step, offsets.CustomBusinessDay)
    return replace(timeline, holidays=Holidays() if is_stated else holidays_of(times, positions))


def _counts_time(index: pd.Index) -> bool:
    """Numbers are times if they rise, or look like years. Others are row labels, out of order."""
    if index.dtype.kind not in "iuf":
        return is_dated(index) or index.dtype.kind == "m"
    known = index.dropna()
    if known.is_monotonic_increasing and known.is_unique:
        return len(known) == len(index) or are_years(known)
    return are_years(known) and (known.is_monotonic_decreasing or not known.is_unique)


def _require_distinct(index: pd.Index, labels: pd.Index) -> None:
    if index.hasnans:
        raise ValueError(f"The index has no date at row {np.argmax(index.isna())}. Drop that row.")
    if not index.is_unique:
        raise ValueError(
            f"The index has a duplicate time at {row_name(labels, index.duplicated().argmax())}. "
            "Keep one row for each time, or average them with groupby(level=0).mean(). If the rows "
            "are months of a year, index them by both. If they are several series, use fit_many."
        )


def _require_unswapped(index: pd.Index) -> None:
    """Of dates that are irregular or out of order, and would be neither if read the other way."""
    if not isinstance(index, pd.DatetimeIndex):
        return
    wall = index.tz_localize(None)
    months = wall.to_numpy().astype("M8[Y]").astype("M8[M]") + np.asarray(wall.day - 1)
    swapped = months.astype("M8[D]") + np.asarray(wall.month - 1) + (wall - wall.normalize())
    other = wall.where(wall.day > 12, swapped)
    rising = other[::-1] if other.is_monotonic_decreasing else other
    if rising.is_monotonic_increasing and (other != wall).any():
        with suppress(RowError):
            if len(rising) >= LEAST_OBSERVED * len(find_calendar(rising).times):
                raise ValueError(
                    f"The day and the month seem to be swapped, as at "
                    f"{row_name(index, int(np.argmax(other != wall)))}: the other way round, the "
                    "dates are regular. Read them with dayfirst=True, or with a format such as "
                    '"%d/%m/%Y" (pandas.read_csv, pandas.to_datetime).'
                )


def _hint(index: pd.Index) -> str:
    """What irregular numbers may really be."""
    for low, high, what, arguments in (
        (*SERIALS, "a spreadsheet's serial dates", 'unit="D", origin="1899-12-30"'),
        (1e8, 4e9, "Unix times", 'unit="s"'),
    ):
        if index.dtype.kind in "if" and low < index.min() and index.max() < high:
            return f" If they are {what}, convert them: pandas.to_datetime(index, {arguments})."
    return ""


def _calendar(index: pd.Index, freq: Any) -> Calendar:
    if isinstance(index, pd.DatetimeIndex):
        if freq is not None:
            with suppress(RowError):
                return on_calendar(index, to_offset(freq))
        times, positions, _ = calendar = find_calendar(index)
        return calendar if freq is None else on_calendar(times[positions], to_offset(freq))
    if isinstance(index, pd.TimedeltaIndex):
        epoch, freq = pd.Timestamp(0).as_unit(index.unit), freq or index.freq
        dates = epoch + index
        times, positions, step = evenly(dates) if freq is None else _calendar(dates, freq)
        return Calendar(with_freq(times - epoch, step), positions, step)
    if isinstance(index, pd.RangeIndex):
        return Calendar(index, np.arange(len(index)), index.step)
    if index.dtype.kind == "f":
        # Decimal years drift from any one grid by a day, as leap years come and go.
        positions, step, _ = find_grid(index.to_numpy(), np.inf)
        times = np.interp(np.arange(positions[-1] + 1), positions, index)
        return Calendar(pd.Index(times), positions, float(step))
    periods = isinstance(index, pd.PeriodIndex)
    positions, step, first = find_grid(index.asi8 if periods else index.to_numpy(), 0)
    ticks = pd.RangeIndex(first, first + step * positions[-1] + 1, step)
    if not periods:
        return Calendar(ticks, positions, step)
    if freq is not None and pd.Period(index[0], freq).freq != index.freq:
        raise ValueError(f"freq={freq!r} is not that of the index, {index.freqstr}. Leave it out.")
    times = pd.PeriodIndex.from_ordinals(ticks.to_numpy(), freq=index.freq)
    return Calendar(times, positions, index.freq.base * step)
