"""A fitted FCVAR with later rows."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lmrobust.data.values import as_floats, as_frame, has_labels
from lmrobust.models.new_data import joined
from lmrobust.multivariate.estimation import linear_algebra
from lmrobust.multivariate.frame import Frame
from lmrobust.multivariate.gaps import completed, require_few_gaps
from lmrobust.multivariate.outliers import judged_anew, unconfirmed
from lmrobust.multivariate.record import JointRecord


def _new_rows(frame: Frame, data: Any) -> tuple[pd.DataFrame, bool]:
    """In the order of the frame's columns, and whether they have times of their own."""
    is_one_row = isinstance(data, pd.Series) or (
        all(map(np.isscalar, data.values())) if isinstance(data, dict) else np.ndim(data) == 1
    )
    table = pd.DataFrame([data]) if is_one_row else as_frame(data, "The new data")
    is_named = isinstance(data, dict) or has_labels(data)
    if is_named and set(frame.names) <= set(names := list(map(str, table.columns))):
        table = table.iloc[:, [names.index(name) for name in frame.names]]
    elif (is_named and frame.pandas) or table.shape[1] != len(frame.names):
        raise ValueError(
            f"The new data have the columns {list(table.columns)}. Give one for each of "
            f"{frame.names}, with NaN where a series has no value yet."
        )
    if not len(table):
        raise ValueError("The new data have no rows. Give at least one.")
    return table, getattr(data, "name", None) is not None if is_one_row else has_labels(data)


def longer(frame: Frame, data: Any) -> Frame:
    """With the same centre and unit."""
    (table, has_times), n = _new_rows(frame, data), frame.values.shape[1]
    values = [as_floats(table.iloc[:, j], f"Column {x!r}") for j, x in enumerate(frame.names)]
    counts = np.arange(1.0, len(table) + 1)  # They take the rows' way onto the time axis.
    whole = joined(frame.series(0), pd.Series(counts, table.index) if has_times else counts, None)
    new = np.pad(values, ((0, 0), (1, 0)), constant_values=np.nan)
    new = new[:, np.nan_to_num(whole.y[n:]).astype(int)]
    return replace(frame, values=np.hstack((frame.values, new)), timeline=whole.timeline)


def continued(record: JointRecord, frame: Frame, kept: list[int]) -> JointRecord:
    """For a longer `frame`, at the same parameters. Only its last verdicts can change."""
    room = (0, 0), (0, frame.values.shape[1] - record.y.shape[1])
    aside, restored = np.pad(record.aside, room), np.pad(record.restored, room)
    require_few_gaps(np.where(aside, np.nan, frame.values))
    with linear_algebra():
        if record.method == "robust":
            is_open = np.pad(unconfirmed(record.y, record.aside), room, constant_values=True)
            aside[:, kept] = False
            aside = judged_anew(frame, record.fit.equation, aside, is_open, kept)
        data = completed(record.fit.equation, np.where(aside, np.nan, frame.scaled))
    return replace(
        record,
        frame=frame,
        fit=record.fit._replace(data=data),
        aside=aside,
        restored=restored,
        kept=tuple(kept),
        appended=record.appended + room[1][1],
        stored=record.uncertainty,
    )
