"""Indexes, frames and datasets as entries, with their numbers in `arrays` under a `key`."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from lmrobust.data.calendars import with_freq
from lmrobust.data.dataset import Dataset
from lmrobust.data.time_kinds import from_arrow, is_arrow, is_cftime, is_dated
from lmrobust.data.timeline import Timeline
from lmrobust.io import schema
from lmrobust.io.archive import require
from lmrobust.io.labels import decoded, encoded, read_step, step_entry
from lmrobust.io.schema import Arrays
from lmrobust.io.zones import read_zone, zone_entry

_CHECKED = 50  # steps: enough for holidays that an old file forgot to count for little


def index_entry(index: pd.Index, key: str, arrays: Arrays) -> Any:
    name = encoded(index.name)
    if isinstance(index, pd.RangeIndex):
        return schema.Range(name, (index.start, index.stop, index.step))
    if isinstance(index, pd.CategoricalIndex):
        arrays[key] = np.asarray(index.codes, np.int64)
        levels = index_entry(index.categories, f"{key}.levels", arrays)
        return schema.Categories(name, levels, bool(index.ordered))
    if is_arrow(index):
        kind = str(index.dtype.pyarrow_dtype)
        return schema.Arrow(name, kind, index_entry(from_arrow(index), key, arrays))
    if is_dated(index):
        arrays[key] = index.asi8
        if isinstance(index, pd.PeriodIndex):
            return schema.Periods(name, index.freqstr)
        return schema.Dates(name, index.unit, zone_entry(index.tz), step_entry(index.freq))
    if isinstance(index.dtype, np.dtype) and index.dtype.kind in "biufm":
        arrays[key] = index.to_numpy()
        return schema.Numbers(name)
    return schema.Labels(name, encoded(list(index)), encoded(list(index.names)))


def read_index(entry: schema.Index, key: str, arrays: Arrays) -> pd.Index:
    match entry:
        case schema.Labels():
            names, labels = decoded(entry.names), list(decoded(entry.labels))
            has_levels = all(isinstance(each, tuple) and len(each) == len(names) for each in labels)
            index = pd.Index(labels, tupleize_cols=has_levels).set_names(list(names))
            is_xarrays = is_cftime(index) and not index.hasnans and find_spec("xarray")
            return import_module("xarray").CFTimeIndex(index, index.name) if is_xarrays else index
        case schema.Range():
            index = pd.RangeIndex(*entry.range)
        case schema.Categories():
            levels = read_index(entry.levels, f"{key}.levels", arrays)
            index = pd.Index(pd.Categorical.from_codes(arrays[key], levels, entry.ordered))
        case schema.Arrow():
            index = read_index(entry.times, key, arrays).astype(f"{entry.dtype}[pyarrow]")
        case schema.Periods():
            index = pd.PeriodIndex.from_ordinals(arrays[key], freq=entry.freq)
        case schema.Dates():
            index = pd.DatetimeIndex(arrays[key].view(f"M8[{entry.unit}]"))
            if entry.zone is not None:
                index = index.tz_localize("UTC").tz_convert(read_zone(entry.zone))
            index = with_freq(index, read_step(entry.freq))
        case _:
            index = pd.Index(arrays[key])
    return index.set_names([decoded(entry.name)])


def table_entry(frame: pd.DataFrame, key: str, arrays: Arrays) -> tuple[list[Any], Any]:
    """The fields of a `schema.Table`."""
    columns = [pd.Index(column, tupleize_cols=False) for _, column in frame.items()]
    entries = [index_entry(each, f"{key}.{j}", arrays) for j, each in enumerate(columns)]
    return entries, index_entry(frame.index, f"{key}.index", arrays)


def read_table(entry: schema.Table, key: str, arrays: Arrays) -> pd.DataFrame:
    columns = {
        decoded(each.name): read_index(each, f"{key}.{j}", arrays).to_flat_index().array
        for j, each in enumerate(entry.columns)
    }
    return pd.DataFrame(columns, read_index(entry.index, f"{key}.index", arrays))


def data_entry(data: Dataset, arrays: Arrays, skip: int = 0) -> schema.Data:
    timeline, grid = data.timeline, data.timeline.grid
    arrays |= {"endog": data.y, "exog": data.exog}
    if data.censored is not None:
        arrays["censored"] = data.censored
    given = {"name": encoded(data.name), "index": index_entry(timeline.index, "index", arrays)}
    given["grid"] = None if grid is None else index_entry(grid, "grid", arrays)
    step = None if isinstance(timeline.index, pd.PeriodIndex) else step_entry(timeline.step)
    return schema.copied(schema.Data, data, timeline, step=step, skip=skip, **given)


def _follows_its_step(timeline: Timeline) -> bool:
    """Whether the step leads from one time to the next, if only roughly."""
    times, n = timeline.times, len(timeline.index)
    if timeline.step is None or n < 2 or isinstance(times, pd.PeriodIndex):
        return n < 2 or timeline.step is not None or not is_dated(times)
    if isinstance(timeline.step, pd.offsets.WeekOfMonth):
        return True  # Version 1 took pandas' guess of it, which overlooks absent rows.
    known = max(n // 2, n - _CHECKED)
    reached = timeline.part(0, known).next_times(n - known)[-1]
    return bool(abs(reached - times[-1]) <= (times[-1] - times[known - 1]) / 4)


def read_data(entry: schema.Data, arrays: Arrays) -> Dataset:
    index, y, exog = read_index(entry.index, "index", arrays), arrays["endog"], arrays["exog"]
    grid, step = entry.grid and read_index(entry.grid, "grid", arrays), read_step(entry.step)
    if isinstance(index, pd.PeriodIndex):
        step = index.freq.base * int(np.diff(index.asi8[:2]).sum() or 1)
    timeline = Timeline(index, step, entry.holidays, entry.style, grid)
    require(y.shape == index.shape == timeline.times.shape, "its arrays differ in length")
    require(exog.shape == (y.size, len(entry.exog_names)), "its regressors are not those named")
    require(_follows_its_step(timeline), "its calendar does not give its dates")
    timeline.open_steps(1)  # which fails on unknown holidays
    name = decoded(entry.name)
    data = schema.copied(Dataset, entry, y=y, exog=exog, timeline=timeline, name=name)
    if (sides := arrays.get("censored")) is None:
        return data
    is_sound = sides.shape == y.shape and np.isin(sides, (-1, 0, 1)).all()
    require(is_sound and not sides[np.isnan(y)].any(), "its marks of censoring are of other values")
    return data.with_sides(sides.astype(np.int64))
