"""Fit the innovations' distribution and variance. Each feature must pay its penalty."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import signal, special

from lmrobust._types import BoolArray, FloatArray
from lmrobust.innovations.learned import LearnedInnovations, RoughInnovations, seasonal_penalty
from lmrobust.innovations.variance import LARGEST_SQUARE, ConditionalVariance
from lmrobust.likelihood.optimiser import Box, minimise
from lmrobust.likelihood.student import NORMAL_TAIL, SkewedStudent

MODE, SKEW, TAIL, OMEGA, ALPHA, BETA = range(6)  # the tail is 1 / ν, and ω is searched as its log
# For each of those: its least, its most and its longest step. They reach from normal to Cauchy,
# to one side 55 times as wide as the other, and to a variance that still forgets.
_BOX = np.array(
    [(-np.inf, np.inf, 1), (-2, 2, 0.7), (1e-4, 1, 0.4), (-14, np.inf, 2), (0, 1.5, 0.2)]
    + [(0, 0.998, 0.2)]
).T
# With one side over 1.5 times as wide as the other, the mode says little about the mean.
_STRONG_SKEW = np.log(1.5) / 2
_PERSISTENCES = (0.6, 0.9, 0.98)  # values of β at which GARCH is looked for
_BACKCAST = 20  # residuals that set the variance before the start
_MOST_HARMONICS = 6  # enough for any pattern of 12 months
_CALMEST_SEASON = 0.05  # of the wildest one's scale: a dry season must not get all the weight
# Near normal, so that a skewed series gets the scale of its variance and not that of its mode, yet
# a single huge value cannot move it.
_QUASI_TAIL = 0.1
_MOST_STEPS = 30  # of the search for a seasonal scale


@dataclass(frozen=True)
class _Point:
    """`loss` is minus the log-likelihood. The last column of `scores` is for each log variance."""

    x: FloatArray
    variance: ConditionalVariance
    loss: float
    scores: FloatArray
    squares: FloatArray

    @property
    def distribution(self) -> SkewedStudent:
        return SkewedStudent(*self.x[:OMEGA].tolist())


class _Along(NamedTuple):
    """A point in its `free` coordinates. The information is Berndt, Hall, Hall and Hausman's."""

    whole: _Point
    free: list[int]

    @property
    def value(self) -> float:
        return self.whole.loss

    def gradient(self) -> FloatArray:
        return -self.whole.scores.sum(0)[self.free]

    def information(self) -> FloatArray:
        scores = self.whole.scores[:, self.free]
        return scores.T @ scores + np.diag(_BOX[2, self.free] ** -2)


