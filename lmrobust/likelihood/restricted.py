"""The one likelihood behind every interval, test and forecast, on both sides of ½.

It is the restricted likelihood (Patterson and Thompson 1971): the density of the series' most
differenced form, with the regression integrated out. Differencing a stationary series loses digits,
so the same number is found from the levels, with a constant or a line among the regressors.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from lmrobust._types import FloatArray
from lmrobust.likelihood.conditional import Conditional
from lmrobust.likelihood.coordinates import Coordinates
from lmrobust.likelihood.exact import Evaluation, Likelihood
from lmrobust.likelihood.filtered import FilteredLikelihood, FilteredPoint, Observation
from lmrobust.likelihood.optimiser import Optimum, minimise
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Differences, Specification
from lmrobust.likelihood.spectral_criteria import Grid, information_grid
from lmrobust.likelihood.student import STANDARD_NORMAL
from lmrobust.likelihood.weighted import MEstimate, WeightedLikelihood, WeightedPoint, Weighting
from lmrobust.process.core import InadmissibleError
from lmrobust.process.factors import polynomial_of
from lmrobust.process.filters import difference, integrate
from lmrobust.process.regression import hidden_directions, least_squares, visible_rows
from lmrobust.process.toeplitz import toeplitz_product
from lmrobust.process.whitening import whiten

_NEAR_HALF = 0.01  # of memory: nearer to ½, the variance of the levels is too large to be of use
_REWEIGHTINGS = 3  # of β at each θ, from weights that are already near


class GaussianPoint(Evaluation):
    def __init__(self, likelihood: Likelihood, theta: FloatArray, x: FloatArray) -> None:
        super().__init__(likelihood, theta, x)
        basis = self.gls.basis
        self.nobs = max(self.nobs - basis.shape[1], 1)
        self.sigma2 = likelihood.spec.sigma2 or self.fit.rss / self.nobs
        deviance = self.nobs * np.log(2 * np.pi * self.sigma2) + self.fit.rss / self.sigma2
        volume = np.linalg.slogdet(basis.T @ basis)[1]
        self.value = float(deviance + self.precision.logdet - volume) / 2

    @property
    def explained(self) -> FloatArray:
        return np.vstack((super().explained, self.gls.solved))

    def curvature(self) -> FloatArray:
        """The average of the observed and the expected information (Gilmour and others 1995).

        It follows the data as the observed one does, but needs no new factoring, and is positive.
        """
        precision, (acovfs, paths), k = self.precision, self._changes, self.x.size
        changes = toeplitz_product(acovfs, self.fit.solved) / np.sqrt(2)
        levels = integrate(precision.delta, np.pad(changes, ((0, 0), (precision.order, 0))))
        levels, solved = precision.fill(np.vstack((levels, paths)) if paths.size else levels)
        changes = difference(precision.delta, levels)
        explained = changes @ self.gls.solved.T
        if self.likelihood.spec.sigma2 is None:
            explained = np.column_stack((explained, changes @ self.fit.solved / self.fit.rss**0.5))
        products = changes @ solved.T - explained @ explained.T
        products = products[:k, :k] + (products[k:, k:] if paths.size else 0.0)
        return (products + products.T) / 2 / self.sigma2 / np.outer(self._steps, self._steps)

    @property
    def conditional(self) -> Conditional:
        covariance, basis = self.sigma2 * self.gls.basis @ self.gls.basis.T, self.likelihood.basis
        return Conditional(self.theta, basis, self.fit.beta, covariance, self.nobs, self.sigma2)


class _WeightedRestricted(WeightedLikelihood):
    """β is integrated out by Laplace's approximation. `last` has β and its rows at the last θ."""

    def standardized(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, np.ndarray]:
        sample, weighting = self.sample, self.weighting
        rows = np.vstack((sample.filled, sample.regressors))
        process = self.spec.process(theta, self.basis)
        errors, variances, initial = whiten(process, rows, sample.gaps, weighting.extreme)
        used = ~initial & ~np.isnan(sample.y)
        used[weighting.dropped] = False
        deviations = weighting.deviations(process, variances)[used]
        z, design = errors[0, used] / deviations, errors[1:, used] / deviations
        beta: FloatArray = np.zeros(len(design))
        distribution, ridge = weighting.distribution, 1e-12 * np.eye(len(design))
        for _ in range((_REWEIGHTINGS if distribution.has_heavy_tail else 1) if beta.size else 0):
            weighted = design * distribution.weights(z - beta @ design)
            beta = lapack.dposv(weighted @ design.T + ridge, weighted @ (z - distribution.mode))[1]
        self.last = beta, design
        # Each coefficient takes up one residual, as the value that starts the differences does.
        volume = np.linalg.slogdet(design @ design.T + ridge)[1] / 2
        volume -= beta.size * distribution.loss_at_mode
        return z - beta @ design, np.append(np.log(deviations), volume), used


