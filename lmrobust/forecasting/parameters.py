"""The error in the parameters, as a few weighted values of θ.

They are the points of the main parameter's profile, weighted by the restricted likelihood. At each,
the regression and σ² are integrated out, and the rest of θ is taken as normal.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np
from statsmodels.tools.sm_exceptions import EstimationWarning

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray
from lmrobust.data.checks import warn
from lmrobust.forecasting.fitted_series import FittedSeries
from lmrobust.forecasting.mixture import ParameterPart, at_the_estimates, principal_loadings
from lmrobust.forecasting.record import Record
from lmrobust.forecasting.rivals import Rivals, rivals_of
from lmrobust.forecasting.scenarios import LAST_VALUES
from lmrobust.inference.optima import DEEPEST, log_width
from lmrobust.likelihood.optimiser import Optimum
from lmrobust.likelihood.restricted import GaussianPoint, Point
from lmrobust.likelihood.specification import Differences
from lmrobust.outliers.marks import Outliers
from lmrobust.outliers.rule import kept_variance
from lmrobust.outliers.shapes import regressor_rows
from lmrobust.process.core import DeterministicError, InadmissibleError
from lmrobust.process.precision import Precision
from lmrobust.process.prediction import Forecast, forecast

_LEAST_PROBABILITY = 1e-3  # of a point: a smaller one moves no usual quantile
_FEWEST_DOF = 3  # of σ²: with fewer, an error would have no variance
_MOST_OWN_SHARE = 0.5  # of estimates that the likelihood rejects, as a spectral method's may be


def _root(covariance: FloatArray) -> FloatArray:
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.abs(values)))[:, values > 1e-14 * values.max(initial=0)]


class Nodes(NamedTuple):
    """Values of θ in rows, with their `probabilities`. `steps` are errors in the rest of θ.

    The fit's own estimates have `own_share` of the weight. All this takes long to find, so the
    default fit saves it.
    """

    thetas: FloatArray
    probabilities: FloatArray
    steps: FloatArray
    own_share: float


@dataclass(frozen=True, eq=False)
class Posterior:
    """`points` are the likelihood at the `nodes`."""

    rivals: Rivals
    points: list[Point]
    nodes: Nodes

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
        dof = max(regression.dof - len(self.nodes.steps), _FEWEST_DOF)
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

    def _regressors(self, design: FloatArray, origin: int) -> tuple[FloatArray, FloatArray]:
        """The likelihood's regressors over the times of the `design`, and the fit's coefficients.

        A late shift's size belongs to the scenarios, and one after the `origin` is not yet known.
        So their rows are zero here.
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
            early = shifts.at < min(record.disturbances.size - LAST_VALUES, origin)
            at = slice(count, count + shifts.at.size)
            rows[at] = (
                regressor_rows(shifts.at, shifts.kind, record.dynamics(stop)) * early[:, None]
            )
            beta[at] = shifts.size / scaling.unit
        return rows, beta

    def parts(self, series: FittedSeries, design: FloatArray, own: Forecast) -> list[ParameterPart]:
        """For the forecast `own` of a `series`, which may be longer than the one fitted.

        The `design` ends where the forecast does. That may start within the series.
        """
        likelihood, stop = self.rivals.likelihood, design.shape[1]
        n = stop - own.mean.size
        gaps = series.gaps[series.gaps < n]
        (rows, beta), unit = self._regressors(design, n), self.rivals.scaling.unit / series.sigma
        # A weighted likelihood is that of the disturbances, and the other that of the series.
        taken_out = series.pattern.values(stop) / series.sigma
        taken_out += unit * (beta @ rows) * (likelihood.weighting is None)
        visible = likelihood.visible @ rows

        def errors_at(theta: FloatArray, basis: Differences, known: FloatArray) -> Forecast:
            """The forecast of the series less the first row, and the errors in the other rows."""
            process = likelihood.spec.process(theta, basis)
            precision = Precision(process, n, gaps, final=False)
            past = np.vstack((series.filled[:n] - known[0, :n], -known[1:, :n]))
            past = precision.fill(past)[0] if gaps.size else past
            ahead = forecast(precision, past, stop - n, gaps_known=True)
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
        slopes, share = np.empty((stop - n, 0)), self.nodes.own_share
        for point, probability in zip(self.points, self.nodes.probabilities):
            basis, known = point.likelihood.basis, regression_at(point)
            ahead = errors_at(point.theta, basis, known)
            if not parts and len(self.nodes.steps):
                ends = point.theta + self.nodes.steps
                moved = [errors_at(theta, basis, known[:1]).mean[0] for theta in ends]
                slopes = (moved - ahead.mean[0]).T
            loadings, offset = np.hstack((ahead.mean[1:].T, slopes)), ahead.mean[0] - centre
            ahead, probability = replace(ahead, mean=ahead.mean[0]), probability * (1 - share)
            parts.append(
                ParameterPart(
                    probability,
                    offset,
                    principal_loadings(loadings),
                    ahead,
                    self._scale(point, series),
                )
            )
        return parts + [at_the_estimates(own)._replace(probability=share)] * bool(share)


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


