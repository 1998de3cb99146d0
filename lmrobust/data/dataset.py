"""A checked series with its regressors, on a regular time axis."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from lmrobust._types import BoolArray, FloatArray, IntArray
from lmrobust.data.calendar_effects import CalendarEffect, effect_rows
from lmrobust.data.checks import MAX_CELLS, MAX_REGRESSORS, affordable, choice, warn, whole_number
from lmrobust.data.future_rows import matched_rows
from lmrobust.data.labels import is_blank, parse_labels, read_labels
from lmrobust.data.time_kinds import is_dated
from lmrobust.data.time_reading import read_timeline
from lmrobust.data.timeline import DAY, Timeline
from lmrobust.data.trend import Harmonics, Trend, harmonic_rows, powers_of
from lmrobust.data.values import (
    as_floats,
    as_frame,
    as_pandas,
    as_series,
    has_labels,
    package_of,
    row_name,
)


@dataclass(frozen=True, eq=False)
class Dataset:
    """`y` is NaN where it was not observed, and only there may `exog` be."""

    y: FloatArray
    exog: FloatArray
    timeline: Timeline
    name: Any = None
    exog_names: tuple[str, ...] = ()
    named_exog: bool = False
    pandas: bool = False
    absent: int = 0  # times of the calendar that had no row
    phase: int = 0  # the steps from the time at which harmonics start to the first value
    effects: tuple[CalendarEffect, ...] = ()  # regressors that the dates give

    @property
    def label(self) -> str:
        return "y" if self.name is None else str(self.name)

    @property
    def notes(self) -> list[str]:
        timeline = self.timeline
        if timeline.step is None and not timeline.index.is_unique:
            return ["The labels repeat, so they are no times. The rows are taken as they stand."]
        strays = "Some times stray a little from a regular grid, and were put on it."
        return [self._absent_note] * bool(self.absent) + [strays] * timeline.strays

    def warn_of_absent_rows(self) -> None:
        """Working days lack their holidays as a rule, so they get only the note."""
        if self.absent and not self.timeline.has_holidays:
            warn(self._absent_note, ValueWarning)

    @property
    def _absent_note(self) -> str:
        absent, timeline = self.absent, self.timeline
        if not timeline.has_holidays:
            return (
                f"{absent} times of the calendar have no row. They count as gaps (missing values)."
            )
        unit = "days" if isinstance(timeline.step, pd.offsets.BusinessDay) else "times"
        note = f"{absent} business {unit} have no row, and count as gaps."
        if timeline.holidays is None:
            note += (
                " They fit no known calendar of holidays, so every working day is forecast. To "
                "name the holidays, pass freq=pandas.offsets.CustomBusinessDay(holidays=...)."
            )
        elif timeline.holidays.code:
            note += f" They fit the holidays of {timeline.holidays.name}, which forecasts skip."
        return note

    def labelled(self, values: FloatArray, start: int = 0, name: Any = None) -> Any:
        """Values for the times from position `start`, as pandas if the data came as pandas."""
        if not self.pandas:
            return values.copy()
        index = self.timeline.labels(start, start + len(values))
        return pd.Series(values, index, name=name, copy=True)

    def labelled_paths(self, paths: FloatArray, positions: IntArray, single: bool) -> Any:
        """Columns of values at these rising `positions`, in the shapes of statsmodels."""
        if not self.pandas:
            return paths[:, 0] if single else paths[:, None]
        index = self.timeline.labels(positions[0], positions[-1] + 1)
        index = index if len(index) == len(paths) else index[positions - positions[0]]
        if single:
            return pd.Series(paths[:, 0], index, name=self.name)
        columns = pd.MultiIndex.from_product([[self.label], range(paths.shape[1])])
        return pd.DataFrame(paths, index, columns, copy=False)

    def head(self, n: int) -> "Dataset":
        return self.part(0, n)

    def part(self, start: int, stop: int) -> "Dataset":
        """Its harmonics keep their phase."""
        y, exog, timeline = (
            self.y[start:stop],
            self.exog[start:stop],
            self.timeline.part(start, stop),
        )
        return replace(self, y=y, exog=exog, timeline=timeline, absent=0, phase=self.phase + start)

    def with_columns(self, kept: list[int]) -> "Dataset":
        names = tuple(self.exog_names[j] for j in kept)
        return replace(self, exog=self.exog[:, kept], exog_names=names)

    def design(
        self,
        trend: Trend,
        harmonics: Harmonics,
        future: FloatArray | None = None,
        local_clock: bool = False,
    ) -> FloatArray:
        """Trend, harmonics, calendar effects and exog in rows, on to any `future` rows of exog."""
        exog = self.exog if future is None else np.vstack((self.exog, future))
        time, timeline = np.arange(1.0, len(exog) + 1), self.timeline
        terms = [time**power for power in powers_of(trend)]
        steps = self.phase + time - 1
        if local_clock and timeline.seconds:
            shifts = timeline.clock_shifts(-self.phase, len(exog))[-len(exog) :]
            terms += harmonic_rows(harmonics, steps, shifts, 7 * DAY / timeline.seconds)
        else:
            terms += harmonic_rows(harmonics, steps)
        if self.effects:
            terms += list(effect_rows(self.effects, timeline.regular.labels(0, len(exog))))
        rows = np.vstack([*terms, exog.T])
        for row in rows[len(terms) :]:
            unknown = np.isnan(row)
            if unknown.any():
                known = np.flatnonzero(~unknown)
                row[unknown] = np.interp(np.flatnonzero(unknown), known, row[known])
        return rows

    def own_columns(self, exog: Any, rows: int, what: str) -> pd.DataFrame:
        """New `exog`, with this dataset's columns in their order."""
        names, exog = list(self.exog_names), as_pandas(exog)
        if isinstance(exog, pd.Series) and rows == 1 and set(names) <= set(map(str, exog.index)):
            exog = exog.to_frame().T
        frame = as_frame([exog] if np.isscalar(exog) else exog, what)
        if self.named_exog and _has_names(exog, frame):
            frame = frame.rename(columns=str)
            lacking = [name for name in names if name not in frame.columns]
            if lacking:
                raise ValueError(f"{what} lacks the column {lacking[0]!r}. It needs {names}.")
            frame = frame[names]
        elif rows == 1 and frame.shape == (len(names), 1):
            frame = frame.T
        if frame.shape[1] != len(names):
            raise ValueError(f"{what} has {frame.shape[1]} columns. Give the model's {names}.")
        return frame.set_axis(names, axis=1)

    def future_exog(self, exog: Any, steps: int) -> FloatArray:
        """The regressors of the next `steps` times, matched by column name and by label."""
        if not self.exog_names and exog is not None:
            raise ValueError("The model has no exog, so none can be given. Leave exog out.")
        if not self.exog_names or not steps:
            return np.empty((steps, len(self.exog_names)))
        if exog is None:
            raise ValueError(
                f"The model has exog, so forecasts need its future values. Pass exog= with "
                f"{steps} rows of {list(self.exog_names)}."
            )
        frame = self.own_columns(exog, steps, "The future exog")
        rows = matched_rows(frame.index, self.timeline, steps)
        frame = frame.iloc[rows[rows >= 0]]
        values = np.full((steps, frame.shape[1]), np.nan)
        values[rows >= 0] = known = exog_values(frame)
        _require_known(known, frame, np.ones(len(frame), bool), "The future exog", "Fill it in.")
        return values


