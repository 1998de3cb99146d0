"""`fracdiff` and `fracint`."""

from typing import Any

import numpy as np
import pandas as pd

from lmrobust.data.checks import (
    real_number,
)
from lmrobust.data.time_reading import read_timeline
from lmrobust.data.values import as_floats, as_frame, has_labels, like, require_complete
from lmrobust.process.filters import convolve
from lmrobust.process.long_memory_process import LongMemoryProcess


def _filtered(y: Any, d: float, D: float, s: int | None, sign: int) -> Any:
    frame = as_frame(y, "The series")
    if not frame.size:
        raise ValueError("The series is empty. Give it some observations.")
    timeline = read_timeline(frame.index)
    times, rows = timeline.index, timeline.rows
    if timeline.has_holidays:
        times, rows = times[np.sort(rows)], rows.argsort().argsort()
    season = timeline.season(s) if D else s
    weights = LongMemoryProcess(
        d=sign * real_number(d, "d"), D=sign * real_number(D, "D"), s=season
    )
    pi, out = weights.ar_weights(int(rows.max()) + 1), np.empty(frame.shape)
    for j in range(frame.shape[1]):
        column = pd.Series(np.nan, times)
        column.iloc[rows] = as_floats(frame.iloc[:, j], "The series")
        out[:, j] = convolve(pi, require_complete(column, "Fractional filtering"))[rows]
    return like(y, out) if has_labels(y) or np.ndim(y) == 2 else out[:, 0]


def fracdiff(y: Any, d: float, *, D: float = 0, s: int | None = None) -> Any:
    """Apply (1 - B)^d (1 - Bˢ)^D, taking the values before the first as zeros.

    Parameters
    ----------
    y : array_like
        A series, or one in each column. Series and frames keep their labels.
    d, D : float
        Orders of differencing.
    s : int, optional
        Observations in a season. Inferred from the index when `D` needs it.

    Returns
    -------
    array_like
        The differences, in the shape of `y`.

    Notes
    -----
    The weights of (1 - B)^d are π₀ = 1 and πₖ = πₖ₋₁ (k - 1 - d) / k. Take the mean out first, or
    it leaves a slowly fading trend.

    References
    ----------
    %(Hosking 1981)s

    Examples
    --------
    >>> from lmrobust import fracdiff
    >>> fracdiff([1, 1, 1], 0.5).tolist()
    [1.0, 0.5, 0.375]
    """
    return _filtered(y, d, D, s, 1)


def fracint(y: Any, d: float, *, D: float = 0, s: int | None = None) -> Any:
    """Undo `fracdiff` with the same arguments.

    Parameters
    ----------
    y : array_like
        A series, or one in each column. Series and frames keep their labels.
    d, D : float
        Orders of integration.
    s : int, optional
        Observations in a season. Inferred from the index when `D` needs it.

    Returns
    -------
    array_like
        The filter (1 - B)^-d (1 - Bˢ)^-D of `y`, from zeros, in the shape of `y`.

    References
    ----------
    %(Hosking 1981)s

    Examples
    --------
    >>> from lmrobust import fracint
    >>> fracint([1, 0.5, 0.375], 0.5).tolist()
    [1.0, 1.0, 1.0]
    """
    return _filtered(y, d, D, s, -1)
