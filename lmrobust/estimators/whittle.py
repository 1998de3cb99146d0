"""Whittle's likelihood, with or without a noise floor."""

from dataclasses import replace
from functools import partial

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.estimators.gap_filling import completions
from lmrobust.inference.estimate import Covariance, Estimate, Options
from lmrobust.inference.information import likelihood_covariance, rescaled
from lmrobust.likelihood import cycle_search
from lmrobust.likelihood.exact import evaluate
from lmrobust.likelihood.maximum import common_values
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Specification
from lmrobust.likelihood.starts import whittle_criterion, whittle_modes


def _covariance(
    sample: Sample, spec: Specification, theta: FloatArray, cov_type: str
) -> Covariance:
    """Leakage from a strong cycle biases its memory, by about the step to the exact optimum."""
    covariance = likelihood_covariance(sample, spec, theta, cov_type, False)
    smooth = ~np.isin(spec.free, spec.cycle_slots)
    if cov_type != "default" or not spec.cycles or not spec.free_memories:
        return covariance
    point, k = evaluate(sample, spec, theta), len(sample.regressors)
    information = point.information()[np.ix_(smooth, smooth)] + np.eye(smooth.sum())
    steps = np.zeros(len(covariance.matrix))
    steps[k + spec.free[smooth]] = np.linalg.solve(information, point.gradient()[smooth])
    standard_errors, rows = np.sqrt(covariance.matrix.diagonal()), k + np.array(spec.free_memories)
    standard_errors[rows] = np.hypot(standard_errors, np.clip(steps, -0.1, 0.1))[rows]
    return replace(covariance, matrix=rescaled(covariance.matrix, standard_errors))


def whittle(sample: Sample, spec: Specification, options: Options) -> Estimate:
    """θ by Whittle's likelihood, and then β and σ² by exact least squares."""
    series = completions(sample, spec, options)
    if options.start is None:
        modes = whittle_modes(series, sample.regressors, spec)
    else:
        modes = [(options.start, spec.differences(options.start))]
    best = 0
    if len({basis for _, basis in modes}) > 1:
        best = int(common_values(sample, spec, [theta for theta, _ in modes]).argmin())
    start, basis = modes[best]
    criterion = whittle_criterion(series, sample.regressors, spec, basis)
    optimum = criterion.minimise(spec, start, 1e-7, options.maxiter)
    theta = cycle_search.snapped(spec, spec.with_computable_roots(optimum.theta), sample.n)
    point = evaluate(sample, spec, theta)
    covariance = partial(_covariance, sample, spec, theta, options.cov_type)
    return Estimate(
        spec, theta, point.fit.beta, point.sigma2, sample, covariance, optimum.converged
    )
