"""The error in the parameters, as a few weighted values of θ.

They are the points of the main parameter's profile, weighted by the restricted likelihood. At each,
the regression and σ² are integrated out, and the rest of θ is taken as normal.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
from statsmodels.tools.sm_exceptions import EstimationWarning

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray
from lmrobust.data.checks import warn
from lmrobust.fitted.fitted_series import FittedSeries
from lmrobust.fitted.record import Record
from lmrobust.fitted.rivals import Rivals, rivals_of
from lmrobust.fitting.restricted import GaussianPoint, Point
from lmrobust.fitting.specification import Differences
from lmrobust.forecasting.mixture import ParameterPart, at_the_estimates, principal_loadings
from lmrobust.forecasting.readings import LAST_VALUES
from lmrobust.outliers.marks import Outliers
from lmrobust.outliers.rule import kept_variance
from lmrobust.outliers.shapes import regressor_rows
from lmrobust.process.core import DeterministicError, InadmissibleError
from lmrobust.process.precision import Precision
from lmrobust.process.prediction import Forecast, forecast
from lmrobust.uncertainty.optima import DEEPEST, log_width

_LEAST_CHANCE = 1e-3  # of a point: a smaller one moves no usual quantile
_FEWEST_DOF = 3  # of σ²: with fewer, an error would have no variance
_MOST_OWN_SHARE = 0.5  # of estimates that the likelihood rejects, as a spectral method's may be


def _root(covariance: FloatArray) -> FloatArray:
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.abs(values)))[:, values > 1e-14 * values.max(initial=0)]


@dataclass(frozen=True, eq=False)
class Posterior:
    """`points` of the likelihood, with their `chances`. `steps` are errors in the rest of θ."""

    rivals: Rivals
    points: list[Point]
    chances: FloatArray
    steps: FloatArray
    own_share: float

    @property
    def record(self) -> Record:
        return self.rivals.record

    @cached_property
    def at_the_fit(self) -> Point | None:
        """Of a weighted likelihood. Its centre need not be the residuals', as a median is not."""
        likelihood = self.rivals.likelihood
        return None if likelihood.weighting is None else likelihood.at(self.record.theta)

    @cached_property
    def _counts(self) -> tuple[int, int]:
        """The residuals, and their degrees of freedom."""
        regression = self.points[0].regression
        dof = max(regression.dof - len(self.steps), _FEWEST_DOF)
        return max(regression.dof + regression.coefficients.size, dof), dof

    def dof(self, series: FittedSeries) -> float:
        """Of σ². The quantiles of the residuals allow for the error in their own scale."""
        known = "sigma2" in self.record.fixed or not series.last_future.is_normal
        return np.inf if known else self._counts[1]

    def _scale(self, point: Point, series: FittedSeries) -> float:
        """Its σ over that of the `series`."""
        (count, dof), outliers = self._counts, self.record.outliers
        if "sigma2" in self.record.fixed:
            return 1.0
        if not isinstance(point, GaussianPoint):
            return float(np.sqrt(count / dof))
        variance = point.sigma2 * max(point.regression.dof / dof, 1.0)
        if outliers is not None and outliers.at.size:
            variance /= kept_variance(outliers.critical)
        return float(np.sqrt(variance)) * self.rivals.scaling.unit / series.sigma

    def _regressors(self, design: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The likelihood's regressors over the times of the `design`, and the fit's coefficients.

        A late shift's size belongs to the readings, so its row is zero here.
        """
        record, scaling, stop = self.record, self.rivals.scaling, design.shape[1]
        outliers = record.outliers or Outliers()
        shifts = outliers.only(outliers.in_regression)
        rows = np.zeros((len(self.rivals.likelihood.sample.regressors), stop))
        beta, count = np.zeros(len(rows)), len(scaling.regressors)
        rows[:count], beta[:count] = (
            scaling.to_beta.T @ design / scaling.unit,
            scaling.scaled_beta(record.beta),
        )
        if shifts.at.size:
            early = shifts.at < record.disturbances.size - LAST_VALUES
            at = slice(count, count + shifts.at.size)
            rows[at] = (
                regressor_rows(shifts.at, shifts.kind, record.dynamics(stop)) * early[:, None]
            )
            beta[at] = shifts.size / scaling.unit
        return rows, beta

    def parts(self, series: FittedSeries, design: FloatArray, own: Forecast) -> list[ParameterPart]:
        """For the forecast `own` of a `series`, which may be longer than the one fitted."""
        likelihood, n, stop = self.rivals.likelihood, series.n, design.shape[1]
        (rows, beta), unit = self._regressors(design), self.rivals.scaling.unit / series.sigma
        # A weighted likelihood is that of the disturbances, and the other that of the series.
        taken_out = series.pattern.values(stop) / series.sigma
        taken_out += unit * (beta @ rows) * (likelihood.weighting is None)
        visible = likelihood.visible @ rows

        def errors_at(theta: FloatArray, basis: Differences, known: FloatArray) -> Forecast:
            """The forecast of the series less the first row, and the errors in the other rows."""
            process = likelihood.spec.process(theta, basis)
            precision = Precision(process, n, series.gaps, final=False)
            past = np.vstack((series.filled - known[0, :n], -known[1:, :n]))
            ahead = forecast(precision, precision.fill(past)[0], stop - n, gaps_known=True)
            return replace(ahead, mean=ahead.mean + known[:, n:])

        def regression_at(point: Point) -> FloatArray:
            """Its level, and then its errors."""
            powers, regression = likelihood.powers(point.likelihood.basis, stop), point.regression
            integrated = unit * np.vstack((powers, visible))
            level = regression.coefficients @ integrated - taken_out
            return np.vstack((level, _root(regression.covariance).T @ integrated))

        centre = own.mean
        if (fit := self.at_the_fit) is not None:
            centre = errors_at(fit.theta, fit.likelihood.basis, regression_at(fit)[:1]).mean[0]
        parts: list[ParameterPart] = []
        slopes = np.empty((stop - n, 0))
        for point, chance in zip(self.points, self.chances):
            basis, known = point.likelihood.basis, regression_at(point)
            ahead = errors_at(point.theta, basis, known)
            if not parts and len(self.steps):
                moved = [errors_at(point.theta + h, basis, known[:1]).mean[0] for h in self.steps]
                slopes = (moved - ahead.mean[0]).T
            loadings, offset = np.hstack((ahead.mean[1:].T, slopes)), ahead.mean[0] - centre
            ahead, chance = replace(ahead, mean=ahead.mean[0]), chance * (1 - self.own_share)
            parts.append(
                ParameterPart(
                    chance, offset, principal_loadings(loadings), ahead, self._scale(point, series)
                )
            )
        return parts + [at_the_estimates(own)._replace(chance=self.own_share)] * bool(
            self.own_share
        )


def _steps(rivals: Rivals, point: Point, covariance: FloatArray) -> FloatArray:
    """A standard error along each axis of the `covariance`, to the side that has more room."""
    box, steps = rivals.likelihood.box, []
    for axis in _root(covariance).T:
        ends = [box.theta(box.locate(point.theta + side * axis)) for side in (1, -1)]
        basis = point.likelihood.basis
        ends = [end for end in ends if box.admits(end) and _suits(rivals, end, basis)]
        steps += sorted((end - point.theta for end in ends), key=np.linalg.norm)[-1:]
    return np.reshape(steps, (len(steps), point.theta.size))


def _suits(rivals: Rivals, theta: FloatArray, basis: Differences) -> bool:
    """Whether the differences of this `basis` are stationary at θ."""
    return rivals.spec.differences(theta).at_least(basis) == basis


def _posterior(record: Record) -> Posterior:
    rivals, spec = rivals_of(record), record.spec
    if not spec.free.size:
        point = rivals.likelihood.at(record.theta)
        return Posterior(rivals, [point], np.ones(1), np.empty((0, record.theta.size)), 0.0)
    slot = int([*spec.free_memories, *spec.free_arma, *spec.free][0])
    ridge = rivals.ridge(slot)
    logs = np.array([log_width(spec, each.theta) - each.value for each in ridge.points])
    places = [each.theta[slot] for each in ridge.points]
    weights = np.exp(logs - logs.max()) * (np.gradient(places) if len(places) > 1 else 1.0)
    order = np.argsort(-weights)[: np.count_nonzero(weights >= _LEAST_CHANCE * weights.sum())]
    points = [rivals.point_of(ridge.points[i]) for i in order]
    covariance = ridge.covariances[order[0]] if spec.free.size > 1 else np.zeros((1, 1))
    drop = DEEPEST
    with suppress(InadmissibleError):
        drop = min(rivals.likelihood.at(record.theta).value - ridge.lowest, drop)
    share = _MOST_OWN_SHARE * (max(drop, 0.0) / DEEPEST) ** 2
    steps, chances = _steps(rivals, points[0], covariance), weights[order] / weights[order].sum()
    return Posterior(rivals, points, chances, steps, share * (share > _LEAST_CHANCE))


def parameter_parts(
    series: FittedSeries, design: FloatArray, own: Forecast
) -> tuple[list[ParameterPart], float]:
    """And the degrees of freedom of σ². The `design` runs over the series and the forecast."""
    record = series.fitted.record
    try:
        with single_blas():
            if "posterior" not in record.derived:
                record.derived["posterior"] = _posterior(record)
            posterior = cast(Posterior, record.derived["posterior"])
            return posterior.parts(series, design, own), posterior.dof(series)
    except (InadmissibleError, DeterministicError):
        warn(
            "The error in the parameters cannot be found for this fit, so the intervals take them "
            "as known, and are too narrow. Try a smaller model, or more data.",
            EstimationWarning,
        )
        return [at_the_estimates(own)], np.inf
