"""A panel in the saved format. The file of each series' results is held whole, as bytes."""

import builtins
from typing import Any

import numpy as np
import pandas as pd
from msgspec.structs import astuple
from statsmodels.tools import sm_exceptions

from lmrobust.auto.model import AutoARFIMA
from lmrobust.data.values import as_pandas, has_labels
from lmrobust.io import schema
from lmrobust.io.archive import require
from lmrobust.io.labels import arguments_entry, decoded, encoded, read_arguments
from lmrobust.io.schema import Arrays
from lmrobust.io.tables import read_table, table_entry
from lmrobust.models.classes import CLASSES
from lmrobust.pipeline.panel import Panel, Recipe
from lmrobust.pipeline.splitting import Layout, one_nan
from lmrobust.pipeline.workers import Packed

_CLASSES = CLASSES | {"AutoARFIMA": AutoARFIMA}


def _key_entry(key: Any) -> schema.Value:
    """New rows find their series, and their columns, by such a key. So it must come back."""
    if one_nan(decoded(entry := encoded(key))) not in {one_nan(key)}:
        raise ValueError(
            f"The key {key!r} is a {type(key).__name__}, which a saved file cannot hold. Fit the "
            "panel with its keys as text, numbers, dates or tuples of those."
        )
    return entry


def _exception_entry(error: Exception) -> tuple[str, str]:
    """Its message, under the nearest of its classes that is Python's or statsmodels'."""
    homes = builtins.__name__, sm_exceptions.__name__
    return next(k.__name__ for k in type(error).__mro__ if k.__module__ in homes), str(error)


def _read_exception(name: str, message: str) -> Any:
    kind = getattr(builtins, name, None) or getattr(sm_exceptions, name)
    require(issubclass(kind, Exception), "one of its errors is of no known class")
    return ValueError(message) if issubclass(kind, UnicodeError) else kind(message)


def _rows_entry(rows: Any, key: str, arrays: Arrays) -> Any:
    """Of a series or of its regressors, which may be anything that could not be fitted."""
    if rows is None:
        return None
    table = pd.DataFrame(as_pandas(rows) if has_labels(rows) else list(np.atleast_1d(rows)))
    return schema.Rows(*table_entry(table, key, arrays), has_labels(rows), np.ndim(rows) < 2)


def _read_rows(entry: schema.Rows | None, key: str, arrays: Arrays) -> Any:
    if entry is None:
        return None
    table = read_table(entry, key, arrays)
    rows = table.iloc[:, 0] if entry.series and table.shape[1] else table
    return rows if entry.pandas else rows.to_numpy()


def contents(panel: Panel) -> schema.Contents:
    names, recipe = list(panel.fits | panel.waiting), panel.recipe
    files = [panel.fits[name].file if name in panel.fits else b"" for name in names]
    arrays: Arrays = {"fits": np.frombuffer(b"".join(files), np.uint8)}
    arrays["sizes"], series = np.array([len(file) for file in files], np.int64), []
    for i, name in enumerate(names):
        pair, error = panel.waiting.get(name, ()), panel.errors.get(name)
        rows: Any = [_rows_entry(each, f"waiting.{i}.{j}", arrays) for j, each in enumerate(pair)]
        held = [_exception_entry(warning) for warning in panel.warnings.get(name, [])]
        bad = [(encoded(time), reason) for time, reason in panel.bad_rows.get(name, {}).items()]
        series.append(
            schema.Series(
                _key_entry(name), rows or None, error and _exception_entry(error), held, bad
            )
        )
    kind = next(name for name, each in _CLASSES.items() if issubclass(recipe.model_class, each))
    arguments = arguments_entry(recipe.settings), arguments_entry(recipe.options)
    layout = schema.Layout(**{name: _key_entry(part) for name, part in vars(panel.layout).items()})
    entry = schema.Panel(schema.Recipe(kind, *arguments), layout, series)
    return schema.PanelFile(schema.Kind("ManyResults"), entry), arrays


def read(file: schema.PanelFile, arrays: Arrays) -> Panel:
    """Each series' own file is opened when it is first used."""
    entry, whole, sizes = file.panel, arrays["fits"].tobytes(), arrays["sizes"].tolist()
    arguments = read_arguments(entry.recipe.settings), read_arguments(entry.recipe.options)
    panel = Panel(
        Recipe(_CLASSES[entry.recipe.kind], *arguments), Layout(*decoded(astuple(entry.layout)))
    )
    for i, (own, size, end) in enumerate(zip(entry.series, sizes, np.cumsum(sizes), strict=True)):
        name = one_nan(decoded(own.name))
        if size:
            panel.fits[name] = Packed(file=whole[end - size : end])
        if own.waiting:
            series, exog = (_read_rows(own.waiting[j], f"waiting.{i}.{j}", arrays) for j in (0, 1))
            panel.waiting[name] = series, exog
        if own.error:
            panel.errors[name] = _read_exception(*own.error)
        if own.warnings:
            panel.warnings[name] = [_read_exception(*each) for each in own.warnings]
        if own.bad_rows:
            panel.bad_rows[name] = {one_nan(decoded(time)): reason for time, reason in own.bad_rows}
    agree = sum(sizes) == len(whole) and len(panel.fits | panel.waiting) == len(sizes)
    require(agree, "its series and their names do not agree")
    return panel
