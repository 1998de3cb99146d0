"""Whittle's likelihood, with or without a noise floor."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

from lmrobust._types import FloatArray
from lmrobust.estimators.gap_filling import completions
from lmrobust.estimators.mle import at_given_theta
from lmrobust.inference.estimate import Estimate, Options
from lmrobust.likelihood import cycle_search
from lmrobust.likelihood.maximum import common_values
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Differences, Specification
from lmrobust.likelihood.spectral_criteria import Criterion
from lmrobust.likelihood.starts import whittle_criterion, whittle_modes


def best_of_modes(
    criterion_of: Callable[[Differences], Criterion],
    sample: Sample,
    spec: Specification,
    options: Options,
) -> tuple[FloatArray, Differences, bool]:
    """θ, its differencing, and whether it converged. The `sample` decides between differencings."""
    if options.start is None:
        modes = whittle_modes(criterion_of, spec, sample.n)
    else:
        modes = [(options.start, spec.differences(options.start))]
    best = 0
    if len({basis for _, basis in modes}) > 1:
        best = int(common_values(sample, spec, [theta for theta, _ in modes]).argmin())
    start, basis = modes[best]
    optimum = criterion_of(basis).minimise(spec, start, 1e-7, options.maxiter)
    theta = cycle_search.snapped(spec, spec.with_computable_roots(optimum.theta), sample.n)
    return theta, basis, optimum.converged


def whittle(sample: Sample, spec: Specification, options: Options) -> Estimate:
    """θ by Whittle's likelihood, and then β and σ² by exact least squares."""
    series = completions(sample, spec, options)
    criterion_of = cache(partial(whittle_criterion, series, sample.regressors, spec))
    theta, _, converged = best_of_modes(criterion_of, sample, spec, options)
    return replace(at_given_theta(sample, spec, theta, options.cov_type), converged=converged)
