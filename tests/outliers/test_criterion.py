"""The default fit's criterion, computed from the manual's equation with dense matrices."""

import numpy as np
import pytest
from reference import garch
from scipy import linalg, stats

from lmrobust import ARFIMA, LongMemoryProcess, contaminate, fracint
from lmrobust.results.results import record_of

RATES = {"AO": 0.035, "IO": 0.015, "LS": 0.002}
N = 150


class Criterion:
    """At a fit's parameters, for any outliers: a dict of each one's type by its time."""

    def __init__(self, y, results):
        self.y, self.results, self.learned = y, results, results.innovation_params
        self.n, self.process = np.count_nonzero(~np.isnan(y)), results.process
        self.covariance = linalg.toeplitz(self.process.acovf(y.size) / results.params[-1])
        self.psi = np.append(1.0, results.impulse_responses(y.size)[1:])

    def loss(self, z):
        if "dist.nu" not in self.learned:
            return -stats.norm.logpdf(z)
        skew, u = self.learned.get("dist.skew", 0.0), z - self.learned.get("dist.mode", 0.0)
        density = stats.t.pdf(u * np.exp(-skew * np.sign(u)), self.learned["dist.nu"])
        return -np.log(density / np.cosh(skew))

    def first_penalty(self, kind):
        q = stats.norm.isf(RATES[kind] / (2 * self.n))
        c = q + (q**3 + q) / (4 * self.n)
        return c**2 / 2 - np.log(1 + c**2) / 2 + (kind != "LS") * np.log(2 * np.pi) / 2

    def one_step(self, rows, kept):
        """Each row less its best linear prediction from the earlier kept values; the variances."""
        at = np.flatnonzero(kept)
        factor = linalg.cholesky(self.covariance[np.ix_(at, at)], lower=True)
        loadings = linalg.solve_triangular(factor, self.covariance[at], lower=True)
        loadings *= at[:, None] < np.arange(self.y.size)
        white = linalg.solve_triangular(factor, rows[:, at].T, lower=True)
        return rows - white.T @ loadings, self.covariance.diagonal() - (loadings**2).sum(0)

    def squared_scales(self, residuals, kept):
        get = self.learned.get
        omega = get("vol.omega", self.results.params[-1])
        alpha, beta = get("vol.alpha[1]", 0.0), get("vol.beta[1]", 0.0)
        squares = [(omega + alpha * get("vol.backcast", 0.0)) / (1 - beta)]
        for residual, counts in zip(residuals[:-1], kept):
            h = squares[-1]
            squares.append(omega + alpha * min(residual**2, 25 * h) + beta * h if counts else h)
        return np.array(squares)

    def lasts(self, level, time, size):
        width = int(2 * np.sqrt(self.n))
        sides = level[max(time - width, 0) : time], level[time : time + width]
        before, after = (side[~np.isnan(side)] for side in sides)
        enough = min(before.size, after.size) >= 4
        return enough and 0.5 < (np.median(after) - np.median(before)) / size < 2

    def __call__(self, kinds, sizes):
        """`sizes` are those of the level shifts. One that is not given is estimated."""
        times = np.arange(self.y.size)
        of = {kind: [t for t in kinds if kinds[t] == kind] for kind in RATES}
        kept = ~np.isnan(self.y) & ~np.isin(times, of["AO"])
        level = self.y - self.results.params[0]
        level = level - sum(sizes[t] * (times >= t) for t in of["LS"] if t in sizes)
        for t in set(of["LS"]) - set(sizes):
            (errors, step), v = self.one_step(np.array([level, times >= t]), kept)
            sizes = sizes | {t: np.sum((errors * step / v)[kept]) / np.sum((step**2 / v)[kept])}
            level = level - sizes[t] * (times >= t)
        (errors,), v = self.one_step(level[None], kept)
        h = self.squared_scales(errors / np.sqrt(v), kept)
        terms = self.loss(errors / np.sqrt(h * v)) + np.log(h * v) / 2
        outlying = of["AO"] + of["IO"]
        terms[outlying] = np.log(errors**2 + h * v)[outlying] / 2
        counts, length = {"AO": 0, "IO": len(of["IO"]), "LS": len(of["LS"])}, 0
        for t in sorted(of["AO"]):
            length = length + 1 if t - 1 in of["AO"] else 1
            counts["AO"] += length == 1
            if length > 1:
                terms[t] += self.first_penalty("AO")
                square = h[t] * np.sum(np.diff(self.psi[:length], prepend=0) ** 2)
                pair = errors[t - 1 : t + 1]
                alike = self.loss(np.diff(pair)[0] / np.sqrt(square)) + np.log(square) / 2
                alike += 2 * np.log(length / (length - 1)) + max(9 - pair.prod() / square, 0)
                terms[t] = min(terms[t], alike)
        total = np.nansum(terms)
        for kind, count in counts.items():
            total += count * self.first_penalty(kind) - np.log(np.arange(1, count)).sum()
        for t in of["LS"]:
            lasts = self.lasts(level + sizes[t] * (times >= t), t, sizes[t])
            total += np.log(1 + sizes[t] ** 2 / h[t]) / 2 if lasts else np.inf
        features = self.learned.index.isin(["dist.nu", "dist.skew", "vol.alpha[1]", "vol.beta[1]"])
        return total + features.sum() * np.log(self.n) / 2


