"""The steps of a paper with the FCVAR: its choices, hypotheses, new rows and backtests."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from reference import fcvar_matrices, fcvar_sample, garch, real_data
from scipy import optimize, stats

import lmrobust
from lmrobust import FCVAR, backtest, select_coint_rank, select_lags

PI = np.outer([-0.6, 0.3], [1, -1])
TIME = np.arange(300)[:, None]


def sample(n=300, seed=0, d=0.8, pi=PI, gammas=(), noise=None):
    noise = np.random.default_rng(seed).normal(size=(n, len(pi))) if noise is None else noise
    index = pd.period_range("1980-01", periods=len(noise), freq="M")
    return pd.DataFrame(5 + fcvar_sample(noise, d, d, pi, gammas), index, list("xyz")[: len(pi)])


def test_canadian_voting_has_the_published_table_of_lags():
    """At three lags, a higher maximum is explosive."""
    found = select_lags(real_data("canada_voting"), 3, method="mle")
    assert_allclose(found.table["llf"], [413.97, 442.47, 452.77, 456.42], atol=0.006)
    assert found.table.loc[3, "d"] == pytest.approx(0.676, abs=1e-3)
    assert found.table.loc[2, "lr_pvalue"] == pytest.approx(stats.chi2.sf(20.6, 9), rel=0.01)
    assert found.k_ar_diff == FCVAR(real_data("canada_voting")).fit("mle").k_ar_diff == 1


def test_canadian_voting_has_the_published_likelihood_ratios():
    results = FCVAR(real_data("canada_voting"), 2).fit("mle")
    tests = results.lr_test({"d": 1}), results.test_beta(["lib"]), results.test_alpha("ir_can")
    assert_allclose([test.stat for test in tests], [18.295, 13.557, 0.633], atol=1e-3)
    assert [test.df for test in tests] == [1, 1, 1]
    assert tests[1].restricted.beta[:2, 0].tolist() == [0, 1]
    assert tests[2].restricted.bse["alpha.ir_can.ec1"] == tests[2].restricted.alpha[1, 0] == 0
    assert results.test_beta(np.eye(3)[:, 1:]).stat == pytest.approx(tests[1].stat)


@pytest.mark.parametrize("gammas", [[], [0.5 * np.eye(2)]])
def test_the_data_choose_the_lags_and_no_more(gammas):
    results = FCVAR(sample(400, gammas=gammas)).fit()
    assert (results.k_ar_diff, results.trend, results.harmonics) == (len(gammas), "c", {})
    assert "no drift, no fixed season" in results.summary().notes[0]


@pytest.mark.parametrize(
    ("added", "told"),
    [(TIME * [1, 0.6], "a drift"), (4 * np.sin(TIME * np.pi / 6), "1 pair of harmonics")],
    ids=["drifts", "season"],
)
@pytest.mark.parametrize("dated", [True, False])
def test_walks_that_share_a_drift_or_a_season_are_not_cointegrated(added, told, dated):
    data = sample(d=1, pi=0 * PI) + added
    found = select_coint_rank(data if dated else data.to_numpy(), method="mle")
    assert found.rank == 0 and told in " ".join(found.summary().notes)
    assert select_coint_rank(data, 0, trend="c", s=1, method="mle").table.loc[0, "stat"] > 15


def test_a_short_sample_is_not_fitted_by_vast_lags_at_no_memory():
    """Johansen and Juselius's 55 quarters. With two lags, d = 0.01 gains 48 in log-likelihood."""
    data = sm.datasets.danish_data.load_pandas().data[["lrm", "lry", "ibo", "ide"]]
    results = FCVAR(data).fit("mle")
    assert results.k_ar_diff == 0 and results.params["d"] > 0.8


def test_short_walks_seldom_get_a_lag():
    """Though plain BIC often gives one."""
    walks = np.random.default_rng(0).normal(size=(8, 50, 4)).cumsum(1)
    found = [select_lags(each, trend="ct", method="mle") for each in walks]
    plain = sum(each.table["bic"].argmin() > 0 for each in found)
    assert sum(each.k_ar_diff > 0 for each in found) <= 1 < plain


@pytest.mark.parametrize("seed", [11, 12])
def test_a_drift_that_only_the_full_rank_wants_makes_no_relation(seed):
    data = sample(400, seed, pi=0 * PI, gammas=[0.4 * np.eye(2)])
    assert FCVAR(data, coint_rank=2).fit("mle").trend == "ct"
    assert select_coint_rank(data, 0, trend="ct", method="mle").rank == 1
    assert select_coint_rank(data, method="mle").rank == 0


def test_a_peak_in_every_december_is_a_season_and_no_outlier():
    data = sample() + (TIME % 12 == 11) * [12, 0]
    data.iloc[100, 1] = -9999
    results = FCVAR(data, 0).fit()
    assert results.outliers().table["series"].to_dict() == {data.index[100]: "y"}
    assert results.forecast(13)["x"].diff().iloc[11] == pytest.approx(12, abs=1)


