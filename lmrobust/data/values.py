"""Turn any container of numbers into floats, without touching the caller's copy."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from lmrobust._types import FloatArray
from lmrobust.data.checks import LEAST_OBSERVED, MAX_NOBS, affordable
from lmrobust.data.number_text import plain_numbers, require_separated
from lmrobust.data.time_kinds import is_cftime


def is_xarray(data: Any) -> bool:
    return type(data).__module__.startswith("xarray") and hasattr(data, "coords")


def has_labels(data: Any) -> bool:
    return isinstance(data, pd.Series | pd.DataFrame) or is_xarray(data)


def _time_coordinate(array: Any) -> Any:
    """Of a DataArray: one that holds times, or else its first dimension."""
    for name in sorted(array.coords, key=lambda name: name not in array.dims):
        first = pd.Index(array[name].to_numpy().ravel()[:1])
        is_time = first.dtype.kind in "mM" or is_cftime(first) or name in ("time", "year")
        if is_time and array[name].ndim == min(array.ndim, 1):
            return name
    return (array.squeeze().dims or array.dims)[0]


def as_pandas(data: Any) -> Any:
    """xarray's data as a Series or a frame, with a row for each time. Anything else stays."""
    if not is_xarray(data):
        return data
    if isinstance(data, Mapping):
        return pd.DataFrame({name: as_pandas(array) for name, array in data.items()})
    time = _time_coordinate(data)
    array = data.swap_dims({data[time].dims[0]: time}) if data.ndim else data.expand_dims(time)
    array = array.squeeze([dim for dim in array.dims if dim != time and array.sizes[dim] == 1])
    if array.ndim > 2:
        raise ValueError(f"The DataArray has the dimensions {array.dims}. Select one place of it.")
    return array.transpose(time, ...).to_pandas() if array.ndim == 2 else array.to_series()


def as_frame(data: Any, what: str) -> pd.DataFrame:
    """Any table or vector as a DataFrame, with its values not yet checked."""
    if isinstance(data := as_pandas(data), pd.Series | pd.DataFrame):
        require_separated(frame := data.to_frame() if data.ndim == 1 else data, what)
        return frame
    if type(data).__module__.startswith("polars"):
        columns = data.get_columns() if hasattr(data, "get_columns") else [data]
        return pd.DataFrame({c.name or i: c.to_numpy() for i, c in enumerate(columns)})
    if isinstance(data, Mapping):
        return pd.DataFrame({k: as_pandas(v) if np.ndim(v) else [v] for k, v in data.items()})
    data = list(data) if isinstance(data, Iterator) else data
    if isinstance(data, str | bytes | set | frozenset) or not hasattr(data, "__len__"):
        raise TypeError(
            f"{what} must be a sequence of numbers, such as a pandas Series, an array or a list, "
            f"not {type(data).__name__}."
        )
    if isinstance(data, np.ma.MaskedArray):
        data = np.where(np.ma.getmaskarray(data), np.nan, data.data)
    try:
        array = np.asarray(data)
        array = np.asarray(data, dtype=object) if array.dtype.kind in "US" else array
    except ValueError:
        raise ValueError(f"{what} has rows of different lengths. Give equal rows.") from None
    if array.ndim not in (1, 2):
        raise ValueError(f"{what} has {array.ndim} dimensions. Give one row for each time.")
    return pd.DataFrame(array, dtype=object if array.dtype == object else None)


def row_name(index: pd.Index, position: Any) -> str:
    label = index[position]
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        label = label.date()
    return f"row {position}" + ("" if str(label) == str(position) else f" ({label})")


def as_floats(column: pd.Series, what: str) -> FloatArray:
    """A new float array, with NaN for every kind of missing value."""
    if column.dtype.kind in "mMc":
        raise TypeError(
            f"{what} must hold real numbers, not {column.dtype} values. Dates belong in the index."
        )
    if column.dtype.kind in "biuf":
        values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    else:
        column = plain_numbers(column, what)
        values = np.array([_number(v, column, i, what) for i, v in enumerate(column)], float)
    if (infinite := np.flatnonzero(np.abs(values) > 1e70)).size:
        kind = "an infinite value" if np.isinf(values[infinite[0]]) else "a value beyond 1e70"
        where = row_name(column.index, infinite[0])
        raise ValueError(f"{what} has {kind} at {where}. Make it NaN to treat it as not observed.")
    return values