def searched(results):
    """The results where the search for outliers ended."""
    return type(results)(results._origin, record_of(results).searched)


def every_type(seed):
    process = LongMemoryProcess(d=0.1, ar=[0.5])
    y = contaminate(process.generate_sample(N, rng=seed), "IO", at=30, size=12, process=process)
    y = contaminate(y, at=[10, 60, 61, 62, 130], size=[5, 9, 9, 9, -7])
    y[[20, 80, 81]] = np.nan
    return 50 + contaminate(y, "LS", at=100, size=12)


def many_small(seed):
    y = LongMemoryProcess(d=0.3).generate_sample(N, rng=seed)
    return contaminate(y, rate=0.1, scale=7, rng=seed)


def volatile(seed):
    innovations = garch(np.random.default_rng(seed).standard_t(4, 2 * N) * np.sqrt(0.5))
    return contaminate(fracint(innovations, 0.2), at=70, size=60)


def heavy(seed):
    return contaminate(fracint(np.random.default_rng(seed).standard_t(3, N), 0.25), at=9, size=40)


@pytest.mark.filterwarnings("ignore:.*at a bound")
@pytest.mark.parametrize(
    "make, seed", [(every_type, 0), (many_small, 0), (heavy, 1), (volatile, 1)]
)
def test_the_fit_has_the_documented_value_and_no_single_move_lowers_it(make, seed):
    y = make(seed)
    order = (1, 0) if make is every_type else (0, 0)
    results = ARFIMA(y, order=order).fit_constrained({"d": 0.1} if make is every_type else {})
    results = searched(results)
    table, criterion = results.outliers().table, Criterion(y, results)
    kinds, sizes = table["type"].to_dict(), table["size"][table["type"] == "LS"].to_dict()
    assert kinds
    value = criterion(kinds, sizes)
    assert results.mle_retvals["criterion"] == pytest.approx(value, abs=0.05)
    for time in np.flatnonzero(~np.isnan(y)).tolist():
        others = {t: kind for t, kind in kinds.items() if t != time}
        moves = [others | {time: kind} for kind in RATES if time or kind != "LS"]
        for move in (others, *moves):
            assert criterion(move, sizes) > value - 0.05, move


def test_the_cases_hold_every_type_and_every_feature():
    kinds = ARFIMA(every_type(0), order=(1, 0)).fit().outliers().table["type"]
    assert kinds[[30, 61, 100]].tolist() == ["IO", "AO", "LS"]
    learned = ARFIMA(volatile(1)).fit().innovation_params
    assert {"dist.nu", "vol.alpha[1]"} <= set(learned.index)
