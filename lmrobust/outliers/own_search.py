"""The search for errors by the series' own scale and tail.

A value is an error if the likelihood is higher with it set aside, after a charge for an error's
chance and size. The shocks are learned from the residuals, each weighted by its chance of being
real, so the two steps make an EM algorithm. Where the shocks are lopsided no law is trusted, and an
error must lie beyond a gap in the tail.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from lmrobust._types import BoolArray, FloatArray
from lmrobust.outliers.limits import Limits
from lmrobust.outliers.priors import flat_prior, outlier_prior
from lmrobust.outliers.reading import Reading
from lmrobust.outliers.rule import FALSE_ALARMS, GIANT, PRIOR_AO, PRIOR_IO, Rule
from lmrobust.outliers.screen import robust_scale
from lmrobust.outliers.shapes import AO
from lmrobust.outliers.tail_gap import fence
from lmrobust.outliers.ties import Ties
from lmrobust.process.core import Process
from lmrobust.process.regression import least_absolute
from lmrobust.shocks.learned import LearnedShocks, Scale, Tail
from lmrobust.shocks.learning import Lesson, learn, refine

_NEAR = 2.0  # scales from the centre, within which no value is weighed as an error
_FADED = 0.1  # of a scale: a smaller wake is not followed
_LONGEST_WAKE = 1_000
_CAUTIOUS = Tail(heaviness=1 / 3)  # stands in where no law is known, or none is trusted
_FIRST_STEPS, _SHRINKING = 20, 0.98  # of β and the scale, for as long as the scale falls so fast
_MIRRORED = 3  # errors on one side, from which the other side's long tail is taken to hide some


class OwnSearch:
    """The state of the search: a `reading`, its β, and the `shocks` and odds that go with them.

    A series that `leans` to one side is taken to be lopsided until its shocks have been learned.
    """

    def __init__(
        self, reading: Reading, ties: Ties, rule: Rule, limits: Limits, leans: bool = False
    ) -> None:
        self.reading, self.ties, self.rule, self.limits = reading, ties, rule, limits
        self.leans = leans
        n, seen = reading.y.size, ~np.isnan(reading.kept)
        self.beta = least_absolute(reading.design[:, seen], reading.y[seen])
        self.odds, self.rare = np.full(n, -np.inf), np.zeros(n)
        self.protected, self.beyond = np.zeros(n, bool), np.zeros(n, bool)
        self.lesson = Lesson(LearnedShocks(_CAUTIOUS, tied=ties.present), np.nan, 0.0)
        self.scale = np.full(n, np.inf)
        # After a huge shock the median is far from the level, and its residuals far too large.
        for _ in range(_FIRST_STEPS):
            before, size = self.scale[0], robust_scale(self.residuals[reading.used]) or 1.0
            self.scale = np.full(n, size)
            if size > _SHRINKING * before:
                break
            self._read(reading.aside)

    @property
    def shocks(self) -> LearnedShocks:
        return self.lesson.shocks

    @property
    def has_learned(self) -> bool:
        return self.shocks.tail is not _CAUTIOUS

    @property
    def has_peaks(self) -> bool:
        """Weights would discount the very season that holds the pattern, so then there are none."""
        return self.limits.peaks is not None

    @property
    def residuals(self) -> FloatArray:
        return self.reading.residuals(self.beta)

    @property
    def real(self) -> FloatArray:
        """Each residual's chance of being a shock."""
        return special.expit(-self.odds) * self.reading.judged

    @property
    def strict(self) -> float:
        """The critical value of one normal outlier among so many values."""
        return self.rule.critical or -float(special.ndtri(FALSE_ALARMS / 2 / self.odds.size))

    def move(self, process: Process) -> None:
        self.reading = replace(self.reading, process=process)
        self.regress()

    def regress(self) -> None:
        """β by the shocks' weights, or by least squares where that would miss the mean."""
        if not self.shocks.is_symmetric or (self.has_peaks and self.has_learned):
            self.beta = self.reading.regress(self.beta, np.ones(self.scale.size))
            return
        tail = replace(self.shocks.tail, centre=0.0)
        for _ in range(3):
            weights = tail.weights(self.residuals / self.scale) / self.scale**2
            self.beta = self.reading.regress(self.beta, weights)

    def rescale(self) -> None:
        self.scale = self.shocks.scale.path(np.where(self.real >= 0.5, self.residuals, np.nan))[:-1]

    def learn(self, anew: bool = True) -> None:
        """Choose the form of the shocks `anew`, or only bring their parameters up to date."""
        if anew:
            self.lesson = learn(self.residuals, self.real, self.limits.period, self.ties.present)
        else:
            self.lesson = refine(self.residuals, self.real, self.lesson)
        self.rescale()

    def learn_as_normal(self) -> None:
        """The rival account: normal shocks, among which a few rare ones are far larger."""
        residuals = np.nan_to_num(self.residuals)
        sigma = robust_scale(residuals[self.reading.used]) or 1.0
        for _ in range(3):
            z = residuals / sigma
            count = max(self.rare.sum(), PRIOR_IO)
            excess = Tail().cost(z) - np.log(z.size / count * 4 * np.maximum(np.abs(z), 1))
            self.rare = special.expit(excess) * self.reading.used * (np.abs(z) > _NEAR)
            weights = np.minimum(self.real, self.reading.used) * (1 - self.rare)
            sigma = float(np.sqrt(weights @ residuals**2 / weights.sum())) or sigma
        self.lesson = Lesson(LearnedShocks(Tail(), Scale(sigma**2)), np.nan, 0.0)
        self.rescale()

    def law(self) -> Tail:
        """The law that the residuals over `scale` are judged by."""
        return _CAUTIOUS if self.shocks.is_lopsided else self.shocks.tail

    def kernel_terms(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The law, the prior of rare shocks and that of errors, as the kernels take them."""
        tail, n = self.law(), int(self.reading.judged.sum())
        sides = np.exp([tail.skew, -tail.skew])
        law = np.array([tail.centre, *sides, tail.heaviness, tail.cost_at_centre])
        if self.rule.critical is not None:
            cost = float(tail.cost(np.array(self.rule.critical * self.spread())))
            return law, flat_prior(cost + np.log(PRIOR_AO / PRIOR_IO)), flat_prior(cost)
        wrong = special.expit(self.odds)
        chances = wrong + (1 - wrong) * self.rare
        at = np.flatnonzero((chances > 0.01) & self.reading.judged)
        sizes = (self.residuals / self.scale)[at], chances[at]
        rare = outlier_prior(PRIOR_IO + (chances - wrong).sum(), n, *sizes)
        return law, rare, outlier_prior(PRIOR_AO + wrong.sum(), n, *sizes)

    def spread(self) -> float:
        """The standard deviation of a residual over its scale, without the very largest."""
        z = np.abs(self.residuals / self.scale)[(self.real >= 0.5)]
        return float(np.sqrt(np.mean(np.minimum(z, np.quantile(z, 0.995)) ** 2))) or 1.0

    def _fences(self) -> tuple[FloatArray, FloatArray]:
        """The residuals, below and above, beyond which the series' own tail does not reach."""
        residuals, judged = self.residuals, self.reading.judged
        if self.rule.critical is not None:
            limit = self.rule.critical * self.spread() * self.scale
            return -limit, limit
        shown, fences = (
            self.ties.spread_out(residuals)[judged],
            np.full((2, self.scale.size), np.inf),
        )
        z = residuals[judged] / self.scale[judged]
        least = self.strict * robust_scale(z - np.median(z)) * self.scale
        for scale in (self.scale, np.ones(least.size))[: 1 + (not self.shocks.has_constant_scale)]:
            # A wild spell can hide an error from the first view, and a calm one from the second.
            z = shown / scale[judged]
            centre = float(np.median(residuals[judged] / scale[judged]))
            ends = _two_fences(z[~np.isnan(z)] - centre, self.shocks.is_lopsided)
            fences = np.minimum(fences, np.outer(ends + [-centre, centre], scale))
        return -np.maximum(fences[0], least), np.maximum(fences[1], least)

    def sweep(self) -> None:
        """Weigh every far value once, and read the series anew if any changes its status."""
        from lmrobust._kernels.sweep import sweep

        reading, root = self.reading, np.sqrt(self.reading.variances)
        (low, high), residuals = self._fences(), np.nan_to_num(self.residuals)
        self.beyond = (residuals < low) | (residuals > high)
        near: tuple[FloatArray, FloatArray] = (low, high)
        if not self.shocks.is_lopsided and self.rule.critical is None:
            tail = self.shocks.tail
            ends = tail.centre + _NEAR * np.exp([-tail.skew, tail.skew]) * [-1, 1]
            near = np.maximum(ends[0] * self.scale, low), np.minimum(ends[1] * self.scale, high)
        bounds, terms = np.stack((low, *near, high)) * root, self.kernel_terms()
        pi = reading.process.pi(min(root.size, max(_LONGEST_WAKE, 3 * reading.season)))
        reaches = _FADED / np.maximum(np.maximum.accumulate(np.abs(pi[::-1]))[::-1], 1e-300)
        while True:
            barred = self.protected | (AO not in self.rule.kinds)
            barred[list(reading.shifts)] = True
            bounds[1, barred], bounds[2, barred] = -np.inf, np.inf
            aside, unseen = reading.aside & reading.judged, ~reading.used
            self.odds = np.empty(root.size)
            arrays = residuals * root, reading.variances, self.scale, aside, unseen, bounds
            sweep(*arrays, pi, reaches, *terms, self.odds)
            pattern = self.limits.patterned(aside)
            if not (pattern & ~self.protected).any():
                break
            self.protected = self.protected | pattern
        self._read(aside | reading.aside & ~reading.judged & self._first_are_far())

    def _first_are_far(self) -> BoolArray:
        """A value that starts a differenced series has no residual, so judge it by the others."""
        distance = np.abs(self.reading.y - self.reading.filled)
        steps = np.abs(np.diff(self.reading.filled))
        return (distance > self.strict * np.quantile(steps, 0.95)) & ~self.protected

    def _read(self, aside: BoolArray) -> None:
        """Read the series with these values set aside, and estimate β again."""
        giants = np.flatnonzero(~aside & (np.abs(self.residuals) > GIANT * self.scale))
        if self.shocks.is_lopsided or (self.leans and not self.has_learned):
            giants = giants[:0]
        if (aside != self.reading.aside).any() or not np.array_equal(giants, self.reading.giants):
            self.reading = replace(self.reading, aside=aside, giants=giants)
        self.regress()

    def cost(self, terms: tuple[FloatArray, FloatArray, FloatArray] | None = None) -> float:
        """Minus the log-likelihood of all the values, with each error charged for."""
        from lmrobust._kernels.sweep import saving_of_runs, total_cost

        reading, at = self.reading, self.reading.judged
        z, deviations = (self.residuals / self.scale)[at], self.scale * np.sqrt(reading.variances)
        law, rare, errors = terms or self.kernel_terms()
        share = min(np.exp(-rare[0]) + np.exp(-errors[0]), 0.9)
        total = total_cost(z, reading.aside[at], law, rare, errors)
        total -= saving_of_runs(z, z * deviations[at], reading.aside[at], law, errors)
        total -= z.size * (1 - share) * np.log1p(-share)
        # Each doubtful value could have been the other thing too.
        return float(total + np.log(deviations[at]).sum() - np.log1p(np.exp(-abs(self.odds))).sum())

    def account_cost(self) -> float:
        """`cost` by the law that was learned, lopsided or not, with BIC's charge for it."""
        if not self.shocks.is_lopsided:
            return self.cost() + self.lesson.penalty
        from lmrobust._kernels.sweep import total_cost

        at = self.reading.aside & self.reading.judged
        charges = total_cost((self.residuals / self.scale)[at], at[at], *self.kernel_terms())
        logs = (
            np.log(self.scale[at]).sum()
            + np.log(self.reading.variances[self.reading.judged]).sum() / 2
        )
        return float(self.lesson.cost + self.lesson.penalty + charges + logs)


def _two_fences(distances: FloatArray, mirrored: bool) -> FloatArray:
    """The sizes that bound each side. If `mirrored`, each has as many errors as the other shows."""
    sides = -distances, distances
    own = [fence(side) for side in sides]
    ends = np.array(own)
    for this, other in ((0, 1), (1, 0)) if mirrored else ():
        count = int((sides[other] > own[other]).sum())
        if count >= _MIRRORED:
            ends[this] = min(own[this], max(own[other], float(np.sort(sides[this])[-count - 1])))
    return ends
