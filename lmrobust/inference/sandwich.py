"""Standard errors that hold whatever the innovations' variance does (White 1982)."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from lmrobust._types import FloatArray
from lmrobust.inference.estimate import Covariance, Estimate
from lmrobust.inference.information import (
    allowing_for_few_residuals,
    hidden_covariance,
    inverse_information,
    rescaled,
)
from lmrobust.likelihood.exact import evaluate
from lmrobust.likelihood.student import STANDARD_NORMAL, SkewedStudent
from lmrobust.likelihood.weighted import Weighting
from lmrobust.process.whitening import whiten


def _sandwich(
    rows: FloatArray,
    z: FloatArray,
    distribution: SkewedStudent,
    reach: FloatArray,
    names: list[str],
) -> tuple[FloatArray, FloatArray, tuple[str, ...]]:
    """The covariance of an M-estimate whose residuals `z` have these `rows` of derivatives.

    Second comes the covariance if the z were independent and alike. A few residuals can decide a
    sandwich and make it too small, so no standard error is taken below that.
    """
    scores = distribution.scores(z)
    curvature = max(float(distribution.curvature(z).mean()), 1e-3)
    bread, warnings = inverse_information(curvature * rows @ rows.T, reach, names)
    alike = bread * np.mean(scores**2) / curvature
    cov = bread @ (rows * scores**2) @ rows.T @ bread
    least = allowing_for_few_residuals(alike, rows, z * curvature / np.sqrt(np.mean(scores**2)))
    standard_errors = np.sqrt(np.maximum(cov.diagonal(), least.diagonal()))
    return rescaled(cov + 1e-9 * alike, standard_errors), alike, warnings


def sandwich_covariance(estimate: Estimate) -> tuple[Covariance, FloatArray]:
    """The covariance of (β, θ, σ²), and the standard errors if the innovations were all alike."""
    sample, spec, theta = estimate.cleaned, estimate.spec, estimate.theta
    exact, plain = evaluate(sample, spec, theta), np.full(sample.n, np.sqrt(estimate.sigma2))
    if dropped := sample.innovation_outliers:
        sample = replace(sample, filled=sample.filled - dropped.effect(exact.process))
    weighting = estimate.weighting or Weighting(estimate.beta, plain)
    likelihood = weighting.likelihood(sample, spec, spec.differences(theta))
    point, box = likelihood.at(theta), likelihood.box
    names = [spec.names[slot] for slot in spec.free]
    *of_theta, warnings = _sandwich(point.slopes[0], point.z, point.distribution, box.reach, names)
    jacobian = box.theta_and_jacobian(point.x)[1]

    moves, scale = exact.gls.basis, weighting.scale[point.used]
    white = whiten(exact.process, np.vstack((sample.filled, sample.regressors)), sample.gaps)
    rows = moves.T @ white.errors[1:, point.used] / np.sqrt(white.variances[point.used])
    residuals, reach = point.z * scale, np.full(len(rows), 1e6 * np.sqrt(estimate.sigma2))
    if weighting.weighs_beta:
        of_beta = _sandwich(rows / scale, point.z, point.distribution, reach, [])[:2]
    else:
        of_beta = _sandwich(rows / plain[0], residuals / plain[0], STANDARD_NORMAL, reach, [])[:2]

    of_sigma2 = _variance_of_mean(residuals**2), np.var(residuals**2) / residuals.size
    sandwich, alike = (
        linalg.block_diag(
            moves @ beta @ moves.T + hidden_covariance(exact),
            jacobian.T @ shape @ jacobian,
            0.0 if spec.sigma2 else variance,
        )
        for beta, shape, variance in zip(of_beta, of_theta, of_sigma2)
    )
    return Covariance(sandwich, warnings), np.sqrt(alike.diagonal())


def _variance_of_mean(x: FloatArray) -> float:
    """From the means of blocks of √n values, as wild times come in spells."""
    blocks = np.array([block.mean() for block in np.array_split(x, int(np.sqrt(x.size)))])
    return float(max(blocks.var(ddof=1) / blocks.size, x.var() / x.size))


def with_sandwich(own: Covariance, estimate: Estimate) -> Covariance:
    """A method's `own` covariance, widened as changing variance widens the likelihood's."""
    sandwich, alike = sandwich_covariance(estimate)
    ratios = np.sqrt(sandwich.matrix.diagonal()) / np.where(alike > 0, alike, 1.0)
    inflation = ratios[estimate.beta.size + np.array(estimate.spec.free_memories, int)].max(
        initial=1
    )
    return replace(own, matrix=own.matrix * np.outer(ratios, ratios), inflation=float(inflation))
