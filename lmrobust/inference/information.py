"""Standard errors. Each method gives a covariance for θ, and `complete` adds β and σ² to it."""

from dataclasses import replace

import numpy as np
from scipy import linalg, optimize, special, stats

from lmrobust._types import FloatArray
from lmrobust.inference.estimate import Covariance
from lmrobust.likelihood.exact import Evaluation, evaluate
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Specification
from lmrobust.outliers.marks import mask
from lmrobust.process.core import InadmissibleError
from lmrobust.process.filters import lagged_products
from lmrobust.process.prediction import one_step

Z = float(stats.norm.ppf(0.975))
_KURTOSIS_WORK = 2e8  # for `one_step`: a kurtosis needs no exact treatment of far gaps


def widened(standard_errors: FloatArray, biases: FloatArray) -> FloatArray:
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


def _allowance(mean: float, deviation: float) -> float:
    """How much wider a 95% interval must be if the log of its true width is uncertain."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(31)
    widths = np.exp(np.clip(mean, -1, 1) + min(deviation, 1.5) * nodes)

    def excess(factor: float) -> float:
        return float(weights @ special.ndtr(-Z * factor / widths) / weights.sum() - 0.025)

    return float(optimize.brentq(excess, 0.1, 200))


def inverse_information(
    information: FloatArray, reach: FloatArray, names: list[str]
) -> tuple[FloatArray, tuple[str, ...]]:
    """The inverse, with no standard error above the parameter's range, and any doubt about it."""
    values, vectors = np.linalg.eigh(information * np.outer(reach, reach))
    floor = 0.09
    cov = (vectors / np.maximum(values, floor)) @ vectors.T * np.outer(reach, reach)
    flat = (vectors[:, values < floor] ** 2).sum(1) > 0.1
    doubtful = [name for name, is_flat in zip(names, flat) if is_flat and name[:2] != "u."]
    if not doubtful:
        return cov, ()
    return cov, (
        f"The data do not identify {', '.join(doubtful)}, so the standard errors are only rough. "
        "Terms may cancel each other: try a smaller model.",
    )


def likelihood_covariance(
    sample: Sample, spec: Specification, theta: FloatArray, cov_type: str, observed: bool
) -> Covariance:
    """The inverse information: `observed` if θ maximises the exact likelihood, or else expected."""
    point = evaluate(sample, spec, theta)
    box, information = point.likelihood.box, point.information()
    if observed and ((point.x > box.low) & (point.x < box.high)).all():
        try:
            hessian = point.hessian()
            information = hessian if (np.linalg.eigvalsh(hessian) > 0).all() else information
        except InadmissibleError:
            pass
    names = [spec.names[i] for i in spec.free]
    cov, warnings = inverse_information(information, box.reach, names)
    if spec.noise and theta[-1] == 0:
        # A floor of zero has not moved the other estimates.
        rest, warnings = inverse_information(information[:-1, :-1], box.reach[:-1], names[:-1])
        cov = linalg.block_diag(rest, cov[-1, -1])
    jacobian = point.jacobian
    if cov_type != "default":
        return Covariance(complete(point, jacobian.T @ cov @ jacobian), warnings)
    bias = regression_bias(point, cov)
    cov_theta = widened_covariance(jacobian.T @ cov @ jacobian, bias @ jacobian)
    return replace(careful_complete(point, cov_theta, bias), warnings=warnings)


def regression_bias(point: Evaluation, cov: FloatArray) -> FloatArray:
    """How far estimating β pulls the coordinates from the restricted likelihood's optimum."""
    if not point.x.size:
        return np.zeros(0)
    return cov @ point.trace_gradient(lagged_products(point.gls.solved).sum(0)) / 2


def widened_covariance(cov: FloatArray, bias: FloatArray) -> FloatArray:
    """`cov` of θ, allowing for its `bias`."""
    standard_errors = np.sqrt(cov.diagonal())
    # A bias of up to 0.3 standard errors costs one point of coverage, and is let be.
    excess = np.sqrt(np.maximum(bias**2 - 0.09 * standard_errors**2, 0))
    return rescaled(cov, widened(standard_errors, excess))