def _has_names(exog: Any, frame: pd.DataFrame) -> bool:
    if isinstance(exog, pd.Series):
        return exog.name is not None
    labelled = isinstance(exog, pd.DataFrame | Mapping) or package_of(exog) == "polars"
    return labelled and not frame.columns.equals(pd.RangeIndex(frame.shape[1]))


def exog_values(frame: pd.DataFrame) -> FloatArray:
    values = np.empty(frame.shape)
    for j, name in enumerate(frame.columns):
        values[:, j] = as_floats(frame.iloc[:, j], f"exog column {name!r}")
    return values


def _require_known(
    values: FloatArray, frame: pd.DataFrame, rows: Any, what: str, cure: str
) -> None:
    unknown = np.argwhere(np.isnan(values) & rows[:, None])
    if unknown.size:
        row, column = unknown[0]
        raise ValueError(
            f"{what} is missing (NaN) in column {frame.columns[column]!r} at "
            f"{row_name(frame.index, row)}. {cure}"
        )


def _aligned(frame: pd.DataFrame, labels: pd.Index, style: str | None) -> pd.DataFrame:
    """The rows of exog in the order of the series."""
    labels, style = read_labels(labels, style)
    own = parse_labels(frame.index, style)
    if own.equals(labels):
        return frame
    rows = own.get_indexer(labels) if own.is_unique else np.where(own == labels, 0, -1)
    if (rows < 0).any() or not own.is_unique:
        where = row_name(labels, int(rows.argmin()))
        raise ValueError(
            f"The index of exog does not match the series at {where}. "
            "Give both the same index, or pass exog.to_numpy() to match rows by position."
        )
    return frame.iloc[rows]


