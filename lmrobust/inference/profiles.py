"""Profiles of the restricted likelihood, and the ranges that they cannot reject."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy import stats

from lmrobust._types import FloatArray
from lmrobust.inference.optima import DEEPEST, TOLERANCE, Optima
from lmrobust.likelihood.coordinates import Coordinates
from lmrobust.likelihood.optimiser import Optimum
from lmrobust.likelihood.restricted import RestrictedLikelihood
from lmrobust.likelihood.specification import Specification
from lmrobust.process.core import InadmissibleError

LEVELS = stats.norm.isf(np.array([0.32, 0.1, 0.05, 0.01]) / 2)  # at which ranges are kept
_STEP, _LONGEST_STEP = 1.4, 0.3  # of a walk: in standard errors, and in memory
_ENOUGH = 0.6  # twice the log-likelihood that a point of a walk may leave
_GRID = 0.05  # between the values of a whole profile


def limits_of(optima: Optima, slot: int, theta: FloatArray) -> tuple[float, float]:
    """The range of one entry of θ, with the others held."""
    spec = optima.spec
    for part in spec.polynomials:
        if slot in part.slots and len(part.slots) > 1:
            return -2.0, 2.0
    box = Coordinates(spec.fixing({i: theta[i] for i in spec.free if i != slot}), optima.n)
    return float(box.low[0]), float(box.high[0])


def follow(
    optima: Optima, start: Optimum, slot: int, values: FloatArray, tolerance: float
) -> Iterator[Optimum]:
    """The best θ with one entry at each of the `values` in turn. Each starts from the last."""
    covariance, theta = optima.covariance_at(start), start.theta
    slope = covariance[slot] / covariance[slot, slot]
    with suppress(InadmissibleError):
        for value in values.tolist():
            guess = theta + slope * (value - theta[slot])
            guess[optima.spec.free_frequencies] = theta[optima.spec.free_frequencies]
            found = optima.likelihood.minimise(guess, tolerance, {slot: value})
            slope, theta = (found.theta - theta) / (value - theta[slot]), found.theta
            yield found


def profile(optima: Optima, slot: int) -> tuple[FloatArray, FloatArray]:
    """Values over the whole range and near each optimum, and the lowest criterion at each."""
    low, high = limits_of(optima, slot, optima.own.theta)
    grid = np.round(_GRID * np.arange(np.floor(low / _GRID), np.ceil(high / _GRID) + 1), 10)
    for optimum in optima.all:
        standard_error = np.sqrt(optima.covariance_at(optimum)[slot, slot])
        near = np.arange(-4, 4.1, 0.5) if standard_error < 2 * _GRID else np.zeros(1)
        grid = np.append(grid, optimum.theta[slot] + standard_error * near)
    grid = np.unique(grid.clip(low, high))
    values = np.full(grid.size, np.inf)
    for optimum in optima.all:
        centre = np.abs(grid - optimum.theta[slot]).argmin()
        values[centre] = min(values[centre], optimum.value)
        for side in (np.arange(centre + 1, grid.size), np.arange(centre)[::-1]):
            for i, found in zip(side, follow(optima, optimum, slot, grid[side], 5 * TOLERANCE)):
                if abs(found.value - values[i]) < TOLERANCE:
                    break  # another optimum's branch has come this way
                values[i] = min(values[i], found.value)
    return grid[np.isfinite(values)], values[np.isfinite(values)]


class Ridge:
    """A few points of one memory's profile, which span all that a test at 1% cannot reject.

    Each of the `branches` has points in order, from an optimum outward.
    """

    def __init__(self, optima: Optima, slot: int) -> None:
        self.optima, self.slot, self.lowest = optima, slot, optima.lowest
        self.branches: list[list[Optimum]] = []
        peaks = [each for each in optima.all if each.value < self.lowest + DEEPEST]
        peaks.sort(key=lambda each: each.theta[slot])
        reached = -np.inf
        for i, peak in enumerate(peaks):
            beyond = peaks[i + 1].theta[slot] if i + 1 < len(peaks) else np.inf
            self.branches += [self._walk(peak, -1, reached), self._walk(peak, 1, beyond)]
            reached = self.branches[-1][-1].theta[slot]

    def _walk(self, peak: Optimum, direction: int, until: float) -> list[Optimum]:
        slot, start = self.slot, peak.theta[self.slot]
        standard_error = np.sqrt(self.optima.covariance_at(peak)[slot, slot])
        step = min(_STEP * standard_error, _LONGEST_STEP)
        end = limits_of(self.optima, slot, peak.theta)[direction > 0]
        distances = np.append(np.cumsum(np.minimum(step * 1.1 ** np.arange(40), _LONGEST_STEP)), 9)
        distances = np.unique(np.minimum(distances, direction * (end - start)))
        distances = distances[(distances > 1e-6) & (distances < abs(until - start) - step / 2)]
        points = [peak]
        for found in follow(self.optima, peak, slot, start + direction * distances, _ENOUGH):
            points.append(found)
            self.lowest = min(self.lowest, found.value)
            if found.value > self.lowest + DEEPEST:
                break
        return points

    @cached_property
    def points(self) -> list[Optimum]:
        """By rising memory."""
        distinct = {id(point): point for branch in self.branches for point in branch}
        return sorted(distinct.values(), key=lambda point: point.theta[self.slot])

    def depth(self, point: Optimum) -> float:
        """The square root of its likelihood ratio, which is nearly straight in the memory."""
        return float(np.sqrt(2 * (point.value - self.lowest)))

    @cached_property
    def covariances(self) -> FloatArray:
        """Of θ at each point, given the memory."""
        found = np.array([self.optima.covariance_at(point) for point in self.points])
        for each in found:
            if (variance := each[self.slot, self.slot]) > 0:
                each -= np.outer(each[self.slot], each[self.slot]) / variance
        return found

    def ranges(self, values: FloatArray, standard_errors: FloatArray, z: float) -> FloatArray:
        """The least and greatest of some quantities, over all θ of a depth below `z`.

        They have these `values` at the points, and these `standard_errors` given the memory.
        """
        depths = np.array([self.depth(point) for point in self.points])
        reach = np.sqrt(np.maximum(z**2 - depths**2, 0))[:, None] * standard_errors
        inside = depths <= z
        found = [*(values - reach)[inside], *(values + reach)[inside]]
        for i in np.flatnonzero(np.diff(inside)):
            share = (z - depths[i]) / (depths[i + 1] - depths[i])
            found.append(values[i] + share * (values[i + 1] - values[i]))
        return np.column_stack((np.min(found, 0), np.max(found, 0)))

    def theta_ranges(self, z: float) -> FloatArray:
        standard_errors = np.sqrt(np.abs(np.diagonal(self.covariances, 0, 1, 2)))
        return self.ranges(np.array([point.theta for point in self.points]), standard_errors, z)


def require_in_range(likelihood: RestrictedLikelihood, held: dict[int, float]) -> None:
    """Raise an error unless some admissible θ has these entries."""
    spec = likelihood.spec.fixing(held)
    box = Coordinates(spec, likelihood.sample.n)
    theta = box.theta(box.locate(spec.blank()))
    inside = np.abs(likelihood.box.theta(likelihood.box.locate(theta)) - theta) < 2e-3
    whole = [
        i for part in spec.polynomials if set(part.slots) <= set(spec.fixed) for i in part.slots
    ]
    for slot in held:
        if not inside[slot] and (slot in whole or slot not in likelihood.spec.free_arma):
            raise ValueError(
                f"{spec.names[slot]} = {held[slot]:g} is outside the model's range. Memory runs "
                "from -0.5 to 1.5 above any differencing, a cycle's from 0 to 0.5, and AR and MA "
                "roots lie off the unit circle. For a unit root, test the memory."
            )


def both_fits(optima: Optima, held: dict[int, float]) -> tuple[float, float]:
    """The lowest criterion with θ free, and with some of its entries `held`."""
    likelihood, spec = optima.likelihood, optima.spec.fixing(held)
    # A value on the edge of the range stands for the nearest inside.
    edge = likelihood.box.theta(likelihood.box.locate(spec.blank()))
    held = {i: float(edge[i]) if abs(edge[i] - v) < 2e-3 else v for i, v in held.items()}
    starts = [optimum.theta.copy() for optimum in optima.all] + [optima.own.theta.copy()]
    starts[-1][spec.free_arma] = 0.0
    nulls = []
    for start in starts:
        start[list(held)] = list(held.values())
        with suppress(InadmissibleError):
            nulls += Optima(likelihood, start, held).all
    if not nulls:
        raise ValueError("No stationary and invertible model has these values. Test smaller ones.")
    null = min(nulls, key=lambda each: each.value)
    free = min(optima.lowest, null.value)
    if null.value < optima.lowest + DEEPEST:
        free = min(free, likelihood.minimise(null.theta, TOLERANCE).value)
    return free, null.value


def cautions(spec: Specification, held: dict[int, float]) -> Iterator[str]:
    if any(held.get(slot + 1) == 0 for slot in spec.free_frequencies):
        yield (
            "A cycle's frequency was searched for, which this p-value does not allow for, so it is "
            'too small. Use cycles["supported"].'
        )
