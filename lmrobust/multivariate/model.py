"""`FCVAR`."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning, EstimationWarning

from lmrobust.data.checks import choice, flag, real_number, warn, whole_number
from lmrobust.multivariate.equation import Structure
from lmrobust.multivariate.frame import Frame, read_frame
from lmrobust.multivariate.gaps import require_few_gaps
from lmrobust.multivariate.maximum import HIGHEST, LOWEST
from lmrobust.multivariate.record import COV_TYPES, METHODS, estimated_record
from lmrobust.multivariate.results import FCVARResults
from lmrobust.multivariate.summary import bound_note
from lmrobust.outliers.kept import kept_positions

MAX_LAGS = 12
_ROWS_FOR_A_TERM = 3  # with fewer, the regressions all but interpolate


def read_lags(k_ar_diff: Any, frame: Frame) -> int:
    """Those that the `frame` has enough rows for."""
    lags, p = whole_number(k_ar_diff, "k_ar_diff", 0, MAX_LAGS), len(frame.values)
    rows, needed = int((~np.isnan(frame.values)).sum(1).min()), _ROWS_FOR_A_TERM * p * (lags + 2)
    if rows < needed:
        raise ValueError(
            f"There are too few rows: {rows} observations, where {p} series with {lags} lags need "
            f"{needed}. Use fewer lags (k_ar_diff), fewer series, or more rows."
        )
    require_few_gaps(frame.values)
    return lags


class FCVAR:
    """The fractionally cointegrated vector autoregression.

    Each series has the memory d, and `coint_rank` combinations of them have only d - b.

    Parameters
    ----------
    %(data)s
    k_ar_diff : int
        Lags of the differences, up to 12.
    coint_rank : int
        The number of long-run relations, from 0 to the number of series. Each is normalised on one
        of the first columns, so put first those that belong in them.
    same_order : bool
        Whether d = b, so that the relations have short memory. Otherwise b is at most d.
    freq : str or offset, optional
        The frequency of the dates, if the index does not show it.

    See Also
    --------
    select_coint_rank : Tests for the rank.
    joint_memory : Whether the series have the same memory, as this model presumes.

    Notes
    -----
    With L = 1 - Δᵇ and Y = X - μ, the model is::

        Δᵈ Yₜ = αβ' Δ^(d-b) L Yₜ + Σᵢ Γᵢ Δᵈ Lⁱ Yₜ + εₜ

    Y is zero before the first row, and the innovations ε are independent. With d = b = 1 it is the
    vector error correction model. There is no trend or season, so take those out first.

    References
    ----------
    %(Johansen and Nielsen 2012)s
    %(Jones, Nielsen and Popiel 2014)s

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from lmrobust import FCVAR, fracint
    >>> noise = np.random.default_rng(0).normal(size=(2, 1000))
    >>> x = fracint(noise[0], 0.8)
    >>> data = pd.DataFrame({"y": 2 * x + noise[1], "x": x})
    >>> data.loc[300, "y"] += 30
    >>> results = FCVAR(data, k_ar_diff=0).fit()
    >>> round(float(results.params["d"]), 1), results.beta.round(1).ravel().tolist()
    (0.8, [1.0, -2.0])
    >>> results.outliers().table["series"].to_dict()
    {300: 'y'}
    """

    def __init__(
        self,
        data: Any,
        k_ar_diff: int = 1,
        coint_rank: int = 1,
        *,
        same_order: bool = True,
        freq: Any = None,
    ) -> None:
        self._frame = frame = read_frame(data, freq, to_the_end=True)
        rank = whole_number(coint_rank, "coint_rank", 0, len(frame.values))
        self._structure = Structure(
            read_lags(k_ar_diff, frame), rank, flag(same_order, "same_order")
        )

    @contextmanager
    def fix_params(self, params: Mapping[str, float]) -> Iterator[None]:
        """Hold d, b or both at given values, in any fit inside a ``with`` block.

        Parameters
        ----------
        params : dict
            Such as ``{"d": 1, "b": 1}``. With `same_order`, one fixes the other.

        Yields
        ------
        None
            The model is as before once the block ends.
        """
        if not isinstance(params, Mapping | pd.Series):
            raise TypeError(f'Give the fixed parameters by name, as {{"d": 1}}, not {params!r}.')
        before = self._structure
        given = {
            choice(name, "parameter to fix", "db"): real_number(value, name, LOWEST, HIGHEST)
            for name, value in params.items()
        }
        if before.same_order and len(set(given.values())) > 1:
            raise ValueError("The model has d = b. Give them one value, or pass same_order=False.")
        if before.same_order and given:
            given = dict.fromkeys("db", max(given.values()))
        self._structure = replace(before, d=given.get("d", before.d), b=given.get("b", before.b))
        try:
            yield
        finally:
            self._structure = before

    def fit(
        self, method: str = "robust", *, cov_type: str | None = None, keep: Any = None
    ) -> FCVARResults:
        """Estimate the parameters.

        Parameters
        ----------
        method : {"robust", "mle"}
            ``"mle"`` maximises the normal likelihood of all the values. ``"robust"`` first sets
            the additive outliers aside.
        cov_type : {"robust", "classic"}, optional
            ``"classic"``, the default of ``"mle"``, is the inverse information. As in the papers,
            it takes β as known in the other parameters' errors, if b is over ½. ``"robust"`` does
            not, and also allows for changing variance. Both are widened where the profile
            likelihood of d or b shows that they are too small.
        keep : labels, slice or mask, optional
            Times whose values are real, and so are never set aside.

        Returns
        -------
        FCVARResults
            The estimates, with forecasts, tests and plots.

        Notes
        -----
        Given d, b and μ, the rest is a reduced-rank regression. The search covers d and b from 0.01
        to 2 with a grid, and refines each local maximum, so it takes no starting values. Gaps are
        integrated out of the likelihood.

        ``"robust"`` starts from the outliers of each series' own default fit, and judges them again
        under the joint model. A move that the series go on from is kept, however large.

        References
        ----------
        %(Johansen and Nielsen 2012)s
        %(Dempster, Laird and Rubin 1977)s
        """
        method = choice(method, "method", METHODS)
        cov_type = choice(cov_type or COV_TYPES[METHODS.index(method)], "cov_type", COV_TYPES)
        if keep is not None and method != "robust":
            raise ValueError('"mle" keeps every value, so it takes no keep. Leave it out.')
        kept = [] if keep is None else kept_positions(keep, self._frame.timeline)
        record = estimated_record(self._frame, self._structure, method, cov_type, kept)
        if note := bound_note(record):
            warn(note, EstimationWarning)
        if not record.fit.converged:
            warn(
                "The search did not converge. Try fewer lags, or a lower rank.", ConvergenceWarning
            )
        return FCVARResults(record)

    def __repr__(self) -> str:
        structure, frame = self._structure, self._frame
        model = f"FCVAR({structure.lags}) of rank {structure.rank}"
        return f"<{model} model of {frame.names}, {frame.values.shape[1]} observations>"
