"""The null distribution of the rank test, by seeded simulation. `trends` is p less the rank."""

from functools import lru_cache

import numpy as np
from scipy import stats

from lmrobust._types import FloatArray
from lmrobust.multivariate.estimation import estimated
from lmrobust.multivariate.structure import Deterministic, Structure
from lmrobust.process.filters import convolve, fractional_weights
from lmrobust.unitroot.null_distributions import read_off, simulate

_LONGEST = 1_000  # rows of a simulation: with more, the distribution hardly changes
_REFITTED, _FEWEST_REFITS = 240, 30  # series in all, and samples: many trends vary less
_LIMIT_STEP, _REFIT_STEP = 0.02, 0.1  # to which b is rounded, so that a simulation is used again


@lru_cache(maxsize=128)
def _of_the_limit(trends: int, b: float, n: int, drift: bool) -> FloatArray:
    """The trace statistic of innovations on their fractional Brownian motion and a constant.

    That is the limit which MacKinnon and Nielsen (2014) tabulate. These weights give the motion its
    exact variance at each of the `n` times. With a `drift`, time takes the constant's place, and
    its own fractional difference is taken out of all, as in Johansen's restricted trend.
    """
    weights = np.append(0.0, np.sqrt(np.diff(np.arange(n) ** (2 * b - 1))))
    time = np.arange(1.0, n + 1) / n
    slope = time ** (1 - b) / np.linalg.norm(time ** (1 - b))

    def draw(count: int, rng: np.random.Generator) -> FloatArray:
        noise = rng.standard_normal((count, trends, n))
        fixed = np.broadcast_to(time**drift, (count, 1, n))
        regressors = np.concatenate((convolve(weights, noise), fixed), 1)
        if drift:
            regressors -= (regressors @ slope)[..., None] * slope
        products = regressors @ noise.transpose(0, 2, 1)
        explained = np.linalg.solve(regressors @ regressors.transpose(0, 2, 1), products)
        return (products * explained).sum((1, 2))

    return simulate(draw, 100.0 * n * trends, n * trends)


@lru_cache(maxsize=256)
def _moments_of_refits(
    trends: int, b: float, n: int, lags: int, drift: bool
) -> tuple[float, float]:
    """The mean and variance of the statistic itself, on independent fractional noises."""
    shape = max(_REFITTED // trends, _FEWEST_REFITS), trends, n
    samples = convolve(fractional_weights(-b, n), np.random.default_rng(0).standard_normal(shape))
    found, structure = [], Structure(lags, trends, deterministic=Deterministic(drift))
    for y in samples:
        null, full = (estimated(y, structure.at_rank(rank)).data.llf for rank in (0, trends))
        found.append(2 * max(full - null, 0.0))
    return float(np.mean(found)), float(np.var(found, ddof=1))


def pvalue_and_critical(
    statistic: float, trends: int, b: float, n: int, structure: Structure, level: float
) -> tuple[float, float]:
    """Below b = ½ the limit is χ², but it rejects far too often: the rank can stand in for d."""
    n, drift = min(n, _LONGEST), structure.deterministic.drift
    if b > 0.5:
        null = _of_the_limit(trends, max(_LIMIT_STEP * round(b / _LIMIT_STEP), 0.51), n, drift)
        return read_off(null, statistic, upper=True)[0], float(np.quantile(null, 1 - level))
    rounded = _REFIT_STEP * max(round(b / _REFIT_STEP), 1)
    mean, variance = _moments_of_refits(trends, rounded, n, structure.lags, drift)
    gamma = stats.gamma(mean**2 / variance, scale=variance / mean)
    return float(gamma.sf(statistic)), float(gamma.isf(level))
