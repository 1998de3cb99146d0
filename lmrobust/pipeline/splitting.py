"""Split a wide or a long frame into its series, and stack their results again."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lmrobust.data.labels import parse_labels
from lmrobust.data.time_kinds import is_cftime, is_dated
from lmrobust.data.values import as_frame, as_pandas

_TIME_NAMES = {"date", "datetime", "ds", "time", "timestamp", "period", "year", "t"}

Pair = tuple[Any, Any]  # a series, and its regressors or None


def _is_time(index: pd.Index) -> bool:
    return is_dated(index) or index.dtype.kind in "mM" or is_cftime(index)


def _holds_dates(column: pd.Series) -> bool:
    if column.dtype.kind in "biufc":
        return False
    try:
        return _is_time(parse_labels(pd.Index(column.iloc[:1])))
    except ValueError:
        return True


def _time_column(frame: pd.DataFrame, others: list[Any], by_name: bool) -> Any:
    if _is_time(frame.index):
        return None
    found = [name for name in others if _holds_dates(frame[name])]
    if not found and by_name and len(others) > 1:
        found = [name for name in others if str(name).lower() in _TIME_NAMES]
    if len(found) > 1:
        raise ValueError(f"The columns {found} could each be the time. Name one with time=.")
    return found[0] if found else None


def _with_columns(data: Any, names: list[Any], what: str = "data") -> pd.DataFrame:
    """As a frame, in which any of these `names` that were levels of the index are columns."""
    frame = as_frame(data, what)
    levels = [n for n in names if n in frame.index.names and n not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    if frame.empty or not frame.columns.is_unique:
        raise ValueError(f"{what} must have rows, and a different name for each column.")
    for name in names:
        if name not in frame.columns:
            raise ValueError(f"{what} has no column {name!r}. It has {list(frame.columns)}.")
    return frame


@dataclass(frozen=True)
class Layout:
    """Which columns of a frame tell its series apart, and hold their times, values and regressors.

    With no `keys`, each other column is a series. Stacked results take the two `titles`, for the
    series' names and for the times. Series are `counted` if their rows have no times.
    """

    keys: tuple[Any, ...] = ()
    time: Any = None
    endog: Any = None
    exog: tuple[str, ...] = ()
    titles: tuple[Any, Any] = ("series", "time")
    counted: bool = False

    def _holds_series(self, data: Any) -> bool:
        """Whether it maps names to series, and not to the columns of a long frame."""
        return isinstance(data, Mapping) and not (self.keys and self.keys[0] in data)

    def _by_time(self, data: Any, columns: list[Any], what: str = "data") -> pd.DataFrame:
        frame = as_frame(data, what)
        dated = _is_time(frame.index)
        time = [] if self.time is None or (dated and self.time not in frame) else [self.time]
        frame = _with_columns(frame, [*self.keys, *time, *columns], what)
        return frame.set_index(self.time) if time else frame

    def groups(self, data: Any, columns: list[Any], what: str) -> dict[Any, pd.DataFrame]:
        """In the order in which they first come."""
        frame, keys = self._by_time(data, columns, what), list(self.keys)
        groups = frame.groupby(
            keys if len(keys) > 1 else keys[0], sort=False, observed=True, dropna=False
        )
        return {one_nan(name): self._in_order(rows) for name, rows in groups}

    def _in_order(self, rows: pd.DataFrame) -> pd.DataFrame:
        if self.time is not None and rows.index.dtype.kind in "iuf":
            return rows.sort_index(kind="stable")
        return rows.reset_index(drop=True) if self.counted else rows

    def split(self, data: Any, shared: Any) -> dict[Any, Pair]:
        """Each series by name, with its regressors, or else those that are `shared`."""
        if self._holds_series(data):
            return {one_nan(name): (as_pandas(series), shared) for name, series in data.items()}
        exog, endog = list(self.exog), [self.endog] * (self.endog is not None)
        if self.keys:
            return {
                name: (rows[self.endog].rename(name), rows[exog] if exog else shared)
                for name, rows in self.groups(data, endog + exog, "data").items()
            }
        frame = self._in_order(self._by_time(data, endog + exog))
        names = endog or [name for name in frame.columns if name not in exog]
        return {name: (frame[name], frame[exog] if exog else shared) for name in names}

    def future_exog(self, exog: Any, names: list[Any]) -> dict[Any, Any]:
        """Each series' own, from a dict of them, from rows as in the fit, or from one for all."""
        if isinstance(exog, Mapping) and all(name in exog for name in names):
            return dict(exog)
        if isinstance(exog, Mapping) and any(np.ndim(each) > 1 for each in exog.values()):
            return dict(exog)
        if exog is None or isinstance(exog, np.ndarray | list) or np.isscalar(exog):
            return dict.fromkeys(names, exog)
        frame = as_frame(exog, "exog")
        labels = {*frame.columns, *frame.index.names}
        time = self.time if self.time in labels else None
        if self.keys and labels >= set(self.keys):
            own = replace(self, time=time, counted=time is None and _counts_rows(frame.index))
            groups = own.groups(frame, [], "exog")
            return {name: rows.drop(columns=list(self.keys)) for name, rows in groups.items()}
        timed = time is not None and time in frame
        return dict.fromkeys(names, frame.set_index(time) if timed else exog)

    @property
    def name_columns(self) -> list[Any]:
        return list(self.keys) or [self.titles[0]]

    def stacked(
        self, frames: Mapping[Any, pd.DataFrame], columns: list[str], timed: bool = True
    ) -> pd.DataFrame:
        """One long frame: the series' names, any times of their indexes, and their `columns`."""
        names, keys = list(frames), self.name_columns
        if not frames:
            return pd.DataFrame(columns=keys + [self.titles[1]] * timed + columns)
        whole = pd.concat([f for f in frames.values() if len(f)] or [frames[names[0]]])
        labels = pd.DataFrame(names if len(keys) > 1 else {0: names}).set_axis(keys, axis=1)
        rows = np.repeat(np.arange(len(names)), [len(frame) for frame in frames.values()])
        labels = labels.iloc[rows].reset_index(drop=True)
        if timed:
            labels.insert(len(keys), self.titles[1], whole.index.to_flat_index(), True)
        # The user's names stay, and one of ours that is the same gives way.
        ours = {name: f"{name}_" for name in whole.columns if name in labels.columns}
        whole = whole.rename(columns=ours).reset_index(drop=True)
        return pd.concat([labels, whole], axis=1).rename_axis(columns=None)


