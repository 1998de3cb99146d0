"""A backtest between fits, against `append` and `get_forecast` at each origin."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import garch

from lmrobust import ARFIMA, L1ARMA, SARFIMA, LongMemoryProcess, backtest
from lmrobust.forecasting import origins

START, N, STEPS = 150, 200, 4
COLUMNS = ["forecast", "lower", "upper"]
X = np.random.default_rng(5).normal(size=(N, 1))


def series(draw=None, **process):
    return LongMemoryProcess(**process).generate_sample(N, np.random.default_rng(1), draw)


def damaged(y):
    y = y.copy()
    y[[20, 90, 148, 160, 161, 183]] = np.nan
    y[166] += 15
    y[175:] += 12
    return y


def one_at_a_time(make, y, exog, table, bias_adjust, method):
    def rows(start, stop):
        return None if exog is None else exog[start:stop]

    results, known = make(y[:START], rows(0, START)).fit(method), START
    for origin, times in table.groupby("origin")["time"]:
        if origin + 1 > known:
            results = results.append(y[known : origin + 1], rows(known, origin + 1))
        known, steps = origin + 1, times.max() - origin
        forecast = results.get_forecast(steps, rows(known, known + steps), bias_adjust=bias_adjust)
        yield np.column_stack((forecast.predicted_mean, forecast.conf_int()))[times - known]


def both(make, y, exog=None, bias_adjust=False, method=None, step=2):
    plan = {"horizon": STEPS, "start": START, "step": step, "refit": False}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        table = backtest(make(y, exog), bias_adjust=bias_adjust, method=method, **plan).table
        slow = np.vstack(list(one_at_a_time(make, y, exog, table, bias_adjust, method)))
    return table[COLUMNS].to_numpy(), slow


@pytest.mark.parametrize(
    ("make", "y", "options"),
    [
        (ARFIMA, series(d=0.3), {}),
        (ARFIMA, damaged(series(d=0.3)) + X[:, 0], {"exog": X, "step": 1}),
        (lambda *a: ARFIMA(*a, (1, 0), "ct"), damaged(series(d=1.1)), {"method": "mle"}),
        (lambda *a: SARFIMA(*a, s=4), series(d=0.2, D=0.8, s=4), {"method": "gph_t"}),
        (lambda *a: ARFIMA(*a, box_cox=0), np.exp(series(d=0.4)), {"bias_adjust": True}),
    ],
)
def test_it_gives_the_numbers_of_append(make, y, options, monkeypatch):
    monkeypatch.setattr(origins, "_STRETCH", 16)
    fast, slow = both(make, y, **options)
    assert_allclose(fast, slow, 1e-6, 1e-6)


def volatile(n):
    return garch(np.random.default_rng(3).standard_t(4, n) * 0.75)


@pytest.mark.parametrize("make", [ARFIMA, L1ARMA])
def test_simulated_limits_agree_within_their_error(make):
    """Each is up to 1% of the width from the quantiles of 400,000 paths."""
    y = series(volatile, d=0.3)
    fast, slow = both(make, y, step=4)
    assert_allclose(fast[:, 0], slow[:, 0], 1e-6, 1e-6)
    misses = np.abs(fast - slow).max(1) / np.ptp(slow, axis=1)
    assert misses.mean() < 0.01
    assert misses.max() < 0.025


@pytest.mark.parametrize("draw", [None, volatile])
@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.EstimationWarning")
def test_it_cannot_see_ahead(draw):
    y, plan = series(draw, d=0.3), {"horizon": STEPS, "start": START, "refit": False}
    y[[100, 160]] = np.nan
    other = y.copy()
    other[188:] = 1e4 + 50 * np.random.default_rng(0).standard_normal(N - 188)
    first, second = (backtest(ARFIMA(each), **plan).table for each in (y, other))
    early = first["origin"] < 188
    assert_allclose(first[early][COLUMNS], second[early][COLUMNS], 1e-9)
    assert not np.allclose(first[~early]["upper"], second[~early]["upper"])
