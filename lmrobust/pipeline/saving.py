"""A panel in the saved format. The file of each series' results is held whole, as bytes."""

import builtins
import io
from typing import Any

import numpy as np
import pandas as pd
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


def _read_names(entry: schema.Table, arrays: Arrays) -> list[Any]:
    keys = read_table(entry, "names", arrays).itertuples(index=False, name=None)
    return [one_nan(key if len(key) > 1 else key[0]) for key in keys]


def _require_back(keys: Any, loaded: Any) -> None:
    """New rows find their series, and their columns, by these keys."""
    for key, same in zip(keys, loaded):
        if one_nan(same) not in {one_nan(key)}:
            raise ValueError(
                f"The key {key!r} is a {type(key).__name__}, which a saved file cannot hold. Fit "
                "the panel with its keys as text, numbers, dates or tuples of those."
            )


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
    names, files = list(panel.fits | panel.waiting), [fit.file for fit in panel.fits.values()]
    arrays: Arrays = {"fits": np.frombuffer(b"".join(files), np.uint8)}
    arrays["sizes"] = np.array([len(file) for file in files], np.int64)
    table = schema.Table(*table_entry(pd.Series(names, dtype=object).to_frame(), "names", arrays))
    recipe, layout = panel.recipe, arguments_entry(vars(panel.layout))
    _require_back(names, _read_names(table, arrays))
    _require_back(vars(panel.layout).values(), map(decoded, layout.values()))
    kind = next(name for name, each in _CLASSES.items() if issubclass(recipe.model_class, each))
    arguments = arguments_entry(recipe.settings), arguments_entry(recipe.options)
    entry = schema.Panel(schema.Recipe(kind, *arguments), layout, table, [], [], [], [])
    for i, name in enumerate(names):
        pair = enumerate(panel.waiting.get(name, ()))
        rows: Any = [_rows_entry(each, f"waiting.{i}.{j}", arrays) for j, each in pair]
        entry.waiting.append(rows or None)
        entry.errors.append(_exception_entry(panel.errors[name]) if name in panel.errors else ())
        entry.warnings.append(list(map(_exception_entry, panel.warnings.get(name, []))))
        entry.bad_rows.append(encoded(list(panel.bad_rows.get(name, {}).items())))
    return schema.PanelFile(schema.Kind("ManyResults"), entry), arrays


def read(file: schema.PanelFile, arrays: Arrays) -> Panel:
    """Each series' own file is opened when it is first used."""
    entry, whole, sizes = file.panel, io.BytesIO(arrays["fits"].tobytes()), arrays["sizes"].tolist()
    arguments = read_arguments(entry.recipe.settings), read_arguments(entry.recipe.options)
    layout = Layout(**{key: decoded(value) for key, value in entry.layout.items()})
    names = _read_names(entry.names, arrays)
    fits = {name: Packed(file=whole.read(size)) for name, size in zip(names, sizes)}
    panel = Panel(Recipe(_CLASSES[entry.recipe.kind], *arguments), layout, fits)
    for i, (name, pair) in enumerate(zip(names[len(names) - len(entry.waiting) :], entry.waiting)):
        if pair:
            series, exog = (_read_rows(pair[j], f"waiting.{i}.{j}", arrays) for j in (0, 1))
            panel.waiting[name] = series, exog
    troubles = zip(names, entry.errors, entry.warnings, entry.bad_rows, strict=True)
    for name, error, held, bad in troubles:
        if error:
            panel.errors[name] = _read_exception(*error)
        if held:
            panel.warnings[name] = [_read_exception(*each) for each in held]
        if bad:
            panel.bad_rows[name] = dict(one_nan(decoded(bad)))
    agree = sum(sizes) == arrays["fits"].size and len(fits | panel.waiting) == len(names)
    require(agree, "its series and their names do not agree")
    return panel
