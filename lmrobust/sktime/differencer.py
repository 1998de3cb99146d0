"""Fractional differences as an sktime transformer."""

from typing import Any

import pandas as pd
from sktime.transformations.base import BaseTransformer

from lmrobust._types import FloatArray
from lmrobust.data.checks import real_number
from lmrobust.data.holidays import LONGEST_HOLIDAY
from lmrobust.data.time_reading import read_timeline
from lmrobust.models.arfima import ARFIMA
from lmrobust.process.fractional_differences import fracdiff, fracint


def _first_hole(fitted: pd.Index, times: pd.Index) -> Any:
    """The first time of the `fitted` calendar that these `times` skip, if it is no holiday."""
    try:
        timeline = read_timeline(fitted)
    except ValueError:  # On no calendar, the rows are taken as they stand.
        return None
    if timeline.step is None or isinstance(timeline.step, float):
        return None
    expected = timeline.labels(0, len(timeline.index) + len(times) + 1)
    lacking = expected[expected <= times[-1]].difference(times)
    if timeline.has_holidays and fitted.freq is None:
        breaks = times[times.searchsorted(lacking)] - lacking
        lacking = lacking[(breaks >= LONGEST_HOLIDAY) & (lacking > fitted[-1])]
    return lacking[0] if len(lacking) else None


def _like(X: pd.Series, whole: pd.Series, values: FloatArray) -> pd.Series:
    return pd.Series(values[whole.index.get_indexer(X.index)], X.index, name=X.name)


class FractionalDifferencer(BaseTransformer):
    """(1 - B)^d of a series less its mean. The inverse is exact, on new values too.

    New values are filtered with all the earlier ones that `fit` and `update` have seen. Values
    are matched by label, and a time that is skipped is an error, unless it may be a holiday.

    Parameters
    ----------
    d : float, optional
        The memory to take out. By default, that of ``ARFIMA(y).fit()``.

    Attributes
    ----------
    d_, mean_ : float
        The memory and the mean in use.

    References
    ----------
    %(Hosking 1981)s

    Examples
    --------
    >>> import pandas as pd
    >>> from lmrobust.sktime import FractionalDifferencer
    >>> FractionalDifferencer(1).fit_transform(pd.Series([1.0, 2, 6])).tolist()
    [-2.0, 1.0, 4.0]
    """

    _tags = {
        "authors": "lmrobust",
        "maintainers": "lmrobust",
        "scitype:transform-input": "Series",
        "scitype:transform-output": "Series",
        "scitype:instancewise": True,
        "X_inner_mtype": "pd.Series",
        "y_inner_mtype": "None",
        "fit_is_empty": False,
        "transform-returns-same-time-index": True,
        "capability:multivariate": False,
        "capability:inverse_transform": True,
        "capability:categorical_in_X": False,
        "capability:missing_values": False,
    }

    def __init__(self, d: float | None = None) -> None:
        self.d = d
        super().__init__()

    def _fit(self, X: pd.Series, y: Any = None) -> "FractionalDifferencer":
        self.d_ = (
            ARFIMA(X.to_numpy()).fit().process.d if self.d is None else real_number(self.d, "d")
        )
        self.mean_ = float(X.mean())
        self._seen = X - self.mean_
        return self

    def update(self, X: Any, y: Any = None, update_params: bool = True) -> "FractionalDifferencer":
        """Remember later values. d and the mean stay as they are, whatever `update_params` is.

        Parameters
        ----------
        X : pandas.Series
            The later values.
        y : optional
            Not used.
        update_params : bool
            Not used.

        Returns
        -------
        FractionalDifferencer
            This transformer.
        """
        super().update(X, y, update_params=True)
        return self

    def _update(self, X: pd.Series, y: Any = None) -> "FractionalDifferencer":
        later = self._up_to(X - self.mean_, self._seen)
        self._seen = later.combine_first(self._seen)
        return self

    def _up_to(self, X: pd.Series, known: pd.Series) -> pd.Series:
        """The values of `X`, and of what is `known` at the other times, up to the end of `X`."""
        whole = X.combine_first(known[known.index <= X.index[-1]])
        if (time := _first_hole(self._seen.index, whole.index)) is not None:
            raise ValueError(
                f"Each fractional difference needs all the earlier values, and that of {time} is "
                "not known. Give every time from the end of the fitted series: forecast the whole "
                "horizon, or call update with the values between."
            )
        return whole

    def _transform(self, X: pd.Series, y: Any = None) -> pd.Series:
        whole = self._up_to(X - self.mean_, self._seen)
        return _like(X, whole, fracdiff(whole.to_numpy(), self.d_))

    def _inverse_transform(self, X: pd.Series, y: Any = None) -> pd.Series:
        known = pd.Series(fracdiff(self._seen.to_numpy(), self.d_), self._seen.index)
        whole = self._up_to(X, known)
        return _like(X, whole, fracint(whole.to_numpy(), self.d_) + self.mean_)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's own checks.

        Parameters
        ----------
        parameter_set : str
            Not used.

        Returns
        -------
        list of dict
            Arguments for the class.
        """
        return [{"d": 0.4}, {}]
