"""One-step errors given only what was observed: recursive least squares on the filled values."""

from typing import NamedTuple

import numpy as np

from lmrobust._kernels.compiler import helper, kernel
from lmrobust._kernels.elementary import drop_first, rotate, subtract_outer, weigh_rows
from lmrobust._types import FloatArray, IntArray

# What stands at a time. A restored value was filled in, but its true value is known again.
OBSERVED, MISSING, SET_ASIDE, RESTORED = range(4)


class GapFilter(NamedTuple):
    """The lattice's predictors, and the `mean` and `cov` of the errors in the latest fillings.

    `times` are those of the fillings, oldest first, and its last entry is their number.
    """

    forward: FloatArray
    backward: FloatArray
    times: IntArray
    mean: FloatArray
    cov: FloatArray

    @classmethod
    def start(cls, delta: FloatArray, rows: int, room: int, lags: int) -> "GapFilter":
        forward, backward = np.zeros((2, lags))
        forward[: delta.size] = backward[-delta.size :] = delta
        times = np.zeros(room + 1, np.int64)
        return cls(forward, backward, times, np.zeros((rows, room)), np.zeros((room, room)))


@helper
def copy_filter(source: GapFilter, target: GapFilter) -> None:
    for k in range(source.forward.size):
        target.forward[k], target.backward[k] = source.forward[k], source.backward[k]
    target.times[-1] = source.times[-1]
    for i in range(source.times[-1]):
        target.times[i], target.mean[0, i] = source.times[i], source.mean[0, i]
        for j in range(source.times[-1]):
            target.cov[i, j] = source.cov[i, j]


@helper
def predict(
    t: int,
    errors: FloatArray,
    variances: FloatArray,
    reflections: FloatArray,
    state: GapFilter,
    count: int,
    weights: FloatArray,
    spread: FloatArray,
) -> None:
    """Allow at `t` for the `count` fillings in mind. `spread` gets their covariance with it."""
    forward, backward, times, mean, cov = state
    lags, order = forward.size, variances.size - reflections.size - 1
    if order < t < lags:
        rotate(forward[: t + 1], backward[lags - 1 - t :], reflections[t - order - 1])
    for i in range(count):
        weights[i] = forward[t - times[i]] if t >= order else 0.0
    weigh_rows(cov, weights, spread, count)
    for i in range(count):
        variances[t] += weights[i] * spread[i]
        for row in range(len(errors)):
            errors[row, t] += weights[i] * mean[row, i]


@helper
def forget_oldest(state: GapFilter, count: int) -> int:
    for i in range(count - 1):
        state.times[i] = state.times[i + 1]
        for row in range(len(state.mean)):
            state.mean[row, i] = state.mean[row, i + 1]
    drop_first(state.cov, count - 1)
    return count - 1


@kernel
def correct_for_gaps(
    start: int,
    stop: int,
    errors: FloatArray,
    variances: FloatArray,
    status: IntArray,
    offsets: FloatArray,
    reflections: FloatArray,
    state: GapFilter,
) -> None:
    """Correct rows of a filled series' one-step errors, and their variances, in place.

    `offsets` are the first row's true values less its fillings, where those are known. So at a
    gap, the error left is the value that stood there less its prediction.
    """
    forward, _, times, mean, cov = state
    room, lags = len(cov), forward.size
    weights, spread, count = np.empty(room), np.empty(room), times[-1]
    for t in range(start, stop):
        predict(t, errors, variances, reflections, state, count, weights, spread)
        errors[0, t] += offsets[t]
        unseen = status[t] == MISSING or status[t] == SET_ASIDE
        if count and not unseen:
            for i in range(count):
                weights[i] = spread[i] / variances[t]
                for row in range(len(errors)):
                    mean[row, i] -= weights[i] * errors[row, t]
            subtract_outer(cov, weights, spread, count)
        if status[t] != OBSERVED:
            for i in range(count):
                cov[i, count] = cov[count, i] = -spread[i] * unseen
            for row in range(len(errors)):
                mean[row, count] = -errors[row, t] * unseen
            mean[0, count] += offsets[t]
            cov[count, count], times[count] = variances[t] * unseen, t
            count += 1
        if count == room or (count and t + 1 - times[0] >= lags):
            count = forget_oldest(state, count)
    times[-1] = count
