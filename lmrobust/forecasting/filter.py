"""The filter for new data: each value is predicted from those before it, and then read."""

from dataclasses import replace

import numpy as np

from lmrobust._types import BoolArray, FloatArray
from lmrobust.forecasting.conditional_series import fitted_series
from lmrobust.forecasting.fitted_series import FittedSeries
from lmrobust.forecasting.record import History, Record
from lmrobust.forecasting.scenarios import (
    LAST_VALUES,
    SUSPECT,
    Window,
    absolute_scores,
    first_suspect,
    is_code,
    plausible_kinds,
)
from lmrobust.forecasting.setup import Setup
from lmrobust.outliers.marks import COLUMNS, Outliers
from lmrobust.outliers.shapes import AO, IO
from lmrobust.process.prediction import Forecast


class _Filter:
    """`series` has all the values, but only the outliers that are known so far."""

    def __init__(self, record: Record) -> None:
        self._forecasts: dict[int, Forecast] = {}
        self._take(record)

    def _take(self, record: Record) -> None:
        self.series = series = fitted_series(record)
        predicted, variances, _ = series.one_step
        volatility = series.last_future.past(series.n)
        predicted = predicted + series.offsets(series.n, series.n) / series.sigma
        self.steps = np.column_stack(
            (predicted, np.sqrt(variances) * volatility, series.volatility)
        )
        self.suspect: BoolArray = np.zeros(series.n, bool)
        if record.outliers is not None:
            z = np.nan_to_num(series.residuals / volatility)
            self.suspect = absolute_scores(series.last_future.quantiles, z) > SUSPECT
            self.suspect |= is_code(series) & ~np.isnan(series.disturbances)

    def _window(self, origin: int, n: int, kinds: tuple[int, ...]) -> Window:
        if origin not in self._forecasts:
            self._forecasts[origin] = self.series.forecast(LAST_VALUES + 1, origin)
        return Window(self.series, origin, n, self._forecasts[origin], kinds)

    def parts_at(self, time: int) -> FloatArray:
        """The mixture that predicts this value, in rows, if an outlier has lately come."""
        series = self.series
        if (origin := first_suspect(series, time)) is None:
            return np.empty((0, 4))
        own = series.one_step[0][time : time + 1]
        window = self._window(origin, time, plausible_kinds(series))
        unit = window.ahead.errors(np.eye(window.width + 1)[:, -1:])[window.width, 0]
        return np.array(
            [
                (
                    time,
                    probability,
                    offset[0],
                    np.linalg.norm([unit * future.ahead(1)[0], *loadings[0]]),
                )
                for probability, offset, loadings, future in window.parts(own)
            ]
        )

    def next_to_read(self, time: int) -> int:
        """The first time from this one on that may change the outliers, or else the last."""
        if first_suspect(self.series, time + 1, self.suspect) is not None:
            return time
        later = np.flatnonzero(self.suspect[time:])
        return time + int(later[0]) if later.size else self.series.n - 1

    def read(self, n: int) -> None:
        """Take the likeliest scenario of the last of `n` values."""
        series, record = self.series, self.series.record
        if np.isnan(record.disturbances[n - 1]) or record.outliers is None:
            return
        if (origin := first_suspect(series, n, self.suspect)) is None:
            return
        # A stated distribution has its own room for large innovations.
        kinds = [kind for kind in record.rule.kinds if kind != IO or not record.setup.variance]
        window = self._window(origin, n, tuple(kinds or [IO]))
        found = window.outliers(window.scenarios[0])
        found = _joined(found.only(np.isin(found.kind, kinds)), _codes(series, origin, n))
        outliers = _joined(record.outliers.only(record.outliers.at < origin), found)
        self._forecasts = {at: each for at, each in self._forecasts.items() if at <= origin}
        if _same_effect(outliers, record.outliers):
            self.series = series.with_record(replace(record, outliers=outliers))
        else:
            self._take(replace(record, outliers=outliers))


def _codes(series: FittedSeries, start: int, stop: int) -> Outliers:
    at = start + np.flatnonzero(is_code(series)[start:stop])
    predicted = series.sigma * series.one_step[0] + series.offsets(series.n, series.n)
    sizes, ones = (series.record.disturbances - predicted)[at], np.ones(at.size)
    return Outliers(at, np.full(at.size, AO), sizes, sizes / series.sigma, ones)


def _joined(first: Outliers, second: Outliers) -> Outliers:
    order = np.argsort(np.append(first.at, second.at))
    columns = (np.append(getattr(first, name), getattr(second, name))[order] for name in COLUMNS)
    return replace(Outliers(*columns), critical=first.critical)  # type: ignore[arg-type]


def _same_effect(one: Outliers, other: Outliers) -> bool:
    """Whether the residuals are the same with either."""
    if not (np.array_equal(one.at, other.at) and np.array_equal(one.kind, other.kind)):
        return False
    return np.array_equal(one.size[one.in_regression], other.size[other.in_regression])


def filtered(record: Record, setup: Setup) -> Record:
    """The record for a `setup` whose data begin with its own. All that was fitted stays."""
    history, time = record.history or History(record), record.disturbances.size
    outliers = record.outliers
    if outliers is not None:
        is_kept = np.isin(outliers.at, record.rule.kept) & ~outliers.in_regression
        outliers = outliers.only(~is_kept)
    state = _Filter(replace(record, setup=setup, history=history, outliers=outliers))
    steps, parts = [history.steps], [history.parts]
    while time < state.series.n:
        stop, mixture = state.next_to_read(time) + 1, state.parts_at(time)
        stop = time + 1 if len(mixture) else stop
        steps.append(state.steps[time:stop].copy())
        if len(mixture):
            steps[-1][0, 1] = np.sqrt(mixture[:, 1] @ np.square(mixture[:, 2:]).sum(1))
            parts.append(mixture)
        state.read(stop)
        time = stop
    history = History(history.fitted, np.vstack(steps), np.vstack(parts))
    return state.series.with_record(replace(state.series.record, history=history)).record