def _read_exog(exog: Any, n: int) -> tuple[pd.DataFrame, bool]:
    """The regressors under their parameters' names, and whether those are the user's own."""
    frame = as_frame(exog, "exog")
    if len(frame) != n:
        raise ValueError(
            f"exog has {len(frame)} rows, but the series has {n}. Give them the same length."
        )
    whole_number(frame.shape[1], "The number of exog columns", 0, MAX_REGRESSORS)
    affordable(frame.size, MAX_CELLS / 4, "The size of exog", "Use fewer rows or columns.")
    named = _has_names(exog, frame)
    names = [str(c) if named else f"x{j + 1}" for j, c in enumerate(frame.columns)]
    return frame.set_axis(names, axis=1), named


def _without_blanks(exog: Any, filled: BoolArray) -> Any:
    return exog[~is_blank(exog.index)] if has_labels(exog) else np.asarray(exog)[filled]


def _spread_out(values: FloatArray, rows: IntArray, n: int) -> FloatArray:
    """`values` at positions `rows` of a time axis of length `n`, and NaN elsewhere."""
    full = np.full((n, *values.shape[1:]), np.nan)
    full[rows] = values
    return full


def read_dataset(
    endog: Any,
    exog: Any = None,
    dates: Any = None,
    freq: Any = None,
    missing: str = "none",
    style: str | None = None,
) -> Dataset:
    """Check a series and its regressors, and put them in time order."""
    missing = choice(missing, "missing", ("none", "drop", "raise"))
    series, exog = as_series(endog), as_pandas(exog)
    exog = as_frame(exog, "exog") if package_of(exog) == "xarray" else exog
    filled = ~(is_blank(series.index) & series.isna().to_numpy())
    if filled.any() and not filled.all() and dates is None:
        # Rows with neither a time nor a value only space a file out.
        series = series[filled]
        exog = exog if np.shape(exog)[:1] != filled.shape else _without_blanks(exog, filled)
    y, labels = series.to_numpy(copy=True), series.index
    values, names, named = np.empty((y.size, 0)), [], False
    if exog is not None:
        frame, named = _read_exog(exog, y.size)
        if has_labels(exog) and has_labels(endog):
            frame = _aligned(frame, labels, style)
        elif has_labels(exog):
            labels = frame.index
        values, names = exog_values(frame), list(frame.columns)
        if missing == "drop":
            y[np.isnan(values).any(1)] = np.nan
        cure = 'Fill it in, or pass missing="drop" to treat such rows as gaps.'
        _require_known(values, frame, ~np.isnan(y), "exog", cure)
    if dates is not None:
        times = parse_labels(labels := pd.Index(as_pandas(dates)))
        if len(labels) != y.size or not (is_dated(times) or times.dtype.kind == "m"):
            raise ValueError(f"dates must hold one date for each of the {y.size} values.")
    timeline = read_timeline(labels, freq, style)
    n, rows = len(timeline.index), timeline.rows
    y, values = _spread_out(y, rows, n), _spread_out(values, rows, n)
    if missing == "raise" and np.isnan(y).any():
        raise ValueError(
            f"The series is missing (NaN) at {row_name(timeline.index, int(np.isnan(y).argmax()))}"
            ', and missing="raise". Leave `missing` out to treat such values as gaps.'
        )
    pandas = has_labels(endog) or has_labels(exog) or dates is not None
    return Dataset(y, values, timeline, series.name, tuple(names), named, pandas, n - len(rows))
