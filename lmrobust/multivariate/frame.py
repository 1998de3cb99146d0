"""Several checked series on one time axis."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lmrobust._types import FloatArray
from lmrobust.data.checks import LEAST_OBSERVED, whole_number
from lmrobust.data.dataset import Dataset
from lmrobust.data.labels import is_blank
from lmrobust.data.time_reading import read_timeline
from lmrobust.data.timeline import Timeline
from lmrobust.data.values import as_floats, as_frame, has_labels, observed_span, require_variation
from lmrobust.process.filters import interpolate
from lmrobust.results.notes import time_label

MAX_SERIES = 12
MAX_ROWS = 100_000
MIN_ROWS = 30
_COLLINEAR = 1e-5  # of a column's changes. Less is lost in the products that a fit works with


@dataclass(frozen=True, eq=False)
class Frame:
    """`values` has a row for each series, with NaN where it was not observed.

    Fits are of the series less their `centre`, over their `unit`: the size of a typical change.
    """

    values: FloatArray
    columns: pd.Index
    timeline: Timeline
    pandas: bool
    centre: FloatArray
    unit: FloatArray
    notes: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return [str(column) for column in self.columns]

    @cached_property
    def scaled(self) -> FloatArray:
        return (self.values - self.centre[:, None]) / self.unit[:, None]

    def unscaled(self, rows: FloatArray) -> FloatArray:
        return self.centre[:, None] + self.unit[:, None] * rows

    def part(self, start: int, stop: int) -> "Frame":
        timeline = self.timeline.part(start, stop)
        return replace(self, values=self.values[:, start:stop], timeline=timeline)

    def series(self, j: int) -> Dataset:
        y = self.values[j]
        return Dataset(y, np.empty((y.size, 0)), self.timeline, self.columns[j], pandas=self.pandas)

    def labelled(self, rows: FloatArray, index: pd.Index | None = None) -> Any:
        """With a column for each series, as pandas if the data came as pandas."""
        if not self.pandas:
            return rows.T.copy()
        index = self.timeline.index if index is None else index
        return pd.DataFrame(rows.T, index, self.columns, copy=True)

    def position(self, series: Any, name: str) -> int:
        """Of a series that is given by its name or its position."""
        for known in (list(self.columns), list(range(len(self.columns)))):
            if series in known:
                return known.index(series)
        raise ValueError(f"{name}={series!r} is none of the series. Use one of {self.names}.")

    def facts(self) -> list[tuple[str, str]]:
        index = self.timeline.index
        span = [("Start", time_label(index[0])), ("End", time_label(index[-1]))]
        return [*span, ("No. Observations", str(len(index)))]


def require_each_varies(frame: Frame, least: int) -> None:
    for name, y in zip(frame.names, frame.values):
        try:
            require_variation(y, least)
        except ValueError as error:
            raise ValueError(f"Column {name!r}: {error}") from None


def on_one_axis(data: Any, freq: Any = None) -> Frame:
    """Any table as a `Frame`, with every row that it has."""
    table = as_frame(data, "data")
    table = table[~(is_blank(table.index) & table.isna().all(axis=1).to_numpy())]
    if table.shape[1] < 2 or not len(table):
        raise ValueError(
            f"data has {len(table)} rows and {table.shape[1]} columns. Give a row for each time "
            "and a column for each of at least two series. For one series, use ARFIMA."
        )
    whole_number(table.shape[1], "The number of series (columns)", 2, MAX_SERIES)
    columns = table.columns
    if not has_labels(data) and isinstance(columns, pd.RangeIndex):
        columns = pd.Index([f"y{j + 1}" for j in columns])
    if not (names := pd.Index(list(map(str, columns)))).is_unique:
        raise ValueError(f"Two columns are named {names[names.duplicated()][0]!r}. Rename one.")
    given = [as_floats(table.iloc[:, j], f"Column {name!r}") for j, name in enumerate(names)]
    timeline = read_timeline(table.index, freq)
    values = np.array([timeline.placed(column) for column in given])
    frame = Frame(
        values, columns, timeline, has_labels(data), np.zeros(len(given)), np.ones(len(given))
    )
    dataset = replace(frame.series(0), absent=len(timeline.index) - len(table))
    dataset.warn_of_absent_rows()
    return replace(frame, notes=tuple(dataset.notes))


def _from_the_common_start(frame: Frame, to_the_end: bool) -> Frame:
    spans, index = [observed_span(y) for y in frame.values], frame.timeline.index
    starts, stop = [span.start for span in spans], max(span.stop for span in spans)
    start, latest, notes = max(starts), frame.names[int(np.argmax(starts))], frame.notes
    for name, span in zip(frame.names, spans):
        if span.stop - start < LEAST_OBSERVED * (stop - start):
            raise ValueError(
                f"The columns overlap too little: {latest!r} starts at {time_label(index[start])}, "
                f"and {name!r} ends at {time_label(index[span.stop - 1])}. Use the rows that "
                "they share, or leave a column out."
            )
    if start > min(starts):
        notes += (
            f"{latest!r} starts at {time_label(index[start])}, so the {start - min(starts)} "
            "earlier rows of the other series are left out.",
        )
    stop = len(index) if to_the_end else stop
    timeline = frame.timeline.part(start, stop)
    timeline = replace(timeline, given=frame.timeline.rows - start)
    if timeline.step is None and isinstance(index, pd.RangeIndex):
        timeline = replace(timeline, step=index.step)
    return replace(frame, values=frame.values[:, start:stop], timeline=timeline, notes=notes)


def _require_independent(frame: Frame) -> None:
    """No column may be a line in time plus a combination of those before it."""
    whole = np.flatnonzero(~np.isnan(frame.values).any(0))
    rows, times = frame.scaled[:, whole], whole
    if whole.size < MIN_ROWS:
        rows = np.array([interpolate(y) for y in frame.scaled])
        times = np.arange(rows.shape[1])
    changes = np.diff(np.vstack((times, rows)))
    changes /= np.abs(changes).max(0).clip(1.0)  # so that a huge value in all columns hides nothing
    left = np.abs(np.linalg.qr(changes.T)[1].diagonal())
    for name, own, size in zip(frame.names, left[1:], np.linalg.norm(changes[1:], axis=1)):
        if own <= _COLLINEAR * size:
            raise ValueError(
                f"Column {name!r} is collinear: it is a straight line in time, or a combination "
                "of the columns before it. Leave it out."
            )


def read_frame(data: Any, freq: Any = None, to_the_end: bool = False) -> Frame:
    """From the time at which every series has begun, to the last value of any or `to_the_end`."""
    frame = on_one_axis(data, freq)
    require_each_varies(frame, MIN_ROWS)
    frame = _from_the_common_start(frame, to_the_end)
    whole_number(frame.values.shape[1], "The number of rows", 1, MAX_ROWS)
    return standardised(frame)


def standardised(frame: Frame) -> Frame:
    """With a centre and a unit from its own rows, which must be enough for a fit."""
    require_each_varies(frame, MIN_ROWS)
    changes = (np.abs(np.diff(y[~np.isnan(y)])) for y in frame.values)
    unit = np.array([np.median(each[each > 0]) for each in changes])
    frame = replace(frame, centre=np.nanmedian(frame.values, 1), unit=unit)
    _require_independent(frame)
    return frame
