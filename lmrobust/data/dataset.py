"""A checked series with its regressors, on a regular time axis."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from lmrobust._types import BoolArray, FloatArray, IntArray
from lmrobust.data.calendar_effects import CalendarEffect, effect_rows
from lmrobust.data.censoring import read_marks, sides_of
from lmrobust.data.checks import MAX_CELLS, MAX_REGRESSORS, affordable, choice, warn, whole_number
from lmrobust.data.future_rows import matched_rows
from lmrobust.data.labels import is_blank, parse_labels, read_labels
from lmrobust.data.time_kinds import is_dated
from lmrobust.data.time_reading import read_timeline
from lmrobust.data.timeline import DAY, Timeline
from lmrobust.data.trend import Harmonics, Trend, harmonic_names, harmonic_rows, powers_of
from lmrobust.data.values import as_floats, as_frame, as_pandas, as_series, has_labels, row_name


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
    unseen: tuple[str, ...] = ()  # the harmonics that its gaps hide, which models leave out
    censored: IntArray | None = None  # -1 and 1 where `y` is a limit, with the value below or above

    @property
    def sides(self) -> IntArray:
        return np.zeros(self.y.size, np.int64) if self.censored is None else self.censored

    def with_sides(self, sides: IntArray) -> "Dataset":
        return replace(self, censored=sides if sides.any() else None)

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
            return f"{absent} times of the calendar have no row. They count as gaps, like NaN."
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

    def head(self, n: int) -> "Dataset":
        return self.part(0, n)

    def part(self, start: int, stop: int) -> "Dataset":
        """Its harmonics keep their phase."""
        y, exog = self.y[start:stop], self.exog[start:stop]
        timeline = self.timeline.part(start, stop)
        part = replace(self, y=y, exog=exog, timeline=timeline, absent=0, phase=self.phase + start)
        return part if self.censored is None else part.with_sides(self.censored[start:stop])

    def with_columns(self, kept: list[int]) -> "Dataset":
        names = tuple(self.exog_names[j] for j in kept)
        return replace(self, exog=self.exog[:, kept], exog_names=names)

    def design(
        self, trend: Trend, harmonics: Harmonics, future: Any = None, local_clock: bool = False
    ) -> FloatArray:
        """Trend, harmonics, calendar effects and exog in rows, on to any `future` rows of exog."""
        exog = self.exog if future is None else np.vstack((self.exog, future))
        time, timeline = np.arange(1.0, len(exog) + 1), self.timeline
        terms = [time**power for power in powers_of(trend)]
        clock: Any = ()
        if local_clock and timeline.seconds:
            shifts = timeline.clock_shifts(-self.phase, time.size)[-time.size :]
            clock = shifts, 7 * DAY / timeline.seconds
        waves = harmonic_rows(harmonics, self.phase + time - 1, *clock)
        terms += [w for w, name in zip(waves, harmonic_names(harmonics)) if name not in self.unseen]
        if self.effects:
            terms += list(effect_rows(self.effects, timeline.regular.labels(0, len(exog))))
        rows = np.vstack([*terms, exog.T])
        for row in rows[len(terms) :]:
            if (unknown := np.isnan(row)).any():
                row[unknown] = np.interp(time[unknown], time[~unknown], row[~unknown])
        return rows

    def own_columns(self, exog: Any, rows: int, what: str) -> pd.DataFrame:
        """New `exog`, with this dataset's columns in their order."""
        names, exog = list(self.exog_names), as_pandas(exog)
        if isinstance(exog, pd.Series) and rows == 1 and set(names) <= set(map(str, exog.index)):
            exog = exog.to_frame().T
        frame = as_frame([exog] if np.isscalar(exog) else exog, what)
        if self.named_exog and _has_names(exog, frame):
            frame = frame.rename(columns=str)
            if lacking := [name for name in names if name not in frame.columns]:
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
        values[rows >= 0] = exog_values(frame, "The future exog", True, "Fill it in.")
        return values


def _has_names(exog: Any, frame: pd.DataFrame) -> bool:
    if isinstance(exog, pd.Series):
        return exog.name is not None
    return not frame.columns.equals(pd.RangeIndex(frame.shape[1]))


def exog_values(
    frame: pd.DataFrame, what: str = "", needed: Any = False, cure: str = ""
) -> FloatArray:
    """As floats. The rows that are `needed` may have no NaN."""
    values = np.empty(frame.shape)
    for j, name in enumerate(frame.columns):
        values[:, j] = as_floats(frame.iloc[:, j], f"exog column {name!r}")
        if (unknown := np.isnan(values[:, j]) & needed).any():
            where = row_name(frame.index, unknown.argmax())
            raise ValueError(f"{what} is missing (NaN) in column {name!r} at {where}. {cure}")
    return values


