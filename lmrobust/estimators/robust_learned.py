"""The robust fit for shocks that are not plain normal: skewed, heavy, tied or changing."""

from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from lmrobust._types import BoolArray, FloatArray
from lmrobust.estimators.robust_start import normal_is_better
from lmrobust.estimators.robust_step import cleaned_sample, weighted_step
from lmrobust.fitting import cycle_search
from lmrobust.fitting.estimate import Covariance, Estimate, Options
from lmrobust.fitting.likelihood import evaluate
from lmrobust.fitting.maximum import maximise
from lmrobust.fitting.optimiser import Optimum
from lmrobust.fitting.specification import Specification
from lmrobust.fitting.weighted import WeightedPoint, Weighting
from lmrobust.outliers.own_search import OwnSearch
from lmrobust.outliers.own_shifts import found_outliers, revised_shifts
from lmrobust.process.regression import least_squares
from lmrobust.uncertainty.information import likelihood_covariance
from lmrobust.uncertainty.sandwich import sandwich_covariance

_MOST_ROUNDS = 25
_SETTLED = 0.1  # twice the log-likelihood that a round may still gain: a third of a standard error
_FAR = 25.0  # a stride of five standard errors
_EDGE_CASES = 0.001  # the share of values whose status may change in a round that has settled


def fit_learned(
    search: OwnSearch, spec: Specification, options: Options, theta: FloatArray
) -> tuple[Estimate, bool]:
    """Alternate θ, the shocks and the outliers. Say too if the shocks turned out to be normal."""
    stale = options.start is None and spec.free.size > 1
    if stale:
        theta = maximise(cleaned_sample(search), spec, options).theta
        search.move(spec.process(theta))
    visited: list[BoolArray] = []
    tried, returns = [search.reading.shifts], np.zeros(search.scale.size)
    for turn in range(1, _MOST_ROUNDS + 1):
        optimum, weighting = weighted_step(search, spec, theta, options.maxiter)
        stride = _stride(optimum, theta)
        settled = _seen(search, visited) and stride < _SETTLED
        theta = optimum.theta
        if turn == _MOST_ROUNDS:
            break
        while settled and (revised := revised_shifts(search)).reading.shifts not in tried:
            search, visited, stale = revised, [], True
            tried.append(search.reading.shifts)
        if settled and visited:
            break
        # The shocks' form is chosen again when the residuals have changed in kind.
        search.learn(anew=stale or stride > _FAR or bool(visited and not _seen(search, visited)))
        stale = False
        visited.append(search.reading.aside)
        search.sweep()
        # A value that calms the scale when set aside, and so comes back, is the series' own.
        returns += visited[-1] & ~search.reading.aside
        search.protected = search.protected | (returns > 1)
    # The first θ knew neither the shifts nor the weak cycles, whose misfit can pass for a tail.
    doubtful = len(tried) > 1 or bool(spec.free_frequencies)
    is_normal = search.shocks.is_normal or (doubtful and normal_is_better(search))
    theta = cycle_search.snapped(spec, theta, search.scale.size)
    estimate = _estimate(search, spec, theta, weighting, options)
    return replace(estimate, converged=settled and optimum.converged), is_normal


def _stride(optimum: Optimum, before: FloatArray) -> float:
    """The squared distance that θ has moved, in standard errors."""
    point = cast(WeightedPoint, optimum.point)
    step = point.x - point.likelihood.box.locate(before)
    return float(step @ point.information() @ step)


def _seen(search: OwnSearch, visited: list[BoolArray]) -> bool:
    aside = search.reading.aside
    return any((aside != old).mean() <= _EDGE_CASES for old in visited)


def _estimate(
    search: OwnSearch,
    spec: Specification,
    theta: FloatArray,
    weighting: Weighting,
    options: Options,
) -> Estimate:
    cleaned, past, beta = cleaned_sample(search), search.reading.past, search.beta
    wake, beta = beta[:past] @ cleaned.regressors[:past], beta[past:]
    cleaned = replace(
        cleaned,
        y=cleaned.y - wake,
        filled=cleaned.filled - wake,
        regressors=cleaned.regressors[past:],
    )
    point = evaluate(cleaned, spec, theta)
    hidden, smoothed = point.gls.hidden, point.fit.errors + point.fit.beta @ cleaned.regressors
    if hidden.size:
        rows = hidden.T @ cleaned.regressors
        beta = beta + hidden @ least_squares(rows, smoothed - beta @ cleaned.regressors)
    sigma2 = spec.sigma2 or float(np.mean(search.residuals[search.reading.used] ** 2))
    estimate = Estimate(
        spec,
        theta,
        beta,
        sigma2,
        replace(cleaned, filled=np.where(np.isnan(cleaned.y), smoothed, cleaned.y)),
        partial(likelihood_covariance, cleaned, spec, theta, "classic", False),
        outliers=found_outliers(search, smoothed + wake),
        shocks=search.shocks.in_units_of(np.sqrt(sigma2)),
        weighting=replace(weighting, beta=beta),
    )
    return replace(estimate, covariance=partial(_covariance, estimate, options.cov_type))


def _covariance(estimate: Estimate, cov_type: str) -> Covariance:
    """The sandwich. By default it is widened as the exact fit's is, for bias and for the ridge."""
    covariance = sandwich_covariance(estimate)[0]
    if cov_type == "classic":
        return covariance
    wide = likelihood_covariance(estimate.cleaned, estimate.spec, estimate.theta, "default", False)
    classic = estimate.covariance().matrix.diagonal()
    factors = np.sqrt(wide.matrix.diagonal() / np.where(classic > 0, classic, 1.0))
    factors[-1] = 1.0
    return replace(covariance, matrix=covariance.matrix * np.outer(factors, factors))
