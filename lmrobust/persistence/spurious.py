"""`spurious_memory`."""

from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray
from lmrobust.data.checks import count_or_exponent, real_number
from lmrobust.estimators.gap_filling import completions
from lmrobust.estimators.memory_slopes import whittle_slope
from lmrobust.inference.estimate import Options
from lmrobust.inference.lattice import FOR_THE_MEMORY
from lmrobust.likelihood.specification import Specification
from lmrobust.likelihood.spectral_criteria import Grid, all_harmonics
from lmrobust.models.arfima import ARFIMA
from lmrobust.models.base import Handle
from lmrobust.persistence.cleaning import Question, cleaned
from lmrobust.spectra.estimates import Periodogram
from lmrobust.unitroot.null_distributions import LEVELS, read_off, simulate
from lmrobust.unitroot.result import UnitRootResult

_FEWEST = 10  # ordinates
_DRAWS = 5  # into the gaps: an odd number, so that one of them gives the median statistic
_SETTLED = 5_000  # ordinates, beyond which the null distribution moves by under its own error
_SPARE_MEMORY = 0.1  # two standard errors of the apparent d, at 100 ordinates
_MOST_ARMA = 0.95  # a root nearer to 1 would imitate the shifts


def _statistics(ordinates: FloatArray, trim: float) -> tuple[FloatArray, FloatArray]:
    """For each row, the local Whittle d, and the largest partial sum of its score."""
    m = ordinates.shape[1]
    logs = np.log(np.arange(1, m + 1))
    memory, centred = whittle_slope(ordinates, -2 * logs), logs - logs.mean()
    z = ordinates * np.exp(2 * memory[:, None] * centred)
    sums = np.cumsum(centred * (z / z.mean(1, keepdims=True) - 1), 1)
    return memory, np.abs(sums[:, max(int(np.ceil(trim * m - 1e-9)), 1) - 1 :]).max(
        1
    ) / np.linalg.norm(centred)


@lru_cache(maxsize=32)
def _null(m: int, trim: float) -> FloatArray:
    def draw(count: int, rng: np.random.Generator) -> FloatArray:
        return _statistics(rng.standard_exponential((count, m)), trim)[1]

    return simulate(draw, 100 * m, m)


def _whittle(
    grid: Grid, ordinates: FloatArray, orders: tuple[int, ...], shifts: bool, most: float
) -> tuple[float, FloatArray]:
    """Whittle's minimum over d, an AR term, an MA term, and the log of the shifts' weight."""
    weights, cos, gains = grid.weights, np.cos(grid.freqs), grid.lag_gains[0]
    extra = -2 * np.log(grid.freqs) - np.log(grid.n) if shifts else np.full(cos.size, -np.inf)

    def criterion(x: FloatArray) -> tuple[float, FloatArray]:
        d, ar, ma, log_theta = x
        below, above = 1 - 2 * ar * cos + ar**2, 1 + 2 * ma * cos + ma**2
        own = d * gains + np.log(above / below)
        logs = np.logaddexp(own, log_theta + extra)
        ratios, share = ordinates * np.exp(-logs), np.exp(own - logs)
        mean = ratios @ weights / grid.total
        slopes = share * np.stack((gains, 2 * (cos - ar) / below, 2 * (cos + ma) / above))
        gradient = np.vstack((slopes, 1 - share)) @ (weights * (1 - ratios / mean))
        return grid.total * np.log(mean) + logs @ weights, gradient

    bounds = [(-0.49, most), *((-_MOST_ARMA * k, _MOST_ARMA * k) for k in orders), (-12, 12)]
    starts = [(0.2, 0, 0, 0), (-0.2, 0.8, 0, 0), (0.7, 0, -0.7, -4), (0.0, 0, 0, 3)]
    low, high = np.transpose(bounds)
    found = [
        optimize.minimize(criterion, np.clip(start, low, high), jac=True, bounds=bounds)
        for start in starts
    ]
    best = min(found, key=lambda each: each.fun)
    return float(best.fun), best.x


def _short_memory(grid: Grid, ordinates: FloatArray, apparent: float) -> tuple[float, float]:
    """The AR and MA term. AIC picks them beside a term for shifts, which they could soak up.

    So could d near 1 with an MA root near 1. So d is stationary, unless the `apparent` one is not.
    """
    most = max(0.49, apparent + _SPARE_MEMORY)
    orders = min(
        product((0, 1), repeat=2),
        key=lambda pq: _whittle(grid, ordinates, pq, True, most)[0] + sum(pq),
    )
    ar, ma = _whittle(grid, ordinates, orders, False, most)[1][1:3]
    return float(ar), float(ma)


