"""The exact Gaussian likelihood, with β and σ² profiled out, and its gradient."""

from functools import cached_property

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.likelihood.coordinates import Coordinates
from lmrobust.likelihood.optimiser import Optimum, minimise
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Differences, Specification
from lmrobust.likelihood.spectral_criteria import Grid, information_grid
from lmrobust.process.autocovariance import PoleCovariances
from lmrobust.process.core import DeterministicError, InadmissibleError, Process
from lmrobust.process.precision import Precision
from lmrobust.process.regression import GLS
from lmrobust.process.toeplitz import toeplitz_product

_STEP = 3e-5  # of a coordinate's reach, for the derivatives of the autocovariances


class Likelihood:
    """Minus the log-likelihood of `sample` after the differencing `basis`, over free θ."""

    def __init__(
        self,
        sample: Sample,
        spec: Specification,
        basis: Differences,
        box: Coordinates | None = None,
    ) -> None:
        self.sample, self.spec, self.basis = sample, spec, basis
        self.box = box or Coordinates(spec, sample.n, basis)

    @cached_property
    def grid(self) -> Grid:
        return information_grid(self.spec, self.sample.n)

    def __call__(self, x: FloatArray) -> "Evaluation":
        theta = self.box.theta(x)
        self.box.require_admitted(theta)
        return Evaluation(self, theta, x)

    def at(self, theta: FloatArray) -> "Evaluation":
        """θ may be outside the box of the search."""
        return Evaluation(self, theta, self.box.locate(theta))

    def minimise(self, start: FloatArray, maxiter: int, tolerance: float = 1e-8) -> Optimum:
        return minimise(self, self.box, start, tolerance + 1e-10 * self.sample.n, maxiter)


def evaluate(
    sample: Sample, spec: Specification, theta: FloatArray, basis: Differences | None = None
) -> "Evaluation":
    return Likelihood(sample, spec, spec.differences(theta) if basis is None else basis).at(theta)


