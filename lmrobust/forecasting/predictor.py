"""Predictions and simulations of a fitted series, on the data's time axis and scale."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from lmrobust._types import FloatArray, IntArray
from lmrobust.data.checks import MAX_SIMULATED, MAX_STEPS, affordable, whole_number
from lmrobust.forecasting.conditional_series import fitted_series
from lmrobust.forecasting.distribution import Deferred, ModelDistribution, OneStep
from lmrobust.forecasting.filter import filtered
from lmrobust.forecasting.fitted_series import FittedSeries
from lmrobust.forecasting.mixture import Mixture, as_the_fit_classifies, at_the_estimates
from lmrobust.forecasting.parameters import one_step_parts, parameter_parts
from lmrobust.forecasting.prediction import Prediction, checked_range, sample_of
from lmrobust.forecasting.scenarios import scenario_parts
from lmrobust.forecasting.setup import Setup
from lmrobust.forecasting.spans import given_labels
from lmrobust.process.prediction import Forecast, continuation
from lmrobust.process.simulation import Draw, burn_in, in_batches


def _at_the_fit(series: FittedSeries, origin: int, ahead: Forecast) -> Mixture:
    """At the estimates, and at the fit's own scenario of the last values."""
    return Mixture([as_the_fit_classifies(ahead, series.future(origin))], [at_the_estimates(ahead)])


