"""The local optima of the restricted likelihood, and the weight of each.

An AR root near 1 is a unit of memory, and an MA root near 1 takes one away. So an optimum often has
a twin a whole unit of memory off, which is as high but narrower.
"""

from contextlib import suppress
from functools import cached_property
from typing import cast

import numpy as np
from scipy import fft

from lmrobust._types import FloatArray
from lmrobust.likelihood.coordinates import to_partials
from lmrobust.likelihood.local_minima import arma_starts
from lmrobust.likelihood.optimiser import Optimum
from lmrobust.likelihood.restricted import Point, RestrictedLikelihood
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Differences, Specification
from lmrobust.likelihood.spectral_criteria import Criterion, Grid, pole_distances
from lmrobust.likelihood.starts import start_points
from lmrobust.process.core import InadmissibleError
from lmrobust.process.filters import difference
from lmrobust.process.precision import Precision
from lmrobust.process.regression import least_squares, visible_rows

TOLERANCE = 0.02  # twice the log-likelihood that a climb may leave to its last, unchecked step
DEEPEST = 3.32  # the drop in log-likelihood that a test at 1% rejects
_ROUGH_BY = 1.5  # of log-likelihood: what the cosine criterion may be wrong by
_APART = 0.1  # in some parameter: nearer optima are one


def has_twins(spec: Specification) -> bool:
    return bool(spec.free_lag_memories and spec.free_arma)


def log_width(spec: Specification, theta: FloatArray) -> float:
    """½ log(1 − φ²) for each partial autocorrelation φ of the AR and MA terms.

    That is how the optimum's width shrinks near a unit root, so with the log-likelihood it gives
    Laplace's approximation to the optimum's probability under a flat prior.
    """
    total = 0.0
    for part in spec.polynomials:
        if set(part.slots) - set(spec.fixed):
            partials = to_partials(-part.sign * theta[part.slots.start : part.slots.stop])
            total += float(np.log1p(-np.minimum(partials**2, 1 - 1e-6)).sum()) / 2
    return total


def cosine_criterion(sample: Sample, spec: Specification, theta: FloatArray) -> Criterion:
    """Whittle's criterion on the cosine transform, for a series that θ roughly fits.

    That transform is blind to the mean, and leaves both noise and a random walk uncorrelated. So it
    is near the restricted likelihood on both sides of ½, where a periodogram leaks on one.
    """
    own, y = spec.differences(theta), sample.filled
    process = spec.process(theta)
    if sample.innovation_outliers:
        y = y - sample.innovation_outliers.effect(process)
    directions = visible_rows(process.delta, sample.regressors) @ sample.regressors
    if len(directions):
        rows = difference(process.delta, directions) * np.sqrt(sample.n)
        y = y - least_squares(rows, difference(process.delta, y)) @ directions * np.sqrt(sample.n)
    if sample.gaps.size:
        precision = Precision(process, sample.n, sample.gaps, final=False)
        (y,), (solved,) = precision.fill(y[None])
        sigma = np.sqrt(difference(process.delta, y) @ solved / precision.nobs)
        y[sample.gaps] += sigma * precision.draw_gaps(np.random.default_rng(0))
    basis = Differences(max(own.zero - 1, 0), own.seasonal)
    z = difference(spec.process(theta, basis).delta, y)
    halves = np.arange(1, z.size)
    halves = halves[pole_distances(spec, 2 * z.size, halves) >= 1]
    grid, starts = Grid.coarse(spec, 2 * z.size, halves)
    squares = np.add.reduceat(fft.dct(z, norm="ortho")[halves] ** 2, starts) / grid.weights
    # Each cosine holds half of what an ordinate of the periodogram does.
    grid = Grid(spec, z.size, grid.harmonics / 2, grid.weights / 2)
    return Criterion(grid, np.maximum(squares, 1e-200) * grid.differencing_gain(basis))


def _are_apart(theta: FloatArray, other: FloatArray, spec: Specification, n: int) -> bool:
    spacing = np.full(theta.size, _APART)
    spacing[list(spec.cycle_slots)] = 2 / n
    return bool((np.abs(theta - other) > spacing).any())


