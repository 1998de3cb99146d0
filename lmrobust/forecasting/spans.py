"""The times that a prediction is asked for, and the labels that it comes back with."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from lmrobust._types import FloatArray, IntArray
from lmrobust.data.checks import MAX_STEPS, whole_number
from lmrobust.data.dataset import Dataset
from lmrobust.data.future_rows import open_places
from lmrobust.data.timeline import Timeline


def read_steps(timeline: Timeline, steps: Any, exog: Any) -> IntArray:
    """The places of the forecasts among the coming times, for a count or for the last time."""
    dated = isinstance(steps, np.timedelta64) or not isinstance(steps, Real)
    if dated:
        steps = timeline.locate(steps, "steps", MAX_STEPS, True) + 1 - len(timeline.index)
    steps = whole_number(steps, "steps", 1, MAX_STEPS)
    places = open_places(timeline, steps, exog)
    return places[: max(np.searchsorted(places, steps), 1)] if dated else places


def position_of(timeline: Timeline, key: Any, name: str, skip: int, last: bool = False) -> int:
    """Of a label, or of a position that counts from `skip`."""
    position = timeline.locate(key, name, MAX_STEPS, last)
    return position + skip * (timeline.is_position(key) and key >= 0)


def read_span(
    timeline: Timeline, start: Any, end: Any, dynamic: Any, skip: int = 0
) -> tuple[int, int, int]:
    """The first and last position of a prediction, and that from which no data is used."""
    n = len(timeline.index)
    first = skip if start is None else position_of(timeline, start, "start", skip)
    last = max(n - 1, first) if end is None else position_of(timeline, end, "end", skip, True)
    if last < first:
        raise ValueError(f"end={end!r} is before start={start!r}. Swap them.")
    whole_number(max(last + 1 - n, 0), "The number of steps ahead", 0, MAX_STEPS)
    if dynamic is None or isinstance(dynamic, bool | np.bool_):
        return first, last, first if dynamic else n
    if timeline.is_position(dynamic):
        return first, last, max(first + int(dynamic), 0)
    return first, last, position_of(timeline, dynamic, "dynamic", skip)


def given_labels(
    timeline: Timeline, pandas: bool, start: int, stop: int, rows: IntArray | slice, index: Any
) -> pd.Index | None:
    """For these `rows` of the positions: the user's `index`, or their times if data were pandas."""
    count = np.arange(start, stop)[rows].size
    if index is not None:
        if len(index := pd.Index(index)) != count:
            raise ValueError(f"index has {len(index)} labels. Give {count}, one a value.")
        return index
    labels = timeline.labels(start, stop) if pandas else None
    return labels if labels is None or count == len(labels) else labels[rows]


def labelled_paths(data: Dataset, paths: FloatArray, positions: IntArray, single: bool) -> Any:
    """Columns of values at these rising `positions`, in the shapes of statsmodels."""
    if not data.pandas:
        return paths[:, 0] if single else paths[:, None]
    start, stop = positions[0], positions[-1] + 1
    index = given_labels(data.timeline, True, start, stop, positions - start, None)
    if single:
        return pd.Series(paths[:, 0], index, name=data.name)
    columns = pd.MultiIndex.from_product([[data.label], range(paths.shape[1])])
    return pd.DataFrame(paths, index, columns, copy=False)