class NonGaussianPoint(WeightedPoint):
    def __init__(self, likelihood: _WeightedRestricted, theta: FloatArray, x: FloatArray) -> None:
        super().__init__(likelihood, theta, x)
        self.theta, (self._beta, self._design) = theta, likelihood.last

    @cached_property
    def regression_terms(self) -> tuple[FloatArray, MEstimate]:
        """β by the likelihood's weights, or else by least squares, and what it minimised."""
        weighting = self.likelihood.weighting
        if weighting.weighs_beta:
            return self._beta, MEstimate(self._design, self.z, self.distribution)
        scale = weighting.scale[self.used] / np.sqrt(np.mean(weighting.scale[self.used] ** 2))
        rows, z = self._design * scale, self.z * scale
        step = np.linalg.lstsq(rows.T, z, rcond=None)[0]
        return self._beta + step, MEstimate(rows, z - step @ rows, STANDARD_NORMAL)

    @cached_property
    def conditional(self) -> Conditional:
        (beta, terms), basis = self.regression_terms, self.likelihood.basis
        covariance = np.linalg.inv(terms.curvature + 1e-12 * np.eye(beta.size)) * terms.dispersion
        return Conditional(
            self.theta, basis, beta, covariance, max(self.z.size - beta.size, 1), None
        )

    @property
    def terms(self) -> MEstimate:
        """Of the coordinates of θ."""
        return MEstimate(self.slopes[0], self.z, self.distribution)

    def curvature(self) -> FloatArray:
        return self.terms.curvature

    def information(self) -> FloatArray:
        """The expected one, which gives the right steps and widths for a heavy tail."""
        slopes, scores = self.slopes[0], self.distribution.scores(self.z)
        return slopes @ slopes.T * min(float(np.mean(scores**2)), float(self.weights.mean()))


Point = GaussianPoint | NonGaussianPoint | FilteredPoint


def most_differences(spec: Specification) -> Differences:
    """The differencing that the top of the free memories' range needs."""
    box = Coordinates(spec, 1)
    x, count = box.locate(spec.blank()), len(spec.free_lag_memories)
    x[:count] = box.high[:count]
    return spec.differences(box.theta(x))


