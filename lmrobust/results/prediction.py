"""Predictions and simulations on the data's time axis and scale."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.base.prediction import PredictionResults

from lmrobust._types import FloatArray, IntArray
from lmrobust.data.boxcox import BoxCox
from lmrobust.data.checks import MAX_STEPS, real_number, significance, warn, whole_number
from lmrobust.data.dataset import Dataset
from lmrobust.data.future_rows import given_labels
from lmrobust.fitting.setup import Setup
from lmrobust.innovations.future import NormalFuture
from lmrobust.plots.series import forecast_plot
from lmrobust.process.prediction import Forecast, continuation
from lmrobust.process.simulation import Draw, burn_in, in_batches
from lmrobust.results import first_format
from lmrobust.results.endings import Ending, draw_offsets, endings, widest_limits
from lmrobust.results.fitted_series import FittedSeries


def _limits(
    future: NormalFuture,
    deviations: FloatArray,
    ahead: Forecast | None,
    others: list[Ending],
    rows: IntArray | slice,
    alpha: float,
) -> FloatArray:
    limits = future.limits(deviations, ahead, alpha)
    return widest_limits(limits, others, future.quantiles(alpha), alpha)[rows]


class Prediction(PredictionResults):
    """Predicted values with their standard errors and intervals.

    After a Box-Cox transform, `predicted_mean` is the median, the interval is transformed back,
    and `se_mean` is a first-order approximation.
    """

    def __init__(
        self,
        centre: FloatArray,
        deviations: FloatArray,
        limits: Callable[[float], FloatArray],
        unit: float,
        transform: BoxCox,
        labels: pd.Index | None,
        name: str,
    ) -> None:
        self._centre, self._limits, self._unit = centre, limits, unit
        self._deviations = unit * deviations
        self._transform, self._name, self._labels = transform, name, labels
        mean = _on_data_scale(transform, centre)
        super().__init__(mean, (unit * deviations * transform.slope(centre)) ** 2, "norm")

    @property
    def row_labels(self) -> pd.Index | None:
        """The times of the predictions."""
        return self._labels

    def _labelled(self, values: FloatArray, name: str) -> Any:
        return values.copy() if self._labels is None else pd.Series(values, self._labels, name=name)

    @property
    def predicted_mean(self) -> Any:
        """The point predictions."""
        return self._labelled(self._predicted_mean, "predicted_mean")

    @property
    def var_pred_mean(self) -> Any:
        """The variance of each prediction's error."""
        return self._labelled(self._var_pred_mean, "var_pred_mean")

    @property
    def se_mean(self) -> Any:
        """The standard deviation of each prediction's error."""
        return self._labelled(np.sqrt(self._var_pred_mean), "mean_se")

    def conf_int(self, alpha: float = 0.05) -> Any:
        """Lower and upper limits that hold each value with probability ``1 - alpha``."""
        limits = self._centre[:, None] + self._unit * self._limits(significance(alpha))
        limits = _on_data_scale(self._transform, limits)
        if self._labels is None:
            return limits
        return pd.DataFrame(limits, self._labels, [f"lower {self._name}", f"upper {self._name}"])

    def quantile(self, levels: Any) -> pd.DataFrame:
        """A column for each level: the value that each outcome stays below with that chance.

        A low level gives the value at risk.
        """
        columns = {}
        for level in np.ravel(levels).tolist():
            if not 0 < real_number(level, "Each level") < 1:
                raise ValueError(f"Each level must be between 0 and 1, such as 0.05, not {level}.")
            offsets = self._limits(2 * min(level, 1 - level))[:, int(level > 0.5)]
            columns[level] = _on_data_scale(self._transform, self._centre + self._unit * offsets)
        return pd.DataFrame(columns, self._labels)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The predictions, standard errors and limits in one frame."""
        values = self.predicted_mean, self.se_mean, self.conf_int(alpha)
        columns = pd.Index(["mean", "mean_se", "mean_ci_lower", "mean_ci_upper"], name=self._name)
        return pd.DataFrame(np.column_stack(values), self._labels, columns)


def on_model_scale(prediction: Prediction) -> tuple[FloatArray, FloatArray]:
    """The predictions and their deviations, before any transform is undone."""
    return prediction._centre, prediction._deviations


def plot_of(
    forecast: Prediction, data: Dataset, places: IntArray, alpha: float, history: Any, ax: Any
) -> Any:
    """The last `history` values, and a forecast at these `places` among the coming times."""
    frame, n = forecast.summary_frame(alpha), data.y.size
    shown = max(8 * len(frame), 100) if history is None else whole_number(history, "history")
    start = max(n - shown, 0)
    positions = np.append(np.arange(start, n), n + places)
    index = data.timeline.axis(start, positions[-1] + 1)[positions - start]
    bands = frame.drop(columns="mean_se").to_numpy().T
    return forecast_plot(ax, index, data.y[start:], bands, 1 - alpha, data.label)


def _on_data_scale(transform: BoxCox, values: FloatArray) -> FloatArray:
    result = transform.backward(values)
    if np.isinf(result).any():
        warn(
            f"Some values are infinite, as they are beyond the range of box_cox={transform.power}. "
            "Look fewer steps ahead, or use box_cox=0.",
            ValueWarning,
        )
    return result


@dataclass(frozen=True)
class Predictor:
    """A fitted series, placed on its time axis. Positions count from the start of that axis."""

    series: FittedSeries

    @property
    def setup(self) -> Setup:
        return self.series.record.setup

    @property
    def first(self) -> int:
        return self.setup.span.start

    @property
    def last(self) -> int:
        return self.setup.span.stop

    def level(self, stop: int, exog: Any, origin: int) -> FloatArray:
        """The regression and the level shifts known at `origin`, up to position `stop`."""
        level, first = self.series.record.beta @ self.setup.continued_design(exog, stop), self.first
        level[first:] += self.series.offsets(max(stop - first, 0), origin - first)
        return level

    def _origin(self, position: int) -> int:
        """The nearest position to this one that a forecast can start from."""
        if position >= self.last:
            return self.last
        return max(position, self.first + self.series.least_history)

    def _ahead(self, origin: int, stop: int) -> Forecast:
        steps = whole_number(stop - origin, "The number of steps ahead", 1, MAX_STEPS)
        return self.series.forecast(steps, origin - self.first)

    def _endings(self, origin: int, ahead: Forecast) -> list[Ending]:
        if origin < self.last or self.series.record.first_format:
            return []
        return endings(self.series, ahead.mean)

    def volatility(self) -> FloatArray:
        """The standard deviation of each innovation of the time axis, given the past."""
        series, trailing = self.series, self.setup.data.y.size - self.last
        if not series.innovations.has_own_scale:
            return np.full(self.last + trailing, series.sigma)
        future = series.future(series.n)
        past = np.pad(future.past(series.n), (self.first, 0), "edge")
        return series.sigma * np.concatenate((past, future.ahead(trailing + 1)[:trailing]))

    def _in_sample(self, smoothed: bool) -> tuple[FloatArray, FloatArray]:
        series, first = self.series, self.first
        mean, variance = series.smoothed if smoothed else series.one_step[:2]
        if not first:
            return mean, variance
        if smoothed or series.process.delta.size > 1:
            before = series.backcast(first)
        else:
            before = np.zeros(first), np.full(first, series.process.acovf(1)[0])
        return np.concatenate((before[0], mean)), np.concatenate((before[1], variance))

    def predict(
        self,
        start: int,
        stop: int,
        dynamic: int,
        exog: Any,
        smoothed: bool,
        rows: IntArray | slice = slice(None),
        index: Any = None,
    ) -> Prediction:
        """Predictions one step ahead before position `dynamic`, and forecasts from there.

        Only the `rows` are kept, under the labels of `index` if it is given.
        """
        series, origin = self.series, self._origin(dynamic)
        level = self.level(stop, exog, origin)
        mean, variance, ahead = np.zeros(max(stop, self.last)), np.zeros(max(stop, self.last)), None
        future, others = series.future(origin - self.first), []
        if start < origin:
            mean[: self.last], variance[: self.last] = self._in_sample(smoothed)
            variance[: self.last] *= np.pad(future.past(series.n), (self.first, 0), "edge") ** 2
        if stop > origin:
            ahead = self._ahead(origin, stop)
            mean[origin:stop], variance[origin:stop] = ahead.mean, future.variance(ahead)
            if origin == self.last and series.record.first_format:
                variance[origin:stop] += first_format.last_value_variance(
                    series.outliers, series.process, series.n, series.sigma, stop - origin
                )
            others = self._endings(origin, ahead)
        limits = partial(_limits, future, np.sqrt(variance[start:stop]), ahead, others, rows)
        own = variance[origin:stop].copy()
        for chance, offset, deviation in others:
            variance[origin:stop] += chance * np.maximum(offset**2 + deviation**2 - own, 0)
        deviations = np.sqrt(variance[start:stop])
        centre, data = level[start:] + series.sigma * mean[start:stop], self.setup.data
        labels = given_labels(data.timeline, data.pandas, start, stop, rows, index)
        centre, deviations = centre[rows], deviations[rows]
        return Prediction(
            centre, deviations, limits, series.sigma, self.setup.transform, labels, data.label
        )

    def simulate(
        self, start: int, stop: int, count: int, exog: Any, rng: np.random.Generator
    ) -> FloatArray:
        """Columns of values from `start` to `stop`, given what was observed before `start`."""
        conditional = start >= self.first + max(self.series.least_history, 1)
        origin = self._origin(start) if conditional else start
        level = self.level(stop, exog, origin)[start:]
        draw = (self._continuations if conditional else self._fresh_paths)(origin, stop, rng)

        def values(rows: int) -> FloatArray:
            disturbances = self.series.sigma * draw(rows)[:, start - origin : stop - origin]
            return _on_data_scale(self.setup.transform, level + disturbances)

        cost = stop - origin + (self.series.gaps.size if conditional else burn_in(stop - start))
        return in_batches(values, count, stop - start, cost).T

    def _continuations(self, origin: int, stop: int, rng: np.random.Generator) -> Draw:
        series, ahead = self.series, self._ahead(origin, stop)
        future, others = series.future(origin - self.first), self._endings(origin, ahead)

        def draw(count: int) -> FloatArray:
            noise = rng.standard_normal((count, ahead.gap_loadings.shape[1]))
            innovations = future.draw(rng, count, stop - origin)
            if series.innovations.has_own_scale:
                noise *= future.ahead(1)
            disturbances = ahead.mean + ahead.errors(innovations.T).T + noise @ ahead.gap_loadings.T
            return disturbances + draw_offsets(others, rng, count)

        return draw

    def _fresh_paths(self, start: int, stop: int, rng: np.random.Generator) -> Draw:
        process, order = self.series.process, self.series.process.delta.size - 1
        future, size = self.series.future(start - self.first + order), max(stop - start - order, 1)
        # A differenced series starts from the values that it had there.
        known = self._in_sample(smoothed=True)[0][start : start + order] if order else np.empty(0)
        onward = continuation(process.delta, known, size)
        return lambda count: np.hstack(
            (np.tile(known, (count, 1)), future.paths(process, rng, count, size) + onward)
        )
