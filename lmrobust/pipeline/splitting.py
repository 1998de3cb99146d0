"""Split a wide or a long frame into its series."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from lmrobust.data.labels import parse_labels
from lmrobust.data.values import as_frame

_TIME_NAMES = {"date", "datetime", "ds", "time", "timestamp", "period", "year", "t"}


def _holds_dates(column: pd.Series) -> bool:
    if column.dtype.kind in "biufc":
        return False
    try:
        return isinstance(
            parse_labels(pd.Index(column.iloc[:1])), pd.DatetimeIndex | pd.PeriodIndex
        )
    except ValueError:
        return True


def _time_column(frame: pd.DataFrame, others: list[Any], by_name: bool) -> Any:
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        return None
    found = [name for name in others if _holds_dates(frame[name])]
    if not found and by_name and len(others) > 1:
        found = [name for name in others if str(name).lower() in _TIME_NAMES]
    if len(found) > 1:
        raise ValueError(f"The columns {found} could each be the time. Name one with time=.")
    return found[0] if found else None


def split(data: Any, by: Any, time: Any, endog: Any, exog: Any) -> dict[Any, tuple[Any, Any]]:
    """Each series, with its regressors, by name."""
    if isinstance(data, Mapping) and by is None:
        return {name: (series, exog) for name, series in data.items()}
    frame = as_frame(data, "data")
    keys = [] if by is None else by if isinstance(by, list) else [by]
    levels = [name for name in (*keys, time) if name is not None and name in frame.index.names]
    frame = frame.reset_index(levels) if levels else frame
    if frame.empty or not frame.columns.is_unique:
        raise ValueError("data must have rows, and a different name for each column.")
    names = [exog] if isinstance(exog, str) else exog
    columns = list(names) if isinstance(names, list | tuple) and isinstance(names[0], str) else []
    for name in (*keys, time, endog, *columns):
        if name is not None and name not in frame.columns:
            raise ValueError(f"data has no column {name!r}. It has {list(frame.columns)}.")
    others = [name for name in frame.columns if name not in (*keys, *columns, time, endog)]
    time = (
        _time_column(frame, others + [endog] * (endog is not None), bool(keys))
        if time is None
        else time
    )
    values = [name for name in others if name != time] if endog is None else [endog]
    frame = frame if time is None else frame.set_index(time)

    def pair(rows: pd.DataFrame, value: Any, name: Any) -> tuple[pd.Series, Any]:
        if time is not None and rows.index.dtype.kind in "iuf":
            rows = rows.sort_index(kind="stable")
        elif keys and time is None and rows.index.dtype.kind in "iu" and rows.index.name is None:
            rows = rows.reset_index(drop=True)
        return rows[value].rename(name), rows[columns] if columns else exog

    if not keys:
        return {name: pair(frame, name, name) for name in values}
    if len(values) != 1:
        raise ValueError(
            f"With by=, one column must hold the values, but the candidates are {values}. Name it "
            "with endog=, the time with time=, and any regressors with exog=."
        )
    groups = frame.groupby(
        keys if len(keys) > 1 else keys[0], sort=False, observed=True, dropna=False
    )
    return {name: pair(rows, values[0], name) for name, rows in groups}
