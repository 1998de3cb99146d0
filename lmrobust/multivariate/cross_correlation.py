"""`robust_ccf`."""

from typing import Any

import numpy as np
import pandas as pd

from lmrobust._types import FloatArray
from lmrobust.data.checks import affordable, whole_number
from lmrobust.data.values import as_series, has_labels
from lmrobust.multivariate.frame import on_one_axis, require_each_varies
from lmrobust.spectra.qn import MAX_QN_WORK, qn_correlation, qn_scale, ungrouped


def _paired(x: Any, y: Any) -> FloatArray:
    first, second = as_series(x, "x"), as_series(y, "y")
    if not (has_labels(x) and has_labels(y)):
        if len(first) != len(second):
            raise ValueError(f"x has {len(first)} values and y {len(second)}. Give equal lengths.")
        first.index = second.index = (second if has_labels(y) else first).index
    elif not first.index.equals(second.index):
        shared = first.index.is_unique and second.index.is_unique and first.index.isin(second.index)
        if not np.any(shared):
            raise ValueError("The indexes of x and y do not match. Give both the same index.")
    frame = on_one_axis(pd.DataFrame({"x": first, "y": second}))
    require_each_varies(frame, 3)
    return frame.values


def robust_ccf(x: Any, y: Any, nlags: int) -> FloatArray:
    """Qn cross-correlations at lags 0 to `nlags`, which resist outliers.

    Parameters
    ----------
    x, y : array_like
        Two series. pandas series are matched by their index. NaN means not observed.
    nlags : int
        The last lag.

    Returns
    -------
    numpy.ndarray
        Entry h is the correlation of ``x[t + h]`` with ``y[t]``, as in statsmodels' ``ccf``. For
        the negative lags, exchange the two series.

    See Also
    --------
    robust_acf : The same for one series.

    Notes
    -----
    With u and v the observed pairs, each over its series' Qn, the correlation is
    (Qn²(u + v) - Qn²(u - v)) / (Qn²(u + v) + Qn²(u - v)). It presumes stationary series. Those with
    long memory show large correlations by chance, so difference them first, by `fracdiff`.

    References
    ----------
    %(Ma and Genton 2001)s

    Examples
    --------
    >>> import numpy as np
    >>> from lmrobust import robust_ccf
    >>> noise = np.random.default_rng(0).normal(size=5001)
    >>> x, y = noise[:-1].copy(), noise[1:]
    >>> x[100] = 1e6
    >>> abs(robust_ccf(x, y, 2)).round(1).tolist()
    [0.0, 1.0, 0.0]
    """
    values = np.array([ungrouped(row) for row in _paired(x, y)])
    n = values.shape[1]
    nlags = whole_number(nlags, "nlags", 0, n - 2)
    affordable(n * nlags, MAX_QN_WORK, "Length times lags for Qn", "Use fewer lags.")
    u, v = ((row - np.nanmedian(row)) / qn_scale(row) for row in values)
    found = np.empty(nlags + 1)
    for lag in range(nlags + 1):
        found[lag] = qn_correlation(*(qn_scale(u[lag:] + sign * v[: n - lag]) for sign in (1, -1)))
    return found
