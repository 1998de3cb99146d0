"""`dhf` and `hegy`."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from lmrobust._types import FloatArray
from lmrobust.data.checks import MIN_NOBS, affordable, choice, whole_number
from lmrobust.data.dataset import read_dataset
from lmrobust.data.values import observed_span, require_complete, require_variation
from lmrobust.unitroot.null_distributions import (
    LEVELS,
    PERCENTILES,
    percentiles_of,
    read_off,
    simulate,
)
from lmrobust.unitroot.result import UnitRootResult
from lmrobust.unitroot.seasonal_regressions import TRENDS, Regression, deterministic_basis

_LONGEST_SIMULATION = 3_000
_MAX_COST = 3e7


def _cost(regression: Regression, n: int) -> float:
    depth, terms = regression.s + regression.most_lags, regression.s * ("s" in regression.trend) + 2
    once = n * depth * (0.6 + 0.04 * terms) + 12 * depth**2 + 0.6 * depth**3
    return 25 * n + once * (1 if isinstance(regression.lags, int) else 2)


@lru_cache(maxsize=64)
def _null(regression: Regression, n: int, pattern: float) -> FloatArray:
    """Seasonal random walks that start from a fixed pattern, of size `pattern` times √n."""
    s = regression.s
    start = np.cos(2 * np.pi * np.arange(s) / s)
    start *= pattern * np.sqrt(n) / np.linalg.norm(start)

    def draw(count: int, rng: np.random.Generator) -> FloatArray:
        walks = start + rng.standard_normal((count, -(-n // s), s)).cumsum(1)
        return regression.statistics(walks.reshape(count, -1)[:, :n])

    return simulate(draw, _cost(regression, n), n + (s + regression.most_lags) ** 2)


def _starting_pattern(y: FloatArray, regression: Regression) -> float:
    """Without dummies, DHF's null depends on how far apart the seasons start. Rounded, to cache."""
    s = regression.s
    if regression.hegy or "s" in regression.trend:
        return 0.0
    excess = s * y[:s].var() / max((y[s:] - y[:-s]).var(), 1e-300) - (s - 1)
    return float(np.sinh(np.round(4 * np.arcsinh(min(np.sqrt(max(excess, 0) / y.size), 100))) / 4))


