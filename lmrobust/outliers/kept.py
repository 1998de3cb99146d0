"""The times that a user says are real."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from lmrobust.data.timeline import Timeline
from lmrobust.data.values import as_pandas


def _of_mask(mask: Any, timeline: Timeline, new: int) -> list[int]:
    n = len(timeline.index)
    labelled = isinstance(mask, pd.Series) and mask.index.isin(timeline.index).all()
    if labelled and not (mask.index.equals(pd.RangeIndex(new)) and new < n):
        return np.flatnonzero(timeline.index.isin(mask.index[mask.to_numpy(bool)])).tolist()
    rows = timeline.rows if new == n else timeline.rows[timeline.rows >= n - new]
    if len(mask) not in (rows.size, n, new):
        raise ValueError(f"keep is a mask of {len(mask)} values. Give one for each of the {new}.")
    places = rows if len(mask) == rows.size else np.arange(n - len(mask), n)
    return sorted(places[np.asarray(mask, bool) & (places >= 0)].tolist())


def _of_slice(times: slice, timeline: Timeline) -> range:
    """As in pandas, a label at its end is included and a position is not."""
    n = len(timeline.index)
    start = 0 if times.start is None else timeline.locate(times.start, "keep")
    stop = n
    if times.stop is not None:
        stop = timeline.locate(times.stop, "keep", last=True) + (
            not timeline.is_position(times.stop)
        )
    return range(n)[start : stop : times.step]


def kept_positions(keep: Any, timeline: Timeline, new: int | None = None) -> list[int]:
    """From labels or positions, a slice of them, or a mask of all values or of the `new` ones."""
    n = len(timeline.index)
    if isinstance(keep, slice):
        return list(_of_slice(keep, timeline))
    if isinstance(keep, bool | np.bool_):
        raise TypeError(f"keep must name times, or be a mask with one entry a value, not {keep!r}.")
    keys = as_pandas(keep) if pd.api.types.is_list_like(keep) else [keep]
    if len(keys) and all(isinstance(key, bool | np.bool_) for key in keys):
        return _of_mask(keys, timeline, new or n)
    positions: set[int] = set()
    for key in keys:
        first, last = (timeline.locate(key, "keep", last=end) for end in (False, True))
        if last >= n:
            raise ValueError(f"keep={key!r} is beyond the end of a series of {n}. Name its times.")
        positions.update(range(first, last + 1))
    return sorted(positions)


def all_kept(earlier: Iterable[int], keep: Any, timeline: Timeline, new: int) -> list[int]:
    """The `earlier` positions, and any that `keep` names once `new` values have been added."""
    later = [] if keep is None else kept_positions(keep, timeline, new)
    return sorted({*earlier, *later})
