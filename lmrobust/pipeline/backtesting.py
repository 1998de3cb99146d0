"""`backtest`."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple, overload

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.tools.sm_exceptions import EstimationWarning

from lmrobust._types import FloatArray, IntArray
from lmrobust.auto.combination import Combination
from lmrobust.auto.fitting import combine, continued
from lmrobust.auto.model import AutoARFIMA, inputs_of
from lmrobust.data.checks import (
    MAX_STEPS,
    affordable,
    flag,
    holding_warnings,
    significance,
    warn,
    whole_number,
)
from lmrobust.data.dataset import Dataset
from lmrobust.data.progress import tracked
from lmrobust.forecasting.conditional_series import fitted_series
from lmrobust.forecasting.origins import can_be_filtered, from_origins
from lmrobust.forecasting.prediction import Prediction
from lmrobust.forecasting.record import Record
from lmrobust.forecasting.setup import Setup
from lmrobust.models.base import Handle, LongMemoryModel
from lmrobust.models.validation import independent
from lmrobust.multivariate import appending
from lmrobust.multivariate.choices import read_lags
from lmrobust.multivariate.estimation import linear_algebra
from lmrobust.multivariate.forecasts import JointPrediction, forecast_errors, forecast_means
from lmrobust.multivariate.frame import standardised
from lmrobust.multivariate.model import FCVAR, parts_of, read_options
from lmrobust.multivariate.record import JointRecord, estimated_record
from lmrobust.multivariate.summary import warn_of_the_search
from lmrobust.outliers.kept import kept_positions
from lmrobust.pipeline.backtest_results import Backtest, ManyBacktests
from lmrobust.pipeline.splitting import Layout
from lmrobust.pipeline.workers import Outcomes
from lmrobust.results.results import LongMemoryResults, record_of

MAX_BACKTEST_WORK = 2e8


class _Fold(NamedTuple):
    """One forecast: from the values at `begin` up to `origin`, of those up to `stop`."""

    begin: int
    origin: int
    stop: int
    refit: bool

    @property
    def known(self) -> int:
        return self.origin - self.begin

    @property
    def steps(self) -> int:
        return self.stop - self.origin

    def within(self, positions: list[int]) -> list[int]:
        """Those that it knows, counted from its beginning."""
        return [at - self.begin for at in positions if self.begin <= at < self.origin]


def read_plan(
    horizon: Any, step: Any, refit: Any, window: Any, bias_adjust: Any, alpha: Any
) -> dict[str, Any]:
    """The arguments that every backtest takes, checked."""
    return {
        "horizon": whole_number(horizon, "horizon", 1, MAX_STEPS),
        "step": whole_number(step, "step", 1),
        "refit": _read_refit(refit),
        "window": None if window is None else whole_number(window, "window", 1),
        "bias_adjust": flag(bias_adjust, "bias_adjust"),
        "alpha": significance(alpha),
    }


def _read_refit(refit: Any) -> int:
    """The origins from one fit to the next, or 0 for one fit alone."""
    return int(refit) if isinstance(refit, bool | np.bool_) else whole_number(refit, "refit", 0)


def _naive_error(y: FloatArray, season: int) -> float:
    """It is NaN if the series has not yet changed."""
    errors = np.abs(y[season:] - y[:-season])
    errors = errors if (errors > 0).any() else np.abs(np.diff(y[~np.isnan(y)]))
    return float(np.nanmean(errors)) if errors.any() else np.nan


def _naive_forecast(y: FloatArray, times: IntArray, season: int) -> FloatArray:
    """The last value of each time's season, or else the last of all."""
    seen = np.flatnonzero(~np.isnan(y))
    latest = np.full(season, -1)
    np.maximum.at(latest, seen % season, seen)
    return y[np.where(latest < 0, seen[-1], latest)[times % season]]


def _known_columns(setup: Setup, fold: _Fold) -> list[int]:
    """The columns of exog whose effects the known values can show."""
    names, count = setup.regressor_names, len(setup.data.exog_names)
    rows = setup.design[
        :, fold.begin + np.flatnonzero(~np.isnan(setup.data.y[fold.begin : fold.origin]))
    ]
    kept = independent(rows, "const" in names)
    for name in (name for j, name in enumerate(names) if j not in kept):
        warn(f"{name!r} shows no effect of its own yet, so it is left out.", EstimationWarning)
    return [j - len(names) + count for j in kept if j >= len(names) - count]


