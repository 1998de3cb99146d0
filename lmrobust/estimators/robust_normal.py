"""The robust fit for normal shocks: the exact likelihood, with outliers found and set aside."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import stats

from lmrobust._types import FloatArray, IntArray
from lmrobust.estimators.mle import from_optimum, mle
from lmrobust.fitting.estimate import Covariance, Estimate, Options
from lmrobust.fitting.maximum import climb, maximise
from lmrobust.fitting.sample import Sample
from lmrobust.fitting.specification import Specification
from lmrobust.outliers.limits import Limits
from lmrobust.outliers.marks import Outliers
from lmrobust.outliers.rule import LOWEST_TRIM, MOST_OUTLIERS, kept_variance
from lmrobust.outliers.search import Findings, find_outliers

_ROUNDS = 12


def _overwhelmed(findings: Findings, sample: Sample) -> bool:
    """Whether the outliers are so many, or the rest so still, that they must be the series."""
    count, observed = findings.outliers.at.size, sample.n - sample.gaps.size
    return count >= int(MOST_OUTLIERS * observed) or findings.sigma < 1e-8


def with_none_aside(sample: Sample, spec: Specification, options: Options) -> Estimate:
    doubt = (
        "The values that would count as outliers are too many, or are all the variation there is. "
        'So none was set aside, and this fit is that of "mle".'
    )
    return replace(mle(sample, spec, options), outliers=Outliers(), doubts=(doubt,))


def fit_normal(
    sample: Sample,
    spec: Specification,
    options: Options,
    limits: Limits,
    marks: IntArray,
    theta: FloatArray,
) -> Estimate:
    """Alternate the search for outliers and the likelihood of the rest until they agree."""
    optimum, searched, critical, rule = None, None, np.inf, options.rule
    visited: list[IntArray] = []
    for _ in range(_ROUNDS):
        process = spec.process(theta)
        findings = find_outliers(
            process, sample.y, sample.regressors, rule, limits, marks, critical
        )
        if _overwhelmed(findings, sample):
            return with_none_aside(sample, spec, options)
        marks, critical = findings.outliers.marks(sample.n), findings.outliers.critical
        cleaned, count = sample.without(process, findings), findings.outliers.at.size
        settled = any((marks != old).sum() <= count / 100 for old in visited)
        visited.append(marks)
        # Look for other modes at first, and again at the end if the outliers have changed since.
        moved = searched is None or (marks != searched).sum() > count / 10
        if searched is None or (settled and moved):
            optimum, searched = maximise(cleaned, spec, options), marks
            settled = settled and bool(np.abs(optimum.theta - theta).max(initial=0) < 0.02)
        elif count or (marks != visited[-2]).any():
            optimum = climb(cleaned, spec, theta, options.maxiter, 1e-8 if settled else 1e-3)
        assert optimum is not None
        theta = optimum.theta
        if settled:
            break
    assert optimum is not None
    estimate = from_optimum(cleaned, spec, optimum, options.cov_type)
    converged = estimate.converged and settled and findings.settled
    return allowing_for_trimming(replace(estimate, outliers=findings.outliers, converged=converged))


def allowing_for_trimming(estimate: Estimate) -> Estimate:
    """With outliers, the largest ordinary shocks are set aside too. Undo what that does to σ²."""
    if estimate.outliers is None or not estimate.outliers.at.size or estimate.spec.sigma2:
        return estimate
    if estimate.shocks is not None:
        return estimate
    sigma2 = estimate.sigma2 / kept_variance(estimate.outliers.critical)
    return replace(estimate, sigma2=sigma2, covariance=partial(_trimmed_covariance, estimate))


def _trimmed_covariance(estimate: Estimate) -> Covariance:
    assert estimate.outliers is not None
    covariance, c = estimate.covariance(), max(estimate.outliers.critical, LOWEST_TRIM)
    kept, inside, edge = kept_variance(c), 2 * stats.norm.cdf(c) - 1, 2 * c * stats.norm.pdf(c)
    # The influence function of a variance that rejects all beyond c, against that of a plain one.
    spread = 3 * inside - edge * (c**2 + 3) - kept**2 * inside
    slope = kept * inside - edge * (c**2 - kept) / 2
    factors = np.ones(len(covariance.matrix))
    factors[: estimate.beta.size], factors[-1] = kept**-0.5, np.sqrt(spread / 2) / slope / kept
    return replace(covariance, matrix=covariance.matrix * np.outer(factors, factors))
