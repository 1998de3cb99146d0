"""One-step errors of several series at once, quickly enough to be taken at every trial θ."""

import hashlib
from typing import NamedTuple

import numpy as np

from lmrobust._types import BoolArray, FloatArray, IntArray
from lmrobust.process.core import Process
from lmrobust.process.filters import convolve, difference
from lmrobust.process.precision import longest_run
from lmrobust.process.toeplitz import (
    fractional_noise_errors,
    innovation_variances,
    levinson,
    require_regular,
)

NONE: IntArray = np.empty(0, np.int64)
_DIFFUSE = 1e9  # the variance that stands for no knowledge of the first values
_REACH = 64  # lags after which a gap's weight has faded, beyond those of the model's polynomials
_MOST_WORK = 2e8  # length times the squared number of gaps that are kept in mind


class Whitened(NamedTuple):
    """Rows of one-step errors, their variances for unit innovations, and the times that have none.

    At a gap, the error is the value that stood there less its prediction.
    """

    errors: FloatArray
    variances: FloatArray
    initial: BoolArray


class OneStepErrors(NamedTuple):
    """Rows of the exact one-step errors of complete series, after differencing by `delta`."""

    errors: FloatArray
    variances: FloatArray
    reflections: FloatArray
    delta: FloatArray

    @property
    def diffuse(self) -> float:
        """A larger variance than this is that of a value which only starts the series."""
        return _DIFFUSE * self.variances[0] / 1000

    def padded(self) -> tuple[FloatArray, FloatArray]:
        """New arrays of the errors and variances, with a column for each level."""
        order = self.delta.size - 1
        errors = np.concatenate((np.zeros((len(self.errors), order)), self.errors), 1)
        return errors, np.concatenate(([_DIFFUSE * self.variances[0]] * order, self.variances))

    def given_observed(self, gaps: IntArray, room: int, lags: int) -> Whitened:
        """The errors given what was observed, with `room` gaps and so many `lags` kept in mind."""
        errors, variances = self.padded()
        if gaps.size:
            from lmrobust._kernels.gaps import MISSING, GapFilter, correct_for_gaps

            n = variances.size
            status = np.zeros(n, np.int64)
            status[gaps] = MISSING
            state = GapFilter.start(self.delta, len(errors), room + 1, min(lags, n))
            correct_for_gaps(0, n, errors, variances, status, np.zeros(n), self.reflections, state)
            require_regular(variances.min() > 0)
        initial = (variances > self.diffuse) & (self.delta.size > 1)
        errors[:, initial] = variances[initial] = 0.0
        return Whitened(errors, variances, initial)


def _of_differences(process: Process, rows: FloatArray) -> OneStepErrors:
    n = rows.shape[1]
    reflections: FloatArray
    errors: FloatArray
    if process.is_fractional_noise:
        d = process.remainder[0].memory
        reflections, errors = d / (np.arange(1, n) - d), fractional_noise_errors(d, rows)
        variance = process.acovf(1)[0]
    else:
        acovf = process.acovf(n)
        (reflections, _, errors), variance = levinson(np.vstack((acovf, rows))), acovf[0]
    variances = innovation_variances(variance, reflections)
    return OneStepErrors(errors, variances, reflections, process.delta)


def one_step_errors(process: Process, rows: FloatArray, extreme: IntArray = NONE) -> OneStepErrors:
    """`extreme` are the times of innovations that are far larger than the others.

    The exact predictor takes an innovation as news of the time before the first value, as it is if
    all are normal. An extreme one would leak into every later error, so its impulse response is
    taken out first.
    """
    order = process.delta.size - 1
    rows, extreme = difference(process.delta, rows), extreme[extreme > order] - order
    if not extreme.size:
        return _of_differences(process, rows)
    sizes, n = np.zeros(rows.shape), rows.shape[1]
    sizes[:, extreme] = convolve(process.pi(n, differenced=True), rows)[:, extreme]
    rest = _of_differences(process, rows - convolve(process.psi(n, differenced=True), sizes))
    return OneStepErrors(rest.errors + sizes, *rest[1:])


class KnownErrors:
    """`one_step_errors`, which keeps its last answer and whitens only the rows that differ."""

    def __init__(self) -> None:
        self._last: tuple[Process, IntArray, dict[bytes, int], OneStepErrors] | None = None

    def of(self, process: Process, rows: FloatArray, extreme: IntArray) -> OneStepErrors:
        keys = [hashlib.sha1(row.tobytes(), usedforsecurity=False).digest() for row in rows]
        if self._last and self._last[0] is process and np.array_equal(self._last[1], extreme):
            places, last = self._last[2:]
            errors = last.errors[[places.get(key, 0) for key in keys]]
            if new := [i for i, key in enumerate(keys) if key not in places]:
                errors[new] = one_step_errors(process, rows[new], extreme).errors
            answer = last._replace(errors=errors)
        else:
            answer = one_step_errors(process, rows, extreme)
        self._last = process, extreme, {key: i for i, key in enumerate(keys)}, answer
        return answer


def gap_memory(process: Process, gaps: IntArray, n: int) -> tuple[int, int]:
    """How many gaps are kept in mind, and for how many lags. Older ones stay at their guess."""
    season = max((factor.lag for factor in process.factors), default=1)
    lags = _REACH + process.delta.size + process.ar.size + 4 * (process.ma.size + season)
    if not gaps.size:
        return 0, lags
    run = longest_run(gaps)
    room = int((np.searchsorted(gaps, gaps + lags + run) - np.arange(gaps.size)).max())
    return min(room, _REACH // 4 + season + run, int(np.sqrt(_MOST_WORK / n))), lags + run


def whiten(
    process: Process, rows: FloatArray, gaps: IntArray, extreme: IntArray = NONE
) -> Whitened:
    """The `rows` hold a guess in each gap."""
    complete = one_step_errors(process, rows, extreme)
    return complete.given_observed(gaps, *gap_memory(process, gaps, rows.shape[1]))