def _mixture(
    series: FittedSeries, origin: int, ahead: Forecast, design: FloatArray | None
) -> Mixture:
    """With a `design`, the parameters are uncertain. At the series' end, so are its last values."""
    mixture = _at_the_fit(series, origin, ahead)
    if origin == series.n and (scenarios := scenario_parts(series, origin, ahead)):
        mixture = replace(mixture, scenarios=scenarios)
    if design is None:
        return mixture
    return Mixture(mixture.scenarios, *parameter_parts(series, design, ahead))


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

    def level(self, design: FloatArray, origin: int) -> FloatArray:
        """The regression, and the level shifts known at `origin`."""
        level, first = self.series.record.beta @ design, self.first
        level[first:] += self.series.offsets(max(level.size - first, 0), origin - first)
        return level

    def _origin(self, position: int) -> int:
        """The nearest position to this one that a forecast can start from."""
        if position >= self.last:
            return self.last
        return max(position, self.first + self.series.least_history)

    def _as_it_stood(self, origin: int) -> "Predictor":
        """Among values that were added after the fit, one that has seen none from `origin` on."""
        fitted, setup = self.series.fitted.record, self.setup
        if not fitted.setup.span.stop <= origin < self.last:
            return self
        fitted = replace(fitted, options=self.series.record.options)
        return Predictor(fitted_series(filtered(fitted, setup.head(origin))))

    def volatility(self) -> FloatArray:
        """The standard deviation of each innovation of the time axis, given the past."""
        series, trailing = self.series, self.setup.data.y.size - self.last
        if not series.innovations.has_own_scale:
            return np.full(self.last + trailing, series.sigma)
        past, history = series.fitted.volatility, series.record.history
        past = past if history is None else np.append(past, history.steps[:, 2])
        later = series.last_future.ahead(trailing + 1)[:trailing]
        return series.sigma * np.append(np.pad(past, (self.first, 0), "edge"), later)

    def in_sample(self, smoothed: bool) -> tuple[FloatArray, FloatArray]:
        """The predictions of the disturbances and their deviations, in units of σ."""
        history, first = self.series.record.history, self.first
        series = self.series if smoothed else self.series.fitted
        mean, variance = series.smoothed if smoothed else series.one_step[:2]
        mean = mean + series.offsets(series.n, series.n) / series.sigma
        if first and (smoothed or series.process.delta.size > 1):
            before = series.backcast(first)
        else:
            before = np.zeros(first), np.full(first, series.process.acovf(1)[0] if first else 0)
        volatility = np.pad(series.last_future.past(series.n), (first, 0), "edge")
        mean, deviations = np.append(before[0], mean), np.append(before[1], variance) ** 0.5
        if smoothed or history is None:
            return mean, deviations * volatility
        steps = history.steps
        return np.append(mean, steps[:, 0]), np.append(deviations * volatility, steps[:, 1])

    def _one_step(
        self, start: int, stop: int, smoothed: bool, design: FloatArray | None
    ) -> tuple[FloatArray, OneStep]:
        """With a `design`, the predictions of appended values have uncertain parameters."""
        series, history = self.series, self.series.record.history
        mean, deviations = self.in_sample(smoothed) if start < stop else (np.empty(0), np.empty(0))
        errors = OneStep(deviations[start:stop], series.last_future.quantiles, np.empty((0, 4)))
        appended = self.first + series.fitted.n - start
        if history is None or smoothed or max(appended, 0) >= stop - start:
            return mean[start:stop], errors
        parts = history.parts + np.array([self.first - start, 0, 0, 0])
        parts = parts[(parts[:, 0] >= 0) & (parts[:, 0] < stop - start)]
        nodes = None
        if design is not None:
            nodes = Deferred(partial(one_step_parts, series, design[:, self.setup.span]))
        return mean[start:stop], replace(errors, parts=parts, nodes=nodes, appended=appended)

    def distributions(
        self,
        start: int,
        stop: int,
        dynamic: int,
        exog: Any,
        smoothed: bool = False,
        rows: IntArray | slice = slice(None),
        uncertain: bool = False,
    ) -> tuple[ModelDistribution, ModelDistribution]:
        """The distribution of the values, and the same at the fit's estimates and scenario.

        Each is predicted one step ahead before position `dynamic`, and forecast from there. Only
        the `rows` are kept. Beyond the fitted values, the parameters may be `uncertain`.
        """
        origin, design = self._origin(dynamic), self.setup.continued_design(exog, stop)
        known = self._as_it_stood(origin) if origin < stop else self
        origin, sigma = min(origin, known.last), self.series.sigma
        begin, end = min(start, origin), min(origin, stop)
        mean, one_step = self._one_step(
            begin, end, smoothed, self.setup.design if uncertain else None
        )
        centre = (self.series.record.beta @ design)[begin:end] + sigma * mean
        kept = np.arange(start - begin, stop - begin)[rows]
        plain = ModelDistribution(centre, sigma, self.setup.transform, one_step, None, kept)
        series, position, full = known.series, origin - self.first, plain
        if stop > origin:
            steps = whole_number(stop - origin, "The number of steps ahead", 1, MAX_STEPS)
            ahead = series.forecast(steps, position)
            centre = np.append(centre, known.level(design, origin)[origin:] + sigma * ahead.mean)
            at_the_fit = Deferred(partial(_at_the_fit, series, position, ahead))
            plain = replace(plain, centre=centre, ahead=at_the_fit)
            rows_of_design = design[:, self.first :] if uncertain else None
            mixture = partial(_mixture, series, position, ahead, rows_of_design)
            full = replace(plain, ahead=Deferred(mixture))
        return full, plain

    def predict(
        self,
        start: int,
        stop: int,
        dynamic: int,
        exog: Any,
        smoothed: bool = False,
        rows: IntArray | slice = slice(None),
        index: Any = None,
        uncertain: bool = False,
        bias_adjust: bool = False,
    ) -> Prediction:
        """`distributions`, under the labels of `index` if it is given."""
        full, plain = self.distributions(start, stop, dynamic, exog, smoothed, rows, uncertain)
        data, transform = self.setup.data, self.setup.transform
        labels = given_labels(data.timeline, data.pandas, start, stop, rows, index)
        points, medians = plain.points(bias_adjust), transform.power is not None
        return Prediction(points, full, plain, labels, data.label, medians, bias_adjust)

    def simulate(
        self, positions: IntArray, count: int, exog: Any, rng: np.random.Generator, uncertain: bool
    ) -> FloatArray:
        """Columns of values at these `positions`, given what was observed before the first."""
        start, stop = int(positions[0]), int(positions[-1]) + 1
        if start >= self.first + max(self.series.least_history, 1):
            size, cure = (stop - self._origin(start)) * count, "Use batches, or an earlier anchor."
            affordable(size, MAX_SIMULATED, "The size of the simulation from the data's end", cure)
            onward = self.distributions(
                start, stop, start, exog, False, positions - start, uncertain
            )
            return sample_of(onward[0], positions.size, count, rng)
        level = self.level(self.setup.continued_design(exog, stop), self.last)[positions]
        draw = self._fresh_paths(start, stop, rng)

        def values(rows: int) -> FloatArray:
            disturbances = self.series.sigma * draw(rows)[:, positions - start]
            with np.errstate(over="ignore"):
                return self.setup.transform.backward(level + disturbances)

        cost = stop - start + burn_in(stop - start)
        return checked_range(in_batches(values, count, positions.size, cost).T)

    def _fresh_paths(self, start: int, stop: int, rng: np.random.Generator) -> Draw:
        series, first = self.series, self.first
        process, order = series.process, series.process.delta.size - 1
        future, size = series.future(start - first + order), max(stop - start - order, 1)
        known: FloatArray = np.empty(0)
        if order:  # A differenced series starts from the values that it had there.
            offsets = np.pad(series.offsets(series.n, series.n), (first, 0)) / series.sigma
            known = (self.in_sample(smoothed=True)[0] - offsets)[start : start + order]
        onward = continuation(process.delta, known, size)
        return lambda count: np.hstack(
            (np.tile(known, (count, 1)), future.paths(process, rng, count, size) + onward)
        )
