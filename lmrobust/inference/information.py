"""Standard errors. Each method gives a covariance for θ, and `complete` adds β and σ² to it."""

from collections.abc import Iterable

import numpy as np
from scipy import linalg, special, stats

from lmrobust._types import BoolArray, FloatArray
from lmrobust.inference.estimate import Covariance
from lmrobust.likelihood.exact import Evaluation
from lmrobust.likelihood.specification import Specification
from lmrobust.outliers.marks import mask
from lmrobust.process.prediction import one_step

Z = float(stats.norm.ppf(0.975))
_FLATTEST = 0.09  # of the information, for steps of 0.3: it gives a standard error of 1
_KURTOSIS_WORK = 2e8  # for `one_step`: a kurtosis needs no exact treatment of far gaps


def covering_bias(standard_errors: FloatArray, biases: FloatArray) -> FloatArray:
    """Standard errors whose 95% intervals cover for normal estimates with these biases."""
    ratios = np.minimum(np.abs(biases) / np.maximum(standard_errors, 1e-300), 1e2)
    return standard_errors * np.sqrt(special.chndtrix(0.95, 1, ratios**2)) / Z


def rescaled(cov: FloatArray, standard_errors: FloatArray) -> FloatArray:
    """`cov` with the same correlations and new standard errors."""
    factors = standard_errors / np.sqrt(np.maximum(cov.diagonal(), 1e-300))
    return cov * np.outer(factors, factors)


def allowing_for_few_residuals(
    cov: FloatArray, rows: FloatArray, residuals: FloatArray
) -> FloatArray:
    """An estimate that rests on one residual has that residual's distribution, tails and all.

    `rows` are the residuals' derivatives, and `residuals` the residuals over the spread that `cov`
    gives each. Herfindahl's index of their influence says how near to one residual it is.
    """
    influence = (cov @ rows) ** 2
    concentration = (influence**2).sum(1) / np.maximum(influence.sum(1) ** 2, 1e-300)
    factors = 1 + concentration * (max(np.quantile(np.abs(residuals), 0.95) / Z, 1.0) - 1)
    return cov * np.outer(factors, factors)


def inverse_information(information: FloatArray, reach: FloatArray) -> tuple[FloatArray, BoolArray]:
    """The inverse, with no standard error beyond a parameter's range; and where it is so flat."""
    values, vectors = np.linalg.eigh(information * np.outer(reach, reach))
    cov = (vectors / np.maximum(values, _FLATTEST)) @ vectors.T * np.outer(reach, reach)
    return cov, (vectors[:, values < _FLATTEST] ** 2).sum(1) > 0.1


def identification_warnings(spec: Specification, slots: Iterable[int]) -> tuple[str, ...]:
    """For the entries of θ in which a likelihood is flat. A frequency has a test of its own."""
    names = [spec.names[slot] for slot in slots if slot not in spec.cycle_slots]
    warning = (
        f"The data do not identify {', '.join(names)}, so the standard errors are only rough. "
        "Terms may cancel each other: try a smaller model."
    )
    return (warning,) if names else ()


def likelihood_covariance(point: Evaluation, cov_type: str, observed: bool = False) -> Covariance:
    """The inverse information: `observed` if θ maximises the exact likelihood, or else expected."""
    information = point.observed_information() if observed else point.information()
    return from_information(point, information, kurtosis_of(point) if cov_type == "default" else 3)


def from_information(point: Evaluation, information: FloatArray, kurtosis: float) -> Covariance:
    """From the `information` on the point's coordinates."""
    spec = point.likelihood.spec
    cov, flat = inverse_information(information, point.likelihood.box.reach)
    matrix = complete(point, point.jacobian.T @ cov @ point.jacobian, kurtosis)
    return Covariance(matrix, identification_warnings(spec, spec.free[flat.nonzero()[0]]))


def kurtosis_of(point: Evaluation) -> float:
    """Of the residuals, and at least a normal distribution's."""
    disturbances = point.fit.disturbances
    predicted, variances, initial = one_step(point.precision, disturbances, _KURTOSIS_WORK)
    usable = ~initial & ~mask(point.precision.gaps, initial.size)
    squares = (disturbances - predicted)[usable] ** 2 / variances[usable]
    return max(float((squares**2).mean() / squares.mean() ** 2), 3.0)


def complete(point: Evaluation, cov_theta: FloatArray, kurtosis: float = 3) -> FloatArray:
    """The covariance of (β, θ, σ²), for β and σ² by exact least squares at θ."""
    spec, gls, sigma2 = point.likelihood.spec, point.gls, point.sigma2
    rest = linalg.block_diag(cov_theta, 0.0 if spec.sigma2 else (kurtosis - 1) / point.nobs)
    mixing = np.diag([*np.ones(len(cov_theta)), sigma2])
    if spec.noise and not spec.sigma2:
        # σ² and the floor share the variance of the one-step errors.
        grid = point.likelihood.grid
        mixing[-1, :-1] = -sigma2 * grid.log_spectrum(point.theta)[1] @ grid.weights / grid.total
    return linalg.block_diag(sigma2 * gls.basis @ gls.basis.T, mixing @ rest @ mixing.T)
