"""From a field, or a wide frame, to the rows of its cells, and from their answers back to a map."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.stats.multitest import multipletests
from statsmodels.tools.sm_exceptions import EstimationWarning

from lmrobust._kernels.threads import thread_count
from lmrobust._types import FloatArray
from lmrobust.data.checks import warn
from lmrobust.data.dataset import Dataset
from lmrobust.data.progress import tracked
from lmrobust.data.values import as_floats, as_frame, is_xarray
from lmrobust.persistence.cells import Cells, Status
from lmrobust.persistence.cleaning import read_series

_WORTH_WORKERS = 12.0  # seconds of work that are left: a few times what starting processes takes
_PARTS, _FEWEST_CELLS = 32, 64  # into which a field is cut, for the bar and workers; and in each


class Variable(NamedTuple):
    """One of a map. Its `units` are None where it has none."""

    name: str
    long_name: str
    units: str | None = "1"
    dtype: Any = float


COUNTS = (
    Variable("nobs", "values in use", "1", np.int32),
    Variable("outliers", "values set aside", "1", np.int32),
    Variable("status", "why a cell has no estimate", None, np.int8),
)


def _with_time_last(field: Any, dim: str) -> Any:
    """A field that was opened without decoding still has its fill value."""
    if hasattr(field, "data_vars"):
        raise TypeError(f"field is a Dataset. Pick one variable of it: {list(field.data_vars)}.")
    if dim not in field.dims:
        raise ValueError(f"The field has no dimension {dim!r}. Name one of {field.dims} as dim.")
    if field.dtype.kind not in "biuf":
        raise TypeError(f"The field must hold real numbers, not {field.dtype} values.")
    for fill in (field.attrs.get(key) for key in ("_FillValue", "missing_value")):
        field = (
            field if fill is None else field.where(~field.isin(np.ravel(fill).astype(field.dtype)))
        )
    field = field.transpose(..., dim)
    return field if field.chunks is None else field.chunk({dim: -1})


def _rows_of(frame: pd.DataFrame) -> FloatArray:
    """A column that holds no numbers is constant, so it is counted among the bad ones."""
    if all(dtype.kind in "biuf" for dtype in frame.dtypes):
        return np.asarray(frame.to_numpy(float, na_value=np.nan).T)
    rows = np.zeros(frame.shape[::-1])
    for row, (name, column) in zip(rows, frame.items()):
        with suppress(TypeError, ValueError):
            row[:] = as_floats(column, f"The column {name!r}")
    return rows


def _answers(cells: Cells, parts: list[FloatArray]) -> Iterator[FloatArray]:
    """In this process, until the work that is left is worth starting one for each core."""
    workers = thread_count()
    durations: list[float] = []
    for done, part in enumerate(parts):
        # The first part may have waited for the compiler.
        if (
            workers > 1
            and done > 1
            and np.mean(durations[1:]) * (len(parts) - done) > _WORTH_WORKERS
        ):
            import joblib

            calls = (joblib.delayed(cells)(each) for each in parts[done:])
            yield from joblib.Parallel(workers, return_as="generator")(calls)
            return
        start = time.perf_counter()
        yield cells(part)
        durations.append(time.perf_counter() - start)


def _in_memory(values: FloatArray, cells: Cells, progress: bool | None) -> FloatArray:
    rows = values.reshape(-1, values.shape[-1])
    size = int(np.clip(len(rows) // _PARTS, min(_FEWEST_CELLS, cells.size), cells.size))
    parts = [rows[start : start + size] for start in range(0, len(rows), size)]
    found = np.vstack(list(tracked(_answers(cells, parts), len(parts), "Cells", progress)))
    return found.reshape(*values.shape[:-1], -1)


def _told(status: FloatArray) -> FloatArray:
    """After one warning of the bad cells. Those with no data at all are a mask, and no surprise."""
    counts = {kind: np.count_nonzero(status == kind) for kind in Status if kind > Status.no_data}
    if bad := sum(counts.values()):
        listed = ", ".join(f"{n} {kind.name.replace('_', ' ')}" for kind, n in counts.items() if n)
        warn(
            f"{bad} of the {status.size} cells have data but no estimate ({listed}). They are NaN, "
            "and status says why.",
            EstimationWarning,
        )
    return status


def discoveries(pvalues: FloatArray, rate: float) -> Any:
    """Benjamini and Hochberg's, among the cells that have a p-value."""
    found, is_fitted = np.zeros(np.shape(pvalues), bool), ~np.isnan(pvalues)
    if is_fitted.any():
        found[is_fitted] = multipletests(np.asarray(pvalues)[is_fitted], rate, "fdr_bh")[0]
    return found


