"""The likelihood by the filter, for a series with censored values or small outliers.

Nothing has a closed form in it. So at each θ it is maximised over the rest: β, σ, and the share and
size of any small outliers. What is integrated out of β is so by Laplace's approximation.
"""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from lmrobust._types import FloatArray, IntArray
from lmrobust.likelihood.conditional import Conditional
from lmrobust.likelihood.coordinates import Coordinates
from lmrobust.likelihood.optimiser import Box, Optimum, counting_effort, minimise
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Differences, Specification
from lmrobust.process.seen import Filtered, Seen, SmallOutliers
from lmrobust.process.whitening import NONE, OneStepErrors, one_step_errors

_STEP = 1e-6  # of a coordinate's reach, for the derivatives
_TOLERANCE = 0.01  # twice the log-likelihood that is left to a last, unchecked step in the rest
_MOST_STEPS = 25  # in the rest, which takes under 10 wherever the model is near the truth
_FLATTEST = 0.09  # of the information, for steps of a reach: no standard error then passes 1
_HIDDEN = 1e-8  # the size of a regressor's errors that are only rounding
_LEAST_BEND = 0.1  # of the positive curvature, so that a step far from the top stays in bounds
# The share and size of small outliers. Beyond the highest share they are a noise floor, and below
# the lowest size they change nothing.
_LOWEST, _HIGHEST = (0.002, 1.0), (0.35, 30.0)


@dataclass(frozen=True, eq=False)
class Observation:
    """How a series is `seen`, and where the search over the rest starts at each θ.

    The small outliers include some that were `named`. The `penalty` is added to each value.
    """

    seen: Seen
    sigma: float
    small: SmallOutliers = SmallOutliers()
    named: IntArray = field(default_factory=lambda: NONE)
    penalty: float = 0.0

    def likelihood(
        self, sample: Sample, spec: Specification, basis: Differences
    ) -> "FilteredLikelihood":
        return FilteredLikelihood(sample, spec, basis, self)


class FilteredLikelihood:
    """Minus its log, over free θ. β starts at 0, and is integrated out if it is `restricted`."""

    def __init__(
        self,
        sample: Sample,
        spec: Specification,
        basis: Differences,
        observation: Observation,
        box: Coordinates | None = None,
        restricted: bool = False,
    ) -> None:
        self.sample, self.spec, self.basis, self.observation = sample, spec, basis, observation
        self.box = box or Coordinates(spec, sample.n, basis)
        self.rows, self.seen = np.vstack((sample.filled, sample.regressors)), observation.seen
        order = spec.process(spec.blank(), basis).delta.size - 1
        if order and self.seen.is_censored.any():
            self._add_earlier_values(order)
        self.count = len(self.rows) - 1
        self.integrated = np.arange(0 if restricted else len(sample.regressors), self.count)

    def _add_earlier_values(self, order: int) -> None:
        """A limit cannot start a differenced series. So unknown values do, as regressors."""
        n, seen = self.sample.n + order, self.seen
        rows = np.hstack((self.rows[:, :order], self.rows))
        self.rows = np.vstack((rows, np.eye(order, n)))
        before = (order, 0)
        self.seen = Seen(np.pad(seen.status, before), np.pad(seen.offsets, before), seen.lags)

    def errors_at(self, theta: FloatArray) -> OneStepErrors:
        return one_step_errors(self.spec.process(theta, self.basis), self.rows)

    @cached_property
    def rest(self) -> tuple[Box, FloatArray]:
        """The range and the start of β, and of the logs of σ and of any share and size."""
        observation, count = self.observation, self.count
        held = self.spec.sigma2 and self.spec.sigma2**0.5
        ranges = [(held,) * 3 if held else (1e-12, np.inf, observation.sigma)]
        ranges += list(zip(_LOWEST, _HIGHEST, observation.small)) * bool(observation.small.share)
        low, high, start = np.log(ranges).T
        wide = np.full(count, np.inf)
        reach = np.append(np.full(count, 1e3 * observation.sigma), np.ones(start.size))
        box = Box(np.append(-wide, low), np.append(wide, high), reach)
        return box, np.append(np.zeros(count), start)

    def __call__(self, x: FloatArray) -> "FilteredPoint":
        theta = self.box.theta(x)
        self.box.require_admitted(theta)
        return FilteredPoint(self, theta, x)

    def at(self, theta: FloatArray) -> "FilteredPoint":
        return FilteredPoint(self, theta, self.box.locate(theta))

    def minimise(self, start: FloatArray, maxiter: int, tolerance: float = 1e-8) -> Optimum:
        return minimise(self, self.box, start, max(tolerance, _TOLERANCE / 10), maxiter)


