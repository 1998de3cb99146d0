"""The integrals behind the autocovariances of several poles.

A comb is a term |2 sin(lag (ω - offset) / 2)| of the gain. Each has a lag, and a row of
`phases`: its angle at each pole, from -π to π, and 0 at its own poles.
"""

import numpy as np

from lmrobust._kernels.compiler import kernel
from lmrobust._types import ComplexArray, FloatArray

_GONE = 150.0  # e-folds, after which a term is nothing but still no subnormal number


@kernel
def ray_logs(t: FloatArray, lags: FloatArray, phases: FloatArray, logs: ComplexArray) -> None:
    """Add the log of the gain at each pole + it, through 1 - exp(i phase - lag t)."""
    for comb in range(lags.size):
        for j in range(t.size):
            x = lags[comb] * t[j]
            decay, rest, term = np.exp(-min(x, _GONE)), -np.expm1(-x), 0j
            for pole in range(len(logs)):
                phase = phases[comb, pole]
                if pole == 0 or phase != phases[comb, pole - 1]:
                    real, imag = 2 * np.sin(phase / 2) ** 2 * decay + rest, -np.sin(phase) * decay
                    angle = np.arctan2(imag, real) + (np.pi * np.sign(phase) - phase) / 2
                    term = complex((np.log(real * real + imag * imag) + x) / 2, angle)
                logs[pole, j] -= 2 * term


@kernel
def sum_waves(sums: FloatArray, frequencies: FloatArray, out: FloatArray) -> None:
    """Add the real part of s exp(i frequency h) for each lag h. Each s takes two columns."""
    for pole in range(frequencies.size):
        cos, sin, real, imag = np.cos(frequencies[pole]), np.sin(frequencies[pole]), 1.0, 0.0
        for h in range(out.size):
            out[h] += sums[h, 2 * pole] * real - sums[h, 2 * pole + 1] * imag
            real, imag = real * cos - imag * sin, real * sin + imag * cos


@kernel
def sum_cosines(now: FloatArray, before: FloatArray, cosines: FloatArray, out: FloatArray) -> None:
    """Put Σ v cos(h ω) in `out` for each lag h. It spoils `now`, v, and `before`, v cos ω."""
    for h in range(out.size):
        total = 0.0
        for j in range(now.size):
            term = now[j]
            total += term
            now[j], before[j] = 2 * cosines[j] * term - before[j], term
        out[h] = total
