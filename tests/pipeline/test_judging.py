"""Backtests: their origins, the interval score, the comparison of two, and the plot."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.sm_exceptions import EstimationWarning

from lmrobust import ARFIMA, LongMemoryProcess, backtest
from lmrobust.pipeline.diebold_mariano import diebold_mariano

Y = pd.Series(LongMemoryProcess(d=0.2).generate_sample(160, rng=50), name="$y_1$")
PLAN = {"horizon": 3, "start": 100, "refit": False, "method": "mle"}


@pytest.fixture(scope="module")
def test():
    return backtest(ARFIMA(Y), alpha=0.3, **PLAN)


def test_the_interval_score_is_a_sum_of_two_pinball_losses(test):
    def pinball(level, limit):
        miss = test.table["actual"] - test.table[limit]
        return np.maximum(level * miss, (level - 1) * miss)

    losses = (pinball(0.15, "lower") + pinball(0.85, "upper")) / 0.15
    assert_allclose(test.scores["interval_score"], losses.groupby(test.table["horizon"]).mean())


@pytest.mark.parametrize("loss, power", [("absolute", 1), ("squared", 2)])
def test_compare_is_a_paired_t_test_at_one_step_and_follows_the_paper_at_more(test, loss, power):
    found = test.compare(loss=loss)
    for h, rows in test.table.groupby("horizon"):
        own = rows["error"].abs().to_numpy() ** power
        naive = np.abs(rows["actual"].to_numpy() - Y[rows["origin"]].to_numpy()) ** power
        d, n = own - naive, len(rows)
        near = np.abs(np.subtract.outer(range(n), range(n))) < h
        stat = d.sum() / np.sqrt((d - d.mean()) @ near @ (d - d.mean()))
        stat *= np.sqrt((n + 1 - 2 * h + h * (h - 1) / n) / n)
        assert_allclose(found.loc[h, ["ratio", "stat"]], [own.mean() / naive.mean(), stat])
        if h == 1:
            assert_allclose(found.loc[1, ["stat", "pvalue"]], stats.ttest_rel(own, naive))


@pytest.mark.parametrize("overlap", [1, 6])
def test_two_equally_good_forecasters_are_told_apart_at_the_stated_rate(overlap):
    innovations = np.random.default_rng(51).normal(size=(2, 1500, 59 + overlap))
    errors = np.lib.stride_tricks.sliding_window_view(innovations, overlap, 2).sum(3)
    pvalues = np.array([diebold_mariano(d, overlap)[1] for d in abs(errors[0]) - abs(errors[1])])
    assert 0.03 < np.mean(pvalues < 0.05) < 0.08


def test_spells_of_being_the_better_are_not_taken_for_merit():
    rng = np.random.default_rng(52)
    spells = LongMemoryProcess(ar=[0.9]).generate_sample((500, 300), rng).T
    differences = 0.2 * spells + rng.normal(size=spells.shape)
    assert np.mean(stats.ttest_1samp(differences, 0, axis=1).pvalue < 0.05) > 0.25
    assert np.mean([diebold_mariano(d, 1)[1] < 0.05 for d in differences]) < 0.09
    assert np.mean([diebold_mariano(d + 0.5, 1)[1] < 0.05 for d in differences]) > 0.6


def test_two_backtests_are_compared_on_the_origins_of_both(test):
    other = backtest(ARFIMA(Y, order=(1, 0)), **PLAN | {"start": 110, "step": 3})
    one_way, back = test.compare(other), other.compare(test)
    assert_allclose(one_way["ratio"] * back["ratio"], 1)
    assert_allclose(one_way[["stat", "pvalue"]], back[["stat", "pvalue"]] * [-1, 1])
    assert test.compare(test).to_numpy().tolist() == [[1, 0, 1]] * 3
    with pytest.raises(ValueError, match="different values"):
        test.compare(backtest(ARFIMA(2 * Y), **PLAN | {"start": 155}))


def test_too_few_origins_give_no_test_and_say_so():
    with pytest.warns(EstimationWarning, match="too few origins to test horizons from 2"):
        found = backtest(ARFIMA(Y), **PLAN | {"start": 154}).compare()
    assert found["pvalue"].isna().tolist() == [False, True, True]


def test_origins_and_horizons_count_observed_times():
    y = Y.set_axis(pd.bdate_range("2021-01-04", periods=160))
    y.iloc[[149, 150, 153]] = np.nan
    table = backtest(ARFIMA(y), horizon=3, start=148, step=2, method="mle").table
    assert table["origin"].unique().tolist() == list(y.index[[147, 151, 154, 156]])
    assert table["time"][:3].tolist() == list(y.index[[148, 151, 152]])
    expected = ARFIMA(y[:148]).fit("mle").forecast(5)
    assert_allclose(table["forecast"][:3], expected.iloc[[0, 3, 4]], rtol=1e-6)


@pytest.mark.filterwarnings("ignore:The (last|fits gave)")
def test_without_a_refit_the_forecasts_are_those_of_append():
    y = Y.copy()
    y[152] += 12
    table = backtest(ARFIMA(y), horizon=1, start=150, refit=False).table
    results = ARFIMA(y[:150]).fit()
    expected = results.append(y[150:155]).get_forecast(1).summary_frame()
    assert_allclose(table.loc[5, ["forecast", "lower", "upper"]], expected.iloc[0, [0, 2, 3]])


def test_the_plot_draws_the_forecasts_of_a_horizon(test):
    ax = test.plot(horizon=2).axes[0]
    forecasts = test.table.query("horizon == 2")["forecast"]
    assert any(np.array_equal(line.get_ydata(), forecasts) for line in ax.lines)
    assert "2 steps ahead" in ax.get_title()
    with pytest.raises(ValueError, match="horizon"):
        test.plot(horizon=4)
    plt.close("all")