def _regression(hegy: bool, n: int, s: int, trend: Any, lags: Any) -> Regression:
    trend = choice(trend, "trend", TRENDS)
    terms = (s if hegy else 1) + (s if "s" in trend else "c" in trend) + ("t" in trend)
    room = (n - s - terms - 5) // 2
    if n < 3 * s or room < 0:
        raise ValueError(
            f"The series has too few seasons: it is too short for this test, with {n} observations "
            f"where s={s} needs {max(3 * s, s + terms + 5)}. Use a longer series."
        )
    if isinstance(lags, str):
        most = min(int(12 * (n / 100) ** 0.25), room // 2)
        return Regression(hegy, s, trend, choice(lags, "lags", ("aic", "bic")), most)
    count = whole_number(lags, "lags", 0, room)
    return Regression(hegy, s, trend, count, count)


def _test(
    hegy: bool, series: Any, s: Any, trend: Any, lags: Any, hypotheses: tuple[str, str]
) -> UnitRootResult:
    data = read_dataset(series)
    require_variation(data.y, MIN_NOBS)
    whole = pd.Series(data.y, data.timeline.index).iloc[observed_span(data.y)]
    y = require_complete(whole, "This test")
    regression = _regression(hegy, y.size, data.timeline.season(s), trend, lags)
    length = min(y.size, max(_LONGEST_SIMULATION, 30 * regression.s))
    affordable(
        _cost(regression, length), _MAX_COST, "The cost of this test", "Use a smaller s or lags."
    )
    basis = deterministic_basis(regression.trend, y.size, regression.s)
    rest = y - basis @ (basis.T @ y)
    try:
        if not np.abs(rest).max() > 1e-12 * np.abs(y).max():
            raise np.linalg.LinAlgError
        rest /= np.abs(rest).max()
        (statistics,), count = (
            regression.statistics(rest[None]),
            int(regression.chosen_lags(rest[None])[0]),
        )
    except np.linalg.LinAlgError:
        raise ValueError(
            "The series is deterministic, so it has no unit root to test for."
        ) from None
    null = _null(regression, length, _starting_pattern(rest, regression))
    statistics, of_pairs = np.split(statistics, [len(regression.names)])
    null, null_of_pairs = np.split(null, [len(regression.names)], 1)
    found = [
        read_off(null[:, i], value, i >= regression.t_count) for i, value in enumerate(statistics)
    ]
    percentiles = pd.DataFrame(percentiles_of(null), regression.names, list(PERCENTILES))
    stat = pd.Series(statistics, regression.names, name="stat")
    pvalue = pd.Series([p for p, _ in found], regression.names, name="pvalue")
    critical = pd.DataFrame([c for _, c in found], regression.names, list(LEVELS))
    if not hegy:
        percentiles = percentiles.loc["t"].rename(None)
        stat, pvalue, critical = (
            float(stat["t"]),
            float(pvalue["t"]),
            critical.loc["t"].rename(None),
        )
    chosen = "" if isinstance(regression.lags, int) else f" (by {regression.lags.upper()})"
    facts = [
        ("Series", data.label),
        ("No. Observations", str(y.size)),
        ("Season", str(regression.s)),
    ]
    facts += [("Terms", TRENDS[regression.trend]), ("Lags", f"{count}{chosen}")]
    title = "HEGY test" if hegy else "Dickey-Hasza-Fuller test"
    pairs = pair_pvalues = None
    if hegy:
        names = regression.names[regression.t_count : -2]
        pairs = pd.DataFrame(of_pairs.reshape(-1, 2), names, ["cos", "sin"])
        below = [read_off(each, t, False)[0] for each, t in zip(null_of_pairs.T, of_pairs)]
        pair_pvalues = pd.DataFrame(np.reshape(below, (-1, 2)), names, ["cos", "sin"])
        above = [read_off(each, t, True)[0] for each, t in zip(null_of_pairs.T, of_pairs)][1::2]
        pair_pvalues["sin"] = np.minimum(2 * np.minimum(pair_pvalues["sin"], above), 1.0)
    return UnitRootResult(
        stat,
        pvalue,
        critical,
        y.size,
        regression.s,
        count,
        None,
        title,
        facts,
        *hypotheses,
        pairs,
        pair_pvalues=pair_pvalues,
        percentiles=percentiles,
    )


def dhf(y: Any, s: int | None = None, trend: str = "c", lags: int | str = "aic") -> UnitRootResult:
    """Test for a seasonal unit root, as Dickey, Hasza and Fuller (1984).

    The statistic is the t ratio of y[t - s] in a regression of the seasonal difference.

    Parameters
    ----------
    y : array_like
        The series, with no gaps.
    %(s)s
    trend : {"c", "n", "ct", "cs", "cts"}
        Deterministic terms: c is a constant, t a trend, and s seasonal dummies.
    lags : "aic", "bic" or int
        The criterion that chooses the lagged seasonal differences, or their count.

    Returns
    -------
    %(test)s

    See Also
    --------
    hegy : A test at each seasonal frequency.

    Notes
    -----
    The null hypothesis is a seasonal random walk, perhaps with autoregressive short memory, and it
    is rejected for low values. The p-value is simulated at the series' length, for normal
    innovations. Additive outliers make it reject too often.

    References
    ----------
    %(Dickey, Hasza and Fuller 1984)s
    %(Zamprogno 2004)s

    Examples
    --------
    >>> from lmrobust import LongMemoryProcess, dhf
    >>> dhf(LongMemoryProcess(D=0.3, s=4).generate_sample(200, rng=0), s=4).pvalue < 0.01
    True
    """
    hypotheses = "the series has a seasonal unit root", "the series is stationary across seasons"
    return _test(False, y, s, trend, lags, hypotheses)


def hegy(y: Any, s: int | None = None, trend: str = "c", lags: int | str = "aic") -> UnitRootResult:
    """Test for a unit root at each seasonal frequency, as Hylleberg, Engle, Granger and Yoo (1990).

    The statistics are t ratios for ``"zero"`` and ``"pi"``, and F statistics for each pair of
    roots (``"2pi*1/4"``, …), for the ``"seasonal"`` roots together, and for ``"all"``.

    Parameters
    ----------
    y : array_like
        The series, with no gaps.
    %(s)s
    trend : {"c", "n", "ct", "cs", "cts"}
        Deterministic terms: c is a constant, t a trend, and s seasonal dummies.
    lags : "aic", "bic" or int
        The criterion that chooses the lagged seasonal differences, or their count.

    Returns
    -------
    %(test)s

    See Also
    --------
    dhf : One test of all the roots.

    Notes
    -----
    The seasonal difference is regressed on lagged filters of the series, each of which keeps the
    unit root at one frequency. A coefficient of zero means that root. The p-values are simulated at
    the series' length, for a seasonal random walk with normal innovations.

    References
    ----------
    %(Hylleberg, Engle, Granger and Yoo 1990)s
    %(Zamprogno 2004)s

    Examples
    --------
    >>> from lmrobust import LongMemoryProcess, hegy
    >>> walk = LongMemoryProcess(d=1).generate_sample(200, rng=0)
    >>> (hegy(walk, s=4).pvalue < 0.01)[["zero", "seasonal"]].tolist()
    [False, True]
    """
    hypotheses = (
        'the series has a unit root at the frequency of the row ("seasonal" and "all" are joint)',
        "it has none there. The t ratios reject when low, and the F statistics when high",
    )
    return _test(True, y, s, trend, lags, hypotheses)
