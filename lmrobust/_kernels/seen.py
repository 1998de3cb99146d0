"""Masreliez's (1975) filter, for values that are seen, but not exactly.

It keeps a normal distribution for the errors in the latest fillings, as the filter for gaps does.
Only the density of what is seen differs from case to case.
"""

import math

import numpy as np

from lmrobust._kernels.compiler import helper, kernel
from lmrobust._kernels.elementary import log, subtract_outer
from lmrobust._kernels.gaps import GapFilter, forget_oldest, predict
from lmrobust._types import FloatArray, IntArray

# What is seen at a time. A measured value may be a small outlier, and a real one is not. A real
# innovation outlier says nothing of the values before it.
BELOW, MEASURED, ABOVE, UNSEEN, REAL, UNPREDICTED = range(-1, 5)

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_FAR_TAIL = -25.0  # deviations, from which erfc nears underflow, and its series is good to 1e-7


@helper
def _normal(error: float, variance: float, side: int) -> tuple[float, float, float]:
    """The log density of an `error`, or the log probability of lying on that `side` of it.

    With its first two derivatives by the prediction.
    """
    deviation = math.sqrt(variance)
    z = error / deviation
    log_density = -z * z / 2 - _LOG_ROOT_TWO_PI
    if side == MEASURED:
        return log_density - log(deviation), error / variance, -1 / variance
    z = -side * z
    if z > _FAR_TAIL:
        log_probability = log(math.erfc(-z / math.sqrt(2.0)) / 2)
        hazard = math.exp(log_density - log_probability)
    else:
        hazard = -z - 1 / z + 2 / (z * z * z)
        log_probability = log_density - log(hazard)
    return log_probability, side * hazard / deviation, -hazard * (z + hazard) / variance


@helper
def _mixed(
    one: tuple[float, float, float], other: tuple[float, float, float], share: float
) -> tuple[float, float, float]:
    """The same for a mixture, of which the `other` part has this `share`."""
    top = max(one[0], other[0])
    first, second = (1 - share) * math.exp(one[0] - top), share * math.exp(other[0] - top)
    weight, apart = second / (first + second), other[1] - one[1]
    bend = one[2] + weight * (other[2] - one[2]) + weight * (1 - weight) * apart * apart
    return top + log(first + second), one[1] + weight * apart, bend


@helper
def _contaminated(
    error: float, variance: float, side: int, small_outliers: tuple[float, float, float]
) -> tuple[float, float, float]:
    """If a share of the values is moved by a step up or down, or by a normal error."""
    share, step, square = small_outliers
    wrong = _normal(error - step, variance + square, side)
    if step:
        wrong = _mixed(wrong, _normal(error + step, variance + square, side), 0.5)
    return _mixed(_normal(error, variance, side), wrong, share)


@kernel
def follow_true_series(
    errors: FloatArray,
    variances: FloatArray,
    status: IntArray,
    offsets: FloatArray,
    reflections: FloatArray,
    state: GapFilter,
    until: IntArray,
    small_outliers: tuple[float, float, float],
    diffuse: float,
    out: FloatArray,
) -> None:
    """Correct rows of a filled series' one-step errors, and their variances, in place.

    The first row is the series, and `offsets` are what is seen less its fillings. The other rows
    follow it to first order. Each value is kept in mind `until` a time. The rows of `out` get the
    log density, its two derivatives, and what the last news of each value adds to its filling.
    """
    _, _, times, mean, cov = state
    weights, spread, count = np.empty(len(cov)), np.empty(len(cov)), 0
    for t in range(variances.size):
        predict(t, errors, variances, reflections, state, count, weights, spread)
        variance, kind, share = variances[t], status[t], small_outliers[0]
        error, slope, bend = errors[0, t] + offsets[t], 0.0, 0.0
        if kind == REAL:
            kind, share = MEASURED, 0.0
        if kind == MEASURED or (kind < UNSEEN and variance < diffuse):
            out[0, t], slope, bend = (
                _contaminated(error, variance, kind, small_outliers)
                if share
                else _normal(error, variance, kind)
            )
        out[1, t], out[2, t] = slope, bend
        is_known = kind == UNPREDICTED or (kind == MEASURED and not share)
        for row in range(len(errors)):
            own = -bend * errors[row, t] if row else slope
            for i in range(count):
                mean[row, i] -= spread[i] * own
            mean[row, count] = 0.0 if is_known else variance * own - errors[row, t]
        for i in range(count):
            weights[i] = -bend * spread[i]
        subtract_outer(cov, weights, spread, count)
        if not is_known:
            left = 1 + variance * bend
            for i in range(count):
                cov[i, count] = cov[count, i] = -spread[i] * left
            cov[count, count], times[count] = variance * left, t
            count += 1
        errors[0, t] = error
        while count == len(cov) or (count and until[times[0]] <= t):
            out[3, times[0]] = mean[0, 0]
            count = forget_oldest(state, count)
