"""One-step errors of several series at once, quickly enough to be taken at every trial θ."""

from typing import NamedTuple

import numpy as np

from lmrobust._types import BoolArray, FloatArray, IntArray
from lmrobust.process.core import Process
from lmrobust.process.filters import convolve, difference, fractional_weights
from lmrobust.process.precision import longest_run
from lmrobust.process.toeplitz import innovation_variances, levinson

NONE: IntArray = np.empty(0, np.int64)
_DIFFUSE = 1e9  # the variance that stands for no knowledge of the first values
_REACH = 64  # lags after which a gap's weight has faded, beyond those of the model's polynomials
_MOST_WORK = 2e8  # length times the squared number of gaps that are kept in mind


class Whitened(NamedTuple):
    """Rows of one-step errors, their variances for unit shocks, and the times that have none.

    At a gap, the error is the value that stood there less its prediction.
    """

    errors: FloatArray
    variances: FloatArray
    initial: BoolArray


class Innovations(NamedTuple):
    """Rows of the exact one-step errors of complete, differenced series."""

    errors: FloatArray
    variances: FloatArray
    reflections: FloatArray

    def of_levels(self, delta: FloatArray, gaps: IntArray, room: int, lags: int) -> Whitened:
        """The errors given what was observed, with `room` gaps and so many `lags` kept in mind."""
        from lmrobust._kernels.lattice import correct_for_gaps

        order, diffuse = delta.size - 1, _DIFFUSE * self.variances[0]
        errors = np.hstack((np.zeros((len(self.errors), order)), self.errors))
        variances = complete = np.concatenate((np.full(order, diffuse), self.variances))
        for row in errors if gaps.size else ():
            forward, backward = np.zeros((2, min(row.size, lags)))
            forward[: order + 1] = backward[-order - 1 :] = delta
            variances, state = complete.copy(), (np.zeros(room), np.zeros((room, room)))
            correct_for_gaps(
                row, variances, self.reflections, forward, backward, order, gaps, *state
            )
        initial = variances > diffuse / 1000 if order else np.zeros(variances.size, bool)
        errors[:, initial] = variances[initial] = 0.0
        return Whitened(errors, variances, initial)


def _innovations(process: Process, rows: FloatArray) -> Innovations:
    n = rows.shape[1]
    reflections: FloatArray
    errors: FloatArray
    if process.is_fractional_noise:
        # Each finite predictor is the infinite one, rescaled lag by lag (Hosking 1981).
        d, k = process.remainder[0].memory, np.arange(1, n)
        sizes, reflections = fractional_weights(d - 1, n), d / (k - d)
        errors = convolve(fractional_weights(d, n), rows * sizes) / sizes
        variance = process.acovf(1)[0]
    else:
        acovf = process.acovf(n)
        (reflections, _, errors), variance = levinson(np.vstack((acovf, rows))), acovf[0]
    return Innovations(errors, innovation_variances(variance, reflections), reflections)


def _around_giants(process: Process, rows: FloatArray, giants: IntArray) -> Innovations:
    """The exact predictor takes a shock as news of the time before the first value.

    That holds for normal shocks. A giant one would leak into every later error, so its wake is
    taken out first.
    """
    stationary, n = Process(process.remainder, process.ar_parts, process.ma_parts), rows.shape[1]
    sizes = np.zeros(rows.shape)
    sizes[:, giants] = convolve(stationary.pi(n), rows)[:, giants]
    rest = _innovations(process, rows - convolve(stationary.psi(n), sizes))
    return Innovations(rest.errors + sizes, rest.variances, rest.reflections)


def whiten(process: Process, rows: FloatArray, gaps: IntArray, giants: IntArray = NONE) -> Whitened:
    """The `rows` hold a guess in each gap, and far gaps are left at that guess.

    `giants` are the times of real shocks that are far larger than the others.
    """
    n, delta = rows.shape[1], process.delta
    season = max((factor.lag for factor in process.factors), default=1)
    lags = _REACH + delta.size + process.ar.size + 4 * (process.ma.size + season)
    room = 0
    if gaps.size:
        lags += longest_run(gaps)
        room = int((np.searchsorted(gaps, gaps + lags) - np.arange(gaps.size)).max())
        room = min(room, _REACH // 4 + season + longest_run(gaps), int(np.sqrt(_MOST_WORK / n)))
    rows, giants = difference(delta, rows), giants[giants >= delta.size] - delta.size + 1
    white = _around_giants(process, rows, giants) if giants.size else _innovations(process, rows)
    return white.of_levels(delta, gaps, room, lags)