@dataclass(eq=False)
class RestrictedLikelihood:
    """Minus its log. The innovations are normal, or else as a `weighting` has them.

    With an `observation`, it is the filter's. With a `rival` model of the same sample, each θ has
    the likelier. Searches for β begin at the `start`, from which a `Conditional` counts.
    """

    sample: Sample
    spec: Specification
    weighting: Weighting | None = None
    observation: Observation | None = None
    rival: "RestrictedLikelihood | None" = None
    start: FloatArray | None = None

    def __post_init__(self) -> None:
        self.top = most_differences(self.spec)
        self._samples: dict[Differences, Sample] = {}
        self._maps: dict[Differences, FloatArray] = {}

    @cached_property
    def origin(self) -> FloatArray:
        own = self.weighting.beta if self.weighting else np.zeros(len(self.sample.regressors))
        return own if self.start is None else self.start

    @cached_property
    def grid(self) -> Grid:
        return information_grid(self.spec, self.sample.n)

    @cached_property
    def box(self) -> Coordinates:
        return Coordinates(self.spec, self.sample.n)

    def delta(self, basis: Differences) -> FloatArray:
        return polynomial_of(self.spec.factors_of(basis))

    @cached_property
    def visible(self) -> FloatArray:
        """The combinations of the regressors that are integrated out, after any `powers`."""
        return visible_rows(self.delta(self.top), self.sample.regressors)

    def powers(self, basis: Differences, stop: int | None = None) -> FloatArray:
        """The powers of time that only the further differences remove, in their units."""
        time = np.arange(stop or self.sample.n) - self.sample.n / 2
        degrees = range(basis.zero, self.top.zero)
        rows = np.reshape([time**j / math.factorial(j) for j in degrees], (-1, time.size))
        return rows / self.spec.season**basis.seasonal

    @property
    def is_blind(self) -> bool:
        """Whether its differences remove more than the model does: a level, a drift or a season."""
        least = self.delta(self.spec.differences(self.spec.blank()))
        own = len(self.hidden[self.top.zero]) - len(
            hidden_directions(least, self.sample.regressors)
        )
        return self.delta(self.top).size - least.size > own

    def sample_on(self, basis: Differences) -> Sample:
        if basis not in self._samples:
            sample = self.sample
            rows = np.vstack((self.powers(basis), self.visible @ sample.regressors))
            filled = sample.filled - self.origin @ sample.regressors
            self._samples[basis] = replace(sample, regressors=rows, filled=filled)
        return self._samples[basis]

    def _to_beta(self, basis: Differences) -> FloatArray:
        delta, count = self.delta(basis), len(self.sample.regressors)
        rows = difference(delta, self.sample.regressors)
        for power in difference(delta, self.powers(basis)):
            rest = power - least_squares(rows, power) @ rows
            rows = np.vstack((rows, power)) if rest @ rest > 1e-10 * power @ power else rows
        integrated = difference(delta, self.sample_on(basis).regressors)
        return least_squares(rows, integrated.T)[:count]

    def to_beta(self, basis: Differences) -> FloatArray:
        """From the coefficients of a `Conditional` to those of the sample's own regressors."""
        if basis not in self._maps:
            self._maps[basis] = self._to_beta(basis)
        return self._maps[basis]

    def beta_of(self, given: Conditional) -> tuple[FloatArray, FloatArray]:
        """Its estimate and covariance, but for what the differencing hides."""
        to_beta = self.to_beta(given.basis)
        return self.origin + to_beta @ given.coefficients, to_beta @ given.covariance @ to_beta.T

    @cached_property
    def hidden(self) -> list[FloatArray]:
        """For each count of differences at zero, the combinations of the regressors that go."""
        bases = (Differences(zero, self.top.seasonal) for zero in range(self.top.zero + 2))
        return [hidden_directions(self.delta(basis), self.sample.regressors) for basis in bases]

    def basis_at(self, theta: FloatArray) -> Differences:
        if self.spec.differences(theta).at_least(self.top) != self.top:
            raise InadmissibleError("The memory is beyond the model's range. Use less.")
        zero = self.spec.differences(theta, (_NEAR_HALF, 0)).zero
        return Differences(min(zero, self.top.zero), self.top.seasonal)

    def point(self, box: Coordinates, theta: FloatArray, x: FloatArray) -> Point:
        box.require_admitted(theta)
        basis = self.basis_at(theta)
        own = self._own_point(box, basis, theta, x)
        other = own if self.rival is None else self.rival.point(box, theta, x)
        return other if other.value < own.value else own

    def _own_point(
        self, box: Coordinates, basis: Differences, theta: FloatArray, x: FloatArray
    ) -> Point:
        sample = self.sample_on(basis)
        if self.observation is not None:
            given = sample, box.spec, basis, self.observation, box
            return FilteredPoint(FilteredLikelihood(*given, restricted=True), theta, x)
        if self.weighting is None:
            likelihood = Likelihood(sample, box.spec, basis, box)
            likelihood.grid = self.grid
            return GaussianPoint(likelihood, theta, x)
        weighted = _WeightedRestricted(sample, box.spec, basis, self.weighting, box)
        return NonGaussianPoint(weighted, theta, x)

    def at(self, theta: FloatArray) -> Point:
        return self.point(self.box, theta, self.box.locate(theta))

    def minimise(
        self, start: FloatArray, tolerance: float, first: Point | None = None
    ) -> Optimum[Point]:
        """The nearest optimum. The `first` point is the one at the `start`, if that is at hand."""

        def criterion(x: FloatArray) -> Point:
            theta = self.box.theta(x)
            if first is not None and np.abs(theta - first.theta).max(initial=0) < 1e-14:
                return first
            return self.point(self.box, theta, x)

        return minimise(criterion, self.box, start, tolerance, extrapolates=True)
