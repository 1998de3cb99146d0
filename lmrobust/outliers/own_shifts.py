"""Level shifts and their kin, by the series' own scale and tail.

Linear statistics propose them, and the likelihood decides.
"""

from copy import copy
from dataclasses import replace

import numpy as np
from scipy import special

from lmrobust._types import FloatArray
from lmrobust.outliers.marks import Outliers
from lmrobust.outliers.own_search import OwnSearch
from lmrobust.outliers.search import MOST_SHIFTS
from lmrobust.outliers.shapes import AO, IO, effect_of
from lmrobust.process.filters import correlate

_TRIED = 3  # runs of errors that are tried as shifts in one turn, the longest first


def _statistics(search: OwnSearch, kinds: list[int], scale: FloatArray) -> FloatArray:
    """For each kind and time, Σ c e / σ² over its standard error, where c is the shape's wake."""
    reading = search.reading
    weights, pi = reading.used / scale, reading.process.pi(scale.size)
    z, rows = np.nan_to_num(search.residuals) * weights, reading.white_design * weights
    _, sizes, basis = np.linalg.svd(rows, full_matrices=False)
    basis = basis[sizes > 1e-8 * np.linalg.norm(weights)]
    stacked, statistics = np.vstack((z - basis.T @ (basis @ z), basis)) * weights, []
    for kind in kinds:
        wake = effect_of(kind, pi, reading.dynamics)
        products, whole = correlate(wake, stacked), correlate(wake**2, weights**2)
        information = whole - (products[1:] ** 2).sum(0)
        seen = information > 1e-6 * np.abs(whole).max()
        statistics.append(products[0] * seen / np.sqrt(np.where(seen, information, 1.0)))
    return np.array(statistics)


def _proposals(search: OwnSearch) -> list[tuple[int, int]]:
    """Times and kinds worth a trial: the best by each scale, and the starts of runs of errors."""
    kinds, reading, found = search.rule.shift_kinds, search.reading, []
    allowed = reading.judged & (search.limits.shift_times is None or search.limits.shift_times)
    allowed[[0, *reading.shifts]] = False
    # A changing scale takes a shift for a wild spell, so a constant one has its say too.
    margins = np.array([[search.rule.margin(kind)] for kind in kinds])
    scales = [search.scale, np.full(allowed.size, np.median(search.scale))]
    for scale in scales[: 1 + search.shocks.scale.changes]:
        z = np.nan_to_num(search.residuals) * reading.used / scale
        spread = max(search.spread(), np.sqrt(np.mean(np.minimum(z**2, 25))))
        squares = (_statistics(search, kinds, scale) / spread) ** 2
        excess = (squares - (z / spread) ** 2 - margins) * (squares > search.strict**2)
        for kind, row, size in zip(kinds, excess * allowed, squares):
            if row.max() > 0:
                found.append((int((size * (row > 0)).argmax()), kind))
    edges = np.flatnonzero(np.diff(reading.aside, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in edges[np.argsort(edges[:, 0] - edges[:, 1], kind="stable")[:_TRIED]]:
        if start + 1 < stop < allowed.size and allowed[start]:
            found += [(int(start), kind) for kind in kinds]
    return list(dict.fromkeys(found))


def _with_shifts(search: OwnSearch, shifts: dict[int, int], start: int | None) -> OwnSearch:
    """The search with other shifts, and with the run of errors at `start` restored."""
    trial, aside, count = copy(search), search.reading.aside.copy(), len(search.reading.regressors)
    if start is not None:
        first = start - int(np.argmin(np.append(aside[:start][::-1], False)))
        aside[first : start + int(np.argmin(np.append(aside[start:], False)))] = False
    trial.odds = np.where(aside == search.reading.aside, search.odds, -np.inf)
    trial.reading = replace(search.reading, aside=aside, shifts=shifts)
    sizes = dict(zip(sorted(search.reading.shifts), search.beta[count:]))
    trial.beta = np.append(search.beta[:count], [sizes.get(time, 0.0) for time in sorted(shifts)])
    trial.beta = trial.reading.regress(trial.beta, search.scale**-2)
    trial.rescale()
    trial.regress()
    return trial


def revised_shifts(search: OwnSearch) -> OwnSearch:
    """The search with one shift more or fewer, if that pays, and otherwise as it is."""
    shifts = search.reading.shifts
    trials: list[tuple[dict[int, int], int | None, float]] = []
    if search.rule.shift_kinds and len(shifts) < MOST_SHIFTS:
        for time, kind in _proposals(search):
            price = (search.strict**2 + search.rule.margin(kind)) / 2
            trials.append((shifts | {time: kind}, time, price))
    # To leave is cheaper than to enter, so that a shift on the edge does not come and go.
    stay = search.strict**2 / 2
    trials += [({t: k for t, k in shifts.items() if t != at}, None, -stay) for at in shifts]
    if not trials:
        return search
    terms = search.kernel_terms()
    best, lowest, cost = search, 0.0, search.cost(terms)
    for other, start, charge in trials:
        trial = _with_shifts(search, other, start)
        change = trial.cost(terms) - cost
        if search.shocks.is_lopsided:
            # A law would reward a step from the mean to the mode, so least squares must agree.
            change = (min if start is None else max)(change, _change_in_squares(search, trial))
        if change + charge < lowest:
            best, lowest = trial, change + charge
    return best


def _change_in_squares(search: OwnSearch, trial: OwnSearch) -> float:
    """The rise in cost by least squares. With skewed shocks it is the unweighted one that holds."""
    both = search.reading.used & trial.reading.used
    before, after = (each.residuals[both] @ each.residuals[both] for each in (search, trial))
    restored = trial.reading.used.sum() - both.sum()
    return float(both.sum() * np.log(after / before) - restored * search.strict**2) / 2


def found_outliers(search: OwnSearch, smoothed: FloatArray) -> Outliers:
    """The errors, shifts and shocks beyond the tail. `smoothed` fills what was set aside."""
    reading, count = search.reading, len(search.reading.regressors)
    deviations, residuals = search.scale * search.spread(), np.nan_to_num(search.residuals)
    kind = np.where(reading.aside, AO, IO)
    size = np.where(reading.aside, reading.y - smoothed, residuals * np.sqrt(reading.variances))
    statistic = np.where(reading.judged, residuals, size) / deviations
    marked = reading.aside | (search.beyond & ~search.protected & (IO in search.rule.kinds))
    if reading.shifts:
        times, rows = sorted(reading.shifts), reading.white_design * reading.used / deviations
        errors = np.sqrt(np.linalg.pinv(rows @ rows.T, 1e-12).diagonal()[count:])
        marked[times], kind[times] = True, [reading.shifts[time] for time in times]
        size[times], statistic[times] = search.beta[count:], search.beta[count:] / errors
    at = np.flatnonzero(marked)
    critical = min(search.strict, np.abs(statistic[at]).min(initial=np.inf))
    return Outliers(at, kind[at], size[at], statistic[at], special.expit(search.odds[at]), critical)
