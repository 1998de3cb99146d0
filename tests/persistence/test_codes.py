"""Codes and fill values give the result of NaN, and a part of each year may be missing."""

import numpy as np
import pandas as pd
import pytest
from kinds import reopened
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import EstimationWarning

from lmrobust import ARFIMA, AutoARFIMA, hurst, memory_break, trend_test
from lmrobust.outliers.screen import not_measured

STEPS = np.arange(216)
TRUTH = pd.Series(
    15 + 0.01 * STEPS + 8 * np.sin(np.pi * STEPS / 6), pd.date_range("1990", periods=216, freq="MS")
)
Y = (TRUTH + np.random.default_rng(36).normal(size=216))[:204]
CALLS = {
    "hurst": lambda y: hurst(y).conf_int(),
    "trend_test": lambda y: trend_test(y).conf_int(),
    "memory_break": lambda y: [(found := memory_break(y)).before, found.pvalue],
    "AutoARFIMA": lambda y: AutoARFIMA(y).fit().get_forecast(12).summary_frame(),
}
SPOILED = {
    "a run": dict.fromkeys(range(100, 114), -999),
    "zeros, once 100 is added": dict.fromkeys(range(40, 60), -100),
    "two fills": {50: 1e20, 130: -9.97e36},
    "fills at the start": dict.fromkeys(range(90), 1e20),
    "a fill and a run": dict.fromkeys(range(20, 30), -200) | {150: 1e20},
}


@pytest.mark.parametrize("spoiled", SPOILED)
@pytest.mark.parametrize("call", CALLS)
def test_codes_give_the_result_of_nan(call, spoiled):
    coded, gaps = Y.copy(), Y.copy()
    coded.iloc[list(SPOILED[spoiled])] = list(SPOILED[spoiled].values())
    gaps.iloc[list(SPOILED[spoiled])] = np.nan
    assert_allclose(CALLS[call](coded + 100), CALLS[call](gaps + 100), rtol=1e-9)


def test_an_automatic_fit_reports_its_codes_and_takes_later_ones_as_gaps():
    y = Y.mask((STEPS[:204] >= 100) & (STEPS[:204] < 114), -999)
    y.iloc[30] *= 30
    results = reopened(AutoARFIMA(y[:-2]).fit())
    report = results.outliers()
    assert list(report.table.index) == list(y.index[[30, *range(100, 114)]])
    assert_allclose(report.adjusted[100:114], TRUTH[100:114], atol=1.5)
    assert "14 of the values (-999)" in str(results.summary())
    with pytest.warns(EstimationWarning, match="-999.*keep="):
        later = results.append([y.iloc[-2], -999])
    assert_allclose(later.forecast(3), results.append([y.iloc[-2], np.nan]).forecast(3))
    assert y.index[105] not in AutoARFIMA(y).fit(keep=slice(100, 114)).outliers().table.index


def test_robust_false_uses_every_value():
    assert "far from all" not in str(trend_test(Y.mask(Y > 24, 1e6), robust=False).summary())
    assert "far from all" in str(trend_test(Y.mask(Y > 24, 1e6)).summary())


RNG = np.random.default_rng(0)


@pytest.mark.parametrize(
    "y",
    [
        RNG.standard_cauchy(5_000),
        np.exp(np.arange(60) ** 2 / 100),
        np.where(RNG.random(300) < 0.9, 1e-9 * RNG.random(300), RNG.gamma(1, 5, 300)),
        np.where(RNG.random(300) < 0.98, RNG.integers(0, 2, 300), 5_000.0),
        np.append(RNG.normal(200, 5, 100), np.zeros(8)),
    ],
    ids=["Cauchy", "hyperinflation", "drizzle", "few values", "sales that stopped"],
)
def test_real_extremes_are_no_codes(y):
    assert not not_measured(y).any()


@pytest.mark.parametrize("missing", [[1], [12, 1, 2], [11, 12, 1, 2], [10, 11, 12, 1, 2, 3]])
def test_months_that_are_always_missing_cost_neither_the_trend_nor_the_season(missing):
    y = Y.mask(Y.index.month.isin(missing))
    assert trend_test(y).slope == pytest.approx(0.01, abs=0.003) and trend_test(y).pvalue < 0.05
    level = y - 0.01 * STEPS[:204]
    assert abs(hurst(level).estimate - 0.5) < 0.15 and memory_break(y).pvalue > 0.01
    forecast = AutoARFIMA(y).fit().get_forecast(12).summary_frame()
    seen = ~forecast.index.month.isin(missing)
    assert_allclose(forecast["mean"][seen], TRUTH[-12:][seen], atol=1.5)
    assert TRUTH[-12:].between(forecast["mean_ci_lower"], forecast["mean_ci_upper"]).all()


def test_too_many_harmonics_for_the_months_seen_are_named():
    with pytest.raises(ValueError, match="fewer harmonics"):
        ARFIMA(Y.mask(Y.index.month > 9), harmonics={12: 6})


def test_a_weekday_that_is_always_nan_keeps_the_weekly_pattern():
    days = pd.date_range("2021-01-04", periods=210)
    truth = pd.Series(np.resize([30.0, 12, 25, 10, 28, 14, np.nan], 210), days)
    y = truth + np.random.default_rng(0).normal(size=210)
    results = reopened(AutoARFIMA(y[:-14]).fit()).append(y[-14:-7])
    forecast = results.forecast(6)
    assert_allclose(reopened(results.best).forecast(6), truth[-7:-1], atol=1.5)
    assert_allclose(forecast, truth[-7:-1], atol=1.5)
    assert trend_test(y).pvalue > 0.05 and abs(hurst(y).estimate - 0.5) < 0.15
