"""Criteria that compare a model's spectrum with an estimate of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lmrobust._types import FloatArray, IntArray
from lmrobust.likelihood.coordinates import Coordinates
from lmrobust.likelihood.optimiser import Optimum, minimise
from lmrobust.likelihood.specification import Differences, Specification
from lmrobust.process.factors import Factor

_BINS = 192
# Standard deviations of an MA coefficient and of a cycle's memory, if each is uniform on its range.
_MA_SPREAD, _MEMORY_SPREAD = 2 / np.sqrt(12), 0.5 / np.sqrt(12)


def pole_distances(spec: Specification, n: int, harmonics: IntArray) -> FloatArray:
    """Fourier spacings from each harmonic to zero or the nearest seasonal frequency."""
    season = spec.season if spec.has_seasonal_poles else 1
    return np.abs((harmonics * season + n // 2) % n - n // 2) / season


def all_harmonics(spec: Specification, n: int, clearance: float = 0.5) -> IntArray:
    """The harmonics in (0, π) that are more than `clearance` spacings from a seasonal pole."""
    harmonics = np.arange(1, (n + 1) // 2)
    return harmonics[pole_distances(spec, n, harmonics) >= clearance]


class Grid:
    """Harmonics of a series of length `n`, each with a weight, and a model's spectrum on them."""

    def __init__(
        self, spec: Specification, n: int, harmonics: FloatArray | IntArray, weights: FloatArray
    ) -> None:
        self.spec, self.n, self.harmonics, self.weights = spec, n, harmonics, weights
        self.freqs = freqs = 2 * np.pi / n * harmonics
        self.total = float(weights.sum())
        seasonal = Factor(1, spec.season).log_gain(freqs) if spec.has_seasonal_poles else 0 * freqs
        self.lag_gains = np.stack((Factor(1).log_gain(freqs), seasonal))
        parts = [part for part in spec.polynomials if part.slots]
        self._parts = np.array([(p.slots.start, p.slots.stop, p.sign) for p in parts], np.int64)
        self._waves = np.zeros((2, parts[-1].slots.stop if parts else 0, freqs.size))
        for _, lag, slots in parts:
            angles = np.outer(lag * np.arange(1, len(slots) + 1), freqs)
            self._waves[:, slots.start : slots.stop] = np.cos(angles), np.sin(angles)

    @classmethod
    def of(cls, spec: Specification, n: int, harmonics: IntArray) -> "Grid":
        return cls(spec, n, harmonics, np.ones(harmonics.size))

    @classmethod
    def coarse(cls, spec: Specification, n: int, harmonics: IntArray) -> tuple["Grid", IntArray]:
        """A grid of bins that widen away from the poles, and where each bin starts."""
        if spec.cycles or harmonics.size < 2 * _BINS:
            return cls.of(spec, n, harmonics), np.arange(harmonics.size)
        widest = harmonics.size / (_BINS + 4 * spec.season)
        widths = np.maximum(np.minimum(pole_distances(spec, n, harmonics) / 6, widest), 1)
        bins = np.floor(np.cumsum(1 / widths) + 1e-9)
        starts = np.flatnonzero(np.diff(bins, prepend=-1))
        counts = np.diff(starts, append=harmonics.size).astype(float)
        return cls(spec, n, np.add.reduceat(harmonics, starts) / counts, counts), starts

    @cached_property
    def _half_angles(self) -> tuple[FloatArray, FloatArray]:
        return 2 * np.sin(self.freqs / 2), 2 * np.cos(self.freqs / 2)

    def cycle_gain(self, frequency: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Log gain of a cycle of unit memory at each `frequency`, and its derivative by that.

        A sample cannot resolve a pole more finely than 1/n, so the gain is capped within that.
        """
        sin, cos = self._half_angles
        own_sin, own_cos = np.sin(frequency / 2)[:, None], np.cos(frequency / 2)[:, None]
        first, second = sin * own_cos, cos * own_sin
        minus, plus = first - second, first + second
        near, mirror = minus * minus + self.n**-2, plus * plus + self.n**-2
        first, second = cos * own_cos, sin * own_sin
        slope = minus * (first + second) / near - plus * (first - second) / mirror
        return -np.log(near * mirror), slope

    def log_spectrum(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Log of 2π f for unit innovations, and its derivative by each entry of θ, in rows."""
        spec = self.spec
        slopes = np.empty((theta.size, self.freqs.size))
        slopes[: spec.memory_slots.stop] = self.lag_gains[: spec.memory_slots.stop]
        logs = np.array(spec.lag_memories(theta)) @ self.lag_gains
        if spec.cycles:
            start, stop = spec.cycle_slots.start, spec.cycle_slots.stop
            memories = theta[start + 1 : stop : 2]
            gains, moves = self.cycle_gain(theta[start:stop:2])
            slopes[start:stop:2], slopes[start + 1 : stop : 2] = memories[:, None] * moves, gains
            logs += memories @ gains
        if self._parts.size:
            from lmrobust._kernels.polynomials import arma_gain

            gain = np.ones(logs.size)
            arma_gain(self._parts, np.array(theta, float), self._waves, gain, slopes)
            logs += np.log(gain)
        if spec.noise:
            density = np.exp(logs)
            slopes[:-1] *= density / (density + theta[-1])
            slopes[-1] = 1 / (density + theta[-1])
            logs = np.log(density + theta[-1])
        return logs, slopes

    @cached_property
    def penalties(self) -> FloatArray:
        """The precision of a weak prior about zero for each entry of θ that a floor can hide.

        Under a floor the criterion is nearly flat in the MA terms, and in the memory of a lesser
        cycle that is sunk in the noise. Its minimum then lies at an end of their range, by chance.
        """
        spec, precisions = self.spec, np.zeros(len(self.spec.names))
        if spec.noise and spec.pole_count:
            precisions[[i for part in spec.polynomials[1::2] for i in part.slots]] = _MA_SPREAD**-2
        if spec.noise and spec.cycles > 1:
            precisions[[slot + 1 for slot in spec.free_frequencies]] = _MEMORY_SPREAD**-2
        return precisions

    def differencing_gain(self, basis: Differences) -> FloatArray:
        """What turns the spectrum of the differences into that of the levels."""
        return np.exp(np.array((basis.zero - basis.seasonal, basis.seasonal)) @ self.lag_gains)

    def information(self, slopes: FloatArray) -> FloatArray:
        """Whittle's information about the parameters with these `slopes` of the log spectrum."""
        if self.spec.sigma2 is None:
            slopes = slopes - (slopes @ self.weights / self.total)[:, None]
        return (slopes * self.weights) @ slopes.T


def information_grid(spec: Specification, n: int) -> Grid:
    return Grid.coarse(spec, n, all_harmonics(spec, n))[0]


class _Point(NamedTuple):
    value: float
    grid: Grid
    slopes: FloatArray
    jacobian: FloatArray
    residuals: FloatArray
    theta: FloatArray

    def gradient(self) -> FloatArray:
        gradient = self.slopes @ self.residuals
        if self.grid.spec.noise:
            gradient += self.grid.penalties * self.theta
        return self.jacobian @ gradient

    def information(self) -> FloatArray:
        information = self.grid.information(self.jacobian @ self.slopes)
        if self.grid.spec.noise:
            information += (self.jacobian * self.grid.penalties) @ self.jacobian.T
        return information


@dataclass(frozen=True)
class Criterion:
    """Whittle's criterion for `ordinates` 2π f̂ of the levels, or least squares on their logs.

    They may hold a known `floor` beside the model's spectrum, in units of σ².
    """

    grid: Grid
    ordinates: FloatArray
    logarithmic: bool = False
    floor: FloatArray | None = None

    def at(self, box: Coordinates, x: FloatArray) -> _Point:
        grid, (theta, jacobian) = self.grid, box.theta_and_jacobian(x)
        box.require_admitted(theta)
        logs, slopes = grid.log_spectrum(theta)
        if self.floor is not None:
            density = np.exp(logs)
            logs, slopes = np.log(density + self.floor), slopes * (density / (density + self.floor))
        if self.logarithmic:
            residuals = logs - np.log(self.ordinates)
            residuals -= residuals @ grid.weights / grid.total
            value = residuals**2 @ grid.weights / 2
        else:
            ratios = self.ordinates * np.exp(-logs)
            total = ratios @ grid.weights
            sigma2 = grid.spec.sigma2 or total / grid.total
            value = logs @ grid.weights + grid.total * np.log(sigma2) + total / sigma2
            residuals = 1 - ratios / sigma2
        if grid.spec.noise:
            value += grid.penalties @ theta**2 / 2
        return _Point(float(value), grid, slopes, jacobian, residuals * grid.weights, theta)

    def minimise(
        self, spec: Specification, start: FloatArray, tolerance: float = 1e-2, maxiter: int = 200
    ) -> Optimum:
        """A local minimum, with the parameters that `spec` fixes held."""
        box = Coordinates(spec, self.grid.n)
        return minimise(lambda x: self.at(box, x), box, start, tolerance, maxiter)

    def coarse(self) -> "Criterion":
        """Nearly the same criterion on a few hundred bins."""
        grid, starts = Grid.coarse(self.grid.spec, self.grid.n, self.grid.harmonics.astype(int))
        values = np.log(self.ordinates) if self.logarithmic else self.ordinates
        means = np.add.reduceat(values, starts) / grid.weights
        floor = None if self.floor is None else np.add.reduceat(self.floor, starts) / grid.weights
        return Criterion(
            grid, np.exp(means) if self.logarithmic else means, self.logarithmic, floor
        )
