"""Exact one-step predictions and forecasts of a zero-mean series with gaps, for unit shocks."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, signal

from lmrobust._types import BoolArray, FloatArray
from lmrobust.process.core import Process
from lmrobust.process.filters import difference
from lmrobust.process.precision import Precision, longest_run
from lmrobust.process.whitening import Innovations

_LONGEST_PREDICTOR = 30_000


def one_step(precision: Precision, filled: FloatArray) -> tuple[FloatArray, FloatArray, BoolArray]:
    """Prediction of each value from those observed before it, and its variance.

    The third array marks the values that start a differenced series. They cannot be predicted,
    and are returned as they are: with no variance, or with the smoothed one in a gap.
    """
    toeplitz, order, gaps, n = precision.toeplitz, precision.order, precision.gaps, precision.n
    innovations = toeplitz.innovations(difference(precision.delta, filled))
    room = gaps.size
    if n * room**2 > 1e10:
        room = min(64 + 2 * order + longest_run(gaps), int(np.sqrt(2e10 / n)))
    white = Innovations(innovations[None], toeplitz.variances, toeplitz.reflections)
    (errors,), variances, initial = white.of_levels(precision.delta, gaps, room, _LONGEST_PREDICTOR)
    if initial[gaps].any():
        variances[gaps] = np.where(initial[gaps], precision.gap_variances(), variances[gaps])
    return filled - errors, variances, initial


@dataclass(frozen=True)
class Forecast:
    """Future values are ``mean + loadings @ shocks + gap_loadings @ noise``, both standard."""

    mean: FloatArray
    loadings: FloatArray
    gap_loadings: FloatArray

    @property
    def variance(self) -> FloatArray:
        from_shocks = np.einsum("ij,ij->i", self.loadings, self.loadings)
        return from_shocks + (self.gap_loadings**2).sum(1)


def opening_forecast(process: Process, start: FloatArray, steps: int) -> Forecast:
    """The forecast from no data but the values that `start` a differenced series."""
    factor = linalg.cholesky(linalg.toeplitz(process.acovf(steps)), lower=True, overwrite_a=True)
    loadings = signal.lfilter([1.0], process.delta, factor, axis=0) if start.size else factor
    return Forecast(continuation(process.delta, start, steps), loadings, np.empty((steps, 0)))


def continuation(delta: FloatArray, start: FloatArray, steps: int) -> FloatArray:
    """The values after `start` whose differences are zero."""
    if not start.size:
        return np.zeros(steps)
    state = signal.lfiltic([1.0], delta, start[::-1])
    return signal.lfilter([1.0], delta, np.zeros(steps), zi=state)[0]


def forecast(precision: Precision, filled: FloatArray, steps: int) -> Forecast:
    """Forecast by extending the Levinson recursion past the end of the series."""
    toeplitz, n, gaps = precision.toeplitz, precision.n, precision.gaps
    acovf = precision.process.acovf(toeplitz.n + steps)[::-1].copy()
    first = 0 if precision.whole or not gaps.size else max(gaps.size - 512 - longest_run(gaps), 0)
    recent = gaps[first:]
    predictor = np.concatenate((toeplitz.predictor, np.zeros(steps)))
    variance, past = toeplitz.variances[-1], filled[::-1].copy()
    system, known = np.zeros((steps, steps)), np.empty(steps)
    at_gaps, deviations = np.empty((steps, recent.size)), np.empty(steps)
    for j in range(steps):
        order = toeplitz.n + j
        reflection = predictor[:order] @ acovf[-order - 1 : -1] / variance
        predictor[: order + 1] -= reflection * predictor[order::-1]
        variance *= 1 - reflection**2
        weights = predictor[: order + 1]
        if precision.order:
            weights = np.convolve(weights, precision.delta)
        system[j, : j + 1], known[j] = weights[j::-1], weights[j + 1 :] @ past
        at_gaps[j], deviations[j] = weights[n + j - recent], np.sqrt(variance)
    loadings = linalg.lapack.dtrtri(system.T, lower=0, overwrite_c=1)[0].T
    mean, gap_loadings = -loadings @ known, loadings @ at_gaps
    if recent.size:
        block = precision.gap_block(first, gaps.size)
        gap_loadings = linalg.solve_triangular(block, gap_loadings.T, lower=True).T
    loadings *= deviations
    return Forecast(mean, loadings, gap_loadings)