class _Likelihood:
    """Of the `counted` residuals, which are of about unit size. The others still move h."""

    def __init__(self, residuals: FloatArray, counted: BoolArray) -> None:
        self.residuals, self.counted, self.n = residuals, counted, int(counted.sum())
        self.penalty = float(np.log(self.n)) / 2
        self.set_season((1.0,), 0)

    def set_season(self, factors: tuple[float, ...], terms: int) -> None:
        variance = ConditionalVariance(seasonal=factors, seasonal_terms=terms)
        each = variance.factors(0, self.residuals.size)
        self.adjusted, self.offset = self.residuals / each, np.log(each[self.counted]).sum()
        first = self.adjusted[self.counted][:_BACKCAST] ** 2
        backcast = np.minimum(first, LARGEST_SQUARE * np.median(first)).mean()
        self.variance = replace(variance, backcast=float(backcast))

    def at(self, x: FloatArray) -> _Point:
        from lmrobust._kernels.innovations import student_scores

        *shape, log_omega, alpha, beta = x.tolist()
        variance = replace(self.variance, omega=float(np.exp(log_omega)), alpha=alpha, beta=beta)
        (squares, slopes), scores = variance.filter(self.adjusted), np.zeros((self.counted.size, 7))
        given = np.array([x[MODE], np.exp(x[SKEW]), x[TAIL]])
        gain = student_scores(self.adjusted, self.counted, squares, slopes, given, scores)
        nu = 1 / x[TAIL]
        by_nu = special.digamma((nu + 1) / 2) - special.digamma(nu / 2) - 1 / nu
        scores[:, SKEW] -= np.tanh(x[SKEW]) * self.counted
        scores[:, TAIL] -= nu**2 * by_nu / 2 * self.counted
        logs = self.counted @ np.log(squares[:-1]) / 2 + self.offset
        loss = self.n * SkewedStudent(*shape).loss_at_mode + logs - gain
        return _Point(x, variance, float(loss), scores, squares[:-1])

    def fit(self, x: FloatArray, free: list[int]) -> _Point:
        def criterion(own: FloatArray) -> _Along:
            moved = x.copy()
            moved[free] = own
            return _Along(self.at(moved), free)

        box, enough = Box(*_BOX[:, free]), 0.01 + 2e-5 * self.n
        return minimise(criterion, box, x[free], enough).point.whole

    def sandwich_ratio(self, point: _Point) -> float:
        """By how much a wrong distribution swells a likelihood ratio for h (White 1982)."""
        z = (self.adjusted / np.sqrt(point.squares))[self.counted]
        scores = 2 * point.scores[self.counted, -1]
        curvature = np.sum(point.distribution.curvature(z) * z * z + scores + 1)
        return max(float(scores @ scores / max(curvature, 1e-9)), 1.0)

    def with_season(self, point: _Point, free: list[int], period: int) -> _Point:
        """Add the seasonal factors that a score test favours most, if any pay their penalty."""
        phase = np.arange(self.counted.size) % period
        counts = np.bincount(phase, self.counted, period)
        if period == 1 or counts.min() < 2:
            return point
        spread = point.scores[:, -1] @ point.scores[:, -1] / self.n
        sums, best, basis = np.bincount(phase, point.scores[:, -1], period), 0.0, None
        for rows in _seasonal_bases(sums / np.sqrt(counts), self.n):
            rows = rows - (rows @ counts / self.n)[:, None]
            gain = rows @ sums @ np.linalg.solve((rows * counts) @ rows.T, rows @ sums) / 2
            if (net := float(gain / spread - seasonal_penalty(len(rows), self.n))) > best:
                best, basis = net, rows
        if basis is None:
            return point
        logs = np.zeros(period)
        projection = np.linalg.solve((basis * counts) @ basis.T, basis)
        for _ in range(_MOST_STEPS):  # of Fisher scoring, each by a factor of e at most
            step = projection @ np.bincount(phase, point.scores[:, -1], period) @ basis
            information = 1 / (1 + 3 * point.x[TAIL])
            before, logs = logs, logs + step / max(information, np.abs(step).max())
            logs = np.maximum(logs, logs.max() + np.log(_CALMEST_SEASON))
            self.set_season(tuple(np.exp(logs - logs.mean()).tolist()), len(basis))
            point = self.fit(point.x, free)
            if np.ptp(logs - before) < 0.05:
                break
        return point

    def with_garch(self, point: _Point, free: list[int]) -> _Point:
        """Add GARCH, from the persistence at which recent squares best explain the next."""
        level, scores = point.squares[0], point.scores[self.counted, -1]
        squares = np.minimum(self.adjusted[self.counted] ** 2 / level, LARGEST_SQUARE)
        mean, tests = squares.mean(), []
        for beta in _PERSISTENCES:
            recent = signal.lfilter([0, 1 - beta], [1, -beta], squares - mean)
            size = np.sqrt(recent @ recent * scores.var()) + 1e-300
            tests.append(((recent - recent.mean()) @ scores / size, beta))
        statistic, beta = max(tests)
        if statistic < np.sqrt(self.penalty):
            return point
        x = point.x.copy()
        x[OMEGA:] = np.log(0.3 * (1 - beta) * level), 0.7 * (1 - beta) / mean, beta
        garch = self.fit(x, [*free, ALPHA, BETA])
        gain = (point.loss - garch.loss) / self.sandwich_ratio(garch)
        return garch if gain > 2 * self.penalty else point

    def with_variance(self, point: _Point, free: list[int], period: int) -> _Point:
        return self.with_garch(self.with_season(point, free, period), free)

    def is_plain(self, point: _Point, slot: int, free: list[int]) -> bool:
        """Whether Wald's test gives a feature four times its penalty, which spares a second fit."""
        scores = point.scores[:, free]
        variance = np.linalg.pinv(scores.T @ scores).diagonal()[free.index(slot)]
        return bool(point.x[slot] ** 2 / variance / 2 > 4 * self.penalty)

    def is_plainly_skewed(self, point: _Point) -> bool:
        strong = abs(point.x[SKEW]) > _STRONG_SKEW
        return strong and self.is_plain(point, SKEW, [MODE, SKEW, TAIL, OMEGA])

    def simplest(self, point: _Point) -> _Point:
        """Drop the skew and then the heavy tail, unless they pay their penalty."""
        free = [MODE, SKEW, TAIL, *_variance_slots(point.variance)]
        for slot, plain in ((SKEW, 0.0), (TAIL, NORMAL_TAIL)):
            x, others = point.x.copy(), [other for other in free if other != slot]
            # Without a variance there is no mean to aim at, which is all that a mild skew is for.
            idle = slot == SKEW and x[TAIL] > 1 / 2 and abs(x[SKEW]) <= _STRONG_SKEW
            if idle or not self.is_plain(point, slot, free):
                x[slot] = plain
                simpler = self.fit(x, others)
                if idle or simpler.loss < point.loss + self.penalty:
                    point, free = simpler, others
        return point


def _variance_slots(variance: ConditionalVariance) -> list[int]:
    return [OMEGA, ALPHA, BETA] if variance.is_garch else [OMEGA]