def test_a_restricted_fit_with_a_drift_and_a_season_is_the_top_of_the_dense_likelihood():
    data = sample(80, 1, pi=np.outer([-0.6, 0.3, 0], [1, -1, 0])) * [1, 20, 0.1] + 0.1 * TIME[:80]
    both = FCVAR(data, 0, trend="ct", s=2).fit("mle").test_beta([20, -1, 0]).restricted
    both = both.test_alpha([[1, 0], [-10, 0], [0, 1]]).restricted
    design = np.hstack((TIME[:80] ** 0, TIME[:80], (-1.0) ** TIME[:80]))

    def loss(x):
        pi = np.outer([x[1], -10 * x[1], x[2]], [1, -0.05, 0])
        y = np.ravel(data - design @ x[3:].reshape(3, 3))
        errors = (fcvar_matrices(80, x[0], x[0], pi, ()) @ y).reshape(80, 3)
        return 40 * np.linalg.slogdet(2 * np.pi * np.e * errors.T @ errors / 80)[1]

    ours = np.r_[both.params["d"], both.alpha[[0, 2], 0], both.params.iloc[2:11]]
    assert loss(ours) == pytest.approx(-both.llf, abs=1e-7)
    assert optimize.minimize(loss, ours, options={"maxiter": 2}).fun > -both.llf - 1e-4
    assert both.aic == pytest.approx(2 * 12 - 2 * both.llf)


@pytest.mark.parametrize("gaps", [False, True])
def test_the_interval_of_d_ends_where_its_test_rejects(gaps):
    noise = np.random.default_rng(1).normal(size=(400, 2))
    data = sample(noise=noise * (garch(noise[:, 0]) / noise[:, 0])[:, None])
    data.iloc[5 :: 9 if gaps else 999, 0] = np.nan
    results = FCVAR(data, 0).fit("mle", cov_type="robust")
    for limit in results.conf_int().loc["d"]:
        assert results.lr_test({"d": limit}).pvalue == pytest.approx(0.05, abs=0.004)
    for name in ("alpha.y.ec1", "level.x"):
        assert results.conf_int(results.pvalues[name]).loc[name, 0] == pytest.approx(0, abs=1e-6)


def test_a_bad_value_does_not_move_a_test():
    clean = sample(pi=np.outer([-0.6, 0], [1, -1]))
    dirty = clean + (TIME % 50 == 7) * [0, 12]
    wanted, found = FCVAR(clean, 0).fit("mle"), FCVAR(dirty, 0).fit()
    assert found.test_alpha("y").pvalue == pytest.approx(wanted.test_alpha("y").pvalue, abs=0.15)
    assert FCVAR(dirty, 0).fit("mle").test_alpha("y").pvalue < 0.01
    assert found.test_alpha("x").pvalue < 1e-6


def test_new_rows_are_filtered_at_the_fitted_parameters(tmp_path):
    data = sample() + 0.3 * TIME + np.sin(TIME * np.pi / 6) * [3, 2]
    data.iloc[290, 0] = np.nan
    dirty = data.copy()
    dirty.iloc[[279, 290], 0] = data.iloc[279, 0] + 30, -9999
    first = FCVAR(dirty[:280], 0).fit().test_beta([1, -1]).restricted
    longer = first.append(dirty[280:].iloc[::-1, ::-1])
    assert longer.outliers().table["2003":].index.equals(data.index[[279, 290]])
    assert longer.params.equals(first.params) and longer.bse.equals(first.bse)
    by_rows = first.append(data[280:299].to_numpy()).append(data.iloc[299])
    assert_allclose(by_rows.forecast(3), longer.forecast(3))
    assert_allclose(longer.append(longer.forecast(2)).forecast(1), longer.forecast(3)[2:])
    refitted = first.append(dirty[280:], refit=True)
    assert refitted.beta[1, 0] == pytest.approx(-1) and refitted.params["d"] != first.params["d"]
    longer.save(tmp_path / "fit")
    assert str(lmrobust.load(tmp_path / "fit").summary()) == str(longer.summary())


@pytest.mark.parametrize("refit", [True, False])
def test_a_backtest_scores_each_series_and_cannot_see_ahead(refit):
    data = sample(200)
    data.iloc[195, 1] = np.nan
    plan = {"horizon": 2, "start": 190, "step": 4, "refit": refit, "method": "mle"}
    found = backtest(FCVAR(data, 0), **plan)
    assert found.scores["count"].tolist() == [3, 3, 3, 2] and list(found) == ["x", "y"]
    wanted = FCVAR(data[:190], 0).fit("mle").append(data[190:194], refit).get_forecast(2)
    assert_allclose(found["x"].table["upper"][2:4], wanted.conf_int()["upper x"], 1e-4)
    changed = backtest(FCVAR(data + 50 * (TIME[:200] >= 194), 0), **plan)
    assert changed["x"].table["forecast"][:4].equals(found["x"].table["forecast"][:4])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.test_beta(["w"]), "none of the series"),
        (lambda fit: fit.test_beta(["x", "y"]), "leaves 0 free"),
        (lambda fit: fit.test_beta(np.eye(2)), "restricts nothing"),
        (lambda fit: fit.test_alpha([]), "restricts nothing"),
        (lambda fit: fit.test_alpha(np.ones((3, 1))), "a row for each"),
        (lambda fit: fit.lr_test({"d": 1}).restricted.lr_test({"d": 0.5}), "is fixed"),
        (lambda fit: fit.append(sample(105)[100:][["x"]]), "Give one for each"),
        (lambda fit: fit.append(sample(50)), "must come after"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call(FCVAR(sample(100), 0, trend="c").fit("mle"))
