"""Later values of a series, joined to the earlier ones."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lmrobust._types import FloatArray
from lmrobust.data.censoring import sides_of
from lmrobust.data.dataset import Dataset, exog_values, marks_for, read_dataset
from lmrobust.data.holidays import holidays_of
from lmrobust.data.time_kinds import in_kind
from lmrobust.data.values import as_series, has_labels


def _regressors(data: Dataset, exog: Any, rows: int) -> Any:
    if bool(data.exog_names) != (exog is not None):
        need = (
            f"needs the new rows of exog, {list(data.exog_names)}"
            if exog is None
            else "has no exog"
        )
        raise ValueError(f"The model {need}. Give the new data as the old was given.")
    return None if exog is None else data.own_columns(exog, rows, "The new exog")


def require_marks(data: Dataset, y: FloatArray, censored: Any) -> None:
    """A new value that equals a limit of the `data` is most likely censored too."""
    if censored is None and (same := np.intersect1d(y, data.y[data.sides != 0])).size:
        raise ValueError(
            f"The new data hold {same[0]:g}, which is a limit of the model's censored values. Mark "
            "theirs with censored=, or pass censored=False if all are measured."
        )


def replaced(data: Dataset, endog: Any, exog: Any, in_phase: bool, censored: Any = None) -> Dataset:
    """Another series, with the same regressors, and harmonics that may be kept `in_phase`."""
    frame = _regressors(data, exog, len(as_series(endog)))
    rows = frame if frame is None or has_labels(exog) else frame.to_numpy()
    try:
        new = read_dataset(endog, rows, censored=censored)
    except ValueError:  # Its labels alone may not show how they are written.
        new = read_dataset(endog, rows, style=data.timeline.style, censored=censored)
    require_marks(data, new.y, censored)
    steps = data.timeline.steps_to(new.timeline) if in_phase and new.pandas else None
    phase = 0 if steps is None else data.phase + steps
    new = replace(new, exog_names=data.exog_names, named_exog=data.named_exog)
    return replace(new, phase=phase, effects=data.effects, unseen=data.unseen)


def joined(data: Dataset, endog: Any, exog: Any, censored: Any = None) -> Dataset:
    """The series with later values. Those without labels of their own follow on at once."""
    series = as_series([endog] if np.isscalar(endog) else endog, "The new data")
    whole, y = _joined(data, series, endog, exog), series.to_numpy()
    if censored is None and data.censored is None:
        return whole
    require_marks(data, y, censored)
    sides = np.pad(data.sides, (0, whole.y.size - data.y.size))
    if censored is not None:
        marks = marks_for(censored, endog, series.index, np.ones(y.size, bool), None)
        if (new := sides_of(marks, y, series.index)) is not None:
            # The marks take the same way onto the time axis as the values do.
            placed = _joined(data, series * 0 + new, endog, exog).y[data.y.size :]
            sides[data.y.size :] = np.nan_to_num(placed)
    return whole.with_sides(sides)


def _joined(data: Dataset, series: pd.Series, endog: Any, exog: Any) -> Dataset:
    frame, old = _regressors(data, exog, len(series)), data.timeline
    if frame is not None and len(frame) != len(series):
        raise ValueError(
            f"The new exog has {len(frame)} rows. Give one for each of {len(series)} values."
        )
    if (
        frame is not None
        and has_labels(exog)
        and has_labels(endog)
        and not frame.index.equals(series.index)
    ):
        raise ValueError(
            "The index of the new exog does not match the new data. Give both the same."
        )
    if not (has_labels(endog) and data.pandas):
        places = old.open_steps(len(series))
        labels = old.next_times(places[-1] + 1)[places]
    else:
        labels = series.index
        if old.step is not None:
            labels = _later_labels(old.times, old.read(labels))
    y = np.concatenate((data.y, series))
    rows = np.empty((y.size, 0)) if frame is None else np.vstack((data.exog, exog_values(frame)))
    regular = getattr(old.times, "freq", None) is not None
    is_complete = not np.isnan(rows[data.y.size :]).any()
    follows = regular and labels.equals(old.next_times(len(labels)))
    if follows and is_complete and old.open_steps(len(labels))[-1] < len(labels):
        # The calendar goes on as it was, so it need not be read again.
        grid = None if old.grid is None else old.regular.labels(0, y.size)
        timeline = replace(old, index=old.labels(0, y.size), grid=grid, given=None)
        return replace(data, y=y, exog=rows, timeline=timeline)
    exog = None if frame is None else rows
    if old.step is None and data.y.size > 1:
        timeline = replace(old, index=old.index.append(labels).set_names(old.index.names))
        return replace(data, y=y, exog=read_dataset(y, exog).exog, timeline=timeline)
    earlier = old.index if old.grid is None else old.read(old.index)
    index = earlier.append(labels).set_names(old.index.names)
    freq = old.step if regular and index.dtype.kind in "mM" else None
    new = read_dataset(pd.Series(y, in_kind(index, old.index)), exog, None, freq, style=old.style)
    if not np.array_equal(new.y[: data.y.size], data.y, equal_nan=True):
        raise ValueError(
            f"The new times, from {labels[0]}, are not on the series' calendar: with them its "
            "earlier values would be spaced in another way. Fit the whole series anew."
        )
    absent, holidays = data.absent + new.absent, old.holidays
    if absent and new.timeline.has_holidays and (holidays is None or holidays.code):
        # A longer series may show another calendar.
        holidays = holidays_of(new.timeline.times, np.flatnonzero(~np.isnan(new.y))) or holidays
    holidays = holidays if new.timeline.has_holidays else None
    timeline = replace(new.timeline, holidays=holidays, style=old.style)
    return replace(data, y=new.y, exog=new.exog, timeline=timeline, absent=absent)


def _later_labels(old: pd.Index, labels: pd.Index) -> pd.Index:
    if (
        isinstance(old, pd.DatetimeIndex)
        and isinstance(labels, pd.DatetimeIndex)
        and old.tz
        and labels.tz
    ):
        labels = labels.tz_convert(old.tz)
    try:
        later = labels.min() > old[-1]
    except (TypeError, ValueError):
        later = False
    if not later:
        raise ValueError(
            f"The new data must come after the series' end, {old[-1]}, on the same calendar, but "
            f"its index starts at {labels[0]}. Give only later rows, or use apply()."
        )
    return labels
