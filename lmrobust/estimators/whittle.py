"""Whittle's likelihood, with or without a noise floor."""

from dataclasses import replace

from lmrobust.estimators.gap_filling import completions
from lmrobust.estimators.mle import at_given_theta
from lmrobust.inference.estimate import Estimate, Options
from lmrobust.likelihood import cycle_search
from lmrobust.likelihood.maximum import common_values
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Specification
from lmrobust.likelihood.starts import whittle_criterion, whittle_modes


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
    estimate = at_given_theta(sample, spec, theta, options.cov_type)
    return replace(estimate, converged=optimum.converged)
