"""The criterion of the default fit: minus the log-likelihood, plus penalties.

`docs/mathematics.md` states it as an equation.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lmrobust._types import BoolArray, FloatArray, IntArray
from lmrobust.innovations.learned import LearnedInnovations, RoughInnovations
from lmrobust.innovations.tail_gap import two_fences
from lmrobust.innovations.variance import LARGEST_SQUARE
from lmrobust.likelihood.student import STANDARD_NORMAL
from lmrobust.outliers.marks import mask
from lmrobust.outliers.rule import MOST_OUTLIERS, SHORTEST_SHIFT
from lmrobust.outliers.screen import robust_scale
from lmrobust.outliers.series import Series, WhitenedSeries
from lmrobust.outliers.shapes import AO, IO, LS, TC, false_alarms

_DYING = 5  # steps, over which a TC's own residuals stand out
_BEYOND_THE_TAIL = 2.0  # times the next largest innovation: a flood also dies away, and is no TC
_ALIKE = 1.02  # below this Σπ², an AO of 7σ has under half a unit of log-likelihood over an IO
_CLEAR_EVIDENCE = 4.0  # the log likelihood ratio that an IO then needs, under a stated rule

if TYPE_CHECKING:
    from lmrobust._kernels.sweep import Terms


@dataclass(frozen=True, eq=False)
class Candidate:
    """A value of every unknown. The innovation outliers follow from the others.

    If it does not `learn`, its innovations stay normal. Their features were `selected_for` the
    residuals at some times.
    """

    whitened: WhitenedSeries
    theta: FloatArray
    beta: FloatArray
    innovations: LearnedInnovations
    learns: bool
    selected_for: BoolArray | None = None

    @property
    def series(self) -> Series:
        return self.whitened.series

    @cached_property
    def n(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.series.y)))

    @cached_property
    def residuals(self) -> FloatArray:
        return self.whitened.residuals(self.beta)

    @cached_property
    def kept_residuals(self) -> FloatArray:
        return np.where(self.whitened.used, self.residuals, np.nan)

    @cached_property
    def scale(self) -> FloatArray:
        return self.innovations.scale_path(self.kept_residuals)

    @cached_property
    def spread(self) -> float:
        """The standard deviation of a residual over its scale, without the very largest."""
        if self.innovations.is_gaussian:
            return 1.0
        z = np.abs(self.residuals / self.scale)[self.whitened.used]
        return float(np.sqrt(np.mean(np.minimum(z, np.quantile(z, 0.995)) ** 2))) or 1.0

    @property
    def has_fences(self) -> bool:
        """Whether gaps in its own tail say what an outlier is, as its density is too rough to."""
        return isinstance(self.innovations, RoughInnovations)

    @property
    def weighs_beta(self) -> bool:
        """Weights would miss the mean of a skewed series, and discount a season with a peak."""
        return self.innovations.is_symmetric and not self.series.peaks.any()

    @property
    def shift_sizes(self) -> dict[int, float]:
        return dict(zip(sorted(self.whitened.shifts), self.beta[len(self.whitened.regressors) :]))

    @cached_property
    def shift_ratios(self) -> FloatArray:
        """Each shift's size over its standard error, by the weights that gave it."""
        deviations = self.scale * self.spread
        if not self.weighs_beta:
            deviations[:] = max(float(np.std(self.residuals[self.whitened.used])), 1e-12)
        rows, count = self.whitened.white_design / deviations, len(self.whitened.regressors)
        rows = rows[:, self.whitened.used]
        variances = np.linalg.pinv(rows @ rows.T, 1e-12).diagonal()[count:]
        return self.beta[count:] / np.sqrt(np.where(variances > 0, variances, np.inf))

    def penalties(self, kind: int, count: int) -> FloatArray:
        """Of a first outlier of this kind, of a second, and so on up to `count`."""
        rule, z = self.series.rule, self.series.rule.critical_value(kind, self.n)
        # An AO or IO takes the place of a term of the likelihood, and a shift adds a regressor.
        first = z**2 / 2 + (kind in (AO, IO)) * STANDARD_NORMAL.loss_at_mode
        if rule.critical is None:
            return first - np.log1p(z**2) / 2 - np.log(np.maximum(np.arange(count), 1))
        if kind in (AO, IO):
            first = self.innovations.distribution.loss(np.array([-z, z]) * self.spread).min()
            first += (kind == IO and AO in rule.kinds) * self._margin_of_io
        elif not rule.classical:
            first += np.log(false_alarms(IO) / false_alarms(kind))
        return np.full(count, first)

    @cached_property
    def _margin_of_io(self) -> float:
        """With little memory an IO looks like an AO, and noise would choose between them."""
        pi = self.whitened.process.pi(self.n)
        return _CLEAR_EVIDENCE if pi @ pi < _ALIKE else 1e-6

    def _fences(self) -> tuple[float, float]:
        """The residuals, below and above, beyond which the series' own tail does not reach."""
        if not self.has_fences:
            return np.nan, np.nan
        at, rule = self.whitened.predicted, self.series.rule
        if rule.critical is not None:
            limit = rule.critical * self.spread * float(np.sqrt(np.mean(self.scale**2)))
            return -limit, limit
        centre, distinct = (
            np.median(self.residuals[at]),
            self.series.ties.spread_out(self.residuals),
        )
        least = rule.critical_value(AO, self.n) * robust_scale(self.residuals[at] - centre)
        below, above = np.maximum(two_fences(distinct[at & ~np.isnan(distinct)] - centre), least)
        return float(centre - below), float(centre + above)

    @cached_property
    def terms(self) -> "Terms":
        from lmrobust._kernels.sweep import Terms

        shape, variance = self.innovations.distribution, self.innovations.variance
        y, whitened = self.series.y, self.whitened
        return Terms(
            (shape.mode, *shape.inverse_scales, shape.inverse_dof, shape.loss_at_mode),
            (variance.omega, variance.alpha, variance.beta, LARGEST_SQUARE),
            variance.factors(0, y.size),
            self._fences(),
            (float(self.penalties(AO, 1)[0]), float(self.penalties(IO, 1)[0])),
            self.series.rule.critical is None,
            whitened.changes[0] - self.beta @ whitened.changes[1:],
            self.series.repeats,
            whitened.patch_variances,
            self.series.run_penalties,
            whitened.complete.diffuse,
        )

    @property
    def status(self) -> IntArray:
        from lmrobust._kernels.gaps import MISSING, SET_ASIDE

        return MISSING * np.isnan(self.series.y) + SET_ASIDE * self.whitened.additive

    @property
    def first_memory(self) -> FloatArray:
        return np.array([self.innovations.variance.first, 0.0, 0.0])

    @cached_property
    def _evaluated(self) -> tuple[FloatArray, int]:
        """Each time's term and its term as an IO, and the number of patches."""
        from lmrobust._kernels.sweep import criterion_terms

        variances, out = self.whitened.variances, np.empty((2, self.residuals.size))
        errors = self.residuals * np.sqrt(np.where(self.whitened.predicted, variances, 0.0))
        given = errors, variances, self.status, self.terms, self.first_memory
        return out, criterion_terms(0, errors.size, *given, out)

    @property
    def patches(self) -> int:
        """The runs of additive outliers, of which most have a single value."""
        return self._evaluated[1]

    @cached_property
    def may_be_innovation_outlier(self) -> BoolArray:
        return ~self.series.real & (IO in self.series.rule.kinds)

    @cached_property
    def innovation_outliers(self) -> BoolArray:
        """The set that makes the criterion lowest."""
        own, as_outlier = self._evaluated[0]
        gains = (own - as_outlier) * (self.may_be_innovation_outlier & self.whitened.used)
        ranked = np.flatnonzero(gains > 1)
        ranked = ranked[np.argsort(-gains[ranked])]
        net = np.cumsum(gains[ranked] - self.penalties(IO, ranked.size))
        return mask(ranked[: np.append(0.0, net).argmax()], gains.size)

    @cached_property
    def ordinary(self) -> BoolArray:
        """The times whose residuals the parameters are fitted to."""
        return self.whitened.used & ~self.innovation_outliers

    @property
    def critical(self) -> float:
        """The critical value that the commoner type of outlier has come down to."""
        counts = {AO: self.patches, IO: int(self.innovation_outliers.sum())}
        kind = max(counts, key=counts.__getitem__)
        return self.series.rule.critical_value(kind, self.n, counts[kind])

    def lasts(self, time: int, size: float, level: FloatArray) -> bool:
        """Whether the median of `level` moves by about `size` at `time`.

        A flood moves it by far less, and a trend by far more.
        """
        if self.series.rule.classical:
            return True
        width = int(2 * np.sqrt(self.n))
        before, after = level[max(time - width, 0) : time], level[time : time + width]
        before, after = before[~np.isnan(before)], after[~np.isnan(after)]
        if min(before.size, after.size) < SHORTEST_SHIFT:
            return False
        return bool(size**2 / 2 < (np.median(after) - np.median(before)) * size < 2 * size**2)

    def is_in_own_tail(self, kind: int, time: int, size: float) -> bool:
        """Whether a change that dies away is little larger than a skewed series' innovations."""
        if kind != TC or not self.has_fences:
            return False
        others = self.whitened.used & ~self.innovation_outliers
        others[time : time + _DYING] = False
        return abs(size) < _BEYOND_THE_TAIL * (np.sign(size) * self.residuals[others]).max()

    def _shift_penalty(self) -> float:
        from lmrobust._kernels.sweep import BARRED

        shifts, rule, total = self.whitened.shifts, self.series.rule, 0.0
        if not shifts:
            return total
        for kind in set(shifts.values()):
            total += self.penalties(kind, list(shifts.values()).count(kind)).sum()
        level, times = self.series.y - self.beta @ self.whitened.design, np.arange(self.scale.size)
        for j, (time, size) in enumerate(self.shift_sizes.items()):
            if rule.critical is None:
                total += np.log1p((size / self.scale[time]) ** 2) / 2
            if shifts[time] == LS and not self.lasts(time, size, level + size * (times >= time)):
                total += BARRED
            # A rough density would reward a step from the mean to the mode.
            if self.has_fences:
                total += BARRED * (
                    abs(self.shift_ratios[j]) < rule.critical_value(shifts[time], self.n)
                    or self.is_in_own_tail(shifts[time], time, size)
                )
        return float(total)

    @cached_property
    def penalty(self) -> float:
        """The part of the criterion that belongs to no one time."""
        count = int(self.innovation_outliers.sum())
        if count + self.whitened.additive.sum() > MOST_OUTLIERS * self.n:
            return np.inf
        points = self.penalties(AO, self.patches).sum() + self.penalties(IO, count).sum()
        past = self.whitened.past * np.log(self.n) / 2
        return float(points + self._shift_penalty() + self.innovations.penalty(self.n) + past)

    @cached_property
    def by_time(self) -> FloatArray:
        own, as_outlier = self._evaluated[0]
        return np.where(self.innovation_outliers, as_outlier, own)

    @property
    def value(self) -> float:
        return float(self.by_time.sum() + self.penalty)

    def excess_over(self, other: "Candidate") -> float:
        """How much higher the criterion is. Each is taken given the same first values."""
        first = 0
        if self.whitened.process.delta.size != other.whitened.process.delta.size:
            initial = np.isinf(self.whitened.variances) | np.isinf(other.whitened.variances)
            first = int(np.flatnonzero(initial).max()) + 1
        return float((self.by_time - other.by_time)[first:].sum()) + self.penalty - other.penalty