class Run:
    """One run of the filter, at the `complete` errors of one θ and at one value of the `rest`.

    Each coefficient that is integrated out takes a power of σ from the `value`.
    """

    def __init__(
        self, likelihood: FilteredLikelihood, complete: OneStepErrors, rest: FloatArray
    ) -> None:
        self.likelihood, self.complete, self.rest = likelihood, complete, rest
        self.beta, (self.sigma, *small) = rest[: likelihood.count], np.exp(rest[likelihood.count :])
        self.small = likelihood.observation.small
        if small:
            self.small = SmallOutliers(small[0], small[1], self.small.steps)
        self._errors = (complete.errors[:1] - self.beta @ complete.errors[1:]) / self.sigma
        self.filtered = self._filter(self._errors)
        self.has_density = self.filtered.used & likelihood.seen.is_measured
        self.terms = self.has_density * np.log(self.sigma) - self.filtered.log_densities
        self.value = float(self.terms.sum() - likelihood.integrated.size * np.log(self.sigma))

    def _filter(self, errors: FloatArray) -> Filtered:
        complete = self.complete._replace(errors=errors)
        return self.likelihood.seen.filter(complete, self.sigma, self.small)

    @cached_property
    def parts(self) -> FloatArray:
        """Each time's term, its error over the deviation, and the log of that deviation."""
        deviations = np.sqrt(self.filtered.variances)
        logs = self.has_density * np.log(self.sigma * deviations)
        return np.stack((self.terms, self.filtered.errors[0] / deviations, logs))

    @cached_property
    def _weights(self) -> FloatArray:
        """The curvature of each term in its error. Small outliers make some of them negative."""
        bends = -self.filtered.bends * self.filtered.variances
        positive = np.maximum(bends, 0.0)
        return positive * max(bends.sum() / positive.sum(), _LEAST_BEND)

    @cached_property
    def slopes(self) -> FloatArray:
        """Of the three `parts`, with a row for each entry of the rest."""
        likelihood, slopes = self.likelihood, np.zeros((3, self.rest.size, self.terms.size))
        sizes = np.abs(self.complete.errors[1:]).max(1, initial=0.0)
        steps = np.full(self.rest.size, _STEP)
        steps[: sizes.size] *= self.sigma / np.where(sizes > _HIDDEN, sizes, np.inf)
        for j in np.flatnonzero(steps):
            moved = Run(likelihood, self.complete, self.rest + steps * (np.arange(steps.size) == j))
            slopes[:, j] = (moved.parts - self.parts) / steps[j]
        return slopes

    def curvature_of(self, slopes: FloatArray) -> FloatArray:
        """Gauss and Newton's, which is that of Olsen (1978) for independent censored values.

        It knows nothing of small outliers. They are symmetric, so β stands apart from the others,
        whose information is the outer product of their scores.
        """
        (scores, errors, logs), count = slopes, self.likelihood.count
        curvature = (errors * self._weights) @ errors.T + logs @ logs.T
        if self.small.share:
            curvature[:count, count:] = curvature[count:, :count] = 0.0
            curvature[count:, count:] = scores[count:] @ scores[count:].T
        return curvature

    def gradient(self) -> FloatArray:
        gradient = self.slopes[0].sum(1)
        gradient[self.likelihood.count] -= self.likelihood.integrated.size
        return gradient

    def information(self) -> FloatArray:
        return self.curvature_of(self.slopes)

    @cached_property
    def volume(self) -> float:
        """The rest of what that integral adds to the value."""
        if not (integrated := self.likelihood.integrated).size:
            return 0.0
        found = self._filter(np.vstack((self._errors, self.complete.errors[1 + integrated])))
        rows = found.errors[1:] / np.sqrt(found.variances)
        curvature = (rows * self._weights) @ rows.T + 1e-12 * np.eye(len(rows))
        return float(np.linalg.slogdet(curvature / (2 * np.pi))[1]) / 2