class Field:
    """A `DataArray` with its time along `dim`, or a frame with a column for each cell."""

    def __init__(self, field: Any, dim: str) -> None:
        self.is_array, self.dim = is_xarray(field), dim
        self.source = _with_time_last(field, dim) if self.is_array else as_frame(field, "field")
        if not self.source.size:
            raise ValueError("The field is empty. Give it some cells and some times.")
        self.units = str(field.attrs.get("units", "")) if self.is_array else ""
        self.name = field.attrs.get("long_name", field.name) if self.is_array else None

    def axis(self, exog: Any, fewest: int, most: int) -> Dataset:
        """The series of the field's own positions in time, on its calendar."""
        index = self.source.get_index(self.dim) if self.is_array else self.source.index
        positions: Any = pd.Series(np.arange(len(index), dtype=float), index)
        if isinstance(index, pd.RangeIndex) and index.start == 0:
            positions = positions.to_numpy()
        return read_series(positions, fewest, most, exog)

    def over_all_cells(self, function: Callable[[FloatArray], Any], values: Any, dtype: Any) -> Any:
        """A `function` that needs a whole variable at once. A lazy one stays lazy."""
        if not self.is_array:
            return function(values.to_numpy())
        if values.chunks is None:
            return values.copy(data=function(values.to_numpy()))
        whole = values.data.rechunk(-1).map_blocks(function, dtype=dtype, meta=np.empty((), dtype))
        return values.copy(data=whole.rechunk(values.data.chunks))

    def mapped(self, cells: Cells, variables: list[Variable], progress: bool | None) -> Any:
        """A Dataset or a frame of the `cells`' answers, which are these `variables`."""
        cells.require_possible()
        names = [variable.name for variable in (*variables, *COUNTS)]
        if not self.is_array:
            rows = _in_memory(_rows_of(self.source), cells, progress)
            found = pd.DataFrame(rows, self.source.columns, names)
        else:
            import xarray

            is_lazy, answer = self.source.chunks is not None, f"{self.dim} answers"
            answers = xarray.apply_ufunc(
                cells if is_lazy else lambda values: _in_memory(values, cells, progress),
                self.source.variable,
                input_core_dims=[[self.dim]],
                output_core_dims=[[answer]],
                dask="parallelized",
                output_dtypes=[float],
                dask_gufunc_kwargs={"output_sizes": {answer: len(names)}},
                keep_attrs=False,
            )
            coords = self.source.coords.to_dataset().drop_dims(self.dim, errors="ignore").coords
            found = xarray.Dataset({name: answers[..., j] for j, name in enumerate(names)}, coords)
        found["status"] = self.over_all_cells(_told, found["status"], float)
        return found

    def labelled(self, found: Any, variables: list[Variable]) -> Any:
        """In the order and the types of the `variables`, with the CF convention's attributes."""
        variables = [*variables, *COUNTS]
        found = found[[variable.name for variable in variables]].copy()
        for name, long_name, units, dtype in variables:
            found[name] = found[name].astype(dtype)
            if self.is_array:
                found[name].attrs = {"long_name": long_name} | ({"units": units} if units else {})
        if self.is_array:
            meanings = " ".join(kind.name for kind in Status)
            found["status"].attrs |= {
                "flag_values": np.array(list(Status), np.int8),
                "flag_meanings": meanings,
            }
        return found
