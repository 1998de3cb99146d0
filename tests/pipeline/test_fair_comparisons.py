"""Backtests with a window or few fits, and against forecasts that were made elsewhere."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lmrobust import ARFIMA, FCVAR, AutoARFIMA, LongMemoryProcess, backtest, backtest_many

LOGS = pd.Series(
    LongMemoryProcess(d=0.3).generate_sample(160, rng=0), pd.date_range("2020-01-01", periods=160)
)
PLAN = {"horizon": 2, "start": 120, "step": 3, "method": "mle"}


@pytest.fixture(scope="module")
def test():
    return backtest(ARFIMA(np.exp(LOGS), box_cox=0), refit=False, bias_adjust=True, **PLAN)


def test_a_window_is_fitted_every_so_many_origins_and_filtered_between():
    table = backtest(ARFIMA(LOGS), window=80, refit=10, **PLAN).table
    first, second = (ARFIMA(LOGS[end - 80 : end]).fit("mle") for end in (120, 150))
    for row, results in ((0, first), (18, first.append(LOGS[120:147])), (20, second)):
        wanted = results.get_forecast(2).summary_frame().iloc[:, [0, 2, 3]]
        assert_allclose(table[["forecast", "lower", "upper"]][row : row + 2], wanted, 1e-6)


@pytest.mark.parametrize("kind", [AutoARFIMA, FCVAR])
def test_values_before_the_window_change_no_forecast(kind):
    data = pd.DataFrame({"x": LOGS, "y": LOGS[::-1].to_numpy()}) if kind is FCVAR else LOGS
    other = data.copy()
    other[:70] *= 3
    plan = {"horizon": 2, "start": 150, "step": 5, "refit": False, "window": 80}
    one, two = (backtest(kind(each), **plan).table["forecast"] for each in (data, other))
    assert one.equals(two)


def test_a_panel_takes_the_same_plan():
    plan = {"horizon": 1, "refit": 2, "window": 50, "method": "mle"}
    many = backtest_many(ARFIMA, LOGS.to_frame("y"), windows=3, **plan)
    assert many["y"].table.equals(backtest(ARFIMA(LOGS), start=-3, **plan).table)


@pytest.mark.parametrize("keys", [["origin", "horizon"], ["time", "horizon"], ["origin", "time"]])
def test_outside_forecasts_are_matched_by_their_times(test, keys):
    outside = test.table[keys].assign(forecast=test.table["naive"])[::-1]
    from_a_file = pd.read_csv(io.StringIO(outside.to_csv(index=False)))
    for other in (outside, outside.set_index(keys), from_a_file):
        assert_allclose(test.compare(other), test.compare("naive"))


def test_qlike_is_the_normal_likelihood_of_a_variance(test):
    found = test.compare(loss="qlike")
    by_hand = test.compare(loss=lambda actual, forecast: np.log(forecast) + actual / forecast)
    assert_allclose(found[["stat", "pvalue"]], by_hand[["stat", "pvalue"]])
    fit = ARFIMA(np.exp(LOGS[:120]), box_cox=0).fit("mle")
    assert_allclose(test.table["forecast"][:2], fit.forecast(2, bias_adjust=True))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: x.compare(x.table[["forecast", "horizon"]]), "two of 'origin'"),
        (lambda x: x.compare(pd.concat([x.table] * 2)), "repeat"),
        (lambda x: x.compare(x.table.assign(actual=1.0)), "different values"),
        (lambda x: x.compare(x.table.assign(forecast=-1.0), "qlike"), "above zero"),
        (lambda x: x.compare(loss=lambda actual, forecast: 1.0), "for each forecast"),
        (lambda x: backtest(ARFIMA(LOGS), refit=-1, **PLAN), "refit"),
    ],
)
def test_bad_input_names_its_cause(test, call, message):
    with pytest.raises(ValueError, match=message):
        call(test)
