"""Forecasts from many origins, read from one pass of the filter.

The forecast from one time gives the joint distribution of a whole stretch after it. Conditioning
that on one value after another gives the forecast from each later origin.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np
from scipy import linalg

from lmrobust._kernels.threads import single_blas
from lmrobust._types import BoolArray, FloatArray, IntArray
from lmrobust.forecasting.distribution import Deferred, ModelDistribution, OneStep
from lmrobust.forecasting.fitted_series import FittedSeries
from lmrobust.forecasting.marginals import Solved
from lmrobust.forecasting.mixture import (
    Mixture,
    as_the_fit_classifies,
    at_the_estimates,
    principal_loadings,
)
from lmrobust.forecasting.parameters import Predicted, node_parts, parameter_parts
from lmrobust.forecasting.prediction import checked_range
from lmrobust.forecasting.scenarios import LAST_VALUES
from lmrobust.innovations.future import NormalFuture
from lmrobust.innovations.quantiles import student_quantiles
from lmrobust.innovations.stated import FROM_ZEROS
from lmrobust.outliers.screen import rough_fill
from lmrobust.process.core import Process
from lmrobust.process.precision import Precision
from lmrobust.process.prediction import forecast

_STRETCH = 128  # times, and as many steps beyond them: dense algebra of that size costs little


def can_be_filtered(series: FittedSeries, origins: IntArray, steps: IntArray) -> BoolArray:
    """Which forecasts one filter can give. The others need a series that ends at their origin.

    They follow a value that is or was taken for an outlier, or are long, or have a stated variance.
    """
    history = series.record.history
    assert history is not None
    earlier, known = np.searchsorted(series.outliers.at, [origins - LAST_VALUES, origins])
    is_plain = (earlier == known) & ~np.isin(origins, history.parts[:, 0])
    return is_plain & (steps <= _STRETCH) & (series.innovations.recursion != FROM_ZEROS)


@dataclass(frozen=True, eq=False)
class _Conditioned:
    """Under one process. Each array has a row for each origin, and a column for each step."""

    means: FloatArray  # and a first axis for the series and each row of a regression
    squares: FloatArray  # and a last axis: of the response to each innovation from the origin on
    of_gaps: FloatArray  # the variance that earlier gaps add

    @property
    def variances(self) -> FloatArray:
        return np.asarray(self.squares.sum(2))


@dataclass(frozen=True, eq=False)
class _Stretch:
    """Some `origins` near each other. The `design` reaches the `steps` beyond the last."""

    series: FittedSeries
    design: FloatArray
    origins: IntArray
    steps: int

    @cached_property
    def times(self) -> IntArray:
        return np.add.outer(self.origins, np.arange(self.steps))

    def _conditioned(self, process: Process, rows: FloatArray) -> _Conditioned:
        """For the series less the first of the `rows`, and for the errors that the others give."""
        series, start, stop = self.series, int(self.origins[0]), int(self.origins[-1])
        values, gaps = -rows[:, :stop], series.gaps[series.gaps < start]
        values[0, :start] += rough_fill(series.disturbances[:start], series.record.spec.season)
        values[0, start:] += series.disturbances[start:stop]
        precision, past = Precision(process, start, gaps), values[:, :start]
        size, times = stop - start + self.steps, self.times - start
        ahead = forecast(precision, precision.fill(past)[0] if gaps.size else past, size)
        responses = replace(ahead, mean=ahead.mean[0]).errors(np.eye(size))
        loadings = np.hstack((principal_loadings(ahead.gap_loadings), responses))

        # Each value that is seen reveals one more combination of the unknowns.
        seen = np.flatnonzero(~np.isnan(values[0, start:]))
        has_gaps = bool(gaps.size) or seen.size < stop - start
        gains = loadings @ np.linalg.qr(loadings[seen].T)[0] if has_gaps else responses[:, seen]
        known = gains[times] * (seen < times[:, :1, None])
        means = (ahead.mean + rows[:, start : start + size])[:, times]
        if seen.size:
            errors = values[:, start + seen] - ahead.mean[:, seen]
            innovations = linalg.solve_triangular(gains[seen], errors.T, lower=True)
            means += np.moveaxis(known @ innovations, 2, 0)
        squares = responses[times[:, :, None], times[:, None, :]] ** 2
        of_gaps = np.zeros(times.shape)
        if has_gaps:
            of_gaps = (loadings**2).sum(1)[times] - (known**2).sum(2) - squares.sum(2)
        return _Conditioned(means, squares, np.maximum(of_gaps, 0.0))

    @cached_property
    def _own(self) -> _Conditioned:
        return self._conditioned(self.series.process, np.zeros((1, self.design.shape[1])))

    def _predicted(self, found: _Conditioned) -> Predicted:
        variances = found.variances + self._own.of_gaps
        return Predicted(found.means.reshape(len(found.means), -1), variances.ravel())

    @cached_property
    def futures(self) -> list[NormalFuture]:
        future, residuals = self.series.last_future, self.series.residuals
        return [future.given(residuals[:origin], origin) for origin in self.origins.tolist()]

    @cached_property
    def deviations(self) -> FloatArray:
        """At the estimates, in units of σ."""
        squares = np.array([future.ahead(self.steps) for future in self.futures]) ** 2
        passed_on = np.einsum("ohk,ok->oh", self._own.squares, squares)
        return np.asarray(np.sqrt(passed_on + squares[:, :1] * self._own.of_gaps))

    @cached_property
    def centres(self) -> FloatArray:
        series, stop = self.series, self.design.shape[1]
        offsets = [series.offsets(stop, int(times[0]))[times] for times in self.times]
        regression = (series.record.beta @ self.design)[self.times]
        return np.asarray(regression + offsets + series.sigma * self._own.means[0])

    def _distribution(self, centres: FloatArray, deviations: FloatArray) -> ModelDistribution:
        series, rows = self.series, np.arange(centres.size)
        errors = OneStep(deviations.ravel(), series.last_future.quantiles, np.empty((0, 4)))
        transform = series.record.setup.transform
        return ModelDistribution(centres.ravel(), series.sigma, transform, errors, None, rows)

    def points(self, bias_adjust: bool) -> FloatArray:
        """If each error had the shape of one innovation."""
        found = self._distribution(self.centres, self.deviations).points(bias_adjust)
        return found.reshape(self.times.shape)

    def errors_at(self, scores: FloatArray) -> FloatArray:
        """Their quantiles, in a last axis, under the same shape and with uncertain parameters."""

        def predict(process: Process, rows: FloatArray) -> Predicted:
            return self._predicted(self._conditioned(process, rows))

        quantiles, deviations = self.series.last_future.quantiles, self.deviations.ravel()
        parts = node_parts(self.series, self.design, predict, self._predicted(self._own))
        if parts is None:
            return self.deviations[..., None] * quantiles.at(scores)
        quantiles = student_quantiles(parts.dof) if np.isfinite(parts.dof) else quantiles
        scales = np.hypot(deviations * parts.scales, parts.spreads)
        found = Solved(parts.weights, parts.offsets, scales, quantiles).at(scores)
        return found.reshape(*self.times.shape, -1)

    def simulated(self, i: int, scores: FloatArray, bias_adjust: bool) -> tuple[FloatArray, ...]:
        """The points and the errors' quantiles from the i-th origin, as a forecast makes them."""
        origin, series = int(self.origins[i]), self.series
        ahead = series.forecast(self.steps, origin)
        plain = Mixture([as_the_fit_classifies(ahead, self.futures[i])], [at_the_estimates(ahead)])
        parts = parameter_parts(series, self.design[:, : origin + self.steps], ahead)
        distribution = self._distribution(self.centres[i], np.empty(0))
        points = replace(distribution, ahead=Deferred(lambda: plain)).points(bias_adjust)
        return points, Mixture(plain.scenarios, *parts).marginals.at(scores)


