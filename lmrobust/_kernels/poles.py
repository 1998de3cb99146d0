"""The integrals behind the autocovariances of several poles.

A comb is a term |2 sin(lag (ω - offset) / 2)| of the gain. Each has a lag, an exponent, and a row
of `phases`: its angle at each pole, from -π to π, and 0 at its own poles.
"""

import numpy as np

from lmrobust._kernels.compiler import kernel
from lmrobust._types import ComplexArray, FloatArray

_GONE = 150.0  # e-folds, after which a term is nothing but still no subnormal number


@kernel
def ray_logs(
    t: FloatArray, lags: FloatArray, exponents: FloatArray, phases: FloatArray, logs: ComplexArray
) -> None:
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
                logs[pole, j] += exponents[comb] * term


@kernel
def sum_rays(t: FloatArray, frequency: float, weights: ComplexArray, out: FloatArray) -> None:
    """Add the real part of Σ w exp((i frequency - t) h) for each h from 0. The nodes t fall."""
    real, imag, decay = np.empty(t.size), np.empty(t.size), np.empty(t.size)
    for j in range(t.size):
        real[j], imag[j], decay[j] = weights[j].real, weights[j].imag, np.exp(-t[j])
    turn, step, live = 1 + 0j, np.exp(1j * frequency), 0
    for h in range(out.size):
        while t[live] * h > _GONE / 3:
            live += 1
        a, b, factors, first, second = real[live:], imag[live:], decay[live:], 0.0, 0.0
        for j in range(a.size):
            first += a[j]
            second += b[j]
            a[j] *= factors[j]
            b[j] *= factors[j]
        out[h] += first * turn.real - second * turn.imag
        turn *= step


@kernel
def sum_arcs(
    origins: FloatArray,
    lengths: FloatArray,
    powers: FloatArray,
    step: float,
    lags: FloatArray,
    exponents: FloatArray,
    phases: FloatArray,
    out: FloatArray,
) -> None:
    """Add the first lags' integrals over half of each arc, with nodes that crowd to its origin."""
    count = int(30 / step)
    for j in range(count):
        share = 1 / (1 + np.exp((j + 0.5) * step))
        for arc in range(origins.size):
            distance, total = lengths[arc] * share, 0.0
            for comb in range(lags.size):
                size = abs(2 * np.sin((phases[comb, arc] + lags[comb] * distance) / 2))
                total += exponents[comb] * np.log(size)
            value = np.exp(total) * abs(distance) * (1 - share) * step / np.pi
            if j == count - 1:
                # Nearer the pole the terms fall geometrically, and too slowly to cut off.
                value /= -np.expm1(-powers[arc] * step)
            cos = np.cos(origins[arc] + distance) if out.size > 1 else 0.0
            now, before = 1.0, cos
            for h in range(out.size):
                out[h] += value * now
                now, before = 2 * cos * now - before, now