class _Forecaster:
    """Of one or more `series`. After a forecast, `season` is that of the naive one."""

    series: list[Dataset]
    season = 1

    def __init__(self, alpha: float, bias_adjust: bool) -> None:
        self.alpha, self.bias_adjust = alpha, bias_adjust

    def prediction(self, fold: _Fold) -> Prediction | JointPrediction:
        raise NotImplementedError

    def alone(self, fold: _Fold) -> FloatArray:
        """A row for each step: the forecasts, the lower limits and the upper limits."""
        forecast = self.prediction(fold)
        return np.column_stack((forecast.predicted_mean, forecast.conf_int(self.alpha)))

    def forecasts(self, folds: list[_Fold]) -> Iterator[FloatArray]:
        """From origins that share the fit at the first."""
        return map(self.alone, folds)


class _Stated(_Forecaster):
    def __init__(
        self, model: Any, fit_kwargs: dict[str, Any], alpha: float, bias_adjust: bool
    ) -> None:
        super().__init__(alpha, bias_adjust)
        self.whole, self.fit_kwargs = Handle(model), fit_kwargs
        self.series, self.season = [data := self.whole.setup.data], self.whole.setup.spec.season
        if data.censored is not None:
            raise ValueError(
                "A backtest scores forecasts against true values, and some of these are censored. "
                "To see how the limits were predicted, use append() and the residuals' diagnostics."
            )
        keep = fit_kwargs.get("keep")
        self.real = None if keep is None else kept_positions(keep, data.timeline)

    def _past(self, fold: _Fold) -> tuple[Handle, list[int] | None]:
        """The model of the values that it knows, and those among them that are kept as real."""
        data = self.series[0].part(fold.begin, fold.origin).with_columns(self.columns)
        return self.whole.on(data), None if self.real is None else fold.within(self.real)

    def _exog(self, fold: _Fold) -> Any:
        rows = slice(fold.origin, fold.stop)
        return self.whole.model.exog[rows, self.columns] if self.columns else None

    def prediction(self, fold: _Fold) -> Prediction:
        if fold.refit:
            self.columns = _known_columns(self.whole.setup, fold)
        past, keep = self._past(fold)
        if fold.refit:
            fixed = {k: v for k, v in self.whole.fixed.items() if k in past.setup.param_names}
            results = past.model.fit_constrained(fixed, **self.fit_kwargs | {"keep": keep})
        else:
            results = LongMemoryResults(past, past.update(self.record, False, None, keep, 0))
        self.record: Record = record_of(results)
        span = fold.known, fold.known + fold.steps - 1
        return results.get_prediction(*span, exog=self._exog(fold), bias_adjust=self.bias_adjust)

    def forecasts(self, folds: list[_Fold]) -> Iterator[FloatArray]:
        first, *later = folds
        yield self.alone(first)
        if not later:
            return
        last, (past, keep) = later[-1], self._past(later[-1])
        record = past.update(self.record, False, None, keep, 0)
        series, start = fitted_series(record), record.setup.span.start
        design = record.setup.continued_design(self._exog(last), last.known + last.steps)
        origins, steps = np.array([(fold.known - start, fold.steps) for fold in later]).T
        shared = can_be_filtered(series, origins, steps)
        scores = special.ndtri(self.alpha / 2) * np.array([1.0, -1.0])
        plan = origins[shared], int(steps[shared].max(initial=1)), scores, self.bias_adjust
        found = from_origins(series, design[:, start:], *plan)
        for fold, is_shared in zip(later, shared):
            yield next(found) if is_shared else self.alone(fold)


class _Automatic(_Forecaster):
    def __init__(
        self, model: Any, fit_kwargs: dict[str, Any], alpha: float, bias_adjust: bool
    ) -> None:
        super().__init__(alpha, bias_adjust)
        if others := [key for key in fit_kwargs if key != "keep"]:
            raise TypeError(f"AutoARFIMA's fit takes only keep. Leave out {others}.")
        data, self.periods = inputs_of(model)
        self.series, self.exog = [data], data.design("n", []).T if data.exog_names else None
        keep = fit_kwargs.get("keep")
        self.real = [] if keep is None else kept_positions(keep, data.timeline)

    def prediction(self, fold: _Fold) -> Prediction:
        past, kept = self.series[0].part(fold.begin, fold.origin), tuple(fold.within(self.real))
        self.fit: Combination = (
            combine(past, self.periods, kept) if fold.refit else continued(self.fit, past, kept)
        )
        future = None if self.exog is None else self.exog[fold.origin : fold.stop]
        self.season = next((int(s) for s in self.periods if s == int(s) and s < fold.known), 1)
        times = fold.known, fold.known + fold.steps, fold.known
        return self.fit.predict(*times, future, bias_adjust=self.bias_adjust)


