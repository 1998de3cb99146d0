"""Least absolute residuals (Pino 1990)."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import linalg, stats

from lmrobust._types import FloatArray
from lmrobust.estimators.l1_algorithms import ALGORITHMS, criterion, reweighted
from lmrobust.estimators.robust.fit import robust
from lmrobust.inference.estimate import Covariance, Estimate, Options
from lmrobust.inference.information import (
    Z,
    allowing_for_few_residuals,
    identification_warnings,
    inverse_information,
)
from lmrobust.likelihood import cycle_search
from lmrobust.likelihood.coordinates import Coordinates
from lmrobust.likelihood.exact import evaluate
from lmrobust.likelihood.local_minima import CLOSE, arma_starts
from lmrobust.likelihood.maximum import common_values
from lmrobust.likelihood.optimiser import counting_effort, spend
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Specification
from lmrobust.likelihood.starts import start_points
from lmrobust.outliers.screen import robust_scale
from lmrobust.outliers.shapes import IO
from lmrobust.process.core import DeterministicError, InadmissibleError
from lmrobust.process.regression import least_absolute
from lmrobust.process.residuals import counted, recursive_residuals

_SHORT = 3_000
_DEFAULT = "anderson-osborne"


class Residuals:
    """The residuals as a function of v: a move of β, and then the coordinates of θ.

    The differencing is that of the `theta` that it is made at.
    """

    def __init__(
        self, sample: Sample, spec: Specification, theta: FloatArray, kind: str, beta: FloatArray
    ) -> None:
        self.sample, self.spec, self.kind, self.beta = sample, spec, kind, beta
        self.basis = spec.differences(theta)
        self.box = Coordinates(spec, sample.n, self.basis if kind == "backcast" else None)
        self.point = evaluate(sample, spec, theta)
        self.used = counted(self.point.process, sample.n, sample.gaps, kind)
        self.scale, self.moves = 1.0, self.point.gls.basis
        self.k = k = self.moves.shape[1]
        sizes = np.abs(self.residuals(self.locate(theta)))
        self.scale = max(robust_scale(sizes), 1e-3 * float(sizes.mean()), 1e-9)
        self.moves = self.moves * self.scale * np.sqrt(self.used.sum())
        self.low = np.concatenate((np.full(k, -np.inf), self.box.low))
        self.high = np.concatenate((np.full(k, np.inf), self.box.high))
        self.reach = np.concatenate((np.full(k, 3.0), self.box.reach))

    def locate(self, theta: FloatArray) -> FloatArray:
        return np.concatenate((np.zeros(self.k), self.box.locate(theta)))

    def parameters(self, v: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self.beta + self.moves @ v[: self.k], self.box.theta(v[self.k :])

    def residuals(self, v: FloatArray) -> FloatArray:
        sample, (beta, theta) = self.sample, self.parameters(v)
        spend(fcalls=1)
        try:
            if self.box.admits(theta):
                process, u = (
                    self.spec.process(theta, self.basis),
                    sample.filled - beta @ sample.regressors,
                )
                return (
                    recursive_residuals(process, u, sample.gaps, self.kind)[0][self.used]
                    / self.scale
                )
        except InadmissibleError:
            pass
        return np.full(self.used.sum(), np.inf)

    def jacobian(self, v: FloatArray, residuals: FloatArray) -> FloatArray:
        steps = 2e-7 * self.reach * np.where(v + 1e-3 * self.reach > self.high, -1, 1)
        rows = [(self.residuals(v + step) - residuals) / step.sum() for step in np.diag(steps)]
        return np.nan_to_num(np.reshape(rows, (v.size, residuals.size)), posinf=0, neginf=0)


def _descend(
    problem: Residuals, starts: list[FloatArray], options: Options
) -> tuple[FloatArray, bool]:
    """A stated algorithm from every start. Or cheap steps first, and it only from the best."""
    points = [v for v in map(problem.locate, starts) if np.isfinite(criterion(problem, v))]
    if not points[0].size:
        return points[0], True
    if options.algorithm is not None:
        solutions = [ALGORITHMS[options.algorithm](problem, v, options.maxiter) for v in points]
        return min(solutions, key=lambda solution: criterion(problem, solution[0]))
    points = [reweighted(problem, v, 15, 0.05, 0.05)[0] for v in points]
    values = [criterion(problem, v) for v in points]
    close: list[FloatArray] = []
    for i in np.argsort(values):
        apart = all((np.abs(points[i] - v) > problem.reach / 10).any() for v in close)
        if apart and values[i] < min(values) + CLOSE and len(close) < 3:
            close.append(points[i])
    solutions = [ALGORITHMS[_DEFAULT](problem, v, options.maxiter) for v in close]
    return min(solutions, key=lambda solution: criterion(problem, solution[0]))


def l1(sample: Sample, spec: Specification, options: Options) -> Estimate:
    """Minimise the sum of absolute residuals, from the modes of Whittle's likelihood and more."""
    if options.start is not None:
        starts = [options.start]
    else:
        with counting_effort():  # only the algorithm's own work is reported
            starts = start_points(sample, spec) if spec.free.size else [spec.blank()]
        starts = [starts[i] for i in np.argsort(common_values(sample, spec, starts))]
        others = starts[0].copy()
        others[spec.free_arma] = 0.0
        # On a long series least squares is consistent enough to have shown every valley.
        starts += arma_starts(spec, others) if spec.free_arma and sample.n <= _SHORT else []
    seen = ~np.isnan(sample.y)
    theta, beta = starts[0], least_absolute(sample.regressors[:, seen], sample.y[seen])
    for _ in range(2):
        problem = Residuals(sample, spec, theta, options.residuals, beta)
        v, converged = _descend(problem, starts, options)
        beta, theta = problem.parameters(v)
        theta = spec.with_computable_roots(theta)
        if spec.differences(theta) == problem.basis:
            break
        starts = [theta]
    theta = cycle_search.snapped(spec, theta, sample.n)
    residuals = problem.scale * problem.residuals(v)
    if np.abs(residuals).max() < 1e-8:
        raise DeterministicError
    sigma2 = spec.sigma2 or options.innovations.variance(residuals)
    covariance = partial(l1_covariance, sample, spec, theta, beta, options)
    settings = {"algorithm": options.algorithm or "default", "residuals": options.residuals}
    return Estimate(
        spec,
        theta,
        beta,
        float(sigma2),
        sample,
        covariance,
        converged,
        None,
        options.innovations.after_fit(options.residuals),
        settings,
    )


