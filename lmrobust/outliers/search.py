"""The one search: rounds of steps that lower the criterion, from each of a few candidates."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lmrobust._types import FloatArray, IntArray
from lmrobust.outliers.criterion import Candidate
from lmrobust.outliers.marks import UNMARKED, Outliers
from lmrobust.outliers.shapes import AO, IO
from lmrobust.outliers.shifts import revised_shifts
from lmrobust.outliers.steps import swept, with_beta, with_innovations
from lmrobust.process.precision import Precision

MOST_ROUNDS = 25
_MOST_GAIN = 0.2  # for each value: a candidate that trails by more is given up at once
_SETTLED = 0.1  # the squared distance that θ may still move: a third of a standard error
_EDGE_CASES = 0.001  # the share of the values whose status may change in a round that has settled


class ThetaStep(NamedTuple):
    """`distance` is the squared Mahalanobis distance that θ has moved."""

    candidate: Candidate
    distance: float = 0.0
    converged: bool = True


def marks_of(candidate: Candidate) -> IntArray:
    """The kind of outlier at each time, or `UNMARKED`."""
    marks = np.where(candidate.innovation_outliers, IO, UNMARKED)
    marks[candidate.whitened.additive | candidate.series.codes] = AO
    marks[list(candidate.whitened.shifts)] = list(candidate.whitened.shifts.values())
    return marks


def _are_close(marks: np.ndarray, others: np.ndarray | None) -> bool:
    return bool((marks != others).mean() < _EDGE_CASES)


@dataclass(eq=False)
class Search:
    """From one candidate. `gain` is what the last round took off the criterion.

    By default θ and the shifts are held.
    """

    candidate: Candidate
    step_in_theta: Callable[[Candidate], ThetaStep] = ThetaStep
    gain: float = np.inf
    settled: bool = False
    converged: bool = False
    visited: list[IntArray] = field(default_factory=list)
    unbarred: Candidate | None = None

    @property
    def standing(self) -> Candidate:
        """What it races with. Setting values aside can move the fences, and so bar those values.

        That is no sign of a poor fit, so the last candidate before it counts.
        """
        return self.unbarred or self.candidate

    @property
    def finished(self) -> bool:
        return self.settled or len(self.visited) >= MOST_ROUNDS

    def _with_shifts_revised(self, candidate: Candidate) -> Candidate:
        seen = [candidate.whitened.shifts]
        while (revised := revised_shifts(candidate)) is not candidate:
            if revised.whitened.shifts in seen:
                break
            seen.append(revised.whitened.shifts)
            candidate = swept(with_innovations(revised, anew=False))
        return candidate

    def advance(self, step_in_theta: Callable[[Candidate], ThetaStep] | None = None) -> None:
        """One round: θ, β, the innovations, the additive outliers and the shifts."""
        from lmrobust._kernels.sweep import BARRED

        standing = self.standing
        before, step = self.candidate, (step_in_theta or self.step_in_theta)(self.candidate)
        candidate = step.candidate
        self.visited.append(marks_of(before))
        anew = not _are_close(before.ordinary, before.selected_for)
        anew |= step.distance > 2 * np.log(before.n) or np.inf > self.gain > np.log(before.n)
        if anew or step.distance or len(self.visited) > 1:
            candidate = with_innovations(candidate if step.distance else with_beta(candidate), anew)
        self.candidate = swept(candidate)
        if self.step_in_theta is not ThetaStep:
            self.candidate = self._with_shifts_revised(self.candidate)
        self.gain = before.excess_over(self.candidate)
        is_barred = self.candidate.has_fences and self.candidate.excess_over(standing) > BARRED / 2
        self.unbarred = standing if is_barred else None
        # Marks that come round again are on the edge, and which way they fall hardly matters.
        returns = [_are_close(marks_of(self.candidate), old) for old in self.visited]
        # With normal innovations there are no weights for θ to change.
        exact = before.innovations.is_gaussian and candidate.innovations.is_gaussian and returns[-1]
        self.settled = exact or any(returns) and step.distance < _SETTLED or sum(returns[:-1]) > 2
        self.converged = self.settled and step.converged


def _is_like(one: Candidate, other: Candidate) -> bool:
    same = one.innovations.parameter_count == other.innovations.parameter_count
    return same and np.array_equal(marks_of(one), marks_of(other))


def race(searches: list[Search], margin: float) -> list[Search]:
    """Advance them until one is left or all have finished. The best comes first.

    A search is given up if it trails by more than its last gain and the `margin`.
    """
    while True:
        best = searches[0]
        for search in searches[1:]:
            best = search if search.standing.excess_over(best.standing) < 0 else best
        hope = _MOST_GAIN * best.candidate.n + 10
        searches = [best] + [
            search
            for search in searches
            if search.standing.excess_over(best.standing) < np.clip(search.gain, 0, hope) + margin
            and search is not best
            and not _is_like(search.candidate, best.candidate)
        ]
        if len(searches) == 1 or all(search.finished for search in searches):
            return searches
        for search in searches:
            if not search.finished:
                search.advance()


def best_search(searches: list[Search]) -> Search:
    """The winner of a race, run to its end."""
    best = race(searches, 0.0)[0]
    while not best.finished:
        best.advance()
    return best


def outliers_of(candidate: Candidate, y: FloatArray) -> tuple[Outliers, FloatArray]:
    """The outliers of `y`, with their sizes and t ratios; and `y` smoothed over its gaps."""
    whitened, marks = candidate.whitened, marks_of(candidate)
    deviations = candidate.scale * candidate.spread
    precision = Precision(whitened.process, marks.size, whitened.gaps, final=False)
    level = candidate.beta @ whitened.design
    smoothed = level + precision.fill((whitened.filled - level)[None])[0][0]
    variances = np.where(whitened.predicted, whitened.variances, 1.0)
    sizes = np.where(marks == AO, y - smoothed, candidate.residuals * np.sqrt(variances))
    if (marks == AO).any():
        variances[whitened.gaps] = precision.gap_variances()
    statistics = sizes / (deviations * np.sqrt(variances))
    if whitened.shifts:
        times = sorted(whitened.shifts)
        sizes[times], statistics[times] = (
            list(candidate.shift_sizes.values()),
            candidate.shift_ratios,
        )
    at = np.flatnonzero(marks != UNMARKED)
    additive = (marks[at] == AO) * 1.0
    return Outliers(
        at, marks[at], sizes[at], statistics[at], additive, candidate.critical
    ), smoothed
