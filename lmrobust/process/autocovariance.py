"""Autocovariances of a stationary process with any list of poles."""

import math

import numpy as np
from scipy import special

from lmrobust._types import ComplexArray, FloatArray
from lmrobust.process.factors import SAME_FREQUENCY, Factor, is_edge, poles_of

_STEP = 0.36  # of the trapezoid rule along a ray, whose error is about exp(-π² / step)
_SHORT_DECAY = 512  # lags of several poles that cost as much as filtering their exponentials
_LONG = 5_000  # lags from which a matrix product is the quicker
_DEAD = 50.0  # e-folds


def _is_closed(factors: tuple[Factor, ...]) -> bool:
    return len(factors) == 1 and factors[0].frequency is None


def pole_acovf(factors: tuple[Factor, ...], n: int) -> FloatArray:
    """Autocovariances at lags below `n` of unit white noise integrated by `factors`."""
    if _is_closed(factors):
        d, lag = factors[0].memory, factors[0].lag
        k = np.arange(1, -(-n // lag))
        variance = special.gamma(1 - 2 * d) * special.rgamma(1 - d) ** 2
        acovf = np.zeros(n)
        acovf[::lag] = variance * np.concatenate(([1.0], np.cumprod((k - 1 + d) / (k - d))))
        return acovf
    return _Rays(factors, n).acovf()


class _Rays:
    """The Fourier integral for lags below `n`, moved to the rays ω = pole + it.

    There the integrand decays as exp(-lag t) and does not oscillate, so one rule in log t serves
    every lag. It converges from lag `first`, where the lag and the factors' degrees sum above zero.
    """

    def __init__(self, factors: tuple[Factor, ...], n: int) -> None:
        from lmrobust._kernels.poles import ray_logs

        self.poles, self.n = poles_of(factors), n
        self.first = max(1, math.ceil(1 - sum(factor.degree for factor in factors)))
        combs = [(lag, offset, -2 * f.memory) for f in factors for lag, offset in f.combs]
        self.lags, self.offsets, self.exponents = np.array(combs).T.copy()
        self.frequency, memory = np.array(self.poles).T.copy()
        self.t = t = np.exp(np.arange(3.7, -math.log(max(n, 1000)) - 22, -_STEP))
        logs = np.zeros((len(self.poles), t.size), complex)
        ray_logs(t, self.lags, self.exponents, self._phases(self.frequency), logs)
        logs += np.log(t * _STEP) - self.first * (t - 1j * self.frequency[:, None])
        conjugates = [1 if is_edge(pole) else 2 for pole, _ in self.poles]
        self.weights = np.exp(logs) * (np.sin(np.pi * memory) / np.pi * conjugates)[:, None]
        self.weights[:, -1] /= -np.expm1(-(1 - 2 * memory) * _STEP)

    def _phases(self, poles: FloatArray) -> FloatArray:
        lags = self.lags[:, None]
        phases = lags * (poles - self.offsets[:, None])
        phases -= 2 * np.pi * np.rint(phases / (2 * np.pi))
        return np.where(np.abs(phases) < 2 * SAME_FREQUENCY * lags, 0.0, phases)

    def acovf(self) -> FloatArray:
        from lmrobust._kernels.poles import sum_rays

        acovf = np.zeros(max(self.n, self.first))
        self._by_quadrature(acovf[: min(self.first, self.n)])
        later = acovf[self.first :]
        for frequency, weights in zip(self.frequency, self.weights):
            (sum_rays if later.size < _LONG else _by_products)(self.t, frequency, weights, later)
        return acovf[: self.n]

    def _by_quadrature(self, out: FloatArray) -> None:
        """The lags before the `first`, from the arcs between the poles."""
        from lmrobust._kernels.poles import sum_arcs

        ends = np.array(sorted(({0.0: 0.0, np.pi: 0.0} | dict(self.poles)).items()))
        origins, memories = np.concatenate((ends[:-1], ends[1:])).T.copy()
        lengths = ends[1:, 0] - ends[:-1, 0]
        step = min(0.5, 1.5 / (out.size * lengths.max()))
        arcs = origins, np.concatenate((lengths, -lengths)), 1 - 2 * memories, step
        sum_arcs(*arcs, self.lags, self.exponents, self._phases(origins), out)

    def from_the_end(self) -> tuple[ComplexArray, ComplexArray]:
        """z and w such that lag n + h is the real part of Σ w zʰ."""
        logs = (1j * self.frequency[:, None] - self.t).ravel()
        alive = logs.real * (self.n - self.first) > -_DEAD
        logs = logs[alive]
        return np.exp(logs), self.weights.ravel()[alive] * np.exp(logs * (self.n - self.first))


def _by_products(t: FloatArray, frequency: float, weights: ComplexArray, out: FloatArray) -> None:
    """`sum_rays` for many lags. Writing a lag as coarse + fine makes it a matrix product."""
    fine = np.arange(int(np.sqrt(out.size)) + 1)
    coarse = np.arange(0, out.size, fine.size)[:, None]
    left = np.exp(-np.minimum(coarse * t, 3 * _DEAD)) * (np.exp(1j * frequency * coarse) * weights)
    right = np.exp(-np.minimum(np.outer(t, fine), 3 * _DEAD))
    total = (np.ascontiguousarray(left.real) @ right) * np.cos(frequency * fine)
    if not is_edge(frequency):
        total -= (np.ascontiguousarray(left.imag) @ right) * np.sin(frequency * fine)
    out += total.ravel()[: out.size]


class PoleCovariances:
    """The autocovariances of `factors` alone, ready for AR terms that die out in `decay` lags.

    An AR filter reaches past any last lag. Where it reaches far, the lags out there are a sum of
    exponentials, whose filtered form is known.
    """

    def __init__(self, factors: tuple[Factor, ...], n: int, decay: float) -> None:
        self.tail = None
        if not factors:
            self.acovf = np.eye(1, n)[0]
        elif decay <= max(n, _SHORT_DECAY * (8 if _is_closed(factors) else 1)):
            self.acovf = pole_acovf(factors, n + int(decay))
        else:
            rays = _Rays(factors, n)
            rays.n = max(n, rays.first)
            self.acovf = pole_acovf(factors, rays.n) if _is_closed(factors) else rays.acovf()
            self.tail = rays.from_the_end()

    def filtered(self, ar: FloatArray, ma: FloatArray, n: int) -> FloatArray:
        """Lags below `n`. Those that this was made for must exceed it by both polynomials."""
        from lmrobust._kernels.arma import tail_state, through_arma

        work, out = np.zeros(self.acovf.size + ar.size - 1), np.zeros(n)
        work[: self.acovf.size] = self.acovf
        if self.tail is not None:
            tail_state(*self.tail, ar, work[self.acovf.size :])
        through_arma(work, ar, ma, out)
        return out
