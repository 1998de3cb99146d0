"""Tests on standardized residuals."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats
from statsmodels.stats.diagnostic import lilliefors
from statsmodels.tsa.stattools import acf, breakvar_heteroskedasticity_test

from lmrobust._types import FloatArray
from lmrobust.data.checks import choice, whole_number

_SHAPIRO_LIMIT = 5_000


def autocorrelations(residuals: FloatArray, lags: int, ranks: bool) -> FloatArray:
    """Autocorrelations from lag 1, over observed pairs. `ranks` need no finite variance."""
    values = stats.rankdata(residuals, nan_policy="omit") if ranks else residuals
    return acf(values, nlags=lags, fft=True, missing="conservative")[1:]


def observed(residuals: FloatArray) -> FloatArray:
    return residuals[~np.isnan(residuals)]


def can_test(residuals: FloatArray) -> bool:
    values = observed(residuals)
    return bool(values.size >= 5 and np.ptp(values) > 0)


def default_lags(residuals: FloatArray, season: int, fitted: int) -> int:
    count = observed(residuals).size
    return min(max(min(max(10, 2 * season), count // 5), fitted + 2), count - 2)


def serial_correlation(residuals: FloatArray, method: Any, lags: int, fitted: int) -> FloatArray:
    """Statistic and p-value at each lag. Each `fitted` parameter costs a degree of freedom."""
    method = choice(method or "ljungbox", "method", ("ljungbox", "boxpierce", "rank"))
    seen = ~np.isnan(residuals)
    n = int(seen.sum())
    lags = whole_number(lags, "lags", 1, n - 1)
    squares = autocorrelations(residuals, lags, method == "rank") ** 2
    pairs = np.array([max((seen[:-lag] & seen[lag:]).sum(), 1) for lag in range(1, lags + 1)])
    statistics = np.cumsum(n * squares * (1 if method == "boxpierce" else (n + 2) / pairs))
    freedom = np.arange(1, lags + 1) - fitted
    pvalues = np.where(freedom > 0, special.chdtrc(np.maximum(freedom, 1), statistics), np.nan)
    return np.stack((statistics, pvalues))


def normality(residuals: FloatArray) -> FloatArray:
    """Jarque-Bera statistic and p-value, skewness and kurtosis."""
    z = observed(residuals)
    z = (z - z.mean()) / z.std()
    skewness, kurtosis = z**2 @ z / z.size, z**2 @ z**2 / z.size
    statistic = z.size * (skewness**2 + (kurtosis - 3) ** 2 / 4) / 6
    return np.array([statistic, np.exp(-statistic / 2), skewness, kurtosis])


def heteroskedasticity(residuals: FloatArray, alternative: str, use_f: bool) -> FloatArray:
    """Ratio of the last third's variance to the first third's, and its p-value."""
    values = observed(residuals)
    third = max(round(values.size / 3), 2)
    result = breakvar_heteroskedasticity_test(values, third, alternative, use_f)
    return np.array(tuple(result)[:2], float).ravel()


def arch_lm(values: FloatArray, lags: int) -> tuple[float, float]:
    """Engle's test: n R² of the squares on their own lags."""
    windows = np.lib.stride_tricks.sliding_window_view(values**2, lags + 1)
    products = np.cov(windows.T)
    explained = products[-1, :-1] @ np.linalg.pinv(products[:-1, :-1]) @ products[:-1, -1]
    statistic = len(windows) * explained / max(products[-1, -1], 1e-300)
    return float(statistic), float(special.chdtrc(lags, statistic))


def table(residuals: FloatArray, lags: int, fitted: int, ranks: bool) -> pd.DataFrame:
    values = observed(residuals)
    fitted, arch_lags = min(fitted, lags - 1), min(lags, 12, max(values.size // 5, 1))
    rows = {
        "Ljung-Box": (
            *serial_correlation(residuals, "ljungbox", lags, fitted)[:, -1],
            "no correlation",
        )
    }
    if ranks:
        rank_test = serial_correlation(residuals, "rank", lags, fitted)[:, -1]
        rows["Rank Ljung-Box"] = (*rank_test, "no correlation")
    rows["Jarque-Bera"] = (*normality(residuals)[:2], "normal")
    rows["Shapiro-Wilk"] = (*stats.shapiro(values[:: -(-values.size // _SHAPIRO_LIMIT)]), "normal")
    rows["Lilliefors"] = (*tuple(lilliefors(values))[:2], "normal")
    rows["ARCH-LM"] = (*arch_lm(values, arch_lags), "constant variance")
    columns = dict(zip(("statistic", "pvalue", "null"), zip(*rows.values())))
    return pd.DataFrame(columns, pd.Index(list(rows), name="test"))