def _about_the_estimate(rivals: Rivals) -> Posterior:
    """All of θ is taken as normal."""
    point = rivals.likelihood.at(rivals.record.theta)
    steps: FloatArray = np.empty((0, point.theta.size))
    if rivals.spec.free.size:
        covariance = rivals.optima.covariance_at(Optimum(point.theta, point.value, True, point))
        steps = _steps(rivals, point, covariance)
    return Posterior(rivals, [point], Nodes(point.theta[None], np.ones(1), steps, 0.0))


def _along_the_profile(rivals: Rivals) -> Posterior:
    record, spec = rivals.record, rivals.spec
    slot = int([*spec.free_memories, *spec.free_arma, *spec.free][0])
    ridge = rivals.ridge(slot)
    logs = np.array([log_width(spec, each.theta) - each.value for each in ridge.points])
    places = [each.theta[slot] for each in ridge.points]
    weights = np.exp(logs - logs.max()) * (np.gradient(places) if len(places) > 1 else 1.0)
    order = np.argsort(-weights)[: np.count_nonzero(weights >= _LEAST_PROBABILITY * weights.sum())]
    points = [rivals.point_of(ridge.points[i]) for i in order]
    covariance = ridge.covariances[order[0]] if spec.free.size > 1 else np.zeros((1, 1))
    drop = DEEPEST
    with suppress(InadmissibleError):
        drop = min(rivals.likelihood.at(record.theta).value - ridge.lowest, drop)
    share = _MOST_OWN_SHARE * (max(drop, 0.0) / DEEPEST) ** 2
    steps, probabilities = (
        _steps(rivals, points[0], covariance),
        weights[order] / weights[order].sum(),
    )
    thetas = np.array([point.theta for point in points])
    return Posterior(
        rivals, points, Nodes(thetas, probabilities, steps, share * (share > _LEAST_PROBABILITY))
    )


def posterior_of(record: Record, profile: bool = True) -> Posterior | None:
    """Of a record as it was fitted. It is made once, and is None if it cannot be found."""
    derived = record.derived
    if "posterior" not in derived:
        rivals, posterior = rivals_of(record), None
        with single_blas(), suppress(InadmissibleError, DeterministicError):
            if nodes := derived.get("nodes"):
                posterior = Posterior(rivals, list(map(rivals.likelihood.at, nodes.thetas)), nodes)
            elif profile and record.spec.free.size:
                posterior = _along_the_profile(rivals)
            else:
                posterior = _about_the_estimate(rivals)
        derived["posterior"] = posterior
    return cast(Posterior | None, derived["posterior"])


def saved_nodes(record: Record) -> Nodes | None:
    """Those that the file of a default fit holds."""
    fitted = record.as_fitted
    if record.method != "robust" or not record.parameter_uncertainty:
        return None
    if "nodes" not in fitted.derived:
        posterior = posterior_of(fitted)
        fitted.derived["nodes"] = posterior and posterior.nodes
    return cast(Nodes | None, fitted.derived["nodes"])


def parameter_parts(
    series: FittedSeries, design: FloatArray, own: Forecast
) -> tuple[list[ParameterPart], float]:
    """And the degrees of freedom of σ². The `design` runs over the series and the forecast."""
    if (posterior := posterior_of(series.fitted.record)) is not None:
        with single_blas(), suppress(InadmissibleError, DeterministicError):
            return posterior.parts(series, design, own), posterior.dof(series)
    warn(
        "The error in the parameters cannot be found for this fit, so the intervals take them as "
        "known, and are too narrow. Try a smaller model, or more data.",
        EstimationWarning,
    )
    return [at_the_estimates(own)], np.inf
