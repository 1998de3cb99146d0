"""The process behind every model."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, reduce

import numpy as np
from scipy import fft, signal

from lmrobust._types import FloatArray
from lmrobust.process.autocovariance import PoleCovariances
from lmrobust.process.factors import (
    Factor,
    differences_for,
    highest_memory,
    merged,
    poles_of,
    polynomial_of,
    product_weights,
)
from lmrobust.process.filters import convolve, smallest_root

_DIES_OUT = 34  # an AR root's power falls below the rounding error after this many e-folds
_CEPSTRUM = 8_192  # frequencies, over which the spectrum of a noisy process is factored
_DETERMINISTIC = (
    "The series is deterministic: its trend, exog or own past leave no noise to model. Check that "
    "it is the right column, and not among its own regressors."
)


class DeterministicError(ValueError):
    def __init__(self, message: str = _DETERMINISTIC) -> None:
        super().__init__(message)


class InadmissibleError(ValueError):
    """The parameters give no process whose covariances can be computed."""


def require_stationary(ar_root: float) -> None:
    if ar_root <= 1:
        raise InadmissibleError(
            "The AR terms are not stationary. Use smaller ones, and leave unit roots to the "
            "memory parameters or to differencing."
        )


def polynomial_product(polynomials: tuple[FloatArray, ...]) -> FloatArray:
    return np.array(reduce(np.convolve, polynomials), float) if polynomials else np.ones(1)


def arma_filter(numerator: FloatArray, denominator: FloatArray, x: FloatArray) -> FloatArray:
    """Filter `x` from zeros. The tiny offset keeps decaying output out of slow subnormals."""
    if denominator.size == 1:
        return convolve(numerator, x)
    return signal.lfilter(numerator, denominator, x + 1e-100)


def _pole_covariances(factors: tuple[Factor, ...], n: int, decay: float) -> PoleCovariances:
    return (PoleCovariances if n > 20_000 else _remembered)(factors, n, decay)


_remembered = lru_cache(maxsize=4)(PoleCovariances)  # a gradient asks again for what a value used


@dataclass(frozen=True, eq=False)
class Process:
    """∏ar(B) ∏factors(B) x = ∏ma(B) ε with unit innovations, observed with white `noise` added.

    `differences` says how the series is differenced before the finite-sample algebra. It is the
    least that gives stationarity, unless `basis` names another.
    """

    factors: tuple[Factor, ...] = ()
    ar_parts: tuple[FloatArray, ...] = ()
    ma_parts: tuple[FloatArray, ...] = ()
    noise: float = 0.0
    basis: tuple[Factor, ...] | None = field(default=None)

    @cached_property
    def ar(self) -> FloatArray:
        return polynomial_product(self.ar_parts)

    @cached_property
    def ma(self) -> FloatArray:
        return polynomial_product(self.ma_parts)

    @cached_property
    def ar_root(self) -> float:
        return min(map(smallest_root, self.ar_parts), default=np.inf)

    @cached_property
    def ma_root(self) -> float:
        return min(map(smallest_root, self.ma_parts), default=np.inf)

    @cached_property
    def poles(self) -> list[tuple[float, float]]:
        return poles_of(self.factors)

    @cached_property
    def differences(self) -> tuple[Factor, ...]:
        return differences_for(self.factors) if self.basis is None else self.basis

    @cached_property
    def delta(self) -> FloatArray:
        """The differencing polynomial."""
        return polynomial_of(self.differences)

    @cached_property
    def remainder(self) -> tuple[Factor, ...]:
        """The factors of the differenced series."""
        return merged([*self.factors, *(factor.inverse() for factor in self.differences)])

    @property
    def is_fractional_noise(self) -> bool:
        """Whether the differenced series has one pole, at zero, and nothing else."""
        plain = self.ar.size == self.ma.size == 1 and not self.noise
        return plain and len(self.remainder) == 1 and self.remainder[0].combs == ((1, 0.0),)

    def on_basis(self, basis: tuple[Factor, ...] | None) -> "Process":
        return replace(self, basis=basis)

    def with_factors(self, factors: tuple[Factor, ...], noise: float) -> "Process":
        """The same ARMA terms and differencing, with what is known of them already."""
        other = Process(factors, self.ar_parts, self.ma_parts, noise, self.differences)
        vars(other).update(ar=self.ar, ma=self.ma, ar_root=self.ar_root, delta=self.delta)
        return other

    def log_spectrum(self, freqs: FloatArray, blur: float = 0.0) -> FloatArray:
        """Log of 2π times the spectral density of the levels."""
        wave = np.exp(-1j * freqs)
        gain = np.abs(np.polyval(self.ma[::-1], wave) / np.polyval(self.ar[::-1], wave))
        with np.errstate(divide="ignore"):
            logs = 2 * np.log(gain)
        for factor in merged(self.factors):
            logs = logs + factor.memory * factor.log_gain(freqs, blur)
        return np.logaddexp(logs, np.log(self.noise)) if self.noise else logs

    @property
    def without_noise(self) -> "Process":
        return replace(self, noise=0.0)

    def with_floor(self, noise: float) -> "Process":
        """With this much more white noise."""
        return replace(self, noise=self.noise + noise) if noise else self

    @cached_property
    def _noise_cepstrum(self) -> FloatArray:
        """Of the spectrum over that without noise. It gives Kolmogorov's factor of that ratio."""
        freqs = np.pi * (np.arange(_CEPSTRUM) + 0.5) / _CEPSTRUM
        noise = max(self.noise, 0.0)  # A central difference at 0 steps below it.
        logs = np.log1p(noise * np.exp(-self.without_noise.log_spectrum(freqs)))
        return fft.dct(logs) / (2 * _CEPSTRUM)

    @property
    def one_step_variance(self) -> float:
        """Of the error of a prediction from the whole past. It is 1 but for the noise."""
        return math.exp(self._noise_cepstrum[0]) if self.noise else 1.0

    def _with_noise(self, weights: FloatArray, power: int) -> FloatArray:
        if not self.noise:
            return weights
        logs = fft.rfft(np.append(0.0, self._noise_cepstrum[1:]), 2 * _CEPSTRUM)
        return convolve(fft.irfft(np.exp(power * logs))[: min(weights.size, _CEPSTRUM)], weights)

    def psi(self, n: int, differenced: bool = False) -> FloatArray:
        """First `n` weights of the moving-average form, in the one-step errors of what is seen."""
        factors = self.remainder if differenced else merged(self.factors)
        weights = product_weights(map(Factor.inverse, factors), n)
        return self._with_noise(arma_filter(self.ma, self.ar, weights), 1)

    def pi(self, n: int, differenced: bool = False) -> FloatArray:
        """First `n` weights of the autoregressive form."""
        weights = product_weights(self.remainder if differenced else merged(self.factors), n)
        return self._with_noise(arma_filter(self.ar, self.ma, weights), -1)

    def pole_covariances(self, n: int) -> PoleCovariances:
        """What `acovf` filters. It serves ARMA terms that are close to these too."""
        lags = n + self.ar.size + self.ma.size
        decay = _DIES_OUT / max(math.log(self.ar_root), 1e-9)
        return _pole_covariances(self.remainder, lags, 64 * math.ceil(decay / 64))

    def acovf(self, n: int) -> FloatArray:
        """Autocovariances of the differenced series, at lags below `n`."""
        require_stationary(self.ar_root)
        if highest_memory(self.remainder) >= 0.5:
            raise InadmissibleError("The memory is too high for this differencing. Lower it.")
        if self.remainder and self.ar.size == self.ma.size == 1:
            acovf = self.pole_covariances(n).acovf[:n].copy()
        else:
            acovf = self.pole_covariances(n).filtered(self.ar, self.ma, n)
        if self.noise:
            products = np.correlate(self.delta, self.delta, "full")[self.delta.size - 1 :][:n]
            acovf[: products.size] += self.noise * products
        return acovf
