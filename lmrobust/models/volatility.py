"""The record of a model with a stated variance: fitted jointly, after the mean, or not at all."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray
from lmrobust.estimators.conditional import Conditional, Point
from lmrobust.forecasting.record import Lazy, Record
from lmrobust.forecasting.scaling import Scaling
from lmrobust.inference.estimate import Covariance, Estimate
from lmrobust.innovations.stated import StatedInnovations, StatedModel, StatedParameters
from lmrobust.likelihood.sample import Sample
from lmrobust.outliers.shapes import AO, IO

_PERSISTENT = 0.999
_SLACK = 1e-6  # by which a printed estimate may pass a bound
_AT_HALF = 0.498  # memory this near its bound may be higher, on the differences


def _refuse(model: StatedModel, names: list[str]) -> None:
    raise ValueError(
        f"The values of {', '.join(names)} are outside the range of the model ({model.title}). "
        "Keep each within arch's bounds, and the persistence at or below 1."
    )


def require_admissible(parameters: StatedParameters) -> None:
    """By arch's constraints, where none of their parameters is NaN."""
    model, params = parameters.model, parameters.params
    a, b = model.constraints()
    known = ~((a != 0) & np.isnan(params)).any(1)
    broken = np.flatnonzero(known & (a @ np.nan_to_num(params) < b - _SLACK))
    if broken.size:
        _refuse(model, [name for name, weight in zip(model.names, a[broken[0]]) if weight])


def stated_at(model: StatedModel, values: Mapping[str, float]) -> StatedParameters:
    """With NaN for the parameters that are not among `values`. The others must be admissible."""
    parameters = StatedParameters(model, np.array([values.get(k, np.nan) for k in model.names]))
    require_admissible(parameters)
    # The bounds of ω depend on the data, and only guide a search.
    unit = np.array([-1.0, 1.0])
    bounds = [*model.process.bounds(unit), *model.density.bounds(unit)]
    for name, value, (low, high) in list(zip(model.names, parameters.params, bounds))[1:]:
        if value < low - _SLACK or value > high + _SLACK:
            _refuse(model, [name])
    return parameters


def with_stated(record: Record, parameters: StatedParameters) -> Record:
    sigma, burn = float(np.sqrt(record.sigma2)), record.process.delta.size - 1
    innovations = StatedInnovations(parameters=parameters, sigma=sigma, burn=burn)
    return replace(record, innovations=innovations, criterion=None)


def _solve(
    sample: Sample, pilot: Estimate, held: StatedParameters, unit: float, joint: bool, maxiter: int
) -> tuple[Conditional, FloatArray, bool]:
    """On the side of ½ where the pilot is, and then on the other if the optimum asks for it."""
    spec, theta = pilot.spec, pilot.theta
    spec = spec.fixing({i: theta[i] for i in (spec.free_frequencies if joint else spec.free)})
    basis, found = spec.differences(theta), {}
    while basis not in found:
        problem = Conditional(sample, spec, basis, (pilot.beta, theta), held, unit, joint)
        found[basis] = problem, *problem.maximum(maxiter)
        theta = problem.point(found[basis][1]).theta
        basis = spec.differences(theta, (0.5 - _AT_HALF,) * 2)
    settled = [each for key, each in found.items() if key == spec.differences(theta)]
    return settled[-1] if settled else found[basis]


class _Publisher:
    """Turns a point of the search into the record, in the data's units."""

    def __init__(self, record: Record, scaling: Scaling, pilot: Estimate) -> None:
        self.record, self.scaling, self.pilot = record, scaling, pilot

    def at(self, point: Point) -> Record:
        estimate = replace(self.pilot, beta=point.beta)
        outliers, stated = self.scaling.outliers(estimate), point.stated.times(self.scaling.unit)
        stated.params[:] = [
            self.record.fixed.get(*pair) for pair in zip(stated.model.names, stated.params)
        ]
        # A stated model has its own distribution for large innovations.
        outliers = outliers and outliers.only(outliers.kind != IO)
        found: dict[str, Any] = {
            "beta": self.scaling.beta(estimate),
            "theta": point.theta,
            "outliers": outliers,
        }
        return with_stated(replace(self.record, **found), stated)

    def covariance(self, problem: Conditional, v: FloatArray, sandwich: bool) -> Covariance:
        """The conditional likelihood's, and the pilot's for what that did not move."""
        centre, pilot = self.at(problem.point(v)).params, self.record.covariance()
        slopes = [
            (self.at(problem.point(v + h)).params - centre) / 1e-7 for h in 1e-7 * np.eye(v.size)
        ]
        jacobian = np.reshape(slopes, (v.size, centre.size))
        with single_blas():
            matrix = jacobian.T @ problem.covariance(v, sandwich) @ jacobian
        count = len(problem.model.names)
        earlier = linalg.block_diag(pilot.matrix[:-1, :-1], np.zeros((count, count)))
        still = matrix.diagonal() <= 1e-12 * earlier.diagonal()
        matrix += earlier * np.outer(still, still)
        return replace(pilot, matrix=matrix)


def with_variance(
    record: Record, scaling: Scaling, pilot: Estimate, joint: bool, maxiter: int
) -> tuple[Record, tuple[str, ...]]:
    """`record` is the `pilot`'s, which fitted the mean alone. Second come any warnings."""
    assert record.setup.variance is not None
    held, sample = stated_at(record.setup.variance, record.fixed), scaling.sample
    y = sample.y.copy()
    y[pilot.outliers.of(AO) if pilot.outliers else []] = np.nan
    sample = Sample(y, pilot.cleaned.regressors, np.where(np.isnan(y), pilot.cleaned.filled, y))
    with single_blas():
        problem, v, converged = _solve(sample, pilot, held, scaling.unit, joint, maxiter)
    publisher = _Publisher(record, scaling, pilot)
    covariance = Lazy(partial(publisher.covariance, problem, v, record.cov_type != "classic"))
    fitted = publisher.at(problem.point(v))
    persistence = problem.point(v).stated.persistence
    warnings = (
        f"The persistence of the variance is at its bound ({persistence:.3f}), so "
        "its standard errors and long forecasts are unreliable. Look for a break in the variance, "
        'or try volatility="figarch".',
    ) * (persistence > _PERSISTENT and any(map(np.isnan, held.own[1:])))
    converged = converged and (joint or pilot.converged)
    return replace(fitted, covariance=covariance, converged=converged), warnings


def at_stated_values(record: Record, values: Mapping[str, float]) -> Record:
    """`record` with the user's variance parameters."""
    setup = record.setup
    assert setup.variance is not None
    stated, scaling = stated_at(setup.variance, values), setup.scaling(record.fixed)

    def covariance() -> Covariance:
        beta, sample = scaling.scaled_beta(record.beta), scaling.sample
        pilot = Estimate(record.spec, record.theta, beta, 1.0, sample, record.covariance)
        spec = record.spec.fixing({i: record.theta[i] for i in record.spec.free_frequencies})
        held = stated_at(stated.model, record.fixed)
        problem = Conditional(
            sample,
            spec,
            spec.differences(record.theta),
            (beta, record.theta),
            held,
            scaling.unit,
            True,
        )
        v, own = problem.start.copy(), stated.times(1 / scaling.unit / problem.unit).params
        v[v.size - problem.free.sum() :] = own[problem.free]
        return _Publisher(record, scaling, pilot).covariance(problem, v, True)

    return with_stated(replace(record, covariance=Lazy(covariance)), stated)
