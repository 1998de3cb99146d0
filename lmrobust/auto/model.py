"""`AutoARFIMA`."""

from typing import Any

from lmrobust.auto.fitting import combine
from lmrobust.auto.results import AutoResults
from lmrobust.auto.seasons import read_seasons
from lmrobust.data.dataset import Dataset, read_dataset
from lmrobust.data.values import require_observed
from lmrobust.outliers.kept import kept_positions


class AutoARFIMA:
    """Forecasts with no choices: a few long-memory models combined, with outliers set aside.

    It finds the seasons and the calendar effects, and combines models of the series, its root and
    its log, with a drift, a damped trend or neither. A series with no noise gets a naive forecast,
    and so, with a warning, does one that is too short for any model.

    Parameters
    ----------
    endog : array_like
        The series. NaN means not observed.
    exog : array_like, optional
        Regressors. One that adds nothing is left out, with a warning.
    s : float or list of float, optional
        The seasons to look for, in observations, or 1 for none. By default the index suggests
        them. Either way, only those that the data show are used.
    %(dates)s

    See Also
    --------
    ARFIMA : One model, for inference on the memory.
    backtest : How well it forecasts your series.

    Notes
    -----
    The members share the outliers of one default fit. The predictive distribution is a weighted
    mixture of theirs, so its intervals allow for not knowing which is right.

    References
    ----------
    %(Bates and Granger 1969)s
    %(Hosking 1981)s

    Examples
    --------
    >>> from lmrobust import AutoARFIMA, LongMemoryProcess
    >>> y = 20 + LongMemoryProcess(d=0.3).generate_sample(200, rng=0)
    >>> AutoARFIMA(y).fit().get_forecast(3).summary_frame().shape
    (3, 4)
    """

    def __init__(
        self, endog: Any, exog: Any = None, *, s: Any = None, dates: Any = None, freq: Any = None
    ) -> None:
        given = isinstance(endog, Dataset)
        self._data = endog if given else read_dataset(endog, exog, dates, freq, "drop")
        require_observed(self._data.y)
        self._periods, self.nobs = read_seasons(s, self._data.timeline), self._data.y.size

    def __repr__(self) -> str:
        return f"<AutoARFIMA model of {self._data.label!r}, {self.nobs} observations>"

    def fit(self, *, keep: Any = None) -> AutoResults:
        """Find the seasons and the outliers, and fit the members.

        Parameters
        ----------
        %(keep)s

        Returns
        -------
        AutoResults
            The members and their weights, with forecasts and outliers.

        References
        ----------
        %(Bates and Granger 1969)s
        """
        kept = () if keep is None else tuple(kept_positions(keep, self._data.timeline))
        return AutoResults(combine(self._data, self._periods, kept))


def inputs_of(model: AutoARFIMA) -> tuple[Dataset, list[float]]:
    """For the package's own use: the data, and the seasons to look for."""
    return model._data, model._periods
