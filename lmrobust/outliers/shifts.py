"""Level shifts and the other outliers that are regressors.

Linear statistics propose them, and the criterion decides.
"""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from lmrobust._types import BoolArray, FloatArray
from lmrobust.outliers.criterion import Candidate
from lmrobust.outliers.shapes import IO, KINDS, LS, SHAPES, effect_of
from lmrobust.outliers.steps import regress, with_beta
from lmrobust.process.filters import correlate

Shifts = dict[int, int]  # the kind at each time

_MOST_SHIFTS = 50  # each is a regressor, and more of them describe a wandering level
_PROPOSED = 3  # times of each kind, by each sign of a shift
_HINT = 3.0  # the statistic from which a shift is proposed: the memory may have taken up the rest
_NEAR = 6.0  # a shift that raises the criterion by less is tried again, with θ fitted to it


def shift_statistics(candidate: Candidate, kind: int) -> tuple[FloatArray, FloatArray]:
    """The size and t ratio of a shift at each time, by weighted least squares."""
    whitened = candidate.whitened
    weights = whitened.used / (candidate.scale * candidate.spread)
    z, rows = candidate.residuals * weights, whitened.white_design * weights
    _, sizes, basis = np.linalg.svd(rows, full_matrices=False)
    basis = basis[sizes > 1e-8 * np.linalg.norm(weights)]
    response = effect_of(kind, whitened.process.pi(z.size), whitened.dynamics)
    products = correlate(response, np.vstack((z - basis.T @ (basis @ z), basis)) * weights)
    whole = correlate(response**2, weights**2)
    information = whole - (products[1:] ** 2).sum(0)
    information[information < 1e-6 * np.abs(whole).max()] = np.inf
    return products[0] / information, products[0] / np.sqrt(information)


def _lag(candidate: Candidate, kind: int) -> int:
    return candidate.series.season if SHAPES[KINDS[kind]].needs_season else 1


def _run_lengths(additive: BoolArray, lag: int) -> np.ndarray:
    """At each time, how many additive outliers follow from there, each `lag` after the last."""
    lengths = np.zeros(additive.size + lag, int)
    for time in np.flatnonzero(additive)[::-1].tolist():
        lengths[time] = 1 + lengths[time + lag]
    return lengths[: additive.size]


def _additions(candidate: Candidate, hint: bool) -> Iterator[Shifts]:
    """The strongest statistics, the largest runs of AO, and all the largest jumps at once.

    A statistic must pass its critical value, unless a `hint` is enough.
    """
    whitened, series = candidate.whitened, candidate.series
    level = series.y - candidate.beta @ whitened.design
    free = whitened.predicted.copy()
    free[[0, *whitened.shifts]] = False

    def best(kind: int, strengths: FloatArray, sizes: FloatArray) -> list[int]:
        times = np.flatnonzero(free & (strengths > 0))
        times = times[np.argsort(-strengths[times], kind="stable")][: 2 * _PROPOSED]
        beyond = [t for t in times.tolist() if not candidate.is_in_own_tail(kind, t, sizes[t])]
        return [t for t in beyond if kind != LS or candidate.lasts(t, sizes[t], level)]

    # A heavy tail explains a jump more cheaply than its statistic says.
    z, distribution = (
        candidate.residuals / candidate.scale * whitened.used,
        candidate.innovations.distribution,
    )
    jumps = np.abs(z) / candidate.spread
    explained = np.maximum(jumps**2 - 2 * (distribution.loss(z) - distribution.loss_at_mode), 0)
    for kind in series.rule.shift_kinds:
        sizes, ratios = shift_statistics(candidate, kind)
        least = _HINT if hint else series.rule.critical_value(kind, candidate.n) - 1
        lag, strong = _lag(candidate, kind), best(kind, ratios**2 - explained - least**2, sizes)
        # An AO hides the start of a shift from its statistic.
        runs = _run_lengths(whitened.additive, lag) * ~np.roll(whitened.additive, lag)
        starts = best(kind, runs * np.abs(candidate.residuals), candidate.residuals)
        yield from ({time: kind} for time in strong[:_PROPOSED] + starts[:_PROPOSED])
    # Large shifts pull d towards 1, where each looks like an innovation and so holds d there.
    if LS in series.rule.kinds:
        times = best(LS, jumps - series.rule.critical_value(IO, candidate.n), candidate.residuals)
        yield from [dict.fromkeys(times, LS)] * (len(times) > 1 or hint and len(times) > 0)


def _revisions(candidate: Candidate) -> Iterator[Shifts]:
    """The shifts with one dropped, retyped, or moved by a step."""
    shifts, predicted = candidate.whitened.shifts, candidate.whitened.predicted
    for time, own in shifts.items():
        others = {t: kind for t, kind in shifts.items() if t != time}
        yield others
        yield from (others | {time: k} for k in candidate.series.rule.shift_kinds if k != own)
        for moved in (time - _lag(candidate, own), time + _lag(candidate, own)):
            if 0 < moved < predicted.size and predicted[moved] and moved not in others:
                yield others | {moved: own}


def with_shifts(candidate: Candidate, shifts: Shifts) -> Candidate:
    """A new shift takes the place of the run of additive outliers that begins with it."""
    additive, sizes = candidate.whitened.additive.copy(), candidate.shift_sizes
    for time in shifts.keys() - sizes.keys():
        lag = _lag(candidate, shifts[time])
        additive[time::lag][: _run_lengths(additive, lag)[time]] = False
    extreme = np.setdiff1d(candidate.whitened.extreme, list(shifts))
    whitened = replace(candidate.whitened, additive=additive, shifts=shifts, extreme=extreme)
    beta = candidate.beta[: len(whitened.regressors)]
    beta = np.append(beta, [sizes.get(time, 0.0) for time in sorted(shifts)])
    counted = whitened.used & ~candidate.innovation_outliers
    counted[list(shifts)] = whitened.used[list(shifts)]
    beta = regress(whitened, beta, counted / candidate.scale**2)
    return with_beta(replace(candidate, whitened=whitened, beta=beta))


def _trials(candidate: Candidate, hint: bool) -> Iterator[Candidate]:
    """One at a time, since each holds many copies of the series."""
    shifts = candidate.whitened.shifts
    room = len(shifts) < _MOST_SHIFTS
    additions = [shifts | new for new in _additions(candidate, hint)] if room else []
    return (with_shifts(candidate, each) for each in additions)


def revised_shifts(candidate: Candidate) -> Candidate:
    """After the best addition or else the best revision, if it lowers the criterion."""
    best = min(chain([candidate], _trials(candidate, False)), key=lambda each: each.value)
    if best is not candidate:
        return best
    revisions = (with_shifts(candidate, each) for each in _revisions(candidate))
    return min(chain([candidate], revisions), key=lambda each: each.value)


def hidden_shifts(candidate: Candidate) -> list[Candidate]:
    """The shifts that nearly pay. The memory may have taken up the rest, so they need another θ."""
    count = len(candidate.whitened.shifts)

    def is_near(trial: Candidate) -> bool:
        return trial.value < candidate.value + _NEAR * (len(trial.whitened.shifts) - count)

    near = filter(is_near, _trials(candidate, True))
    return heapq.nsmallest(1, near, key=lambda t: (-len(t.whitened.shifts), t.value))
