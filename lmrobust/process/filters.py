"""Linear filters on arrays, along the last axis."""

import numpy as np
from scipy import fft, signal
from scipy.linalg import hankel, lapack

from lmrobust._types import FloatArray

_DIRECT = 100_000  # products that cost less than the FFTs which would replace them


def convolve(weights: FloatArray, x: FloatArray) -> FloatArray:
    """Filter `x` with `weights`, starting from zeros."""
    n = x.shape[-1]
    weights = weights[:n]
    (lags,) = weights.nonzero()
    if lags.size <= 8:
        out = np.zeros(x.shape)
        for lag in lags.tolist():
            out[..., lag:] += weights[lag] * x[..., : n - lag]
        return out
    weights = weights[: lags[-1] + 1]
    if x.size * weights.size < _DIRECT:
        rows = [np.convolve(weights, row)[:n] for row in x.reshape(-1, n)]
        return np.array(rows).reshape(x.shape)
    size = fft.next_fast_len(n + weights.size - 1, real=True)
    return fft.irfft(fft.rfft(weights, size) * fft.rfft(x, size), size)[..., :n]


def correlate(weights: FloatArray, x: FloatArray) -> FloatArray:
    """The transpose of `convolve`: entry t is the sum of ``weights[k] * x[t + k]``."""
    return convolve(weights, x[..., ::-1])[..., ::-1]


def difference(polynomial: FloatArray, x: FloatArray) -> FloatArray:
    """Filter `x` with `polynomial`, and drop the values that would need earlier ones."""
    return x if polynomial.size == 1 else convolve(polynomial, x)[..., polynomial.size - 1 :]


def integrate(
    polynomial: FloatArray, changes: FloatArray, before: FloatArray | None = None
) -> FloatArray:
    """The inverse of `difference`, going on from the values `before`, or else from zeros."""
    order = polynomial.size - 1
    if not order:
        return changes
    if before is None:
        return signal.lfilter([1.0], polynomial, changes)
    latest = before[..., : -order - 1 : -1]
    state = -latest @ hankel(polynomial[1:])[: latest.shape[-1]]
    return signal.lfilter([1.0], polynomial, changes, zi=state)[0]


def lagged_products(x: FloatArray) -> FloatArray:
    """The sum of ``x[t] * x[t + h]``, for every lag h."""
    n = x.shape[-1]
    if x.ndim == 1 and n * n < _DIRECT:
        return np.correlate(x, x, "full")[n - 1 :]
    size = fft.next_fast_len(2 * n - 1, real=True)
    transform = fft.rfft(x, size)
    return fft.irfft(transform.real**2 + transform.imag**2, size)[..., :n]


def fractional_weights(d: float, n: int) -> FloatArray:
    """First `n` coefficients of (1 - B)^d."""
    k = np.arange(1.0, n)
    return np.concatenate(([1.0], ((k - 1 - d) / k).cumprod()))


def lag_polynomial(coefficients: FloatArray, lag: int = 1) -> FloatArray:
    """The polynomial 1 + c₁B^lag + c₂B^(2 lag) + …."""
    polynomial = np.zeros(len(coefficients) * lag + 1)
    polynomial[0] = 1.0
    polynomial[lag::lag] = coefficients
    return polynomial


def smallest_root(polynomial: FloatArray) -> float:
    """Modulus of the root nearest zero: above 1 for a stationary or invertible polynomial."""
    (lags,) = polynomial.nonzero()
    if lags.size == 1:
        return np.inf
    if lags.size == 2:
        return float(abs(polynomial[lags[1]]) ** (-1 / lags[1]))
    step = int(np.gcd.reduce(lags))
    short = polynomial[: lags[-1] + 1 : step]
    companion = np.eye(short.size - 1, k=-1)
    companion[0] = -short[1:] / short[0]
    real, imag, *_ = lapack.dgeev(companion, compute_vl=0, compute_vr=0)
    return float(np.hypot(real, imag).max() ** (-1 / step))


def interpolate(y: FloatArray) -> FloatArray:
    """Fill NaN along straight lines."""
    missing = np.isnan(y)
    if not missing.any():
        return y
    filled = y.copy()
    filled[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), y[~missing])
    return filled