def robust_l1(sample: Sample, spec: Specification, options: Options) -> Estimate:
    """On what the default fit's search leaves. Innovation outliers stay, as they do it no harm."""
    pilot = robust(sample, spec, options)
    assert pilot.outliers is not None
    aside = pilot.outliers.only(pilot.outliers.kind != IO)
    cleaned = replace(pilot.cleaned, innovation_outliers=None) if aside.at.size else sample
    estimate = l1(cleaned, spec, options)
    return replace(estimate, outliers=aside, notes=pilot.notes, warnings=pilot.warnings)


def _sparsity(residuals: FloatArray) -> float:
    """1 / g(0), from the spacing of quantiles with Hall and Sheather's (1988) bandwidth."""
    width = min((1.5 * Z**2 * stats.norm.pdf(0) ** 2 / residuals.size) ** (1 / 3), 0.4)
    for share in (width, 0.25, 0.5):
        spacing = np.ptp(np.quantile(residuals, [0.5 - share, 0.5 + share]))
        if spacing > 1e-9:
            break
    return max(float(spacing / (2 * share)), 1e-9)


def l1_covariance(
    sample: Sample,
    spec: Specification,
    theta: FloatArray,
    beta: FloatArray,
    options: Options,
) -> Covariance:
    """(J'J)⁻¹ / 4g(0)², widened by default where a few residuals decide an estimate."""
    problem, cov_type = Residuals(sample, spec, theta, options.residuals, beta), options.cov_type
    v, k = problem.locate(theta), problem.k
    residuals = problem.residuals(v)
    jacobian = problem.jacobian(v, residuals)
    # The fit makes as many residuals zero as it has parameters.
    spread = _sparsity(residuals[np.argsort(np.abs(residuals))[v.size :]]) / 2
    cov, flat = inverse_information(jacobian @ jacobian.T / spread**2, problem.reach)
    if cov_type == "default" and v.size:
        cov = allowing_for_few_residuals(cov, jacobian, residuals / spread)
    to_parameters = linalg.block_diag(problem.moves, problem.box.theta_and_jacobian(v[k:])[1].T)
    full = to_parameters @ cov @ to_parameters.T
    terms = options.innovations.variance_terms(residuals * problem.scale)
    matrix = linalg.block_diag(full, 0.0 if spec.sigma2 else terms.var() / terms.size)
    return Covariance(matrix, identification_warnings(spec, spec.free[flat[k:]]))
