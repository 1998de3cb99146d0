"""`backtest`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import EstimationWarning

from lmrobust._types import FloatArray
from lmrobust.auto.combination import Combination
from lmrobust.auto.fitting import carried_over, combine
from lmrobust.auto.model import AutoARFIMA, inputs_of
from lmrobust.data.checks import (
    MAX_STEPS,
    affordable,
    holding_warnings,
    significance,
    warn,
    whole_number,
)
from lmrobust.data.kept import kept_positions
from lmrobust.data.progress import tracked
from lmrobust.data.values import require_observed
from lmrobust.fitting.setup import Setup
from lmrobust.forecasting.prediction import Prediction
from lmrobust.models.base import Handle, LongMemoryModel
from lmrobust.models.validation import dependent
from lmrobust.results.results import LongMemoryResults, record_of

MAX_BACKTEST_WORK = 2e8


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """The outcome of `backtest`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each origin and horizon. ``origin`` is the last time that the forecast knew, and
        ``scale`` the mean error of the naive forecast up to then.
    scores : pandas.DataFrame
        ``mae``, ``rmse``, ``mase``, ``coverage`` and the ``count`` of forecasts, by horizon.
    """

    table: pd.DataFrame
    scores: pd.DataFrame

    def __repr__(self) -> str:
        return repr(self.scores)


def _naive_error(y: FloatArray, season: int) -> float:
    errors = np.abs(y[season:] - y[:-season])
    return float(np.nanmean(errors if (errors > 0).any() else np.abs(np.diff(y[~np.isnan(y)]))))


def _known_columns(setup: Setup, origin: int) -> list[int]:
    """The columns of exog whose effects the values before `origin` can show."""
    names, count = setup.regressor_names, len(setup.data.exog_names)
    rows, kept = (
        setup.design[:, np.flatnonzero(~np.isnan(setup.data.y[:origin]))],
        [*range(len(names))],
    )
    while rows.size and (weak := dependent(rows[kept], [names[j] for j in kept])).size:
        name = names[kept.pop(weak[0])]
        warn(f"{name!r} shows no effect of its own yet, so it is left out.", EstimationWarning)
    return [j - len(names) + count for j in kept if j >= len(names) - count]


class _Stated:
    """Forecasts from one origin after another, and the season for their naive rival."""

    def __init__(self, model: Any, fit_kwargs: dict[str, Any]) -> None:
        self.whole, self.fit_kwargs = Handle(model), fit_kwargs
        self.data = self.whole.setup.data
        keep = fit_kwargs.get("keep")
        self.real = None if keep is None else kept_positions(keep, self.data.timeline)

    def __call__(self, origin: int, stop: int, refit: bool) -> tuple[Prediction, int]:
        whole = self.whole
        if refit:
            self.kept = _known_columns(whole.setup, origin)
        past = whole.on(self.data.head(origin).with_columns(self.kept))
        keep = None if self.real is None else [at for at in self.real if at < origin]
        if refit:
            options = self.fit_kwargs | {"keep": keep}
            fixed = {k: v for k, v in whole.fixed.items() if k in past.setup.param_names}
            self.results: LongMemoryResults = past.model.fit_constrained(fixed, **options)
        else:
            record = past.update(record_of(self.results), False, None, keep, 0)
            self.results = LongMemoryResults(past, record)
        future = whole.model.exog[origin:stop, self.kept] if self.kept else None
        return self.results.get_prediction(origin, stop - 1, exog=future), past.setup.spec.season


class _Automatic:
    """The same, for `AutoARFIMA`."""

    def __init__(self, model: Any, fit_kwargs: dict[str, Any]) -> None:
        if fit_kwargs:
            raise TypeError(f"AutoARFIMA's fit takes no options. Leave out {list(fit_kwargs)}.")
        self.data, self.periods = inputs_of(model)
        self.exog = self.data.design("n", []).T if self.data.exog_names else None

    def __call__(self, origin: int, stop: int, refit: bool) -> tuple[Prediction, int]:
        past = self.data.head(origin)
        require_observed(past.y)
        self.fit: Combination = (
            combine(past, self.periods) if refit else carried_over(self.fit, past)
        )
        future = None if self.exog is None else self.exog[origin:stop]
        season = next((int(s) for s in self.periods if s == int(s) and s < origin), 1)
        return self.fit.predict(origin, stop, origin, future), season


def _scores(table: pd.DataFrame) -> pd.DataFrame:
    seen = table.dropna(subset="actual")
    errors = seen["error"]
    terms = {"mae": errors.abs(), "rmse": errors**2, "mase": errors.abs() / seen["scale"]}
    terms["coverage"] = seen["actual"].between(seen["lower"], seen["upper"]).astype(float)
    groups = pd.DataFrame(terms).groupby(seen["horizon"])
    return groups.mean().assign(rmse=lambda frame: np.sqrt(frame["rmse"]), count=groups.size())


def backtest(
    model: LongMemoryModel | AutoARFIMA,
    *,
    horizon: int,
    start: Any,
    step: int = 1,
    refit: bool = True,
    alpha: float = 0.05,
    progress: bool | None = None,
    **fit_kwargs: Any,
) -> Backtest:
    """Forecast from rolling origins, each with only the values before it.

    Outliers and a Box-Cox power are found anew from those values too. Any `exog` is taken as known.
    A column that has not varied by an origin is left out there.

    Parameters
    ----------
    model : model
        A model of the whole series.
    horizon : int
        Steps ahead from each origin. The last origin leaves room for all of them.
    start : int, float or label
        The first time to forecast: a position, a share of the series, or a label.
    step : int
        Steps between origins.
    refit : bool
        Whether to estimate at every origin, or only at the first.
    alpha : float
        The intervals have level ``1 - alpha``.
    progress : bool, optional
        Whether to show a bar. By default, long work does in a terminal or a notebook.
    **fit_kwargs
        For ``fit``.

    Examples
    --------
    >>> from lmrobust import ARFIMA, LongMemoryProcess, backtest
    >>> model = ARFIMA(LongMemoryProcess(d=0.3).generate_sample(200, rng=0))
    >>> backtest(model, horizon=2, start=180, step=6).scores["count"].tolist()
    [4, 4]
    """
    if not isinstance(model, LongMemoryModel | AutoARFIMA):
        raise TypeError(f"model must be a model such as ARFIMA(y), not {model!r}.")
    forecaster = (_Automatic if isinstance(model, AutoARFIMA) else _Stated)(model, fit_kwargs)
    data, n, alpha = forecaster.data, model.nobs, significance(alpha)
    horizon, step = whole_number(horizon, "horizon", 1, MAX_STEPS), whole_number(step, "step", 1)
    share = isinstance(start, float) and 0 < start < 1
    first = int(start * n) if share else data.timeline.locate(start, "start")
    if not 0 < first <= n - horizon:
        raise ValueError(
            f"start={start!r} leaves no room for data before it and {horizon} steps after it, in a "
            f"series of {n}. Move it, or shorten the horizon."
        )
    origins = range(first, n - horizon + 1, step)
    work = len(origins) * (n + horizon**2 / 100) * (1 if refit else 0.2)
    affordable(
        work, MAX_BACKTEST_WORK, "Origins times length", "Use a larger step or a later start."
    )
    blocks: list[FloatArray] = []
    with holding_warnings() as held:
        for origin in tracked(origins, len(origins), "Origins", progress):
            forecast, season = forecaster(origin, origin + horizon, refit or not blocks)
            columns = data.y[origin:][:horizon], forecast.predicted_mean, forecast.conf_int(alpha)
            scale = _naive_error(data.y[:origin], season)
            blocks.append(np.column_stack((*columns, np.full(horizon, scale))))
    if held:
        warn(f"The fits gave {len(held)} warnings. The first: {held[0]}", EstimationWarning)
    known, ahead = np.repeat(origins, horizon) - 1, np.tile(np.arange(1, horizon + 1), len(origins))
    index = data.timeline.index
    table = pd.DataFrame({"origin": index[known], "horizon": ahead, "time": index[known + ahead]})
    table[["actual", "forecast", "lower", "upper", "scale"]] = np.vstack(blocks)
    table.insert(5, "error", table["actual"] - table["forecast"])
    return Backtest(table, _scores(table))
