"""Fractional differences as an sktime transformer."""

from typing import Any

import pandas as pd
from sktime.transformations.base import BaseTransformer

from lmrobust.data.checks import real_number
from lmrobust.models.arfima import ARFIMA
from lmrobust.process.fractional_differences import fracdiff, fracint


class FractionalDifferencer(BaseTransformer):
    """(1 - B)^d of a series less its mean. The inverse is exact, on new values too.

    New values are filtered with all the earlier ones that `fit` and `update` have seen.

    Parameters
    ----------
    d : float, optional
        The memory to take out. By default, that of ``ARFIMA(y).fit()``.

    Attributes
    ----------
    d_, mean_ : float
        The memory and the mean in use.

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

    def _update(self, X: pd.Series, y: Any = None) -> "FractionalDifferencer":
        self._seen = (X - self.mean_).combine_first(self._seen)
        return self

    def _before(self, X: pd.Series) -> list[float]:
        return self._seen[self._seen.index < X.index[0]].tolist()

    def _transform(self, X: pd.Series, y: Any = None) -> pd.Series:
        values = fracdiff([*self._before(X), *(X - self.mean_)], self.d_)
        return pd.Series(values[-len(X) :], X.index, name=X.name)

    def _inverse_transform(self, X: pd.Series, y: Any = None) -> pd.Series:
        before = self._before(X)
        values = fracint([*(fracdiff(before, self.d_) if before else ()), *X], self.d_)
        return pd.Series(values[-len(X) :] + self.mean_, X.index, name=X.name)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's own checks."""
        return [{"d": 0.4}, {}]