def _aligned(
    frame: pd.DataFrame, labels: pd.Index, style: str | None, what: str = "exog"
) -> pd.DataFrame:
    """The rows of a `frame` in the order of the series."""
    labels, style = read_labels(labels, style)
    own = parse_labels(frame.index, style)
    if own.equals(labels):
        return frame
    rows = own.get_indexer(labels) if own.is_unique else np.where(own == labels, 0, -1)
    if (rows < 0).any() or not own.is_unique:
        where = row_name(labels, int(rows.argmin()))
        raise ValueError(
            f"The index of {what} does not match the series at {where}. "
            f"Give both the same index, or pass {what}.to_numpy() to match rows by position."
        )
    return frame.iloc[rows]


def _own_rows(frame: pd.DataFrame, is_labelled: bool, filled: BoolArray, what: str) -> pd.DataFrame:
    """Those that go with the series' `filled` rows."""
    if len(frame) == filled.size and not filled.all():
        frame = frame[~is_blank(frame.index) if is_labelled else filled]
    if len(frame) != (n := filled.sum()):
        raise ValueError(
            f"{what} has {len(frame)} rows, but the series has {n}. Give the same length."
        )
    return frame


def marks_for(
    censored: Any, endog: Any, labels: pd.Index, filled: BoolArray, style: str | None
) -> FloatArray:
    """The marks of censoring for the `filled` rows of a series, which have these `labels`."""
    frame = _own_rows(read_marks(censored, filled.size), has_labels(censored), filled, "censored")
    if has_labels(censored) and has_labels(endog):
        frame = _aligned(frame, labels, style, "censored")
    return frame.to_numpy()[:, 0]


def _read_exog(exog: Any, filled: BoolArray) -> tuple[pd.DataFrame, bool]:
    """The `filled` rows under their parameters' names, and whether those are the user's own."""
    frame = _own_rows(as_frame(exog, "exog"), has_labels(exog), filled, "exog")
    whole_number(frame.shape[1], "The number of exog columns", 0, MAX_REGRESSORS)
    affordable(frame.size, MAX_CELLS / 4, "The size of exog", "Use fewer rows or columns.")
    named = _has_names(exog, frame)
    names = [str(c) if named else f"x{j + 1}" for j, c in enumerate(frame.columns)]
    return frame.set_axis(names, axis=1), named


def read_dataset(
    endog: Any,
    exog: Any = None,
    dates: Any = None,
    freq: Any = None,
    missing: str = "none",
    style: str | None = None,
    censored: Any = None,
) -> Dataset:
    """Check a series and its regressors, and put them in time order."""
    missing = choice(missing, "missing", ("none", "drop", "raise"))
    series, exog = as_series(endog), as_pandas(exog)
    # Rows with neither a time nor a value only space a file out.
    filled = ~(is_blank(series.index) & series.isna().to_numpy())
    filled |= dates is not None or not filled.any()
    y, labels = series.to_numpy()[filled], series.index if filled.all() else series.index[filled]
    values, names, named = np.empty((y.size, 0)), (), False
    sides = None
    if censored is not None:
        sides = sides_of(marks_for(censored, endog, labels, filled, style), y, labels)
    if exog is not None:
        frame, named = _read_exog(exog, filled)
        names = tuple(frame.columns)
        if has_labels(exog):
            labels = labels if has_labels(endog) else frame.index
            frame = _aligned(frame, labels, style)
        cure = 'Fill it in, or pass missing="drop" to treat such rows as gaps.'
        values = exog_values(frame, "exog", ~np.isnan(y) & (missing != "drop"), cure)
        y[np.isnan(values).any(1)] = np.nan
    if dates is not None:
        times = parse_labels(labels := pd.Index(as_pandas(dates)))
        if len(labels) != y.size or not (is_dated(times) or times.dtype.kind == "m"):
            raise ValueError(f"dates must hold one date for each of the {y.size} values.")
    timeline = read_timeline(labels, freq, style)
    absent, y, values = len(timeline.index) - y.size, timeline.placed(y), timeline.placed(values)
    if missing == "raise" and np.isnan(y).any():
        raise ValueError(
            f"The series is missing (NaN) at {row_name(timeline.index, np.isnan(y).argmax())}, and "
            'missing="raise". Leave `missing` out to treat such values as gaps.'
        )
    pandas = has_labels(endog) or has_labels(exog) or dates is not None
    data = Dataset(y, values, timeline, series.name, names, named, pandas, absent)
    if sides is None:
        return data
    return data.with_sides(np.where(np.isnan(y), 0, timeline.placed(sides * 1.0)).astype(np.int64))
