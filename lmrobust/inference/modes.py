"""The modes of the restricted likelihood, and its best value where some parameters are held.

An AR root near 1 is a unit of memory, and an MA root near 1 takes one away. So a mode often has a
second one a whole unit of memory off, which is as high but narrower.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import fft

from lmrobust._types import FloatArray
from lmrobust.likelihood.conditional import Conditional
from lmrobust.likelihood.coordinates import Coordinates, to_partials
from lmrobust.likelihood.local_minima import are_apart, arma_starts
from lmrobust.likelihood.optimiser import Optimum, minimise
from lmrobust.likelihood.restricted import Point, RestrictedLikelihood
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Differences, Specification
from lmrobust.likelihood.spectral_criteria import Criterion, Grid, pole_distances
from lmrobust.process.core import InadmissibleError
from lmrobust.process.filters import difference
from lmrobust.process.precision import Precision
from lmrobust.process.regression import least_squares, visible_rows

TOLERANCE = 0.03  # twice the log-likelihood that a climb may leave to a last, unchecked step
DEEPEST = 3.32  # the drop in log-likelihood that a test at 1% rejects
_ROUGH_BY = 1.5  # of log-likelihood: what the cosine criterion may be wrong by
_NEAR_ONE = 0.98  # a root from which a search finds the mode nearest to the unit circle
_MOST_PARENTS = 6  # modes whose own second modes are sought
_SLACK = 0.2  # standard errors: the give of a penalty that holds a coefficient


class Node(NamedTuple):
    """A value of θ, the criterion there, and what is `given` at θ before that unchecked step."""

    theta: FloatArray
    value: float
    given: Conditional

    @classmethod
    def of(cls, optimum: Optimum[Point]) -> "Node":
        return cls(optimum.theta, optimum.value, optimum.point.conditional)


def log_width(spec: Specification, theta: FloatArray) -> float:
    """½ log(1 − φ²) for each partial autocorrelation φ of the AR and MA terms.

    That is how a mode's width shrinks near a unit root, so with the log-likelihood it gives
    Laplace's approximation to the mode's probability under a flat prior.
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


def log_weight(spec: Specification, mode: Optimum) -> float:
    return log_width(spec, mode.theta) - mode.value


def with_frequencies(spec: Specification, theta: FloatArray) -> Specification:
    """A cycle's frequency is known far better than the rest of θ, so it stays where it is."""
    held = {slot: theta[slot] for slot in spec.free_frequencies}
    return spec.fixing(held) if held else spec


