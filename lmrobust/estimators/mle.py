"""Exact maximum likelihood."""

from functools import partial
from typing import cast

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.inference.estimate import Estimate, Options
from lmrobust.inference.information import likelihood_covariance
from lmrobust.likelihood import cycle_search
from lmrobust.likelihood.exact import Evaluation, evaluate
from lmrobust.likelihood.maximum import maximise
from lmrobust.likelihood.optimiser import Optimum
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Specification


def from_optimum(sample: Sample, spec: Specification, optimum: Optimum, cov_type: str) -> Estimate:
    theta, point = (
        cycle_search.snapped(spec, optimum.theta, sample.n),
        cast(Evaluation, optimum.point),
    )
    if not np.array_equal(theta, optimum.theta):
        point = evaluate(sample, spec, theta)
    # The curvature overstates what IO tell if their type was chosen to agree with θ.
    observed = not sample.innovation_outliers or sample.innovation_outliers.has_extreme
    covariance = partial(likelihood_covariance, sample, spec, theta, cov_type, observed)
    return Estimate(
        spec, theta, point.fit.beta, point.sigma2, sample, covariance, optimum.converged
    )


def at_given_theta(
    sample: Sample, spec: Specification, theta: FloatArray, cov_type: str
) -> Estimate:
    """β and σ² by exact least squares, at a θ that is not this likelihood's optimum."""
    point = evaluate(sample, spec, theta)
    covariance = partial(likelihood_covariance, sample, spec, theta, cov_type, False)
    return Estimate(spec, theta, point.fit.beta, point.sigma2, sample, covariance)


def mle(sample: Sample, spec: Specification, options: Options) -> Estimate:
    return from_optimum(sample, spec, maximise(sample, spec, options), options.cov_type)
