"""Exact maximum likelihood."""

from functools import partial

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.inference.estimate import Estimate, Options
from lmrobust.inference.information import likelihood_covariance
from lmrobust.likelihood import cycle_search
from lmrobust.likelihood.exact import evaluate
from lmrobust.likelihood.maximum import maximise
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Specification


def at_given_theta(
    sample: Sample, spec: Specification, theta: FloatArray, cov_type: str
) -> Estimate:
    """β and σ² by exact least squares, at a θ that was found some other way."""
    point = evaluate(sample, spec, theta)
    covariance = partial(likelihood_covariance, point, cov_type)
    return Estimate(spec, theta, point.fit.beta, point.sigma2, sample, covariance)


def mle(sample: Sample, spec: Specification, options: Options) -> Estimate:
    optimum = maximise(sample, spec, options.start, options.maxiter)
    theta, point = cycle_search.snapped(spec, optimum.theta, sample.n), optimum.point
    if not np.array_equal(theta, optimum.theta):
        point = evaluate(sample, spec, theta)
    # By default, the curvature is taken from the table of nodes.
    observed = options.cov_type != "default"
    covariance = partial(likelihood_covariance, point, options.cov_type, observed)
    return Estimate(
        spec, theta, point.fit.beta, point.sigma2, sample, covariance, optimum.converged
    )