def from_origins(
    series: FittedSeries,
    design: FloatArray,
    origins: IntArray,
    steps: int,
    scores: FloatArray,
    bias_adjust: bool,
) -> Iterator[FloatArray]:
    """For each origin, a row for each step: the forecast, and its quantiles at these `scores`.

    Unless the innovations are normal, a sum of them has a shape that must be simulated. That is
    done at the first origin in each state of their variance, and later ones in that state keep it.
    """
    design = np.pad(design, ((0, 0), (0, steps)), "edge")  # for steps that nobody asks for
    shapes: dict[tuple[int, ...], tuple[FloatArray, FloatArray]] = {}
    transform = series.record.setup.transform
    is_mean = bias_adjust and transform.power is not None
    for _, near in groupby(origins.tolist(), lambda origin: (origin - origins[0]) // _STRETCH):
        some = np.array(list(near))
        stretch = _Stretch(series, design[:, : some[-1] + steps], some, steps)
        with single_blas():
            points, errors = stretch.points(bias_adjust), stretch.errors_at(scores)
        for i, future in enumerate(() if series.last_future.is_normal else stretch.futures):
            deviations = stretch.deviations[i, :, None]
            if future.state not in shapes:
                own_points, own_errors = stretch.simulated(i, scores, bias_adjust)
                ratios = np.ones(steps)
                np.divide(own_points, points[i], ratios, where=is_mean & (points[i] > 0))
                shapes[future.state] = ratios, (own_errors - errors[i]) / deviations
            points[i] *= shapes[future.state][0]
            errors[i] += shapes[future.state][1] * deviations
        with np.errstate(over="ignore"):
            limits = transform.backward(stretch.centres[..., None] + series.sigma * errors)
        yield from checked_range(np.dstack((points, limits)))
