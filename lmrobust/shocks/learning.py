"""Learn the scale and the tail from residuals. Each feature must earn its place by BIC."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import signal, special

from lmrobust._types import FloatArray
from lmrobust.shocks.learned import LARGEST_SQUARE, NO_TAIL, LearnedShocks, Scale, Tail

CENTRE, SKEW, HEAVINESS, OMEGA, ALPHA, BETA = range(6)  # ω is searched as its log
# From normal to Cauchy, with one side up to 55 times the other, and a scale that forgets.
_LOW = np.array([-np.inf, -2.0, NO_TAIL, -np.inf, 0.0, 0.0])
_HIGH = np.array([np.inf, 2.0, 1.0, np.inf, 1.5, 0.998])
_LONGEST_STEP = np.array([1.0, 0.7, 0.4, 2.0, 0.2, 0.2])
_CALMEST = 1e-6  # the least ω, over the typical square: a dry spell must not get all the weight
_CLOSE_ENOUGH = 0.05, 1e-4  # twice the log-likelihood that a search may leave, and for each value
_MEMORIES = (0.6, 0.9, 0.98)  # values of β at which a changing scale is looked for
_BACKCAST = 20  # values that set the scale before the start
_PLAINLY = 4  # a Wald statistic of so many times the price needs no second fit
_SEASONAL_STEPS = 6  # of Fisher scoring, each by a factor of e at most
_MOST_HARMONICS = 6  # enough for any pattern of 12 months
# A law that is near normal, so that a lopsided series gets the scale of its variance and not that
# of its mode, yet one that a single huge value cannot move.
_QUASI_NORMAL = Tail(heaviness=0.1)


@dataclass(frozen=True)
class Lesson:
    """`cost` is minus the log-likelihood, and `penalty` what BIC charges beyond a normal law."""

    shocks: LearnedShocks
    cost: float
    penalty: float


@dataclass(frozen=True)
class _Point:
    x: FloatArray
    cost: float
    scores: FloatArray
    squares: FloatArray


class _Learner:
    """The likelihood of `residuals`, each counted by its weight, once the season is out."""

    def __init__(self, residuals: FloatArray, weights: FloatArray) -> None:
        self.weights, self.count = weights, float(weights.sum())
        self.price = float(np.log(max(self.count, 3))) / 2
        self.raw, self.kept = np.where(weights > 0, residuals, 0.0), weights >= 0.5
        sizes = np.abs(self.raw[self.kept])
        self.typical = float(np.median(sizes[sizes > 1e-6 * np.quantile(sizes, 0.99)]))
        self.low = _LOW.copy()
        self.low[OMEGA] = np.log(_CALMEST * self.typical**2)
        self.set_season(np.ones(1))

    def set_season(self, factors: FloatArray) -> None:
        self.scale = Scale(seasonal=tuple(factors.tolist()))
        each = self.scale.factors(0, self.raw.size)
        self.residuals, self.offset = self.raw / each, float(self.weights @ np.log(each))
        first = self.residuals[self.kept][:_BACKCAST] ** 2
        start = np.minimum(first, LARGEST_SQUARE * np.median(first)).mean()
        self.scale = replace(self.scale, start=float(start))

    def shocks(self, x: FloatArray) -> LearnedShocks:
        centre, skew, heaviness, log_omega, alpha, beta = x.tolist()
        scale = replace(self.scale, omega=float(np.exp(log_omega)), alpha=alpha, beta=beta)
        return LearnedShocks(Tail(centre, skew, heaviness), scale)

    def at(self, x: FloatArray) -> _Point:
        from lmrobust._kernels.shocks import student_scores

        shocks, scores = self.shocks(x), np.empty((self.raw.size, 6))
        squares, slopes = shocks.scale.filter(self.residuals, self.weights)
        gain = student_scores(self.residuals, self.weights, squares, slopes, x, scores)
        nu = 1 / x[HEAVINESS]
        scores[:, SKEW] -= np.tanh(x[SKEW])
        by_nu = special.digamma((nu + 1) / 2) - special.digamma(nu / 2) - 1 / nu
        scores[:, HEAVINESS] -= nu**2 * by_nu / 2
        cost = self.count * shocks.tail.cost_at_centre + self.weights @ np.log(squares[:-1]) / 2
        return _Point(x, float(cost - gain + self.offset), scores, squares[:-1])

    def fit(self, x: FloatArray, free: list[int]) -> _Point:
        """The method of Berndt, Hall, Hall and Hausman (1974), in a box."""
        point = self.at(np.clip(x, self.low, _HIGH))
        enough = _CLOSE_ENOUGH[0] + _CLOSE_ENOUGH[1] * self.count
        for _ in range(30):
            gradient, x = self.weights @ point.scores, point.x
            pressed = (x <= self.low) & (gradient < 0) | (x >= _HIGH) & (gradient > 0)
            moving = [slot for slot in free if not pressed[slot]]
            information = (point.scores.T * self.weights) @ point.scores + np.diag(
                _LONGEST_STEP**-2
            )
            step = np.zeros(6)
            step[moving] = np.linalg.solve(information[np.ix_(moving, moving)], gradient[moving])
            promised = float(gradient @ step)
            if promised < enough:
                break
            moved = self._along(point, step, promised)
            point, gain = moved, point.cost - moved.cost
            if gain < enough / 2:
                break
        return point

    def _along(self, point: _Point, step: FloatArray, slope: float) -> _Point:
        """A lower point along `step`, by parabolas: a wrong law misjudges the step's length."""
        longest = 1 / np.abs(step / _LONGEST_STEP).max()
        length, best = min(1.0, longest), point
        for _ in range(5):
            trial = self.at(np.clip(point.x + length * step, self.low, _HIGH))
            share = (point.cost - trial.cost) / (length * slope)
            if trial.cost < best.cost:
                best = trial
            elif best is not point:
                break
            if 0 < share < 0.75 or (share > 0 and length >= longest):
                break
            length = min(length * np.clip(0.5 / max(1 - share, 1e-9), 0.2, 4), longest)
        return best

    def scale_scores(self, point: _Point) -> FloatArray:
        """Each value's score for the log of its own scale."""
        tail, z = self.shocks(point.x).tail, self.residuals / np.sqrt(point.squares)
        return tail.weights(z) * (z - tail.centre) * z - 1

    def inflation(self, point: _Point) -> float:
        """By how much a wrong law swells a likelihood ratio for the scale (White 1982)."""
        tail, z = self.shocks(point.x).tail, self.residuals / np.sqrt(point.squares)
        scores = self.scale_scores(point)
        curvature = float(self.weights @ (tail.curvature(z) * z * z + scores + 1))
        return max(float(self.weights @ scores**2 / max(curvature, 1e-9)), 1.0)

    def with_season(self, point: _Point, free: list[int], season: int) -> tuple[_Point, int]:
        """Add the best of some harmonics, or one season of its own, and count the parameters."""
        phase, scores = np.arange(self.raw.size) % season, self.scale_scores(point)
        counts = np.bincount(phase, self.weights, season)
        if season == 1 or counts.min() < 2:
            return point, 0
        variance = float(self.weights @ scores**2) / self.count
        sums, best, basis = np.bincount(phase, self.weights * scores, season), 0.0, None
        for rows, price in _seasonal_bases(sums / np.sqrt(counts), self.price):
            rows = rows - (rows @ counts / self.count)[:, None]
            gain = float(rows @ sums @ np.linalg.solve((rows * counts) @ rows.T, rows @ sums)) / 2
            if gain / variance - price > best:
                best, basis = gain / variance - price, rows
        if basis is None:
            return point, 0
        logs, information = np.zeros(season), 2 / (1 + 3 * point.x[HEAVINESS])
        for _ in range(_SEASONAL_STEPS):
            sums = np.bincount(phase, self.weights * self.scale_scores(point), season)
            step = np.linalg.solve((basis * counts) @ basis.T, basis @ sums) @ basis
            step /= max(information, np.abs(step).max())
            logs += step
            self.set_season(np.exp(logs))
            point = self.fit(point.x, free)
            if np.abs(step).max() < 0.05:
                break
        return point, len(basis)

    def with_changes(self, point: _Point, free: list[int]) -> _Point:
        """Add a changing scale, from the β at which recent squares best explain the next."""
        level, scores = point.squares[0], self.scale_scores(point)[self.kept]
        squares = np.minimum(self.residuals[self.kept] ** 2 / level, LARGEST_SQUARE)
        mean, found = squares.mean(), []
        for beta in _MEMORIES:
            recent = signal.lfilter([0, 1 - beta], [1, -beta], squares - mean)
            size = np.sqrt(recent @ recent * scores.var()) + 1e-300
            found.append(((recent - recent.mean()) @ scores / size, beta))
        statistic, beta = max(found)
        if statistic < np.sqrt(self.price):
            return point
        x = point.x.copy()
        x[OMEGA:] = np.log(0.3 * (1 - beta) * level), 0.7 * (1 - beta) / mean, beta
        changing = self.fit(x, [*free, ALPHA, BETA])
        gain = (point.cost - changing.cost) / self.inflation(changing)
        return changing if gain > 2 * self.price else point

    def with_scale(self, x: FloatArray, free: list[int], season: int) -> tuple[_Point, int]:
        """The best scale for a law whose `free` parameters follow it, and its parameters' count."""
        point, count = self.with_season(self.fit(x, free), free, season)
        point = self.with_changes(point, free)
        return point, count + 2 * bool(point.x[ALPHA])

    def simplest(self, point: _Point) -> tuple[_Point, int]:
        """Drop the skew and then the heavy tail, unless they earn their price. Count the rest."""
        free = [CENTRE, SKEW, HEAVINESS, OMEGA, *[ALPHA, BETA] * bool(point.x[ALPHA])]
        for slot, plain in ((SKEW, 0.0), (HEAVINESS, NO_TAIL)):
            x, others = point.x.copy(), [other for other in free if other != slot]
            information = (point.scores[:, free].T * self.weights) @ point.scores[:, free]
            variance = np.linalg.pinv(information).diagonal()[free.index(slot)]
            if (x[slot] - plain) ** 2 > 2 * _PLAINLY * self.price * variance:
                continue
            x[slot] = plain
            simpler = self.fit(x, others)
            if simpler.cost < point.cost + self.price:
                point, free = simpler, others
        return point, (SKEW in free) + (HEAVINESS in free)


