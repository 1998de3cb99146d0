"""Variances that hold whatever the innovations' variance and tail do (White 1982)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.inference.estimate import Covariance, Estimate
from lmrobust.inference.information import (
    allowing_for_few_residuals,
    inverse_information,
    rescaled,
)
from lmrobust.likelihood.filtered import FilteredPoint
from lmrobust.likelihood.restricted import (
    GaussianPoint,
    NonGaussianPoint,
    Point,
    RestrictedLikelihood,
)
from lmrobust.likelihood.weighted import MEstimate, Weighting


class Sandwich(NamedTuple):
    """The covariance of β, and the variances of θ and of σ² over those that the model claims."""

    beta: FloatArray
    theta: FloatArray
    sigma2: float


def _sandwich(terms: MEstimate, bread: FloatArray) -> FloatArray:
    """A few residuals can decide a sandwich and make it too small.

    So no standard error is taken below that for residuals which are independent and alike.
    """
    rows, alike = terms.rows, bread * terms.dispersion
    covariance = bread @ (rows * terms.distribution.scores(terms.z) ** 2) @ rows.T @ bread
    least = allowing_for_few_residuals(alike, rows, terms.influences)
    standard_errors = np.sqrt(np.maximum(covariance.diagonal(), least.diagonal()))
    return rescaled(covariance + 1e-9 * alike, standard_errors)


def variance_of_mean(x: FloatArray) -> float:
    """From the means of blocks of √n values, as wild times come in spells."""
    blocks = np.array([block.mean() for block in np.array_split(x, max(int(np.sqrt(x.size)), 2))])
    return float(max(blocks.var(ddof=1) / blocks.size, x.var() / x.size))


def _by_residuals(likelihood: RestrictedLikelihood, point: GaussianPoint) -> Point:
    """The same point of a Gaussian likelihood, as a sum over its residuals."""
    sample = likelihood.sample
    if dropped := sample.innovation_outliers:
        sample = replace(sample, filled=sample.filled - dropped.effect(point.process))
    weighting = Weighting(np.zeros(len(sample.regressors)), np.full(sample.n, point.sigma2**0.5))
    return RestrictedLikelihood(sample, likelihood.spec, weighting).at(point.theta)


def _ratios(wide: FloatArray, plain: FloatArray) -> FloatArray:
    return np.divide(wide, plain, out=np.ones(wide.size), where=plain > 1e-200)


def _of_the_filter(likelihood: RestrictedLikelihood, point: FilteredPoint) -> Sandwich:
    box, to_beta = point.likelihood.box, likelihood.to_beta(point.likelihood.basis)
    bread = inverse_information(point.curvature(), box.reach)[0]
    halves = box.theta_and_jacobian(point.x)[1].T @ bread
    wide = np.square(halves @ point.scores).sum(1)
    of_theta = _ratios(wide, (halves @ point.curvature() @ halves.T).diagonal())
    plain = point.covariance_of_rest()
    of_rest = np.maximum(_ratios(point.covariance_of_rest(True).diagonal(), plain.diagonal()), 1)
    of_beta = plain[:-1, :-1] * np.sqrt(np.outer(of_rest[:-1], of_rest[:-1]))
    return Sandwich(to_beta @ of_beta @ to_beta.T, np.maximum(of_theta, 1), of_rest[-1])


def sandwich_at(likelihood: RestrictedLikelihood, point: Point) -> Sandwich:
    if isinstance(point, FilteredPoint):
        return _of_the_filter(likelihood, point)
    if isinstance(point, GaussianPoint):
        point = _by_residuals(likelihood, point)
    assert isinstance(point, NonGaussianPoint)
    box, to_beta = point.likelihood.box, likelihood.to_beta(point.likelihood.basis)
    jacobian, terms = box.theta_and_jacobian(point.x)[1], point.terms
    bread = inverse_information(terms.curvature, box.reach)[0]
    wide, plain = (jacobian.T @ each @ jacobian for each in (_sandwich(terms, bread), bread))
    regression = point.regression_terms[1]
    of_beta = _sandwich(regression, point.conditional.covariance / regression.dispersion)
    return Sandwich(
        to_beta @ of_beta @ to_beta.T,
        _ratios(wide.diagonal(), plain.diagonal()),
        variance_of_mean(point.z**2) * point.z.size / np.var(point.z**2),
    )


def with_sandwich(own: Covariance, estimate: Estimate) -> Covariance:
    """A method's `own` covariance, scaled as changing variance scales the likelihood's."""
    likelihood = RestrictedLikelihood(estimate.cleaned, estimate.spec)
    point = likelihood.at(estimate.theta)
    sandwich = sandwich_at(likelihood, point)
    of_beta = _ratios(sandwich.beta.diagonal(), likelihood.beta_of(point.conditional)[1].diagonal())
    factors = np.sqrt(np.concatenate((of_beta, sandwich.theta, [sandwich.sigma2])))
    return replace(own, matrix=own.matrix * np.outer(factors, factors))