class Optima:
    """Around an estimate θ, with the entries that are `held`. Each is climbed when it is needed."""

    def __init__(
        self,
        likelihood: RestrictedLikelihood,
        theta: FloatArray,
        held: dict[int, float] | None = None,
    ) -> None:
        self.likelihood, self.held, self.n = likelihood, held, likelihood.sample.n
        self.spec, self.theta = likelihood.spec.fixing(held or {}), theta
        self._climbed: dict[int, Optimum | None] = {}

    def log_weight(self, optimum: Optimum) -> float:
        return log_width(self.spec, optimum.theta) - optimum.value

    @cached_property
    def _cosine(self) -> Criterion:
        return cosine_criterion(self.likelihood.sample, self.likelihood.spec, self.theta)

    def is_plain(self, slot: int, distance: float) -> bool:
        """Whether the cosine criterion plainly rejects every memory so far from the estimate's."""
        if not self._modes or self.likelihood.weighting is not None:
            return False
        own, located = self._modes[0], self.spec.fixing(self._frequencies)
        if any(mode.value < own.value + DEEPEST + _ROUGH_BY for mode in self._modes[1:]):
            return False
        for value in self.theta[slot] + np.array([-distance, distance]):
            if (
                self._cosine.minimise(located.fixing({slot: value}), own.theta, 0.1).value
                < own.value + DEEPEST
            ):
                return False
        return True

    @property
    def _frequencies(self) -> dict[int, float]:
        return {slot: self.theta[slot] for slot in self.spec.free_frequencies}

    @cached_property
    def _modes(self) -> list[Optimum]:
        """Of the cosine criterion. The first is the one nearest to θ."""
        spec, theta, criterion = self.spec, self.theta, self._cosine
        located = spec.fixing(self._frequencies)
        plain = theta.copy()
        plain[spec.free_arma] = 0.0
        modes: list[Optimum] = []
        with suppress(InadmissibleError):
            modes.append(criterion.minimise(located, theta, 0.05))
            without = located.fixing(dict.fromkeys(spec.free_arma, 0.0))
            for start in arma_starts(spec, criterion.minimise(without, plain, 1.0).theta):
                mode = criterion.minimise(located, start, 0.05)
                if all(_are_apart(mode.theta, other.theta, spec, self.n) for other in modes):
                    modes.append(mode)
        return modes

    def _climb(self, start: FloatArray) -> Optimum | None:
        with suppress(InadmissibleError):
            return self.likelihood.minimise(
                self.spec.with_computable_roots(start), TOLERANCE, self.held
            )
        return None

    def _from_mode(self, i: int) -> Optimum | None:
        if i not in self._climbed:
            self._climbed[i] = self._climb(self._modes[i].theta)
        return self._climbed[i]

    @cached_property
    def own(self) -> Optimum:
        """The one nearest to θ."""
        return self.likelihood.minimise(self.theta, TOLERANCE, self.held)

    def _with_own(self, others: list[Optimum | None]) -> list[Optimum]:
        found = [self.own]
        for other in filter(None, others):
            if all(_are_apart(other.theta, each.theta, self.spec, self.n) for each in found):
                found.append(other)
        return sorted(found, key=self.log_weight, reverse=True)

    @cached_property
    def heavier(self) -> Optimum | None:
        """The one of most weight, unless that is the estimate's own."""
        if not has_twins(self.spec):
            return None
        weights = [self.log_weight(mode) for mode in self._modes]
        likely = [i for i in range(1, len(weights)) if weights[i] > max(weights) - _ROUGH_BY]
        if not likely:
            return None
        best = self._with_own([self._from_mode(i) for i in likely])[0]
        return None if best is self.own else best

    @cached_property
    def all(self) -> list[Optimum]:
        """By falling weight. Those that a test at 1% plainly rejects may be left out."""
        others: list[Optimum | None] = []
        if self.spec.free_arma and self._modes:
            limit = min(mode.value for mode in self._modes) + DEEPEST + _ROUGH_BY
            weight = max(map(self.log_weight, self._modes)) - _ROUGH_BY
            for i, mode in enumerate(self._modes):
                new = i or _are_apart(mode.theta, self.own.theta, self.spec, self.n)
                if new and (mode.value < limit or self.log_weight(mode) > weight):
                    others.append(self._from_mode(i))
        if self.spec.free_frequencies:
            others += map(self._climb, start_points(self.likelihood.sample, self.spec))
        return self._with_own(others)

    @property
    def lowest(self) -> float:
        """The value at the highest of them."""
        return min(optimum.value for optimum in self.all)

    def covariance_at(self, optimum: Optimum) -> FloatArray:
        """Of θ, from the information there."""
        point = cast(Point, optimum.point)
        box = point.likelihood.box
        jacobian = box.theta_and_jacobian(point.x)[1]
        # No standard error is longer than about the parameter's range.
        information = point.information() + np.diag(0.09 / box.reach**2)
        return jacobian.T @ np.linalg.inv(information) @ jacobian