def _seasonal_bases(excess: FloatArray, price: float) -> list[tuple[FloatArray, float]]:
    """Rows over the seasons, each set with its price. Picking one season costs the log of all."""
    season = excess.size
    angles = np.outer(np.arange(1, _MOST_HARMONICS + 1), 2 * np.pi * np.arange(season) / season)
    waves = np.stack((np.cos(angles), np.sin(angles)), 1).reshape(-1, season)[: season - 1]
    bases = [(waves[:size], price * len(waves[:size])) for size in range(2, len(waves) + 2, 2)]
    return [*bases, (np.eye(season)[[excess.argmax()]], price + float(np.log(season)))]


def learn(residuals: FloatArray, weights: FloatArray, season: int, tied: bool) -> Lesson:
    """The shocks behind `residuals`. Each has a weight: its chance of being a real shock."""
    learner = _Learner(residuals, weights)
    tail, cost, count = Tail(), np.nan, 0
    if not tied:
        low, middle, high = np.quantile(learner.raw[learner.kept], [0.15, 0.5, 0.85])
        width = max((high - low) / 2, 1e-3 * learner.typical)
        x = np.array([middle / width, 0.0, 0.1, 2 * np.log(width), 0.0, 0.0])
        point, count = learner.with_scale(x, [CENTRE, SKEW, HEAVINESS, OMEGA], season)
        point, more = learner.simplest(point)
        shocks, cost, count = learner.shocks(point.x), point.cost, count + more
        if not shocks.is_lopsided:
            return Lesson(shocks, cost, count * learner.price)
        tail = shocks.tail
    learner.set_season(np.ones(1))
    x = np.array([0.0, 0.0, _QUASI_NORMAL.heaviness, 2 * np.log(learner.typical), 0.0, 0.0])
    scale = learner.shocks(learner.with_scale(x, [OMEGA], season)[0].x).scale
    return Lesson(LearnedShocks(tail, scale, tied), cost, count * learner.price)


def refine(residuals: FloatArray, weights: FloatArray, lesson: Lesson) -> Lesson:
    """Shocks of the same form, for residuals that have changed a little."""
    learner, (tail, scale) = _Learner(residuals, weights), (lesson.shocks.tail, lesson.shocks.scale)
    learner.set_season(np.array(scale.seasonal))
    free = [OMEGA, *[ALPHA, BETA] * scale.changes]
    if lesson.shocks.is_lopsided:
        tail = _QUASI_NORMAL
    else:
        free += [CENTRE, *[SKEW] * bool(tail.skew), *[HEAVINESS] * (tail.heaviness > NO_TAIL)]
    x = [tail.centre, tail.skew, tail.heaviness, np.log(scale.omega), scale.alpha, scale.beta]
    point = learner.fit(np.array(x), free)
    shocks = learner.shocks(point.x)
    if lesson.shocks.is_lopsided:
        return replace(lesson, shocks=replace(lesson.shocks, scale=shocks.scale))
    if shocks.is_lopsided:
        return learn(residuals, weights, len(scale.seasonal), False)
    return replace(lesson, shocks=shocks, cost=point.cost)
