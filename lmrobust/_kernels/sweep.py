"""The terms of the default fit's criterion, and one pass that revises the additive outliers."""

from typing import NamedTuple

import numpy as np

from lmrobust._kernels.compiler import helper, kernel
from lmrobust._kernels.elementary import log, log1p
from lmrobust._kernels.gaps import (
    MISSING,
    RESTORED,
    SET_ASIDE,
    GapFilter,
    copy_filter,
    correct_for_gaps,
)
from lmrobust._types import BoolArray, FloatArray, IntArray

BARRED = 1e4  # the penalty of what is not allowed. It is finite, so that a search can leave it
_FAR = 3.0  # deviations of a change: values that are off by less are no patch, but a wander


class Terms(NamedTuple):
    """All that a time's term depends on, but for the one-step errors."""

    student: tuple[float, float, float, float, float]  # mode, 1 / each scale, 1 / ν, loss at mode
    garch: tuple[float, float, float, float]  # ω, α, β, and the cap on a square
    factors: FloatArray  # of each time's season
    fences: tuple[float, float]  # of the residuals, or NaN if the density is trusted
    first_penalties: tuple[float, float]  # of a first AO, and of a first IO
    by_size: bool  # False under a stated critical value
    changes: FloatArray  # from each value to the next, less the regression
    repeats: BoolArray  # where a value equals the one before
    spreads: FloatArray  # the variance of a change within a patch, by its length so far
    run_penalties: FloatArray  # of one more value in a patch, by its length so far less one
    diffuse: float  # a larger variance marks a value that only starts a differenced series


@helper
def _loss(z: float, student: tuple[float, float, float, float, float]) -> float:
    mode, left, right, eta, at_mode = student
    u = (z - mode) * (right if z > mode else left)
    return at_mode + (1 + eta) / (2 * eta) * log1p(eta * u * u)


@kernel
def criterion_terms(
    start: int,
    stop: int,
    errors: FloatArray,
    variances: FloatArray,
    status: IntArray,
    terms: Terms,
    memory: FloatArray,
    out: FloatArray,
) -> int:
    """Fill row 0 of `out` with each term, and row 1 with what it would be for an IO.

    `memory` holds h, the length of the current patch, and the last error. Returns the number of
    patches that begin.
    """
    (omega, alpha, beta, cap), (low, high) = terms.garch, terms.fences
    h, length, last, patches = memory[0], int(memory[1]), memory[2], 0
    for t in range(start, stop):
        length = length + 1 if status[t] == SET_ASIDE else 0
        patches += length == 1
        error, variance, factor = errors[t], variances[t], terms.factors[t]
        square = h * factor * factor
        out[0, t], out[1, t] = 0.0, BARRED
        if variance > terms.diffuse and length:
            error, variance = terms.changes[t], 1.0
        if variance > terms.diffuse or status[t] == MISSING:
            continue
        residual = error / np.sqrt(variance)
        size = log(error * error + square * variance if terms.by_size else square) / 2
        inside = BARRED * (low < (error if length > 1 else residual) < high)
        if not length:
            own = log(square * variance if terms.by_size else square) / 2
            own += _loss(residual / np.sqrt(square), terms.student)
            beyond = residual < low or residual > high
            out[0, t] = size + terms.first_penalties[1] + 1 if beyond else own
            out[1, t] = size + inside
            adjusted = residual / factor
            h = omega + alpha * min(adjusted * adjusted, cap * h) + beta * h
        elif length == 1:
            out[0, t] = size + inside
        else:
            change, spread = error - last, terms.spreads[min(length, terms.spreads.size) - 1]
            if terms.repeats[t]:
                change, spread = 0.0, 1.0
            alike = _loss(change / np.sqrt(square * spread), terms.student)
            alike += log(square * spread) / 2 + terms.run_penalties[length - 2]
            alike += max(_FAR**2 - error * last / (square * spread), 0.0)
            apart = size + terms.first_penalties[0]
            out[0, t] = inside + (min(alike, apart) if terms.by_size else apart)
        last = error
    memory[0], memory[1], memory[2] = h, length, last
    return patches


@helper
def _patch_end(t: int, status: IntArray, allowed: BoolArray, changes: FloatArray, most: int) -> int:
    """The end of the patch that `t` begins, or of one that would end in the opposite jump."""
    stop, last = t + 1, min(t + most, status.size)
    if status[t] == SET_ASIDE:
        while stop < status.size and status[stop] == SET_ASIDE:
            stop += 1
        return stop if t == 0 or status[t - 1] != SET_ASIDE else t + 1
    while t and stop < last and allowed[stop - 1]:
        if -changes[stop - 1] * changes[t - 1] > changes[t - 1] * changes[t - 1] / 2:
            return stop
        stop += 1
    return t + 1


@kernel
def sweep(
    errors: FloatArray,
    variances: FloatArray,
    status: IntArray,
    offsets: FloatArray,
    reflections: FloatArray,
    state: GapFilter,
    trial_state: GapFilter,
    terms: Terms,
    memory: FloatArray,
    allowed: BoolArray,
    doubtful: BoolArray,
    patches: int,
    patch_penalties: FloatArray,
    io_penalties: FloatArray,
) -> None:
    """Revise `status` in time order, by each move that lowers the criterion.

    At a `doubtful` time the value, or its whole patch, is set aside or restored. A move is judged
    on the values that the filter remembers it for, each of which may be an IO instead.
    """
    n, lags, done = status.size, state.forward.size, 0
    trial_errors, trial_variances, out = errors.copy(), variances.copy(), np.empty((2, n))
    trial_status, trial_memory = status.copy(), memory.copy()
    for t in range(n):
        if not (doubtful[t] and allowed[t]):
            continue
        correct_for_gaps(done, t, errors, variances, status, offsets, reflections, state)
        criterion_terms(done, t, errors[0], variances, status, terms, memory, out)
        done, end = t, _patch_end(t, status, allowed, terms.changes, lags)
        new = RESTORED if status[t] == SET_ASIDE else SET_ASIDE
        stop, lowest, best, best_patches, now = min(end + lags, n), np.inf, t, patches, 0
        for move in range(2 + (end > t + 1)):
            moved = end if move == 2 else t + move
            for s in range(t, stop):
                trial_errors[0, s], trial_variances[s] = errors[0, s], variances[s]
                trial_status[s] = new if s < moved else status[s]
            for k in range(memory.size):
                trial_memory[k] = memory[k]
            copy_filter(state, trial_state)
            given = trial_variances, trial_status
            correct_for_gaps(t, stop, trial_errors, *given, offsets, reflections, trial_state)
            begun = criterion_terms(t, stop, trial_errors[0], *given, terms, trial_memory, out)
            now = now if move else begun
            value = patch_penalties[patches + begun - now]
            for s in range(t, stop):
                value += min(out[0, s], out[1, s] + io_penalties[s])
            if value < lowest:
                lowest, best, best_patches = value, moved, patches + begun - now
        patches = best_patches
        for s in range(t, best):
            status[s], doubtful[min(s + 1, n - 1)] = new, True