def one_nan(name: Any) -> Any:
    """NaN is a key of a dict only as the very same object."""
    if isinstance(name, tuple):
        return tuple(map(one_nan, name))
    return np.nan if pd.isna(name) else name


def _counts_rows(index: pd.Index) -> bool:
    return index.dtype.kind in "iu" and index.name is None


def read_layout(data: Any, by: Any, time: Any, endog: Any, exog: Any) -> tuple[Layout, Any]:
    """From the arguments of `fit_many`. Second come any regressors that all the series share."""
    if isinstance(data, Mapping) and by is None:
        index = getattr(as_pandas(next(iter(data.values()), None)), "index", None)
        return Layout(titles=("series", getattr(index, "name", None) or "time")), exog
    keys = [] if by is None else by if isinstance(by, list) else [by]
    names = [exog] if isinstance(exog, str) else exog
    named = isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)
    columns = list(names) if named else []
    stated = [name for name in (*keys, time, endog, *columns) if name is not None]
    frame = _with_columns(data, stated)
    others = [name for name in frame.columns if name not in stated]
    if time is None:
        time = _time_column(frame, others + [endog] * (endog is not None), bool(keys))
    if keys and endog is None:
        values = [name for name in others if name != time]
        if len(values) != 1:
            raise ValueError(
                f"With by=, one column must hold the values, but the candidates are {values}. Name "
                "it with endog=, the time with time=, and any regressors with exog=."
            )
        endog = values[0]
    titles = frame.columns.name or "series", (frame.index.name or "time") if time is None else time
    counted = bool(keys) and time is None and _counts_rows(frame.index)
    layout = Layout(tuple(keys), time, endog, tuple(columns), titles, counted)
    return layout, None if named else exog