def _number(value: Any, column: pd.Series, position: int, what: str) -> float:
    if value is None or value is pd.NA or value is np.ma.masked:
        return np.nan
    if isinstance(value, Real | Decimal | np.bool_):
        return float(value)
    where = row_name(column.index, position)
    if not isinstance(value, str):
        raise TypeError(f"{what} must be numeric, but has {value!r} at {where}. Give numbers.")
    with suppress(ValueError):
        return float(value.strip().replace("−", "-").replace("_", "?") or "nan")
    if re.fullmatch(r"(?:[<>]=?|[≤≥])\s*[-−]?\d*[.,]?\d+(?:[eE][-+]?\d+)?", value.strip()):
        raise ValueError(
            f"{what} has the text {value!r} at {where}, a value beyond a detection limit. Give a "
            "model the limit as a number, and mark it as censored: "
            'ARFIMA(y.str.lstrip("<").astype(float), censored=y.str.startswith("<")). For values '
            "above a limit, the mark is 1. Do not make them NaN, which would bias every estimate."
        )
    raise ValueError(
        f"{what} must be numeric, but has the text {value!r} at {where}. Convert it to a number, "
        "or to NaN if it is missing (see `sep`, `decimal` and `na_values` of pandas.read_csv)."
    )


def as_series(data: Any, what: str = "The series") -> pd.Series:
    """One column of floats, with the index and name that it came with."""
    if isinstance(data := as_pandas(data), Mapping):
        data = pd.Series(data) if all(np.ndim(v) == 0 for v in data.values()) else data
    frame = as_frame(data, what)
    if frame.size == 0:
        raise ValueError(f"{what} is empty. Give it some observations.")
    if frame.size != len(frame):
        raise ValueError(
            f"{what} must have one column, but has {frame.shape[1]}. Pick one column, or use "
            "fit_many for several series."
        )
    affordable(len(frame), MAX_NOBS, f"{what}'s length", "Aggregate it, or use a part.")
    name = None if isinstance(frame.columns, pd.RangeIndex) else frame.columns[0]
    name = data.name if isinstance(data, pd.Series) else name
    return pd.Series(as_floats(frame.iloc[:, 0], what), frame.index, name=name, copy=False)


def require_complete(series: pd.Series, purpose: str) -> FloatArray:
    if (missing := np.flatnonzero(series.isna())).size:
        raise ValueError(
            f"{purpose} needs a series with no gaps, but {row_name(series.index, int(missing[0]))} "
            "is missing. Use a stretch without gaps, or fill them from a fitted model's predict()."
        )
    return series.to_numpy()


def require_observed(y: FloatArray) -> None:
    if np.isnan(y).all():
        raise ValueError("The series has no observed value: all are missing (NaN). Check the data.")


def require_variation(y: FloatArray, least: int) -> None:
    """Refuse a series that is too short, mostly missing or constant."""
    require_observed(y)
    seen = np.flatnonzero(~np.isnan(y))
    span = seen[-1] - seen[0] + 1
    if seen.size < LEAST_OBSERVED * span:
        raise ValueError(
            f"The series is mostly missing, or its times are irregular: only {seen.size} of {span} "
            "times have a value. Resample it more coarsely, or use a stretch with fewer gaps."
        )
    if seen.size < least:
        raise ValueError(
            f"The series is too short: it has {seen.size} observations, and at least {least} are "
            "needed. Use a longer series or a smaller model."
        )
    spread = np.ptp(y[seen])
    if spread <= 4 * np.finfo(float).eps * np.abs(y[seen]).max():
        raise ValueError(
            f"The series is constant (every value is {y[seen[0]]:g}), so it has no dynamics to "
            "estimate. Check that it is the right column."
        )
    if spread < 1e-70:
        raise ValueError("The series varies by less than 1e-70. Multiply it by a large constant.")


def like(original: Any, values: FloatArray) -> Any:
    """`values` with the labels of `original`, if it has any."""
    if is_xarray(original):
        by_time = original.transpose(*original[_time_coordinate(original)].dims, ...)
        return by_time.copy(data=values.reshape(by_time.shape)).transpose(*original.dims)
    if isinstance(original, pd.DataFrame):
        return pd.DataFrame(values.reshape(original.shape), original.index, original.columns)
    if isinstance(original, pd.Series):
        return pd.Series(values.ravel(), original.index, name=original.name)
    return values


def observed_span(y: FloatArray) -> slice:
    """From the first value that is not NaN to the last."""
    seen = np.flatnonzero(~np.isnan(y))
    return slice(int(seen[0]), int(seen[-1]) + 1)
