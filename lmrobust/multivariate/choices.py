"""The season, lags and drift of an FCVAR, where the data are to choose them. Each is by BIC."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.auto.seasons import read_seasons, winsorised
from lmrobust.data.checks import choice, whole_number
from lmrobust.data.trend import Harmonics
from lmrobust.multivariate.equation import Equation
from lmrobust.multivariate.estimation import Fit, estimated
from lmrobust.multivariate.frame import Frame
from lmrobust.multivariate.gaps import require_few_gaps
from lmrobust.multivariate.structure import Deterministic, Structure
from lmrobust.persistence.seasons import harmonics_for, harmonics_of
from lmrobust.process.filters import convolve, fractional_weights

MAX_LAGS = 12
_ROWS_FOR_A_TERM = 3  # with fewer, the regressions all but interpolate
_LOOK_AHEAD = 2  # lags past the best so far, since one that is needed may follow one that is not
_MEMORIES = (0.0, 0.35, 0.7, 1.0, 1.35)  # of the noise against which a season is judged


class Candidate(NamedTuple):
    structure: Structure
    fit: Fit

    @property
    def penalty(self) -> float:
        """BIC's, with the factor by which AICc allows for the rows that the regressions use up."""
        p, n = self.fit.data.filled.shape
        count = len(self.structure.free_params(p))
        return float(count * np.log(n) * n / max(n - count / p - p - 1, 1))

    @property
    def bic(self) -> float:
        """Of the scaled series."""
        return self.penalty - 2 * self.fit.data.llf


def _fewest_rows(y: FloatArray) -> int:
    return int((~np.isnan(y)).sum(1).min())


def most_lags(y: FloatArray) -> int:
    """For which there are enough rows."""
    return min(_fewest_rows(y) // (_ROWS_FOR_A_TERM * len(y)) - 2, MAX_LAGS)


def read_lags(lags: Any, name: str, y: FloatArray) -> int:
    lags, p = whole_number(lags, name, 0, MAX_LAGS), len(y)
    if lags > most_lags(y):
        raise ValueError(
            f"There are too few rows: {_fewest_rows(y)} observations, where {p} series with {lags} "
            f"lags need {_ROWS_FOR_A_TERM * p * (lags + 2)}. Use fewer lags ({name}), fewer "
            "series, or more rows."
        )
    return lags


def _stated_season(s: Any, frame: Frame) -> Harmonics:
    periods, n = read_seasons(s, frame.timeline), frame.values.shape[1]
    if periods and n < 2 * periods[-1]:
        raise ValueError(
            f"A season of {periods[-1]:g} does not come round twice in {n} rows. Leave it out of s."
        )
    return harmonics_for(periods, n)


def read_structure(frame: Frame, k_ar_diff: Any, trend: Any, s: Any) -> Structure:
    """At full rank. What is None is left to be `chosen`."""
    lags = read_lags(0 if k_ar_diff is None else k_ar_diff, "k_ar_diff", frame.values)
    drift = trend is not None and choice(trend, "trend", ("c", "ct")) == "ct"
    terms = Deterministic(drift, () if s is None else tuple(_stated_season(s, frame)))
    given = {"lags": k_ar_diff, "trend": trend, "season": s}
    chosen = tuple(name for name, value in given.items() if value is None)
    require_few_gaps(frame.values)
    return Structure(lags, len(frame.values), deterministic=terms, chosen=chosen)


def _season(frame: Frame) -> Harmonics:
    """The pairs of each period that the calendar, or else a periodogram, suggests.

    They are judged beside a trend and fractional noise, with the wildest values pulled in.
    """
    most = next(filter(None, (harmonics_of(y, None, frame.timeline) for y in frame.values)), [])
    if not most:
        return []
    (p, n), whole = frame.values.shape, Deterministic(True, tuple(most))
    scaled = replace(frame, values=frame.scaled)
    series = [winsorised(scaled.series(j), most[0][0]) for j in range(p)]
    series = [np.pad(y, (0, n - y.size), "edge") for y in series]
    rows = np.vstack((whole.rows(n), *series))
    white = (convolve(fractional_weights(d, n), rows) for d in _MEMORIES)
    roots = np.array([np.linalg.qr(each.T, "r") for each in white])

    def bic(harmonics: Harmonics) -> float:
        names = set(Deterministic(True, tuple(harmonics)).names)
        used = [name in names for name in whole.names] + [True] * p
        spreads = np.diagonal(np.linalg.qr(roots[..., used], "r"), 0, 1, 2)[:, -p:]
        logs = np.log(np.abs(spreads).clip(1e-300)).sum(1)
        return float(2 * n * logs.min() + p * sum(used) * np.log(n))

    found: Harmonics = []
    for period, pairs in most:
        found = min([found, *([*found, (period, k + 1)] for k in range(pairs))], key=bic)
    return found


def with_season(frame: Frame, structure: Structure) -> Structure:
    if "season" not in structure.chosen:
        return structure
    terms = replace(structure.deterministic, harmonics=tuple(_season(frame)))
    return replace(structure, deterministic=terms)


def _drifts(structure: Structure) -> list[Structure]:
    if "trend" not in structure.chosen:
        return [structure]
    return [structure.with_drift(False), structure.with_drift(True)]


def by_lags(y: FloatArray, structure: Structure, most: int | None = None) -> Iterator[Candidate]:
    """At full rank, from no lag up to the `most`, or else until BIC has stopped falling."""
    values = []
    for lags in range(1 + (max(most_lags(y), 0) if most is None else most)):
        own = replace(structure.at_rank(len(y)), lags=lags)
        yield (candidate := Candidate(own, estimated(y, own)))
        values.append(candidate.bic)
        if most is None and lags - np.argmin(values) >= _LOOK_AHEAD:
            return


def with_enough_lags(
    y: FloatArray, found: list[Candidate], refitted: Callable[[Structure], list[Candidate]]
) -> list[Candidate]:
    """Those `found`, with more lags while that lowers their best BIC.

    At full rank, a spare relation can stand in for a lag that a lower rank needs.
    """
    structure = found[-1].structure
    while "lags" in structure.chosen and structure.lags < most_lags(y):
        structure = replace(structure, lags=structure.lags + 1)
        longer = refitted(structure)
        if min(each.bic for each in longer) >= min(each.bic for each in found):
            break
        found = longer
    return found


def lowest_bic(y: FloatArray, structure: Structure, starts: list[Equation]) -> Candidate:
    """The lags are chosen at full rank, which holds whatever the rank is. Then the drift is."""
    if "lags" in structure.chosen:
        candidates = [each for own in _drifts(structure) for each in by_lags(y, own)]
        structure = replace(structure, lags=min(candidates, key=lambda x: x.bic).structure.lags)

    def fitted(structure: Structure) -> list[Candidate]:
        return [Candidate(own, estimated(y, own, starts)) for own in _drifts(structure)]

    found = fitted(structure)
    found = with_enough_lags(y, found, fitted) if structure.rank < len(y) else found
    return min(found, key=lambda each: each.bic)
