"""The models as an sktime forecaster."""

from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster
from statsmodels.tools.sm_exceptions import ValueWarning

from lmrobust.auto.model import AutoARFIMA
from lmrobust.auto.results import AutoResults, combination_of
from lmrobust.data.checks import MAX_STEPS, choice, warn
from lmrobust.data.dataset import Dataset
from lmrobust.data.timeline import Timeline
from lmrobust.forecasting.conditional_series import fitted_series
from lmrobust.forecasting.predictor import Predictor
from lmrobust.models.classes import CLASSES
from lmrobust.process.core import DeterministicError
from lmrobust.results.results import record_of


class LongMemoryForecaster(BaseForecaster):
    """A long-memory forecaster that resists outliers.

    Parameters
    ----------
    model : {"ARFIMA", "SARFIMA", "KFactorGARMA", "L1ARMA", "AutoARFIMA"}
        The model class. The last takes only `s`.
    order, seasonal_order, s, k, periods, trend, box_cox : optional
        As for that class. Those left as None take its defaults.
    method : str, optional
        As in ``fit``.
    harmonics, volatility, distribution, noise : optional
        As for that class.

    Attributes
    ----------
    results_ : results
        The fitted model.

    References
    ----------
    %(Granger and Joyeux 1980)s
    %(Hosking 1981)s

    Examples
    --------
    >>> import pandas as pd
    >>> from lmrobust import LongMemoryProcess
    >>> from lmrobust.sktime import LongMemoryForecaster
    >>> y = pd.Series(LongMemoryProcess(d=0.3).generate_sample(200, rng=0))
    >>> LongMemoryForecaster().fit(y).predict(fh=[1, 2]).index.tolist()
    [200, 201]
    """

    _tags = {
        "authors": "lmrobust",
        "maintainers": "lmrobust",
        "y_inner_mtype": "pd.Series",
        "X_inner_mtype": "pd.DataFrame",
        "requires-fh-in-fit": False,
        "capability:exogenous": True,
        "capability:missing_values": True,
        "capability:categorical_in_X": False,
        "capability:update": True,
        "capability:insample": True,
        "capability:pred_int": True,
        "capability:pred_int:insample": True,
    }

    def __init__(
        self,
        model: str = "ARFIMA",
        order: Any = None,
        seasonal_order: Any = None,
        s: int | None = None,
        k: int | None = None,
        periods: Any = None,
        trend: str = "c",
        box_cox: float | str | None = None,
        method: str | None = None,
        harmonics: Any = None,
        volatility: str | None = None,
        distribution: str | None = None,
        noise: bool | None = None,
    ) -> None:
        self.noise = noise
        self.harmonics = harmonics
        self.volatility = volatility
        self.distribution = distribution
        self.model = model
        self.order = order
        self.seasonal_order = seasonal_order
        self.s = s
        self.k = k
        self.periods = periods
        self.trend = trend
        self.box_cox = box_cox
        self.method = method
        super().__init__()

    def _fit(self, y: pd.Series, X: Any = None, fh: Any = None) -> "LongMemoryForecaster":
        settings = {k: v for k, v in self.get_params().items() if v is not None}
        name = choice(settings.pop("model"), "model", [*CLASSES, "AutoARFIMA"])
        if name not in CLASSES:
            if others := sorted(settings.keys() - {"s", *["trend"] * (self.trend == "c")}):
                raise ValueError(f"AutoARFIMA chooses for itself. Leave out {', '.join(others)}.")
            self.results_: Any = AutoARFIMA(y, _rows(X, y.index), s=self.s).fit()
            return self
        model_class = CLASSES[name]
        method = settings.pop("method", None)
        try:
            self.results_ = model_class(y, _rows(X, y.index), missing="drop", **settings).fit(
                method
            )
        except ValueError as error:
            # sktime's pipelines can pass the target among the regressors, and expect a fit.
            if X is None or not isinstance(error, DeterministicError):
                raise
            warn("X holds the series itself, so the fit leaves X out.", ValueWarning)
            self.results_ = model_class(y, **settings).fit(method)
        return self

    def _dataset(self) -> Dataset:
        if isinstance(self.results_, AutoResults):
            return combination_of(self.results_).data
        return record_of(self.results_).setup.data

    def _update(
        self, y: pd.Series, X: Any = None, update_params: bool = True
    ) -> "LongMemoryForecaster":
        data = self._dataset()
        whole = y.combine_first(pd.Series(data.y, data.timeline.index)).rename(data.name)
        exog = None
        if data.exog_names:
            exog = pd.DataFrame(data.exog, data.timeline.index, data.exog_names)
            if X is not None:
                exog = data.own_columns(X, len(X), "X").astype(float).combine_first(exog)
            exog = exog.reindex(whole.index)
            whole = whole.mask(exog.isna().any(axis=1))
        n = data.y.size
        if not update_params and len(whole) > n and not y.index.isin(whole.index[:n]).any():
            self.results_ = self.results_.append(
                whole.iloc[n:], exog if exog is None else exog.iloc[n:]
            )
            return self
        self.results_ = self.results_.apply(whole, exog, refit=update_params)
        return self

    def _prediction(self, fh: Any, X: Any) -> tuple[Any, np.ndarray, pd.Index]:
        """Predictions that span the horizon, the places of its steps in them, and their labels."""
        data = self._dataset()
        n, index = data.y.size, data.timeline.index
        known = min(int(index.searchsorted(self.cutoff[0], "right")), n)
        positions = _positions(data.timeline, known, fh)
        first, last = int(positions.min()), int(positions.max())
        if first < 0:
            raise ValueError("The horizon starts before the series does. Use a later one.")
        exog = None
        if data.exog_names and last >= n and X is not None:
            # sktime gives rows only for the steps asked for, and no other row affects those.
            exog = X.astype(float).reindex(data.timeline.future(last + 1 - n))
            exog.iloc[~np.isin(np.arange(n, last + 1), positions)] = 0.0
        if isinstance(self.results_, AutoResults):
            prediction = combination_of(self.results_).predict(first, last + 1, known, exog)
        else:
            record = record_of(self.results_)
            prediction = Predictor(fitted_series(record)).predict(
                first, last + 1, known, exog, uncertain=record.estimated
            )
        labels = data.timeline.labels(first, last + 1)
        labels = labels if len(labels) == len(positions) else labels[positions - first]
        return prediction, positions - first, labels if fh.is_relative else fh.to_pandas()

    def _predict(self, fh: Any, X: Any = None) -> pd.Series:
        prediction, rows, index = self._prediction(fh, X)
        return pd.Series(
            prediction.predicted_mean.to_numpy()[rows], index, name=self._dataset().name
        )

    def _predict_interval(self, fh: Any, X: Any, coverage: Any) -> pd.DataFrame:
        prediction, rows, index = self._prediction(fh, X)
        limits = [
            prediction.conf_int(min(1 - level, 1 - 1e-12)).to_numpy()[rows] for level in coverage
        ]
        columns = self._get_columns(method="predict_interval", coverage=coverage)
        return pd.DataFrame(np.hstack(limits), index, columns)

    def _predict_var(self, fh: Any, X: Any = None, cov: bool = False) -> pd.DataFrame:
        prediction, rows, index = self._prediction(fh, X)
        return pd.DataFrame(
            prediction.var_pred_mean.to_numpy()[rows],
            index,
            self._get_columns(method="predict_var"),
        )

    def _get_fitted_params(self) -> dict[str, float]:
        results = self.results_.best if isinstance(self.results_, AutoResults) else self.results_
        return {} if results is None else results.params.to_dict()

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
        return [{}, {"trend": "n", "method": "whittle"}]


