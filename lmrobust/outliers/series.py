"""The series that a search works on, and its whitened residuals with some outliers set aside."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lmrobust._types import BoolArray, FloatArray, IntArray
from lmrobust.innovations.ties import Ties, find_ties
from lmrobust.likelihood.sample import Sample
from lmrobust.outliers.rule import Rule, run_survival
from lmrobust.outliers.screen import missing_value_codes, rough_fill, seasonal_peaks
from lmrobust.outliers.shapes import AO, Dynamics, regressor_rows
from lmrobust.process.core import Process
from lmrobust.process.filters import interpolate
from lmrobust.process.regression import least_absolute
from lmrobust.process.whitening import NONE, KnownErrors, OneStepErrors, Whitened, gap_memory

_LIFE_RATIO = 2.5  # between neighbouring exponentials, which then hold a power law to about 1e-4
_LONG_ENOUGH = 100  # values, of which those exponentials take under a tenth


def past_terms(n: int) -> int:
    """Whatever the age of an earlier innovation, so many exponentials make its power law."""
    return int(np.log(n) / np.log(_LIFE_RATIO)) + 2 if n > _LONG_ENOUGH else 0


def with_past(regressors: FloatArray, count: int) -> FloatArray:
    """So many exponentials, less what the `regressors` explain, and then those."""
    if not count:
        return regressors
    n = regressors.shape[1]
    rows = np.exp(-np.arange(n) / _LIFE_RATIO ** np.arange(count)[:, None])
    basis = np.linalg.qr(np.vstack((regressors, rows)).T)[0][:, len(regressors) :].T
    return np.vstack((basis * np.sqrt(n), regressors))


@dataclass(frozen=True, eq=False)
class Series:
    """`y` is NaN in its gaps, and at the `codes` that stand for missing values.

    `season` is the model's, and `period` that or the calendar's. `peaks` come back each period, so
    they are no outliers.
    """

    y: FloatArray
    regressors: FloatArray
    season: int
    period: int
    rule: Rule
    peaks: BoolArray
    codes: BoolArray
    ties: Ties

    @classmethod
    def of(cls, sample: Sample, season: int, rule: Rule) -> "Series":
        y, regressors, period = sample.y, sample.regressors, sample.period
        seen, peaks = ~np.isnan(y), np.zeros(y.size, bool)
        if period > 1:
            beta = least_absolute(regressors[:, seen], y[seen])
            rest = y - beta @ regressors
            peaks = seasonal_peaks(rest, period)
            if period != season:  # A fall at each new year would pass for an innovation outlier.
                peaks |= seasonal_peaks(np.diff(rest, prepend=np.nan), period)
        codes = missing_value_codes(y, sample.zero) & (AO in rule.kinds) & ~rule.is_kept(y.size)
        codes &= not (codes & peaks).any()
        y = np.where(codes, np.nan, y)
        return cls(y, regressors, season, period, rule, peaks, codes, find_ties(y))

    @cached_property
    def real(self) -> BoolArray:
        """The values that are never set aside."""
        return self.peaks | self.rule.is_kept(self.y.size)

    @cached_property
    def may_be_additive(self) -> BoolArray:
        return ~np.isnan(self.y) & ~self.real & (AO in self.rule.kinds)

    @cached_property
    def repeats(self) -> BoolArray:
        return np.diff(self.y, prepend=np.nan) == 0

    @cached_property
    def run_penalties(self) -> FloatArray:
        return -np.log(run_survival(np.arange(1, self.y.size + 1), 1))

    def allowed(self, additive: BoolArray) -> BoolArray:
        """Those that may be set aside, and that leave their season two values."""
        additive, phase = additive & self.may_be_additive, np.arange(self.y.size) % self.season
        left = np.bincount(phase, ~additive & ~np.isnan(self.y), self.season)
        return additive & (left[phase] > 1)


@dataclass(frozen=True, eq=False)
class WhitenedSeries:
    """`shifts` gives the kind of each outlier that is a regressor, by its time.

    `extreme` are the times of innovations that are far larger than the others. The first `past`
    regressors stand for the impulse response of any that came before the first value.

    Its copies share the `known` one-step errors, so that they whiten only the rows that are new.
    """

    series: Series
    process: Process
    additive: BoolArray
    shifts: dict[int, int] = field(default_factory=dict)
    extreme: IntArray = field(default_factory=lambda: NONE)
    past: int = 0
    known: KnownErrors = field(default_factory=KnownErrors)

    @cached_property
    def dynamics(self) -> Dynamics:
        return Dynamics(self.process.psi(self.additive.size), self.series.season)

    @cached_property
    def regressors(self) -> FloatArray:
        return with_past(self.series.regressors, self.past)

    @cached_property
    def design(self) -> FloatArray:
        if not self.shifts:
            return self.regressors
        times, kinds = np.array(sorted(self.shifts.items())).T
        return np.vstack((self.regressors, regressor_rows(times, kinds, self.dynamics)))

    @cached_property
    def changes(self) -> FloatArray:
        """From each time to the next, of the series and of the design."""
        rows = np.vstack((interpolate(self.series.y), self.design))
        return np.diff(rows, append=rows[:, -1:])

    @cached_property
    def patch_variances(self) -> FloatArray:
        """Of the change from one forecast error to the next, by the steps. It soon settles."""
        return np.cumsum(np.diff(self.process.psi(32), prepend=0.0) ** 2)

    @cached_property
    def kept(self) -> FloatArray:
        return np.where(self.additive, np.nan, self.series.y)

    @cached_property
    def gaps(self) -> IntArray:
        return np.flatnonzero(np.isnan(self.kept))

    @cached_property
    def filled(self) -> FloatArray:
        return rough_fill(self.kept, self.series.season)

    @cached_property
    def offsets(self) -> FloatArray:
        """Each additive outlier less what fills its place."""
        return np.where(self.additive, self.series.y - self.filled, 0.0)

    @cached_property
    def complete(self) -> OneStepErrors:
        """Of the filled series and of the design."""
        return self.known.of(self.process, np.vstack((self.filled, self.design)), self.extreme)

    @cached_property
    def _whitened(self) -> Whitened:
        memory = gap_memory(self.process, self.gaps, self.additive.size)
        errors, variances, initial = self.complete.given_observed(self.gaps, *memory)
        errors[0] += self.offsets
        variances[initial] = np.inf
        return Whitened(errors / np.sqrt(variances), variances, initial)

    @property
    def white_design(self) -> FloatArray:
        return self._whitened.errors[1:]

    @property
    def variances(self) -> FloatArray:
        """Of each one-step error, for unit innovations. Infinite if there is no prediction."""
        return self._whitened.variances

    @cached_property
    def predicted(self) -> BoolArray:
        """The times that have a residual, whether they are set aside or not."""
        return ~self._whitened.initial & ~np.isnan(self.series.y)

    @cached_property
    def used(self) -> BoolArray:
        return self.predicted & ~self.additive

    def residuals(self, beta: FloatArray) -> FloatArray:
        """Each value less its prediction, over that error's deviation. Zero if there is none."""
        return (self._whitened.errors[0] - beta @ self.white_design) * self.predicted