class FilteredPoint:
    """At one θ, which has the coordinates `x`. Its derivatives let the rest move with θ."""

    def __init__(self, likelihood: FilteredLikelihood, theta: FloatArray, x: FloatArray) -> None:
        self.likelihood, self.theta, self.x = likelihood, theta, x
        complete, (box, start) = likelihood.errors_at(theta), likelihood.rest
        with counting_effort():
            run = partial(Run, likelihood, complete)
            found = minimise(run, box, start, _TOLERANCE, _MOST_STEPS, extrapolates=True)
        self.run, self.converged = run(found.theta), found.converged
        self.value = self.run.value + self.run.volume + likelihood.observation.penalty
        self.beta = self.run.beta[: len(likelihood.sample.regressors)]
        is_held = (found.theta <= box.low) | (found.theta >= box.high)
        self._moving = np.flatnonzero(~is_held)

    @cached_property
    def _slopes(self) -> tuple[FloatArray, FloatArray]:
        """Those of the run by the rest and then by θ; and those of its volume by θ."""
        likelihood, box, run = self.likelihood, self.likelihood.box, self.run
        steps = _STEP * box.reach * np.where(self.x + _STEP * box.reach > box.high, -1, 1)
        slopes, volumes = [run.slopes[:, self._moving]], np.empty(steps.size)
        for i, step in enumerate(np.diag(steps)):
            moved = Run(likelihood, likelihood.errors_at(box.theta(self.x + step)), run.rest)
            slopes.append((moved.parts - run.parts)[:, None] / steps[i])
            volumes[i] = (moved.volume - run.volume) / steps[i]
        return np.hstack(slopes), volumes

    @cached_property
    def _whole(self) -> FloatArray:
        return self.run.curvature_of(self._slopes[0])

    @cached_property
    def _following(self) -> FloatArray:
        """Rows that step along each coordinate of θ, with the rest at its best."""
        k = self._moving.size
        moves = _inverse(self._whole[:k, :k]) @ self._whole[:k, k:]
        return np.hstack((-moves.T, np.eye(self.x.size)))

    @cached_property
    def scores(self) -> FloatArray:
        """The derivatives of each time's term by the coordinates of θ."""
        return self._following @ self._slopes[0][0]

    def gradient(self) -> FloatArray:
        (slopes, volumes), k = self._slopes, self._moving.size
        whole = np.append(self.run.gradient()[self._moving], slopes[0, k:].sum(1))
        return self._following @ whole + volumes

    def information(self) -> FloatArray:
        return self._following @ self._whole @ self._following.T

    curvature = information

    def covariance_of_rest(self, sandwich: bool = False) -> FloatArray:
        """Of β and log σ, given θ."""
        slopes, size = self.run.slopes[:, self._moving], self.run.rest.size
        bread = _inverse(self.run.curvature_of(slopes))
        covariance = np.zeros((size, size))
        covariance[np.ix_(self._moving, self._moving)] = (
            bread @ slopes[0] @ slopes[0].T @ bread if sandwich else bread
        )
        shown = [*range(self.beta.size), self.likelihood.count]
        return covariance[np.ix_(shown, shown)]

    @cached_property
    def covariance(self) -> FloatArray:
        """Of β, the coordinates of θ and log σ. That of log σ allows for a heavy tail."""
        size, k, place = self.run.rest.size, self.x.size, self.likelihood.count
        moving = np.append(self._moving, size + np.arange(k))
        ridge = np.append(0 * self._moving, _FLATTEST / self.likelihood.box.reach**2)
        bread = _inverse(self._whole + np.diag(ridge))
        covariance, wide = np.zeros((size + k, size + k)), np.zeros(size + k)
        covariance[np.ix_(moving, moving)] = bread
        wide[moving] = np.square(bread @ self._slopes[0][0]).sum(1)
        covariance[place, place] = max(covariance[place, place], wide[place])
        shown = [*range(self.beta.size), *range(size, size + k), place]
        return covariance[np.ix_(shown, shown)]

    @property
    def floor(self) -> float:
        """The noise floor that stands for the small outliers, but for those that are named."""
        run, named = self.run, self.likelihood.observation.named
        start = len(run.terms) - self.likelihood.sample.n
        sizes = self.likelihood.seen.offsets / run.sigma - run.filtered.corrections
        count = run.filtered.used.sum()
        rest = count * run.small.noise - (1 + sizes[start + named] ** 2).sum()
        return max(float(rest), 0.0) / max(count - named.size, 1)

    @cached_property
    def conditional(self) -> Conditional:
        covariance, basis = self.covariance_of_rest()[:-1, :-1], self.likelihood.basis
        dof = max(int(self.run.filtered.used.sum()) - self.run.rest.size + 1, 1)
        sigma2 = None if self.run.small.share else self.run.sigma**2
        return Conditional(self.theta, basis, self.beta, covariance, dof, sigma2, self.floor)


def _inverse(curvature: FloatArray) -> FloatArray:
    """What differencing hides has no curvature, and stays where it is."""
    sizes = np.sqrt(curvature.diagonal())
    scales = np.divide(1, sizes, out=np.zeros(sizes.size), where=sizes > 1e-8)
    scales = np.outer(scales, scales)
    return np.linalg.pinv(curvature * scales, 1e-10, hermitian=True) * scales
