"""Which values hold a limit, and not a measurement."""

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from lmrobust._types import FloatArray, IntArray
from lmrobust.data.checks import warn
from lmrobust.data.values import as_floats, as_frame, row_name

_HOW = "Give a mask that is True below the limit, or -1, 0 and 1 for below, exact and above."


def read_marks(censored: Any, n: int) -> pd.DataFrame:
    """One column of -1, 0 and 1, with NaN where a mark is missing. One mark may stand for all."""
    if isinstance(censored, bool | np.bool_ | int):
        censored = np.full(n, censored)
    frame = as_frame(censored, "censored")
    if frame.shape[1] != 1:
        raise ValueError(f"censored has {frame.shape[1]} columns, and needs one. {_HOW}")
    column = frame.iloc[:, 0]
    given = column.dropna()
    if given.map(lambda mark: isinstance(mark, str)).any():
        raise ValueError(f'censored holds text. {_HOW} For remarks, use censored=remarks == "<".')
    is_mask = given.map(lambda mark: isinstance(mark, bool | np.bool_)).all()
    marks = as_floats(column, "censored") * (-1 if is_mask else 1)
    if (wrong := ~np.isin(marks, (-1, 0, 1)) & ~np.isnan(marks)).any():
        where = row_name(column.index, wrong.argmax())
        raise ValueError(f"censored has {column.iloc[wrong.argmax()]} at {where}. {_HOW}")
    return pd.DataFrame({"censored": marks}, column.index)


def sides_of(marks: FloatArray, y: FloatArray, index: pd.Index) -> IntArray | None:
    """None if no value is censored."""
    if (unknown := np.isnan(marks) & ~np.isnan(y)).any():
        where = row_name(index, unknown.argmax())
        raise ValueError(f"censored is missing at {where}, which has a value. {_HOW}")
    if (lacking := (np.nan_to_num(marks) != 0) & np.isnan(y)).any():
        raise ValueError(
            f"The series is missing (NaN) at {row_name(index, lacking.argmax())}, which is marked "
            "as censored. Put the limit there, or mark it as not censored to leave a gap."
        )
    sides = np.nan_to_num(marks).astype(np.int64)
    return sides if sides.any() else None


def check_sides(y: FloatArray, sides: IntArray) -> None:
    """Marks on the wrong side would give wrong numbers, and are an easy slip."""
    measured, limits = y[(sides == 0) & ~np.isnan(y)], y[sides != 0]
    if measured.size and (sides >= 0).all() and np.median(limits) < np.quantile(measured, 0.25):
        raise ValueError(
            "censored has 1, which means above the limit, at the series' lowest values. If they "
            "are below it, give a boolean mask: censored=marks.astype(bool)."
        )
    if measured.size and (sides <= 0).all() and limits.min() >= measured.max():
        warn(
            "The values that are marked as below their limit are the series' highest. If they are "
            "above it, mark them with 1: censored=mask.astype(int).",
            ValueWarning,
        )