def _seasonal_bases(excess: FloatArray, n: int) -> list[FloatArray]:
    """Rows over the seasons: the wildest alone, some harmonics, or a factor for each.

    Each parameter needs ten residuals, or its noise would make the weights worse than none.
    """
    period = excess.size
    angles = np.outer(np.arange(1, _MOST_HARMONICS + 1), 2 * np.pi * np.arange(period) / period)
    waves = np.stack((np.cos(angles), np.sin(angles)), 1).reshape(-1, period)[: period - 1]
    bases = [waves[:size] for size in range(2, len(waves) + 2, 2)]
    if len(waves) < period - 1 <= n / 10:
        bases.append(np.eye(period)[1:])
    return [np.eye(1, period, int(excess.argmax())), *(b for b in bases if len(b) <= n / 10)]


def _unit(residuals: FloatArray) -> float:
    """The median size of the residuals that are not zero but for rounding."""
    sizes = np.abs(residuals)
    return float(np.median(sizes[sizes > 1e-6 * np.quantile(sizes, 0.99)]))


def _student(likelihood: _Likelihood, near: SkewedStudent | None = None) -> _Point:
    """A skewed Student t of constant variance, searched from `near` or from the quantiles."""
    if near is None:
        low, middle, high = np.quantile(likelihood.residuals[likelihood.counted], [0.15, 0.5, 0.85])
        near = SkewedStudent(middle, 0.0, _QUASI_TAIL, max((high - low) / 2, 1e-3))
    x = np.array(
        [near.mode / near.width, near.skew, near.inverse_dof, 2 * np.log(near.width), 0, 0]
    )
    return likelihood.fit(x, [MODE, SKEW, TAIL, OMEGA])


def _with_width(point: _Point, unit: float = 1.0) -> SkewedStudent:
    width = float(np.sqrt(point.variance.omega)) / unit
    return replace(point.distribution, mode=point.x[MODE] * width, width=width)


def _by_quasi_likelihood(
    likelihood: _Likelihood, point: _Point, near: SkewedStudent | None
) -> LearnedInnovations:
    """The variance of `point`, and then the distribution `near` this one. Ties have none."""
    distribution = point.distribution
    if near is not None:
        z = likelihood.adjusted / np.sqrt(point.squares)
        distribution = _with_width(_student(_Likelihood(z, likelihood.counted), near))
    return RoughInnovations(distribution, point.variance, near is None)


def _centred(likelihood: _Likelihood, x: FloatArray, variance: ConditionalVariance) -> _Point:
    """The best point with the features of `x`. A symmetric distribution is centred on zero."""
    x[MODE] *= bool(x[SKEW])
    free = [*[MODE, SKEW] * bool(x[SKEW]), *[TAIL] * bool(x[TAIL] > NORMAL_TAIL)]
    return likelihood.fit(x, free + _variance_slots(variance))


def select(
    residuals: FloatArray, counted: BoolArray, period: int, tied: bool
) -> LearnedInnovations:
    """The features that the `counted` residuals call for, and their parameters."""
    unit = _unit(residuals[counted])
    likelihood = _Likelihood(residuals / unit, counted)
    first = None if tied else _student(likelihood)
    if first is not None and not likelihood.is_plainly_skewed(first):
        point = likelihood.with_variance(first, [MODE, SKEW, TAIL, OMEGA], period)
        point = likelihood.simplest(point)
        if abs(point.x[SKEW]) <= _STRONG_SKEW:
            point = _centred(likelihood, point.x.copy(), point.variance)
            return LearnedInnovations(point.distribution, point.variance).in_units_of(1 / unit)
    likelihood.set_season((1.0,), 0)
    point = likelihood.fit(np.array([0.0, 0.0, _QUASI_TAIL, 0.0, 0.0, 0.0]), [OMEGA])
    near = None if first is None else _with_width(first, np.sqrt(point.variance.omega))
    point = likelihood.with_variance(point, [OMEGA], period)
    return _by_quasi_likelihood(likelihood, point, near).in_units_of(1 / unit)


def update(
    residuals: FloatArray, counted: BoolArray, model: LearnedInnovations
) -> LearnedInnovations:
    """A model with the same features, for residuals that have changed a little."""
    unit = _unit(residuals[counted])
    likelihood = _Likelihood(residuals / unit, counted)
    shape, variance = model.distribution, model.in_units_of(unit).variance
    likelihood.set_season(variance.seasonal, variance.seasonal_terms)
    x = np.array([0.0, 0.0, _QUASI_TAIL, np.log(variance.omega), variance.alpha, variance.beta])
    if isinstance(model, RoughInnovations):
        point = likelihood.fit(x, _variance_slots(variance))
        return _by_quasi_likelihood(likelihood, point, None if model.tied else shape).in_units_of(
            1 / unit
        )
    x[:OMEGA] = shape.mode, shape.skew, shape.inverse_dof
    point = _centred(likelihood, x, variance)
    return LearnedInnovations(point.distribution, point.variance).in_units_of(1 / unit)
