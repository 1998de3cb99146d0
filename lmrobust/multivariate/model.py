"""`FCVAR`."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from lmrobust.data.checks import choice, flag, whole_number
from lmrobust.multivariate.choices import read_structure
from lmrobust.multivariate.frame import Frame, read_frame
from lmrobust.multivariate.hypotheses import with_orders
from lmrobust.multivariate.record import (
    COV_TYPES,
    METHODS,
    estimated_record,
    require_no_keep,
)
from lmrobust.multivariate.results import FCVARResults
from lmrobust.multivariate.structure import Structure
from lmrobust.multivariate.summary import warn_of_the_search
from lmrobust.outliers.kept import kept_positions


def read_options(
    frame: Frame, method: Any = "robust", cov_type: Any = None, keep: Any = None
) -> tuple[str, str, list[int]]:
    """The arguments of `FCVAR.fit`."""
    method = choice(method, "method", METHODS)
    cov_type = choice(cov_type or COV_TYPES[METHODS.index(method)], "cov_type", COV_TYPES)
    require_no_keep(method, keep)
    return method, cov_type, [] if keep is None else kept_positions(keep, frame.timeline)


class FCVAR:
    """The fractionally cointegrated vector autoregression.

    Each series has the memory d, and `coint_rank` combinations of them have only d - b.

    Parameters
    ----------
    %(data)s
    k_ar_diff : int, optional
        Lags of the differences, up to 12. By default BIC chooses them at full rank, and adds any
        that this rank needs.
    coint_rank : int
        The number of long-run relations, from 0 to the number of series. Each is normalised on one
        of the first columns, so put first those that belong in them.
    same_order : bool
        Whether d = b, so that the relations have short memory. Otherwise b is at most d.
    trend : {"c", "ct"}, optional
        ``"c"`` gives each series a level, and ``"ct"`` a drift too. By default BIC chooses.
    s : float or list of float, optional
        The period of a fixed season, or 1 for none. By default BIC chooses how many harmonics to
        take, if any, of the seasons that the index or a periodogram suggests.
    freq : str or offset, optional
        The frequency of the dates, if the index does not show it.

    See Also
    --------
    select_lags : The table from which the lags are chosen.
    select_coint_rank : Tests for the rank.
    joint_memory : Whether the series have the same memory, as this model presumes.

    Notes
    -----
    With L = 1 - Δᵇ and Y = X - μ, the model is::

        Δᵈ Yₜ = αβ' Δ^(d-b) L Yₜ + Σᵢ Γᵢ Δᵈ Lⁱ Yₜ + εₜ

    Y is zero before the first row, and the innovations ε are independent. With d = b = 1 it is the
    vector error correction model. The mean μ holds the level, any drift and any season.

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
    >>> results = FCVAR(data).fit()
    >>> round(float(results.params["d"]), 1), results.beta.round(1).ravel().tolist()
    (0.8, [1.0, -2.0])
    >>> results.outliers().table["series"].to_dict()
    {300: 'y'}
    """

    def __init__(
        self,
        data: Any,
        k_ar_diff: int | None = None,
        coint_rank: int = 1,
        *,
        same_order: bool = True,
        trend: str | None = None,
        s: Any = None,
        freq: Any = None,
    ) -> None:
        self._frame = frame = read_frame(data, freq, to_the_end=True)
        rank = whole_number(coint_rank, "coint_rank", 0, len(frame.values))
        structure = read_structure(frame, k_ar_diff, trend, s)
        self._structure = replace(structure, rank=rank, same_order=flag(same_order, "same_order"))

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
        before, self._structure = self._structure, with_orders(self._structure, params)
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
            not, and also allows for changing variance. With either, the intervals and p-values
            follow the profile likelihood of d and b. If the last lag may be one too many, which
            can halve d, they also hold what the model without it supports.
        keep : labels, slice or mask, optional
            Times whose values are real, and so are never set aside.

        Returns
        -------
        FCVARResults
            The estimates, with forecasts, tests and plots.

        Notes
        -----
        Given d, b and μ, the rest is a reduced-rank regression. The search covers d and b from 0.01
        to 2 with a grid, and refines each local maximum, so it takes no starting values. The fit is
        the best of those that is not explosive. Gaps are integrated out of the likelihood.

        ``"robust"`` starts from the outliers of each series' own default fit, and judges them again
        under the joint model. A move that the series go on from is kept, however large.

        References
        ----------
        %(Johansen and Nielsen 2012)s
        %(Dempster, Laird and Rubin 1977)s
        """
        options = read_options(self._frame, method, cov_type, keep)
        record = estimated_record(self._frame, self._structure, *options)
        warn_of_the_search(record)
        return FCVARResults(record)

    def __repr__(self) -> str:
        structure, frame = self._structure, self._frame
        lags = "" if "lags" in structure.chosen else f"({structure.lags})"
        model = f"FCVAR{lags} of rank {structure.rank}"
        return f"<{model} model of {frame.names}, {frame.values.shape[1]} observations>"


def parts_of(model: FCVAR) -> tuple[Frame, Structure]:
    return model._frame, model._structure
