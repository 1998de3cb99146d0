"""From the best candidate of the default fit to an estimate, with its covariance."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import stats

from lmrobust._types import FloatArray
from lmrobust.estimators.mle import at_given_theta
from lmrobust.estimators.robust.step import cleaned_sample, weighing, weighting_of
from lmrobust.inference.estimate import Covariance, Estimate, Options
from lmrobust.inference.information import likelihood_covariance
from lmrobust.inference.sandwich import variance_of_mean
from lmrobust.innovations.constant import NORMAL
from lmrobust.likelihood import cycle_search
from lmrobust.likelihood.exact import evaluate
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Specification
from lmrobust.outliers.criterion import Candidate
from lmrobust.outliers.rule import LOWEST_TRIM, kept_variance
from lmrobust.outliers.search import outliers_of
from lmrobust.process.regression import hidden_directions, least_squares

_WHITENING_ERROR = 1e-6  # a variance so small may be only the search's approximation at the gaps


def _exact_estimate(
    candidate: Candidate, sample: Sample, spec: Specification, options: Options
) -> Estimate:
    """With normal innovations, β and σ² are those of least squares on what is left."""
    cleaned, theta = (
        cleaned_sample(candidate),
        cycle_search.snapped(spec, candidate.theta, sample.n),
    )
    estimate = at_given_theta(cleaned, spec, theta, options.cov_type)
    outliers, smoothed = outliers_of(candidate, sample.y)
    cleaned = replace(cleaned, filled=np.where(np.isnan(cleaned.y), smoothed, cleaned.y))
    estimate = replace(estimate, cleaned=cleaned, outliers=outliers, innovations=NORMAL)
    return allowing_for_trimming(estimate)


def _weighted_estimate(candidate: Candidate, sample: Sample, spec: Specification) -> Estimate:
    whitened, beta = candidate.whitened, candidate.beta
    (outliers, smoothed), design = outliers_of(candidate, sample.y), whitened.design
    earlier = beta[: whitened.past] @ design[: whitened.past]
    beta, design, smoothed = beta[whitened.past :], design[whitened.past :], smoothed - earlier
    kept = whitened.kept - earlier
    # A coefficient that differencing hides describes the sample's level.
    if len(hidden := hidden_directions(whitened.process.delta, design)):
        beta = beta + least_squares(hidden @ design, smoothed - beta @ design) @ hidden
    filled = np.where(np.isnan(kept), smoothed, kept)
    cleaned = Sample(kept, design, filled, None, sample.period)
    theta = cycle_search.snapped(spec, candidate.theta, sample.n)
    squares = candidate.residuals[candidate.ordinary] ** 2
    sigma2 = spec.sigma2 or float(squares.mean())
    if sigma2 < _WHITENING_ERROR:
        evaluate(cleaned, spec, theta)  # which raises an error if nothing is left to model
    return Estimate(
        spec,
        theta,
        beta,
        sigma2,
        cleaned,
        partial(_weighted_covariance, cleaned, spec, theta, squares),
        outliers=outliers,
        innovations=weighing(candidate).in_units_of(np.sqrt(sigma2)),
        weighting=replace(weighting_of(candidate), beta=beta),
    )


def _weighted_covariance(
    cleaned: Sample, spec: Specification, theta: FloatArray, squares: FloatArray
) -> Covariance:
    """That of σ² is from the residuals' `squares`. The table of nodes has better for the rest."""
    point = evaluate(cleaned, spec, theta)
    covariance = likelihood_covariance(point, "classic")
    if not spec.sigma2:
        if_normal = 2 * point.sigma2**2 / point.nobs
        from_the_floor = max(covariance.matrix[-1, -1] - if_normal, 0.0) * spec.noise
        covariance.matrix[-1, -1] = variance_of_mean(squares) + from_the_floor
    return covariance


def estimate_of(
    candidate: Candidate, sample: Sample, spec: Specification, options: Options
) -> Estimate:
    if candidate.innovations.is_gaussian and not candidate.whitened.past:
        estimate = _exact_estimate(candidate, sample, spec, options)
    else:
        estimate = _weighted_estimate(candidate, sample, spec)
    terms = int((candidate.whitened.predicted | candidate.whitened.additive).sum())
    return replace(estimate, criterion=(candidate.value, terms))


def allowing_for_trimming(estimate: Estimate) -> Estimate:
    """With outliers, the largest ordinary innovations are set aside too. Undo that in σ²."""
    if estimate.outliers is None or not estimate.outliers.at.size or estimate.spec.sigma2:
        return estimate
    if estimate.innovations is not None and estimate.innovations.has_own_scale:
        return estimate
    sigma2 = estimate.sigma2 / estimate.outliers.kept_variance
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