class Evaluation:
    """The likelihood at one θ, which has the coordinates `x`."""

    def __init__(self, likelihood: Likelihood, theta: FloatArray, x: FloatArray) -> None:
        self.likelihood, self.theta, self.x = likelihood, theta, x
        sample, spec = likelihood.sample, likelihood.spec
        self.process = spec.process(theta, likelihood.basis)
        self.precision = Precision(self.process, sample.n, sample.gaps, final=False)
        self.gls = GLS(self.precision, sample.regressors)
        dropped = sample.innovation_outliers
        self.fit = self.gls.fit(sample.filled - (dropped.effect(self.process) if dropped else 0.0))
        self.nobs = self.precision.nobs - (dropped.at.size if dropped else 0)
        if not self.fit.rss > 1e-20 * self.nobs:
            raise DeterministicError
        self.sigma2 = spec.sigma2 or self.fit.rss / self.nobs
        deviance = self.nobs * np.log(2 * np.pi * self.sigma2) + self.fit.rss / self.sigma2
        self.value = float(deviance + self.precision.logdet) / 2

    @cached_property
    def _steps(self) -> FloatArray:
        return _STEP * self.likelihood.box.reach

    @cached_property
    def _changes(self) -> tuple[FloatArray, FloatArray]:
        """How a small step along each coordinate changes the autocovariances and the IO's path."""
        likelihood, n = self.likelihood, self.precision.toeplitz.n
        spec, dropped = likelihood.spec, likelihood.sample.innovation_outliers
        steps = self._steps[:, None] * self.jacobian
        acovfs, arma = np.empty((len(steps), n)), spec.free_arma
        for row, slot, step in zip(acovfs, spec.free.tolist(), steps):
            row[:] = self._along_arma(slot, step) if slot in arma else self._along_poles(step)
        paths = np.zeros((len(steps), self.precision.n if dropped else 0))
        if dropped:
            for row, step in zip(paths, steps):
                up, down = (
                    dropped.effect(spec.process(theta, likelihood.basis))
                    for theta in (self.theta + step, self.theta - step)
                )
                row[:] = (up - down) / 2
        return acovfs, paths

    @cached_property
    def jacobian(self) -> FloatArray:
        """The derivatives of θ, with a row for each coordinate."""
        return self.likelihood.box.theta_and_jacobian(self.x)[1]

    @cached_property
    def _poles(self) -> PoleCovariances:
        return self.process.pole_covariances(self.precision.toeplitz.n)

    @cached_property
    def _parts(self) -> list[FloatArray]:
        return [part.at(self.theta) for part in self.likelihood.spec.polynomials]

    def _along_poles(self, step: FloatArray) -> FloatArray:
        """By the derivative where only the poles' memory changes, and else by differences."""
        spec, process, n = self.likelihood.spec, self.process, self.precision.toeplitz.n

        def moved(theta: FloatArray) -> Process:
            return process.with_factors(spec.factors(theta), spec.noise_ratio(theta))

        up = moved(self.theta + step)
        if up.noise == process.noise and (slope := self._poles.toward(up.remainder)):
            return slope.filtered(process.ar, process.ma, n)
        return (up.acovf(n) - moved(self.theta - step).acovf(n)) / 2

    def _along_arma(self, slot: int, step: FloatArray) -> FloatArray:
        """The poles stay, and only their filter is taken again."""
        ar, ma, n = self.process.ar, self.process.ma, self.precision.toeplitz.n
        parts, filtered = self.likelihood.spec.polynomials, self._poles.filtered
        j = next(j for j, part in enumerate(parts) if slot in part.slots)
        change = parts[j].at(step)
        change[0] = 0.0
        change = np.convolve(change, self._parts[(j + 2) % 4])
        if parts[j].sign < 0:
            return (filtered(ar + change, ma, n) - filtered(ar - change, ma, n)) / 2
        return (filtered(ar, ma + change, n) - filtered(ar, ma - change, n)) / 2

    @property
    def explained(self) -> FloatArray:
        """Rows x, for which a change in Σ changes twice the value by tr((Σ⁻¹ - Σ x x') dΣ)."""
        return self.fit.solved[None] / np.sqrt(self.sigma2)

    @cached_property
    def _gradient(self) -> FloatArray:
        precision, solved = self.precision, self.fit.solved
        toeplitz, (acovfs, paths) = precision.toeplitz, self._changes
        sums = toeplitz.inverse_diagonal_sums(self.explained)
        gradient = (2 * acovfs @ sums - sums[0] * acovfs[:, 0]) / self._steps
        if paths.size:
            gradient -= 2 * paths @ precision.to_levels(solved) / self.sigma2 / self._steps
        if precision.gaps.size:
            # Σ⁻¹ is set by its first column, whose change takes one solve and no new factoring.
            column = toeplitz.predictor / toeplitz.variances[-1]
            moves = toeplitz.solve(toeplitz_product(acovfs, column)) / 10
            logdets = np.array([precision.gap_logdet_at(column - move) for move in moves])
            gradient += 10 * (logdets - precision.gap_logdet) / self._steps
        return gradient / 2

    def gradient(self) -> FloatArray:
        return self._gradient

    def information(self) -> FloatArray:
        likelihood = self.likelihood
        slopes = self.jacobian @ likelihood.grid.log_spectrum(self.theta)[1]
        return likelihood.grid.information(slopes) * self.nobs / self.precision.n

    def observed_information(self) -> FloatArray:
        """By differences of the gradient. The expected one stands in where this is no peak."""
        box, expected = self.likelihood.box, self.information()
        if not ((self.x > box.low) & (self.x < box.high)).all():
            return expected
        steps = np.minimum(1e-3 * box.reach, 0.02 / np.sqrt(expected.diagonal() + 1e-9))
        steps *= np.where(box.high - self.x > self.x - np.maximum(box.low, -10), 1, -1)
        try:
            gradients = [self.likelihood(self.x + step).gradient() for step in np.diag(steps)]
        except InadmissibleError:
            return expected
        observed = (np.reshape(gradients, expected.shape) - self.gradient()) / steps[:, None]
        observed = (observed + observed.T) / 2
        return observed if (np.linalg.eigvalsh(observed) > 0).all() else expected