def _positions(timeline: Timeline, known: int, fh: Any) -> np.ndarray:
    """Of a horizon, after `known` times. Its steps are the series' own, which sktime's are not."""
    wanted = fh.to_pandas()
    if not fh.is_relative:
        n, ahead = len(timeline.index), len(wanted)
        while (labels := timeline.labels(0, n + ahead))[-1] < wanted[-1] and ahead < MAX_STEPS:
            ahead *= 4
        if ((positions := labels.get_indexer(wanted)) < 0).any():
            raise ValueError(
                f"{wanted[positions.argmin()]} is not a time of the series, which has "
                f"{labels[0]} and then {labels[1]}. Ask for such times, from its start on."
            )
        return np.asarray(positions)
    if wanted.dtype.kind not in "iu":
        return _positions(timeline, known, fh.to_absolute(timeline.index[known - 1 : known]))
    steps = wanted.to_numpy().astype(int)
    if known == len(timeline.index) and steps.max() > 0:
        opened = timeline.open_steps(int(steps.max())) + 1
        steps = np.where(steps > 0, opened[steps.clip(1) - 1], steps)
    return known - 1 + steps


def _rows(X: pd.DataFrame | None, index: pd.Index) -> pd.DataFrame | None:
    return None if X is None or X.empty else X.reindex(index)