def _with_unit_roots(
    spec: Specification, theta: FloatArray, box: Coordinates
) -> Iterator[FloatArray]:
    """Nearly the same process, with each polynomial's last term given up for a root near 1."""
    for i, part in enumerate(spec.polynomials):
        if part.slots and part.slots[0] not in spec.fixed and i // 2 in spec.free_lag_memories:
            moved, slots = theta.copy(), list(part.slots)
            shorter = np.append(1.0, part.sign * theta[slots[:-1]])
            moved[slots] = part.sign * np.convolve(shorter, [1, -_NEAR_ONE])[1:]
            moved[i // 2] += part.sign
            # The memory must stay near its range, and the root must be a new one.
            beyond = np.abs(box.theta(box.locate(moved)) - moved)[i // 2]
            if beyond < 0.5 and part.at(theta).sum() > 2 * (1 - _NEAR_ONE):
                yield moved


class RoughModes:
    """Those of the cosine criterion, which is cheap. The first is the one nearest to θ."""

    def __init__(self, likelihood: RestrictedLikelihood, theta: FloatArray) -> None:
        self.spec = spec = with_frequencies(likelihood.spec, theta)
        self.criterion = cosine_criterion(likelihood.sample, likelihood.spec, theta)
        self.modes: list[Optimum] = []
        plain = theta.copy()
        plain[spec.free_arma] = 0.0
        self._n = likelihood.sample.n
        with suppress(InadmissibleError):
            self._add(theta)
            without = spec.fixing(dict.fromkeys(spec.free_arma, 0.0))
            plain = self.criterion.minimise(without, plain, 1.0).theta
            plain, *cancelling = arma_starts(
                spec.fixing(dict.fromkeys(spec.memory_slots, 0)), plain
            )
            self._add(plain)
            for mode in islice(self.modes, _MOST_PARENTS):  # which grows meanwhile
                if mode.value < min(each.value for each in self.modes) + DEEPEST + _ROUGH_BY:
                    for start in _with_unit_roots(spec, mode.theta, likelihood.box):
                        self._add(start)
            for start in cancelling:
                self._add(start)

    def _add(self, start: FloatArray) -> None:
        mode = self.criterion.minimise(self.spec, start, 0.05)
        if all(are_apart(mode.theta, other.theta, self.spec, self._n) for other in self.modes):
            self.modes.append(mode)

    def plausible(self, drop: float) -> list[FloatArray]:
        """Those that may be the heaviest, or within a `drop` of the highest."""
        highest = min((mode.value for mode in self.modes), default=0.0)
        heaviest = max((log_weight(self.spec, mode) for mode in self.modes), default=0.0)
        return [
            mode.theta
            for mode in self.modes
            if mode.value < highest + drop + _ROUGH_BY
            or log_weight(self.spec, mode) > heaviest - _ROUGH_BY
        ]

    def best_given(self, starts: list[FloatArray], held: dict[int, float]) -> list[FloatArray]:
        """The best θ with these entries, from the `starts` and the modes, or none."""
        found, spec = [], self.spec.fixing(held)
        for start in (*starts, *(mode.theta for mode in self.modes[1:])):
            with suppress(InadmissibleError):
                found.append(self.criterion.minimise(spec, start, 0.2))
        return [each.theta for each in sorted(found, key=lambda each: each.value)[:1]]


def climbed(
    likelihood: RestrictedLikelihood, own: Optimum[Point], starts: list[FloatArray]
) -> list[Optimum[Point]]:
    """The distinct modes among its `own` and those nearest to the `starts`, by falling weight."""
    spec, modes = likelihood.spec, [own]

    def is_new(theta: FloatArray) -> bool:
        return all(are_apart(theta, mode.theta, spec, likelihood.sample.n) for mode in modes)

    for start in filter(is_new, starts):
        with suppress(InadmissibleError):
            start = spec.with_sorted_cycles(spec.with_computable_roots(start))
            mode = likelihood.minimise(start, TOLERANCE)
            modes += [mode] * is_new(mode.theta)
    return sorted(modes, key=lambda mode: -log_weight(spec, mode))


class _Penalised(NamedTuple):
    """A point, plus half the squares of some `misses`, which have these `slopes` in columns."""

    point: Point
    misses: FloatArray
    slopes: FloatArray

    @property
    def value(self) -> float:
        return self.point.value + float(self.misses @ self.misses) / 2

    def gradient(self) -> FloatArray:
        return self.point.gradient() + self.slopes @ self.misses

    def information(self) -> FloatArray:
        return self.point.information() + self.slopes @ self.slopes.T


def best_given(
    likelihood: RestrictedLikelihood,
    start: FloatArray,
    held: dict[int, float],
    standard_errors: FloatArray,
    tolerance: float,
) -> Node:
    """The nearest optimum with the entries of θ that are `held` at these values.

    A polynomial with a coefficient fixed has no box to keep its roots in, and a search would stall
    at a unit root. So such a coefficient is held by a penalty. Twice that is, to first order, what
    the rest of the way to its value would cost.
    """
    spec = with_frequencies(likelihood.spec, start)
    with_others = [
        part.slots for part in spec.polynomials if set(part.slots) - {*held, *spec.fixed}
    ]
    soft = [slot for slot in held if any(slot in slots for slots in with_others)]
    spec = spec.fixing({slot: value for slot, value in held.items() if slot not in soft})
    box, targets = Coordinates(spec, likelihood.sample.n), [held[slot] for slot in soft]
    if 0 in held and spec.free_lag_memories == [1]:  # The range is that of d + D.
        ends = np.array([likelihood.box.low[0], likelihood.box.high[0]]) - held[0]
        box.low[0], box.high[0] = ends.clip(box.low[0], box.high[0])
    give = _SLACK * standard_errors[soft]

    def criterion(x: FloatArray) -> _Penalised:
        theta, jacobian = box.theta_and_jacobian(x)
        misses = (theta[soft] - targets) / give
        return _Penalised(likelihood.point(box, theta, x), misses, jacobian[:, soft] / give)

    found = minimise(criterion, box, start, tolerance, extrapolates=True)
    theta, misses = found.theta.copy(), (found.theta[soft] - targets) / give
    theta[soft] = targets
    return Node(theta, found.value + misses @ misses / 2, found.point.point.conditional)
