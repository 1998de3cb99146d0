"""Sort out the rows of a series that was refused, so that a bad one costs only itself."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lmrobust._types import FloatArray
from lmrobust.data.checks import LEAST_OBSERVED, MIN_NOBS, RowError
from lmrobust.data.dataset import Dataset
from lmrobust.data.labels import is_blank, parse_labels
from lmrobust.data.time_reading import read_timeline
from lmrobust.data.timeline import Timeline
from lmrobust.data.values import as_floats, as_frame, has_labels
from lmrobust.pipeline.splitting import Pair, one_nan
from lmrobust.results.notes import time_label

MOST_BAD = 0.1  # of a new series' rows. With more, it is the column that is wrong
_LISTED = 5

Reasons = dict[Any, str]  # why each bad row is one, by its time


def error_of(reasons: Reasons) -> ValueError:
    listed = " ".join(f"{time_label(time)}: {why}" for time, why in list(reasons.items())[:_LISTED])
    return ValueError(
        f"{len(reasons)} of its rows were set aside, and the others are in use. {listed} To mend a "
        "row, append it again with the right value, or with NaN to withdraw it."
    )


def require_no_leap(timeline: Timeline) -> None:
    """A mistyped year is on the calendar, but so far off that most of the axis has no rows."""
    rows = np.sort(timeline.rows)
    if np.diff(rows).max(initial=0) > (1 - LEAST_OBSERVED) * max(len(timeline.index), MIN_NOBS):
        is_late = np.diff(rows).argmax() >= rows.size / 2
        row = timeline.rows.argmax() if is_late else timeline.rows.argmin()
        raise RowError("Its time is so far from the others that most values would be missing.", row)


def _unreadable(column: pd.Series) -> list[int]:
    """The cells that are no numbers even on their own."""
    with suppress(ValueError, TypeError):
        as_floats(column, "")
        return []
    if not (half := len(column) // 2):
        return [0]
    return _unreadable(column.iloc[:half]) + [half + j for j in _unreadable(column.iloc[half:])]


class Rows:
    """The rows of one series as floats. Those that are bad are gaps, or else are not `kept`.

    `earlier` are the data that they are to follow, if the series has a fit.
    """

    def __init__(self, pair: Pair, earlier: Dataset | None) -> None:
        series, self._given = as_frame(pair[0], "The series").squeeze(axis=1), pair
        self.labels, self.name, self.earlier = series.index, series.name, earlier
        self.kept, self._why = np.ones(len(series), bool), dict[int, str]()
        self.y, self.exog = self._floats(series, "The value"), None
        if pair[1] is not None:
            exog = as_frame(pair[1], "exog")
            exog = exog.loc[self.labels] if self._is_in_another_order(exog) else exog
            columns = {name: self._floats(own, f"Its {name!r}") for name, own in exog.items()}
            self.exog = pd.DataFrame(columns, self.labels)
            lacking = self.exog.isna().any(axis=1).to_numpy()
            self._set_aside(lacking & ~np.isnan(self.y), "A regressor is missing (NaN).")
        self.times: list[Any] = list(self.labels)
        if earlier is not None and not self.has_times:
            self.times = list(range(earlier.y.size, earlier.y.size + len(series)))
        if self.has_times:
            self._read_times()

    def _is_in_another_order(self, exog: pd.DataFrame) -> bool:
        return all(map(has_labels, self._given)) and not exog.index.equals(self.labels)

    @property
    def has_times(self) -> bool:
        earlier = self.earlier
        is_timed = earlier is None or (earlier.pandas and earlier.timeline.step is not None)
        return has_labels(self._given[0]) and is_timed

    @property
    def reasons(self) -> Reasons:
        return {one_nan(self.times[row]): why for row, why in sorted(self._why.items())}

    def _floats(self, column: pd.Series, what: str) -> FloatArray:
        bad = _unreadable(column)
        self._why |= {row: f"{what} is {column.astype(object).iloc[row]!r}." for row in bad}
        return as_floats(column.mask(np.isin(np.arange(len(column)), bad)), what)

    def _set_aside(self, rows: Any, why: str, kept: bool = True) -> None:
        """A row with no value loses nothing, so it goes on no record."""
        for row in np.atleast_1d(np.arange(self.y.size)[rows]).tolist():
            if not np.isnan(self.y[row]):
                self._why.setdefault(row, why)
        self.y[rows], self.kept[rows] = np.nan, kept

    def _without_refused(self, read: Callable[[pd.Index], Any], why: str) -> Any:
        while True:
            try:
                return read(self.labels[self.kept])
            except RowError as error:
                if self.earlier is None and np.mean(~self.kept) > MOST_BAD:
                    raise
                self._set_aside(np.flatnonzero(self.kept)[error.row], why, kept=False)

    def _read_times(self) -> None:
        why = "Its time cannot be read."
        self._set_aside(is_blank(self.labels), why, kept=False)
        read = parse_labels if self.earlier is None else self.earlier.timeline.read
        times, rows = self._without_refused(read, why), np.flatnonzero(self.kept)
        for row, time in zip(rows, times):
            self.times[row] = time
        values = pd.Series(self.y[rows]).groupby(pd.factorize(times)[0])
        self._set_aside(rows[values.transform("nunique") > 1], "Its time has two values.")
        self.y[rows] = pd.Series(self.y[rows]).groupby(pd.factorize(times)[0]).transform("last")
        self.kept[rows] = ~times.duplicated(keep="last")
        if self.earlier is None:
            why = "Its time is off the calendar, or far from the others."
            self._without_refused(lambda labels: require_no_leap(read_timeline(labels)), why)

    def pair(self, rows: Any) -> Pair:
        """In the form in which they came."""
        y = pd.Series(self.y[rows], self.labels[rows], name=self.name)
        exog = None if self.exog is None else self.exog.iloc[rows]
        if exog is not None and not has_labels(self._given[1]):
            exog = exog.to_numpy()
        return y if has_labels(self._given[0]) else y.to_numpy(), exog

    def with_gaps_filled(self, data: Dataset, check: Callable[[Dataset], Any]) -> Dataset:
        """The `data`, with the rows that come late for its gaps. None of its times stays `kept`."""
        timeline = data.timeline
        places = {time: j for j, time in enumerate(timeline.times)}
        places |= {time: j for j, time in enumerate(timeline.read(timeline.index))}
        for row in np.flatnonzero(self.kept).tolist() if self.has_times else ():
            if (place := places.get(self.times[row])) is not None:
                try:
                    check(filled := self._filled(data, place, row))
                    data, self.kept[row] = filled, False
                except ValueError as error:
                    self._set_aside(row, str(error), kept=False)
        return data

    def _filled(self, data: Dataset, place: int, row: int) -> Dataset:
        if np.isnan(self.y[row]) or self.y[row] == data.y[place]:
            return data
        if not np.isnan(data.y[place]):
            raise ValueError(f"The series has the value {data.y[place]:g} at that time.")
        y, exog = data.y.copy(), data.exog.copy()
        y[place] = self.y[row]
        if data.exog_names:
            exog[place] = data.own_columns(self.pair([row])[1], 1, "The new exog").iloc[0]
        return replace(data, y=y, exog=exog, absent=min(data.absent, int(np.isnan(y).sum())))

    def withdraw(self, on_record: Reasons) -> Reasons:
        """What stays on record. A row that comes again does not, and if it is NaN that is all."""
        times = list(map(one_nan, self.times))
        self.kept &= ~(np.isnan(self.y) & [time in on_record for time in times])
        return {time: why for time, why in on_record.items() if time not in times}

    def later(self, data: Dataset, join: Callable[[Dataset, Pair], Dataset]) -> list[int]:
        """The rows that the `data` can take, in the order of time."""
        rows = np.flatnonzero(self.kept).tolist()
        with suppress(TypeError):
            rows = sorted(rows, key=self.times.__getitem__)
        self._joined(data, rows, join)
        return [row for row in rows if self.kept[row]]

    def _joined(self, data: Dataset, rows: list[int], join: Callable[..., Dataset]) -> Dataset:
        try:
            return join(data, self.pair(rows)) if rows else data
        except (ValueError, TypeError) as error:
            if half := len(rows) // 2:
                return self._joined(self._joined(data, rows[:half], join), rows[half:], join)
            self._set_aside(rows, str(error), kept=False)
        with suppress(ValueError, TypeError):
            # As a gap it may yet hold its place, if that is the next.
            if (longer := join(data, self.pair(rows))).y.size == data.y.size + 1:
                self.kept[rows] = True
                return longer
        return data