def complete(point: Evaluation, cov_theta: FloatArray, kurtosis: float = 3) -> FloatArray:
    """The covariance of (β, θ, σ²), for β and σ² by exact least squares at θ."""
    spec, gls, sigma2 = point.likelihood.spec, point.gls, point.sigma2
    cov_beta = sigma2 * gls.basis @ gls.basis.T + hidden_covariance(point)
    rest = linalg.block_diag(cov_theta, 0.0 if spec.sigma2 else (kurtosis - 1) / point.nobs)
    mixing = np.diag([*np.ones(len(cov_theta)), sigma2])
    if spec.noise and point.theta[-1] > 0 and not spec.sigma2:
        # σ² and the floor share the variance of the one-step errors.
        grid = point.likelihood.grid
        mixing[-1, :-1] = -sigma2 * grid.log_spectrum(point.theta)[1] @ grid.weights / grid.total
    return linalg.block_diag(cov_beta, mixing @ rest @ mixing.T)


def careful_complete(point: Evaluation, cov_theta: FloatArray, bias: FloatArray) -> Covariance:
    """`complete`, allowing for the error in θ and for innovations that are not normal."""
    predicted, variances, initial = one_step(
        point.precision, point.fit.disturbances, _KURTOSIS_WORK
    )
    usable = ~initial & ~mask(point.precision.gaps, initial.size)
    squares = (point.fit.disturbances - predicted)[usable] ** 2 / variances[usable]
    cov = in_coordinates(point, cov_theta)
    # An error in θ inflates the residuals by a quadratic form in it.
    loss = point.information() @ cov / point.nobs
    inflation = point.nobs * (np.trace(loss) ** 2 + 2 * np.trace(loss @ loss))
    matrix = complete(
        point, cov_theta, max((squares**2).mean() / squares.mean() ** 2, 3) + inflation
    )
    allowances = beta_allowances(point, cov, bias)
    factors = np.pad(allowances, (0, len(matrix) - allowances.size), constant_values=1.0)
    return Covariance(matrix * np.outer(factors, factors), allowances=allowances)


def in_coordinates(point: Evaluation, cov_theta: FloatArray) -> FloatArray:
    """The covariance of the coordinates, without the frequencies, which are not regular."""
    spec = point.likelihood.spec
    inverse = np.linalg.pinv(point.jacobian)
    inverse[:, np.isin(spec.free, spec.cycle_slots)] = 0.0
    return inverse.T @ cov_theta @ inverse


def beta_allowances(point: Evaluation, cov: FloatArray, bias: FloatArray) -> FloatArray:
    """How much wider each of β's intervals must be, since its variance depends on θ."""
    gls = point.gls
    if not point.x.size:
        return np.ones(len(gls.basis))
    variances = np.maximum((gls.basis**2).sum(1), 1e-300)[:, None]
    slopes = point.trace_gradient(lagged_products(gls.basis @ gls.solved)) / variances / 2
    if point.likelihood.spec.noise:
        # σ² moves against the floor, which leaves the one-step variance as it was.
        sums = point.precision.toeplitz.inverse_diagonal_sums()
        slopes -= point.trace_gradient(sums) / point.precision.toeplitz.n / 2
    deviations = np.sqrt(np.abs(np.einsum("ij,jk,ik->i", slopes, cov, slopes)))
    return np.array([_allowance(*pair) for pair in zip(slopes @ bias, deviations)])


def hidden_covariance(point: Evaluation) -> FloatArray:
    """For coefficients that differencing hides: how far the series wanders about their fit."""
    hidden, disturbances = point.gls.hidden, point.fit.disturbances
    rows = hidden.T @ point.gls.regressors
    gram = rows @ rows.T / disturbances.size + 1e-6 * np.eye(len(rows))
    return hidden @ np.linalg.inv(gram) @ hidden.T * disturbances.var()
