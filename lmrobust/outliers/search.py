"""The search for outliers under a given process: add, drop and retype until nothing changes."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from lmrobust._types import BoolArray, FloatArray, IntArray
from lmrobust.outliers.limits import Limits
from lmrobust.outliers.marks import UNMARKED, Outliers
from lmrobust.outliers.rule import MOST_OUTLIERS, TIE, Rule, chance_additive, kept_variance
from lmrobust.outliers.runs import look_alike_runs
from lmrobust.outliers.shapes import AO, IO, LS, REGRESSOR_KINDS
from lmrobust.outliers.statistics import Scan, Shapes
from lmrobust.process.core import Process
from lmrobust.process.filters import interpolate

MOST_SHIFTS = 50  # each is a regressor, and more of them describe a wandering level
# Above this squared correlation, an AO of 7σ has under half a unit of log likelihood over an IO.
_ALIKE = 0.98
_CLEAR_EVIDENCE = 4.0  # the log likelihood ratio that an IO needs where it looks like an AO
_CANDIDATE_SHARE = 4  # candidates pass the threshold that one outlier in this many would set
_FAINT_ECHO = 0.25  # an echo this small moves a statistic too little to matter
_USUAL_CRITICAL = 4.0  # stands in for the critical value until the search has one
_STRENGTH_RANGE = 30  # far echoes of an outlier stay below this fraction of it
_WEAK_SHARE = 3  # one in this many of a run is dropped at once, so a long run takes few turns
_MOST_TURNS = 200  # the second half only drops, which has to end
_MARKS_PER_EDGE_CASE = 200  # one change in so many marks moves no estimate
_EDGE = 1.5  # within this multiple of the critical value, a mark is an edge case
_NORMAL_MEDIAN_SIZE = float(special.ndtri(0.75))


@dataclass(frozen=True)
class Findings:
    outliers: Outliers
    scan: Scan
    sigma: float
    settled: bool = True


class _Search:
    """The steps of the search. `critical` is the value that the latest marks passed."""

    def __init__(
        self,
        shapes: Shapes,
        y: FloatArray,
        regressors: FloatArray,
        rule: Rule,
        limits: Limits,
        critical: float,
    ) -> None:
        self.limits, self.protected, self.tried = limits, np.zeros(y.size, bool), set[bytes]()
        self.shapes, self.rule, self.regressors, self.critical = shapes, rule, regressors, critical
        self.y, self.gaps = interpolate(y), np.flatnonzero(np.isnan(y))
        self.seen = np.flatnonzero(~np.isnan(y))
        self.tests = self.seen.size * shapes.tests_per_time(rule.kinds)
        self.alike = shapes.correlation(AO, IO) ** 2 > _ALIKE

    def scan(self, marks: IntArray) -> Scan:
        return Scan(self.shapes, self.y, self.gaps, self.regressors, marks)

    def threshold(self, count: int, scan: Scan) -> float:
        return float(self.rule.threshold(count, self.tests, scan.dof))

    def sigma(self, scan: Scan, marks: IntArray) -> float:
        trimmed = kept_variance(self.critical) if (marks != UNMARKED).any() else 1.0
        return float(np.sqrt(max(scan.fit.rss, 1e-200) / max(scan.dof, 1) / trimmed))

    def standardised(self, scan: Scan, marks: IntArray, masked: bool) -> tuple[FloatArray, float]:
        """The statistics over σ, and σ. If outliers may be `masked`, it is from their median."""
        sigma = self.sigma(scan, marks)
        if masked:
            typical = np.median(np.abs(scan.statistics[IO, self.seen])) / _NORMAL_MEDIAN_SIZE
            sigma = min(sigma, typical) if typical > TIE * sigma else sigma
            return scan.statistics / sigma, sigma
        # A marked outlier is not in σ, so take each candidate out of it too.
        t, free = scan.statistics / sigma, marks == UNMARKED
        t[:, free] *= np.sqrt(max(scan.dof - 1, 1) / np.maximum(scan.dof - t[:, free] ** 2, 0.5))
        return t, sigma

    def chance_of_ao(self, t: FloatArray, marks: IntArray) -> FloatArray:
        """At each time, the chance that an outlier there is an AO and not an IO."""
        kinds, evidence = self.rule.kinds, (t[AO] ** 2 - t[IO] ** 2) / 2
        if AO not in kinds or IO not in kinds:
            return np.full(marks.size, float(AO in kinds))
        if self.alike:
            # Typing by weak evidence would pick the IO that agree with θ, and so exaggerate it.
            return special.expit(evidence + _CLEAR_EVIDENCE)
        if self.rule.adaptive:
            return chance_additive(evidence, evidence[_points(marks)])
        return special.expit(evidence + TIE)

    def likelier_kind(self, t: FloatArray, marks: IntArray) -> IntArray:
        kind = np.where(self.chance_of_ao(t, marks) >= 0.5, AO, IO)
        if AO in self.rule.kinds:
            kind[self.seen[-1]] = AO
        return kind

    def strength(self, t: FloatArray) -> FloatArray:
        """The larger of the statistics for an AO and an IO."""
        return np.abs(t[[kind for kind in (AO, IO) if kind in self.rule.kinds]]).max(0, initial=0)

    def candidates(self, scan: Scan, marks: IntArray, strength: FloatArray) -> IntArray:
        """Unmarked times, strongest first, that are not just the echo of a stronger one."""
        shadow, floor = self.shapes.shadow, self.threshold(marks.size // _CANDIDATE_SHARE, scan)
        reach, needed = shadow.size // 2, max(floor, min(self.critical, _USUAL_CRITICAL))
        echo, found = np.zeros(strength.size + 2 * reach), []
        times = np.flatnonzero((marks == UNMARKED) & (strength >= floor) & ~self.protected)
        for time in times[np.argsort(-strength[times], kind="stable")].tolist():
            if echo[time + reach] < max(_FAINT_ECHO, strength[time] - needed):
                found.append(time)
                echo[time : time + shadow.size] += strength[time] * shadow
        # The echo of a huge outlier reaches any distance, so it is taken out on its own.
        kept = np.array(found, np.int64)
        return kept[strength[kept] > strength[kept].max(initial=0) / _STRENGTH_RANGE]

    def step_up(self, scan: Scan, strengths: FloatArray) -> float:
        """The critical value for the largest number of `strengths` that all pass it."""
        ranked, ranks = -np.sort(-strengths), np.arange(1, strengths.size + 1)
        passing = ranks[ranked >= self.rule.threshold(ranks, self.tests, scan.dof)]
        return self.threshold(passing.max(initial=1), scan)

    def failing_shift(self, scan: Scan, marks: IntArray, t: FloatArray) -> int | None:
        """The time of the weakest shift, if it no longer passes."""
        sizes = np.abs(t[marks[scan.shifts], scan.shifts])
        if sizes.size and sizes.min() < self.threshold(1, scan):
            return int(scan.shifts[sizes.argmin()])
        return None

    def with_shift_moved(self, scan: Scan, marks: IntArray, sigma: float) -> IntArray | None:
        """A level shift that is one step late leaves an AO of its own size before it."""
        for time in np.flatnonzero(marks == LS).tolist():
            apart = abs(scan.sizes[time - 1] - scan.sizes[time])
            if marks[time - 1] == AO and apart < self.threshold(1, scan) * sigma and time > 1:
                return _remarked(marks, {time - 1: LS, time: UNMARKED})
        return None

    def with_shift_added(self, scan: Scan, marks: IntArray, t: FloatArray) -> IntArray | None:
        """The marks with the strongest new shift, if it passes and beats every other candidate."""
        kinds, strength = self.rule.shift_kinds, self.strength(t)
        margins = np.array([[self.rule.margin(kind)] for kind in kinds])
        sizes = np.abs(t[kinds]) * (t[kinds] ** 2 > strength**2 + margins)
        sizes[:, scan.shifts] = 0.0
        if self.limits.shift_times is not None:
            sizes *= self.limits.shift_times
        row, time = np.unravel_index(sizes.argmax(), sizes.shape)
        needed = max(
            self.threshold(1, scan), strength[(marks == UNMARKED) & ~self.protected].max(initial=0)
        )
        if sizes[row, time] < needed or scan.shifts.size >= MOST_SHIFTS:
            return None
        return _remarked(marks, {int(time): kinds[row]})

    def with_shift_retyped(self, scan: Scan, marks: IntArray) -> IntArray:
        """The marks with a shift of another kind, or begun at the mark before it, if that pays."""
        variance = self.sigma(scan, marks) ** 2
        for time in scan.shifts.tolist():
            own = marks[time]
            trials = [({time: kind}, 0.0) for kind in self.rule.shift_kinds if kind != own]
            trials += [({time: IO}, self.rule.margin(own))] * (IO in self.rule.kinds)
            for early in {time - 1, time - self.limits.season}:
                if early > 0 and marks[early] in (AO, IO) and self.limits.shift_times is None:
                    trials.append(({early: own, time: UNMARKED}, self.critical**2))
            for changes, allowance in trials:
                revised = _remarked(marks, changes)
                if self.scan(revised).fit.rss < scan.fit.rss + allowance * variance:
                    return revised
        return marks

    def with_run_merged(self, scan: Scan, marks: IntArray) -> IntArray:
        """The marks with a run turned into one outlier whose wake it is, if that costs less."""
        sigma = self.sigma(scan, marks)
        price, kinds = (self.critical * sigma) ** 2, [k for k in self.rule.kinds if k != AO]
        for run in look_alike_runs(scan, marks, kinds, price):
            if run.tobytes() in self.tried:
                continue
            self.tried.add(run.tobytes())
            cleared = _remarked(marks, dict.fromkeys(run.tolist(), UNMARKED))
            other = self.scan(cleared)
            near = np.isin(np.arange(marks.size), [*run, run[0] - 1, run[0] - self.limits.season])
            gains = other.statistics[kinds] ** 2 * (near & (cleared == UNMARKED))
            for row, kind in zip(gains, kinds):
                if kind != IO:
                    row -= self.rule.margin(kind) * sigma**2
                    row *= self.limits.shift_times is None or self.limits.shift_times
            best, time = np.unravel_index(gains.argmax(), gains.shape)
            if other.fit.rss - gains.max() < scan.fit.rss + (run.size - 1) * price:
                return _remarked(cleared, {int(time): kinds[best]})
        return marks

    def without_patterns(self, marks: IntArray) -> IntArray:
        """The marks less a seasonal pattern, and less those that would leave a season unknown."""
        self.protected |= self.limits.patterned(_points(marks))
        barred, season = self.protected & _points(marks), self.limits.season
        if season > 1:
            phase = np.arange(marks.size) % season
            left = np.bincount(phase[self.seen], marks[self.seen] != AO, season)
            barred |= (left[phase] == 0) & (marks == AO)
            self.protected |= barred
        return np.where(barred, UNMARKED, marks)

    def revise(self, scan: Scan, marks: IntArray, masked: bool, grow: bool) -> IntArray:
        """The next set of marks. Unless it may `grow`, it only loses some."""
        t, sigma = self.standardised(scan, marks, masked)
        strength, points = self.strength(t), _points(marks)
        candidates = self.candidates(scan, marks, strength)
        self.critical = self.step_up(scan, np.concatenate((strength[points], strength[candidates])))
        failing = self.failing_shift(scan, marks, t)
        if failing is None and grow and self.rule.shift_kinds:
            shifted = self.with_shift_moved(scan, marks, sigma)
            shifted = self.with_shift_added(scan, marks, t) if shifted is None else shifted
            if shifted is not None:
                return shifted
        revised = _remarked(marks, {} if failing is None else {failing: UNMARKED})
        if grow:
            room = max(int(MOST_OUTLIERS * self.seen.size) - int((marks != UNMARKED).sum()), 0)
            added = candidates[strength[candidates] >= self.critical][:room]
            kind = self.likelier_kind(t, marks)
            revised[points], revised[added] = kind[points], kind[added]
        revised[_weakest(np.flatnonzero(points & (strength < self.critical)), strength)] = UNMARKED
        return revised

    def next_marks(self, scan: Scan, marks: IntArray, masked: bool, grow: bool) -> IntArray:
        """The first of the revisions that changes anything."""
        revised = self.revise(scan, marks, masked, grow)
        if masked and np.array_equal(revised, marks):
            revised = self.revise(scan, marks, False, grow)
        if grow and np.array_equal(revised, marks):
            revised = self.with_shift_retyped(scan, marks)
        if grow and np.array_equal(revised, marks):
            revised = self.with_run_merged(scan, marks)
        return self.without_patterns(revised)

    def has_settled(self, scan: Scan, marks: IntArray, revised: IntArray) -> bool:
        """Among thousands of marks, a few are always on the edge, and need not stand still."""
        changed = revised != marks
        few = changed.sum() < (marks != UNMARKED).sum() / _MARKS_PER_EDGE_CASE
        largest = np.abs(scan.statistics[:, changed]).max(initial=0) / self.sigma(scan, marks)
        shifted = np.isin((marks[changed], revised[changed]), REGRESSOR_KINDS).any()
        return not changed.any() or bool(few and largest < _EDGE * self.critical and not shifted)

    def findings(self, scan: Scan, marks: IntArray) -> Findings:
        sigma, at = self.sigma(scan, marks), np.flatnonzero(marks != UNMARKED)
        t = scan.statistics / sigma
        additive = self.chance_of_ao(t, marks)[at]
        found = Outliers(at, marks[at], scan.sizes[at], t[marks[at], at], additive, self.critical)
        return Findings(found, scan, sigma)


def _points(marks: IntArray) -> BoolArray:
    return (marks == AO) | (marks == IO)


def _remarked(marks: IntArray, changes: dict[int, int]) -> IntArray:
    revised = marks.copy()
    revised[list(changes)] = list(changes.values())
    return revised


def _weakest(times: IntArray, strength: FloatArray) -> IntArray:
    """Of each run of `times`, the weakest: dropping one can strengthen its neighbours."""
    runs = np.split(times, np.flatnonzero(np.diff(times) > 1) + 1) if times.size else []
    weak = [run[np.argsort(strength[run])[: 1 + run.size // _WEAK_SHARE]] for run in runs]
    return np.concatenate(weak) if weak else times


def find_outliers(
    process: Process,
    y: FloatArray,
    regressors: FloatArray,
    rule: Rule,
    limits: Limits,
    marks: IntArray | None = None,
    critical: float = np.inf,
) -> Findings:
    """Outliers of `y`, which is NaN in its gaps, from a first set of `marks`.

    `critical` is the value that those were found with, if they come from an earlier search.
    """
    shapes = Shapes(process, y.size, limits.season, rule.kinds)
    search = _Search(shapes, y, regressors, rule, limits, critical)
    marks = np.full(y.size, UNMARKED) if marks is None else marks
    visited, grow = set(), True
    for turn in range(1, _MOST_TURNS + 1):
        scan = search.scan(marks)
        revised = search.next_marks(scan, marks, turn == 1 and not np.isfinite(critical), grow)
        settled = search.has_settled(scan, marks, revised)
        if settled or turn == _MOST_TURNS:
            break
        # In a cycle, finish by dropping alone.
        state = hash(revised.tobytes())
        grow = grow and state not in visited and turn <= _MOST_TURNS // 2
        visited.add(state)
        marks = revised
    return replace(search.findings(scan, marks), settled=settled)
