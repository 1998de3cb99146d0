"""`backtest`."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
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
from lmrobust.forecasting.prediction import Prediction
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


class _Turn(NamedTuple):
    """One forecast: from the values at `begin` up to `origin`, of those up to `stop`."""

    begin: int
    origin: int
    stop: int
    refit: bool
    bias_adjust: bool

    @property
    def known(self) -> int:
        return self.origin - self.begin

    @property
    def steps(self) -> int:
        return self.stop - self.origin

    def within(self, positions: list[int]) -> list[int]:
        """Those that it knows, counted from its beginning."""
        return [at - self.begin for at in positions if self.begin <= at < self.origin]


def read_refit(refit: Any) -> int:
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


def _known_columns(setup: Setup, turn: _Turn) -> list[int]:
    """The columns of exog whose effects the known values can show."""
    names, count = setup.regressor_names, len(setup.data.exog_names)
    rows = setup.design[
        :, turn.begin + np.flatnonzero(~np.isnan(setup.data.y[turn.begin : turn.origin]))
    ]
    kept = independent(rows, "const" in names)
    for name in (name for j, name in enumerate(names) if j not in kept):
        warn(f"{name!r} shows no effect of its own yet, so it is left out.", EstimationWarning)
    return [j - len(names) + count for j in kept if j >= len(names) - count]


class _Stated:
    """Forecasts from one origin after another, and the season for the naive forecast."""

    def __init__(self, model: Any, fit_kwargs: dict[str, Any]) -> None:
        self.whole, self.fit_kwargs = Handle(model), fit_kwargs
        self.data = self.whole.setup.data
        self.series = [self.data]
        if self.data.censored is not None:
            raise ValueError(
                "A backtest scores forecasts against true values, and some of these are censored. "
                "To see how the limits were predicted, use append() and the residuals' diagnostics."
            )
        keep = fit_kwargs.get("keep")
        self.real = None if keep is None else kept_positions(keep, self.data.timeline)

    def __call__(self, turn: _Turn) -> tuple[Prediction, int]:
        whole = self.whole
        if turn.refit:
            self.kept = _known_columns(whole.setup, turn)
        past = whole.on(self.data.part(turn.begin, turn.origin).with_columns(self.kept))
        keep = None if self.real is None else turn.within(self.real)
        if turn.refit:
            options = self.fit_kwargs | {"keep": keep}
            fixed = {k: v for k, v in whole.fixed.items() if k in past.setup.param_names}
            self.results: LongMemoryResults = past.model.fit_constrained(fixed, **options)
        else:
            record = past.update(record_of(self.results), False, None, keep, 0)
            self.results = LongMemoryResults(past, record)
        future = whole.model.exog[turn.origin : turn.stop, self.kept] if self.kept else None
        forecast = self.results.get_prediction(
            turn.known, turn.known + turn.steps - 1, exog=future, bias_adjust=turn.bias_adjust
        )
        return forecast, past.setup.spec.season


class _Automatic:
    """The same, for `AutoARFIMA`."""

    def __init__(self, model: Any, fit_kwargs: dict[str, Any]) -> None:
        if others := [key for key in fit_kwargs if key != "keep"]:
            raise TypeError(f"AutoARFIMA's fit takes only keep. Leave out {others}.")
        self.data, self.periods = inputs_of(model)
        self.series = [self.data]
        self.exog = self.data.design("n", []).T if self.data.exog_names else None
        keep = fit_kwargs.get("keep")
        self.real = [] if keep is None else kept_positions(keep, self.data.timeline)

    def __call__(self, turn: _Turn) -> tuple[Prediction, int]:
        past, kept = self.data.part(turn.begin, turn.origin), tuple(turn.within(self.real))
        self.fit: Combination = (
            combine(past, self.periods, kept) if turn.refit else continued(self.fit, past, kept)
        )
        future = None if self.exog is None else self.exog[turn.origin : turn.stop]
        season = next((int(s) for s in self.periods if s == int(s) and s < turn.known), 1)
        times = turn.known, turn.known + turn.steps, turn.known
        return self.fit.predict(*times, future, bias_adjust=turn.bias_adjust), season


class _Joint:
    """The same, for an `FCVAR`."""

    def __init__(self, model: FCVAR, fit_kwargs: dict[str, Any]) -> None:
        if others := [key for key in fit_kwargs if key not in ("method", "cov_type", "keep")]:
            raise TypeError(f"FCVAR's fit takes method, cov_type and keep. Leave out {others}.")
        self.frame, self.structure = parts_of(model)
        self.method, self.cov_type, self.real = read_options(self.frame, **fit_kwargs)
        self.series = [self.frame.series(j) for j in range(len(self.frame.names))]

    def __call__(self, turn: _Turn) -> tuple[JointPrediction, int]:
        past, kept = self.frame.part(turn.begin, turn.origin), turn.within(self.real)
        if turn.refit:
            read_lags(self.structure.lags, "k_ar_diff", past.values)
            options = self.method, self.cov_type, kept
            self.record: JointRecord = estimated_record(
                standardised(past), self.structure, *options
            )
            warn_of_the_search(self.record)
        else:
            past = replace(past, centre=self.record.frame.centre, unit=self.record.frame.unit)
            self.record = appending.continued(self.record, past, kept)
        steps, periods = turn.steps, dict(self.record.structure.deterministic.harmonics)
        with linear_algebra():
            found = forecast_means(self.record, steps), forecast_errors(self.record, steps)
        season = next((int(s) for s in periods if s == int(s)), 1)
        return JointPrediction(past, pd.RangeIndex(steps), *found), season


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
) -> Any:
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
    kind = _Automatic if isinstance(model, AutoARFIMA) else _Stated
    forecaster = _Joint(model, fit_kwargs) if isinstance(model, FCVAR) else kind(model, fit_kwargs)
    series, alpha = forecaster.series, significance(alpha)
    values = np.array([data.y for data in series])
    p, n = values.shape
    horizon, step = whole_number(horizon, "horizon", 1, MAX_STEPS), whole_number(step, "step", 1)
    every, bias_adjust = read_refit(refit), flag(bias_adjust, "bias_adjust")
    window = n if window is None else whole_number(window, "window", 1)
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
    with holding_warnings() as held:
        for i, ahead in tracked(enumerate(times), len(origins), "Origins", progress):
            known, is_fitted = int(origins[i]) + 1, not i % (every or len(origins))
            if is_fitted:
                begin = int(seen[counts[i] - window]) if counts[i] > window else 0
            turn = _Turn(begin, known, int(ahead[-1]) + 1, is_fitted, bias_adjust)
            forecast, season = forecaster(turn)
            predicted = np.column_stack((forecast.predicted_mean, forecast.conf_int(alpha)))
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
