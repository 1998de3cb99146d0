"""Exact algebra with the covariance matrix of a stationary series, in O(n log² n).

The Schur algorithm is split in halves that are joined by FFT (Ammar and Gragg 1988). It gives the
best linear predictor, and with it the determinant and the Gohberg-Semencul form of the inverse.
"""

from functools import cached_property

import numpy as np
from scipy import fft

from lmrobust._types import ComplexArray, FloatArray
from lmrobust.process.core import InadmissibleError, Process
from lmrobust.process.filters import convolve, fractional_weights

_LEAF = 900
_AT_ONCE = 100_000  # values that are transformed together, since that takes many copies of them
_SHORT = 400  # values, up to which plain sums are quicker than FFTs


def _lattice(
    forward: FloatArray, backward: FloatArray, reflections: FloatArray, errors: FloatArray
) -> FloatArray:
    """Fill `reflections` and `errors` for these windows, and return the polynomials P and Q."""
    from lmrobust._kernels.lattice import schur_steps

    size = forward.shape[1]
    if size <= _LEAF:
        transfer, found = np.zeros((2, size)), np.empty(forward.shape)
        schur_steps(forward.copy(), backward.copy(), reflections, found, transfer)
        errors[:] = found
        transfer[1] = transfer[1, ::-1]
        return transfer
    half, length = size // 2, fft.next_fast_len(size, real=True)
    first = _lattice(forward[:, :half], backward[:, :half], reflections[:half], errors[:, :half])
    # The other two entries of the transfer matrix are these two reversed.
    matrix = np.zeros((4, length))
    matrix[:2, :half] = first
    matrix[2:, 1 : half + 1] = first[::-1, ::-1]
    p, q, r, s = fft.rfft(matrix)
    del matrix
    moved = np.empty((2, len(forward), size - half))
    at_once = max(_AT_ONCE // size, 1)
    for start in range(0, len(forward), at_once):
        own = slice(start, start + at_once)
        f, b = fft.rfft(forward[own], length), fft.rfft(backward[own], length)
        moved[0, own] = fft.irfft(p * f + q * b, length)[:, half:size]
        moved[1, own] = fft.irfft(r * f + s * b, length)[:, half:size]
    del f, b
    p2, q2 = fft.rfft(_lattice(moved[0], moved[1], reflections[half:], errors[:, half:]), length)
    return fft.irfft(np.stack((p2 * p + q2 * r, p2 * q + q2 * s)), length)[:, :size]


def require_regular(sound: bool | np.bool_) -> None:
    if not sound:
        raise InadmissibleError(
            "The covariance matrix is singular to working precision at these parameters. Move "
            "them away from their bounds."
        )


def levinson(rows: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Reflection coefficients, the longest predictor polynomial, and one-step errors.

    ``rows[0]`` holds autocovariances, and the other rows the series whose errors are wanted.
    """
    n = rows.shape[1]
    reflections, errors, predictor = np.empty(n - 1), rows.copy(), np.zeros(n)
    if n == 1:
        return reflections, np.ones(1), errors[1:]
    with np.errstate(all="ignore"):
        p, q = _lattice(rows[:, 1:], rows[:, :-1], reflections, errors[:, 1:])
    require_regular(np.abs(reflections).max() < 1)
    predictor[:-1] = p
    predictor[1:] += q
    return reflections, predictor, errors[1:]


def _fractional_noise_predictor(d: float, n: int) -> tuple[FloatArray, FloatArray]:
    """What `levinson` gives for (1 - B)^-d, in closed form (Hosking 1981)."""
    k = np.arange(1, n)
    ratios = (k - 1 - d) * (n - k) / (k * (n - k - d))
    return d / (k - d), np.concatenate(([1.0], np.cumprod(ratios)))


def fractional_noise_errors(d: float, rows: FloatArray) -> FloatArray:
    """Each finite predictor is the infinite one, rescaled lag by lag (Hosking 1981)."""
    sizes = fractional_weights(d - 1, rows.shape[-1])
    return convolve(fractional_weights(d, sizes.size), rows * sizes) / sizes


def innovation_variances(variance: float, reflections: FloatArray) -> FloatArray:
    return variance * np.concatenate(([1.0], np.cumprod(1 - reflections**2)))


def inverse_generators(predictor: FloatArray, variance: float, delta: FloatArray) -> FloatArray:
    """Rows a and b with Δ'Σ⁻¹Δ = L(a)'L(a) - L(b)'L(b), where L is lower triangular Toeplitz."""
    rows = np.zeros((2, predictor.size + delta.size - 1))
    rows[0] = np.convolve(predictor, delta) / variance**0.5
    rows[1, 1:] = rows[0, :0:-1]
    return rows


class Toeplitz:
    """The covariance matrix Σ of `n` consecutive values of a differenced process."""

    def __init__(self, process: Process, n: int) -> None:
        self.acovf = process.acovf(n)
        self._memory = process.remainder[0].memory if process.is_fractional_noise else None
        if self._memory is not None:
            self.reflections, self.predictor = _fractional_noise_predictor(self._memory, n)
        else:
            self.reflections, self.predictor, _ = levinson(self.acovf[None])
        self.variances = innovation_variances(self.acovf[0], self.reflections)
        self.logdet = float(np.log(self.variances).sum())
        # Plain fractional noise needs no kernel, and should not wait for one to compile.
        self._is_short = n <= _SHORT and not process.is_fractional_noise
        self.n, self._length = n, fft.next_fast_len(2 * n - 1, real=True)

    @cached_property
    def _generators(self) -> FloatArray | ComplexArray:
        """Those of Σ⁻¹ as `solve` takes them: transformed, unless the series is short."""
        rows = inverse_generators(self.predictor, self.variances[-1], np.ones(1))
        return rows if self._is_short else fft.rfft(rows, self._length)

    def solve(self, x: FloatArray) -> FloatArray:
        """Σ⁻¹x, along the last axis."""
        if self._is_short:
            from lmrobust._kernels.lattice import inverse_times

            rows, out = np.array(x, float, order="C").reshape(-1, self.n), np.zeros(x.shape)
            inverse_times(self._generators, rows, np.empty((2, self.n)), out.reshape(rows.shape))
            return out
        if x.size and (x == x[..., :1]).all():
            # The sums of the rows of Σ⁻¹ follow from the Christoffel-Darboux formula.
            a = self.predictor
            sums = np.cumsum(a - np.concatenate(([0.0], a[:0:-1]))) * (a.sum() / self.variances[-1])
            return x * sums
        if x.ndim > 1 and x.size > 1_000_000:
            return np.stack([self.solve(row) for row in x])
        halves = fft.irfft(self._generators * fft.rfft(x, self._length)[..., None, :], self._length)
        halves[..., self.n :] = 0.0
        both = self._generators.conj() * fft.rfft(halves)
        return fft.irfft(both[..., 0, :] - both[..., 1, :], self._length)[..., : self.n]

    def inverse_diagonal_sums(self, less: FloatArray) -> FloatArray:
        """The sum of each diagonal of Σ⁻¹, less that of x x' for each row x of `less`."""
        a = self.predictor / np.sqrt(self.variances[-1])
        own, by_lag, *rows = fft.rfft(np.vstack((a, np.arange(self.n) * a, less)), self._length)
        spectrum = (own.conj() * (self.n * own - 2 * by_lag)).real
        spectrum -= sum(row.real**2 + row.imag**2 for row in rows)
        return fft.irfft(spectrum, self._length)[: self.n]

    def innovations(self, x: FloatArray) -> FloatArray:
        """One-step prediction errors of `x`, whose variances are `variances`."""
        if self._memory is not None:
            return fractional_noise_errors(self._memory, x)
        return levinson(np.stack((self.acovf, x)))[2][0]


def toeplitz_product(acovf: FloatArray, x: FloatArray) -> FloatArray:
    """Multiply rows of `x` by the symmetric Toeplitz matrices of rows of `acovf`."""
    n = x.shape[-1]
    length = fft.next_fast_len(2 * n - 1, real=True)
    symbol = 2 * fft.rfft(acovf, length).real - acovf[..., :1]
    return fft.irfft(symbol * fft.rfft(x, length), length)[..., :n]