def _outcome(
    y: FloatArray, spec: Specification, m: int, trim: float, prewhiten: bool
) -> tuple[float, float, float, float]:
    """W, d, and the AR and MA term that were taken out, for a complete series."""
    harmonics, ar, ma = all_harmonics(spec, y.size), 0.0, 0.0
    ordinates = Periodogram()(y, harmonics) + 1e-300
    if prewhiten:
        grid, starts = Grid.coarse(spec, y.size, harmonics)
        apparent = float(_statistics(ordinates[None, :m], trim)[0][0])
        ar, ma = _short_memory(grid, np.add.reduceat(ordinates, starts) / grid.weights, apparent)
        wave = np.exp(2j * np.pi * harmonics / y.size)
        ordinates = ordinates * np.abs((1 - ar * wave) / (1 + ma * wave)) ** 2
    memory, stat = _statistics(ordinates[None, :m], trim)
    return float(stat[0]), float(memory[0]), ar, ma


def spurious_memory(
    y: Any, bandwidth: float = 0.7, trim: float = 0.02, prewhiten: bool = True
) -> UnitRootResult:
    """Test true long memory against level shifts or a smooth trend (Qu 2011).

    Those raise only the very lowest frequencies. The statistic W measures how far the low
    frequencies stray from the power law that local Whittle fits to all of them.

    Parameters
    ----------
    y : array_like
        The series. NaN means not observed: gaps get five seeded draws, and the median W counts.
    bandwidth : int or float
        Ordinates to use: a count, or an exponent of n below 1.
    trim : float
        The share of them, from the lowest, at which no partial sum may end.
    prewhiten : bool
        Whether to take out additive outliers, an AR term and an MA term first. Each can fool the
        test otherwise.

    Returns
    -------
    %(test)s

    Notes
    -----
    W is the largest partial sum of local Whittle's score, over the frequencies from the lowest. The
    null hypothesis is a stationary series with true long memory, and large values reject it.

    References
    ----------
    %(Qu 2011)s

    Examples
    --------
    >>> from lmrobust import LongMemoryProcess, contaminate, spurious_memory
    >>> y = LongMemoryProcess().generate_sample(1000, rng=0)
    >>> spurious_memory(contaminate(y, "LS", at=[300, 700], size=[2, -1])).pvalue < 0.01
    True
    """
    setup, trim = Handle(ARFIMA(y)).setup, real_number(trim, "trim", 0, 0.5)
    if not isinstance(prewhiten, bool | np.bool_):
        raise TypeError(f"prewhiten must be True or False, not {prewhiten!r}.")
    label, spec, given = setup.data.label, setup.spec, setup.data.y[setup.span]
    missing, aside = int(np.isnan(given).sum()), 0
    if prewhiten:
        with single_blas():
            series = cleaned(setup.data, Question("c", FOR_THE_MEMORY, sees_shifts=True))
        setup, aside = Handle(ARFIMA(series.y)).setup, given.size - missing - series.observed
    sample = setup.scaling({}).sample
    n, harmonics = sample.n, all_harmonics(spec, sample.n)
    if harmonics.size < _FEWEST:
        raise ValueError(f"The series is too short for this test. Give over {2 * _FEWEST} values.")
    m = count_or_exponent(bandwidth, "bandwidth", n, _FEWEST, harmonics.size)
    if np.nanargmax(sample.y) > np.nanargmin(sample.y):
        # Turned so that the highest value comes first: y and −y then get the same draws.
        sample = replace(sample, y=-sample.y, filled=-sample.filled)
    with single_blas():
        # A mean of the draws' periodograms would have another distribution, so each gets a test.
        draws = completions(sample, spec, Options())[:_DRAWS]
        outcomes = sorted(_outcome(series, spec, m, trim, prewhiten) for series in draws)
    stat, memory, ar, ma = outcomes[len(outcomes) // 2]
    facts = [("Series", label), ("No. Observations", str(n)), ("Ordinates", str(m))]
    if missing:
        facts += [("Missing", str(missing))]
    if prewhiten:
        facts += [("Outliers set aside", str(aside))]
        facts += [("AR taken out", f"{ar + 0.0:.3f}"), ("MA taken out", f"{ma + 0.0:.3f}")]
    pvalue, critical = read_off(_null(min(m, _SETTLED), trim), stat, upper=True)
    facts += [("Trim", f"{trim:g}"), ("Estimate of d", f"{memory:.4f}")]
    hypotheses = (
        "the memory is real, with one d at all the low frequencies",
        "level shifts or a smooth trend make some or all of the apparent memory",
    )
    title, values = "Qu's test against spurious long memory", pd.Series(critical, list(LEVELS))
    return UnitRootResult(
        stat, pvalue, values, n, 1, None, memory, title, facts, *hypotheses, _name="W"
    )