class _Joint(_Forecaster):
    def __init__(
        self, model: Any, fit_kwargs: dict[str, Any], alpha: float, bias_adjust: bool
    ) -> None:
        super().__init__(alpha, bias_adjust)
        if others := [key for key in fit_kwargs if key not in ("method", "cov_type", "keep")]:
            raise TypeError(f"FCVAR's fit takes method, cov_type and keep. Leave out {others}.")
        self.frame, self.structure = parts_of(model)
        self.method, self.cov_type, self.real = read_options(self.frame, **fit_kwargs)
        self.series = [self.frame.series(j) for j in range(len(self.frame.names))]

    def prediction(self, fold: _Fold) -> JointPrediction:
        past, kept = self.frame.part(fold.begin, fold.origin), fold.within(self.real)
        if fold.refit:
            read_lags(self.structure.lags, "k_ar_diff", past.values)
            options = self.method, self.cov_type, kept
            self.record: JointRecord = estimated_record(
                standardised(past), self.structure, *options
            )
            warn_of_the_search(self.record)
        else:
            past = replace(past, centre=self.record.frame.centre, unit=self.record.frame.unit)
            self.record = appending.continued(self.record, past, kept)
        steps, periods = fold.steps, dict(self.record.structure.deterministic.harmonics)
        with linear_algebra():
            found = forecast_means(self.record, steps), forecast_errors(self.record, steps)
        self.season = next((int(s) for s in periods if s == int(s)), 1)
        return JointPrediction(past, pd.RangeIndex(steps), *found)


def _outcome(
    data: Dataset, origins: IntArray, times: IntArray, rows: FloatArray, alpha: float, step: int
) -> Backtest:
    """`rows` has the actual value, forecast, limits, scale and naive forecast of each time."""
    index, horizon = data.timeline.index, times.shape[1]
    table = pd.DataFrame(
        {
            "origin": index[origins.repeat(horizon)],
            "horizon": np.tile(np.arange(1, horizon + 1), len(origins)),
            "time": index[times.ravel()],
        }
    )
    table[["actual", "forecast", "lower", "upper", "scale", "naive"]] = rows
    table.insert(5, "error", table["actual"] - table["forecast"])
    return Backtest(table.dropna(subset="actual", ignore_index=True), alpha, step, data.label)


def data_of(model: LongMemoryModel | AutoARFIMA) -> Dataset:
    return inputs_of(model)[0] if isinstance(model, AutoARFIMA) else Handle(model).setup.data


