"""The long-memory factors of a process, and the poles that they put on the unit circle."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.process.filters import convolve, fractional_weights

SAME_FREQUENCY = 1e-11


@dataclass(frozen=True)
class Factor:
    """(1 - B^lag)^memory or, given a `frequency`, (1 - 2 cos(frequency) B + B²)^memory."""

    memory: float
    lag: int = 1
    frequency: float | None = None

    @property
    def combs(self) -> tuple[tuple[int, float], ...]:
        """Pairs (lag, offset), each for a term |2 sin(lag (ω - offset) / 2)| of the gain."""
        if self.frequency is None:
            return ((self.lag, 0.0),)
        return ((1, self.frequency), (1, -self.frequency))

    @property
    def degree(self) -> float:
        """Degree of the factor as a polynomial, which it is when the memory is whole."""
        return self.memory * (self.lag if self.frequency is None else 2)

    def poles(self) -> list[tuple[float, float]]:
        """Frequency in [0, π] and memory of each pole."""
        if self.frequency is None:
            return [(np.pi * (2 * v / self.lag), self.memory) for v in range(self.lag // 2 + 1)]
        return [(self.frequency, self.memory * (2 if is_edge(self.frequency) else 1))]

    def log_gain(self, freqs: FloatArray, blur: float = 0.0) -> FloatArray:
        """Derivative of the log spectrum by the memory. `blur` caps it within that of a pole."""
        gain = np.ones(np.shape(freqs))
        for lag, offset in self.combs:
            gain = gain * ((2 * np.sin(lag * (freqs - offset) / 2)) ** 2 + (lag * blur) ** 2)
        with np.errstate(divide="ignore"):
            return -np.log(gain)

    def weights(self, n: int) -> FloatArray:
        """First `n` coefficients of the factor."""
        if self.frequency is None:
            weights = np.zeros(n)
            weights[:: self.lag] = fractional_weights(self.memory, -(-n // self.lag))
            return weights
        if is_edge(self.frequency):
            sign = 1.0 if self.frequency < 1 else -1.0
            return fractional_weights(2 * self.memory, n) * sign ** np.arange(n)
        binomial, angle = fractional_weights(self.memory, n), self.frequency * np.arange(n)
        real, imag = binomial * np.cos(angle), binomial * np.sin(angle)
        return convolve(real, real) + convolve(imag, imag)

    def inverse(self) -> "Factor":
        return Factor(-self.memory, self.lag, self.frequency)


def is_edge(frequency: float) -> bool:
    """Whether a pole is at 0 or π, where it has no conjugate."""
    return min(frequency, np.pi - frequency) < SAME_FREQUENCY


def merged(factors: Iterable[Factor]) -> tuple[Factor, ...]:
    """Add up factors of the same shape, and drop those that cancel."""
    memory: dict[tuple[int, float | None], float] = {}
    for factor in factors:
        key = (factor.lag, factor.frequency)
        memory[key] = memory.get(key, 0.0) + factor.memory
    return tuple(Factor(value, *key) for key, value in memory.items() if value != 0)


def poles_of(factors: Iterable[Factor]) -> list[tuple[float, float]]:
    """Frequency and total memory of every pole, by rising frequency."""
    poles: list[tuple[float, float]] = []
    for frequency, memory in sorted(pole for factor in factors for pole in factor.poles()):
        if poles and frequency - poles[-1][0] < SAME_FREQUENCY:
            poles[-1] = (poles[-1][0], poles[-1][1] + memory)
        else:
            poles.append((frequency, memory))
    return poles


def highest_memory(factors: tuple[Factor, ...]) -> float:
    """The most memory at any pole, or zero if none has more."""
    lags = [factor for factor in factors if factor.frequency is None]
    if len(lags) == len(factors) and sum(factor.lag > 1 for factor in lags) <= 1:
        # Both d and D are at frequency zero, and D alone is at the others.
        seasonal = sum(factor.memory for factor in lags if factor.lag > 1)
        return max(sum(factor.memory for factor in lags), seasonal, 0.0)
    return max(0.0, *(memory for _, memory in poles_of(factors)))


def product_weights(factors: Iterable[Factor], n: int) -> FloatArray:
    """First `n` coefficients of a product of factors."""
    weights: FloatArray = np.zeros(n)
    weights[0] = 1.0
    for factor in factors:
        weights = convolve(weights, factor.weights(n))
    return weights


def polynomial_of(differences: tuple[Factor, ...]) -> FloatArray:
    """Coefficients of a product of factors that has whole memory at every pole."""
    return _polynomial_of(differences).copy()


@lru_cache(maxsize=16)
def _polynomial_of(differences: tuple[Factor, ...]) -> FloatArray:
    return product_weights(differences, round(sum(f.degree for f in differences)) + 1)


def differences_for(factors: tuple[Factor, ...]) -> tuple[Factor, ...]:
    """The least differencing that leaves every pole a memory below one half."""
    seasonal = [replace(f, memory=float(np.floor(f.memory + 0.5))) for f in factors if f.lag > 1]
    differences = [factor for factor in seasonal if factor.memory > 0]
    taken = poles_of([*differences, *(replace(f, memory=0.0) for f in factors)])
    for (frequency, memory), (_, count) in zip(poles_of(factors), taken):
        extra = max(float(np.floor(memory + 0.5)), 0.0) - count
        if frequency == 0:
            differences.append(Factor(extra))
        else:
            differences.append(Factor(extra / 2 if is_edge(frequency) else extra, 1, frequency))
    return merged(differences)