@overload
def backtest(model: FCVAR, *, horizon: int, start: Any, **options: Any) -> ManyBacktests: ...
@overload
def backtest(
    model: LongMemoryModel | AutoARFIMA, *, horizon: int, start: Any, **options: Any
) -> Backtest: ...
def backtest(
    model: LongMemoryModel | AutoARFIMA | FCVAR,
    *,
    horizon: int,
    start: Any,
    step: int = 1,
    refit: bool | int = True,
    window: int | None = None,
    bias_adjust: bool = False,
    alpha: float = 0.05,
    progress: bool | None = None,
    **fit_kwargs: Any,
) -> Backtest | ManyBacktests:
    """Forecast from rolling origins, each with only the values before it.

    Outliers and a Box-Cox power are found anew from those values too. Any `exog` is taken as known.
    A column that has not varied by an origin is left out there.

    Parameters
    ----------
    model : model
        A model of the whole series, or an `FCVAR` of several.
    horizon : int
        Observed times ahead of each origin, so holidays and gaps do not count. The last origin
        leaves room for all of them.
    start : int, float or label
        The first time to forecast: a position, a share of the series, or a label.
    step : int
        Observed times between origins.
    refit : bool or int
        Whether to estimate at every origin, or the count of origins from one fit to the next.
        Between fits, the later values go through the filter of ``append``.
    window : int, optional
        Each fit takes only so many of the last observed values. By default it takes all.
    bias_adjust : bool
        After a Box-Cox transform, whether to forecast the mean and not the median. Squared errors
        and QLIKE ask for the mean.
    %(alpha)s
    progress : bool, optional
        Whether to show a bar. By default, long work does in a terminal or a notebook.
    **fit_kwargs
        For ``fit``.

    Returns
    -------
    Backtest or ManyBacktests
        Each forecast, the scores at each horizon, and a test against another forecaster. For an
        `FCVAR`, there is one for each series.

    Notes
    -----
    The mean absolute scaled error, MASE, is the mean error over that of the naive forecast in the
    values before the origin.

    Between fits, a model's forecasts are read from one pass of the filter. They are those of
    ``append`` and ``get_forecast``. Where limits are simulated, origins with a like variance share
    one simulation, so the two agree within its error.

    References
    ----------
    %(Hyndman and Koehler 2006)s
    %(Gneiting and Raftery 2007)s

    Examples
    --------
    >>> from lmrobust import ARFIMA, LongMemoryProcess, backtest
    >>> model = ARFIMA(LongMemoryProcess(d=0.3).generate_sample(200, rng=0))
    >>> backtest(model, horizon=2, start=180, step=6).scores["count"].tolist()
    [4, 4]
    """
    if not isinstance(model, LongMemoryModel | AutoARFIMA | FCVAR):
        raise TypeError(f"model must be a model such as ARFIMA(y), not {model!r}.")
    plan = read_plan(horizon, step, refit, window, bias_adjust, alpha)
    horizon, step, every, window, bias_adjust, alpha = plan.values()
    kind = _Automatic if isinstance(model, AutoARFIMA) else _Stated
    forecaster = (_Joint if isinstance(model, FCVAR) else kind)(
        model, fit_kwargs, alpha, bias_adjust
    )
    series = forecaster.series
    values = np.array([data.y for data in series])
    p, n = values.shape
    share = isinstance(start, float) and 0 < start < 1
    position = int(start * n) if share else series[0].timeline.locate(start, "start")
    seen = np.flatnonzero(~np.isnan(values).all(0))
    first = int(np.searchsorted(seen, position))
    if not 0 < first <= seen.size - horizon:
        raise ValueError(
            f"start={start!r} leaves no room for data before it and {horizon} steps after it, in a "
            f"series of {seen.size} observed values. Move it, or shorten the horizon."
        )
    counts = range(first, seen.size - horizon + 1, step)  # of the values that each origin knows
    work = p * len(counts) * (n + horizon**2 / 100) * (1 if every == 1 else 0.2)
    affordable(
        work, MAX_BACKTEST_WORK, "Origins times length", "Use a larger step or a later start."
    )
    origins = seen[np.array(counts) - 1]
    times = seen[np.add.outer(counts, np.arange(horizon))]
    blocks = np.empty((p, *times.shape, 6))
    by_fit: list[list[_Fold]] = []
    for i, (origin, ahead) in enumerate(zip(origins.tolist(), times.tolist())):
        if is_fitted := not i % (every or len(origins)):
            begin = int(seen[counts[i] - window]) if window and counts[i] > window else 0
            by_fit.append([])
        by_fit[-1].append(_Fold(begin, origin + 1, ahead[-1] + 1, is_fitted))
    with holding_warnings() as held:
        forecasts = chain.from_iterable(map(forecaster.forecasts, by_fit))
        for i, predicted in tracked(enumerate(forecasts), len(origins), "Origins", progress):
            known, ahead, season = int(origins[i]) + 1, times[i], forecaster.season
            for j, y in enumerate(values):
                scale = np.full(horizon, _naive_error(y[:known], season))
                naive = _naive_forecast(y[:known], ahead, season)
                own = predicted[ahead - known, j::p]
                blocks[j, i] = np.column_stack((y[ahead], own, scale, naive))
    if held:
        warn(f"The fits gave {len(held)} warnings. The first: {held[0]}", EstimationWarning)
    tests = {
        data.name: _outcome(data, origins, times, rows.reshape(-1, 6), alpha, step)
        for data, rows in zip(series, blocks)
    }
    return ManyBacktests(Outcomes(tests), Layout()) if p > 1 else tests.popitem()[1]
