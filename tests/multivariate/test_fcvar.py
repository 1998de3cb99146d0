"""The FCVAR, against published values, statsmodels and dense algebra."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose, assert_array_equal
from reference import fcvar_matrices, fcvar_sample, garch, real_data
from scipy import stats
from statsmodels.tools.numdiff import approx_hess
from statsmodels.tools.sm_exceptions import EstimationWarning
from statsmodels.tsa.vector_ar.vecm import VECM

import lmrobust
from lmrobust import FCVAR, select_coint_rank
from lmrobust.multivariate import rank_null
from lmrobust.multivariate.equation import Equation
from lmrobust.multivariate.structure import Structure

PI = np.outer([-0.6, 0.3], [1, -1])


def sample(n=300, seed=0, d=0.8, b=0.8, pi=PI, gammas=(), noise=None):
    noise = np.random.default_rng(seed).normal(size=(n, 2)) if noise is None else noise
    index = pd.period_range("1980-01", periods=len(noise), freq="M")
    return pd.DataFrame(5 + fcvar_sample(noise, d, b, pi, gammas), index, ["x", "y"])


def dense_covariance(results, n, params=None):
    """And the mean, of `n` rows stacked by time."""
    matrices = results.level[None], results.alpha, results.beta, results.gamma
    equation = Equation(0, 0, *matrices, None, Structure(results.k_ar_diff, results.coint_rank))
    e = equation.with_params(np.asarray(results.params if params is None else params))
    gammas = np.split(e.gamma, e.lags, 1) if e.lags else []
    inverse = np.linalg.inv(fcvar_matrices(n, e.d, e.b, e.alpha @ e.beta.T, gammas))
    return np.tile(e.level, n), inverse @ np.kron(np.eye(n), results.sigma_u) @ inverse.T


def dense_llf(results, data, params=None):
    values, (mean, cov) = np.ravel(data), dense_covariance(results, len(data), params)
    seen = ~np.isnan(values)
    root = stats.Covariance.from_cholesky(np.linalg.cholesky(cov[np.ix_(seen, seen)]))
    return stats.multivariate_normal.logpdf(values[seen], mean[seen], root)


def test_canadian_voting_has_the_published_estimates():
    results = FCVAR(real_data("canada_voting"), 2).fit("mle")
    assert_allclose([results.llf, results.aic], [451.174, -848.348], atol=0.002)
    assert_allclose(results.params[["d", "b"]], 0.56901, atol=1e-4)
    assert_allclose(results.beta[:, 0], [1, 0.11143, -0.24042], atol=1e-4)
    assert_allclose(results.alpha[:, 0], [-0.18017, 0.16695, 0.03744], atol=1e-4)
    assert_allclose(results.level, [-0.3453, 11.4815, -2.8716], atol=1e-3)
    assert_allclose(results.bse.filter(regex="^d$|^alpha"), [0.049, 0.064, 0.194, 0.014], atol=1e-3)


def test_canadian_voting_has_the_published_rank_tests():
    found = select_coint_rank(real_data("canada_voting"), 2, method="mle")
    assert_allclose(found.table["llf"], [440.040, 451.174, 452.707, 452.767], atol=0.002)
    assert_allclose(found.table["d"], [0.643, 0.569, 0.576, 0.581], atol=0.001)
    assert_allclose(found.table["pvalue"][:3], [0.043, 0.820, 0.947], atol=0.015)
    assert found.rank == 1 and "with 1 long-run" in str(found)


def test_whole_orders_give_the_vecm():
    data = sample(1500, d=1, b=1, pi=np.outer([-0.3, 0.1], [1, -2]), gammas=[0.3 * np.eye(2)])
    model, peer = FCVAR(data, 1), VECM(data, deterministic="ci").fit()
    with model.fix_params({"d": 1, "b": 1}):
        results = model.fit("mle")
    assert_allclose(results.beta, peer.beta, atol=0.005)
    for name in ("alpha", "gamma", "sigma_u"):
        assert_allclose(getattr(results, name), getattr(peer, name), atol=0.02)
    assert_allclose(results.impulse_responses(8), peer.irf(8).irfs, atol=0.03)
    assert_allclose(results.impulse_responses(8, None, True), peer.irf(8).orth_irfs, atol=0.03)
    assert_allclose(results.bse.filter(like="alpha"), peer.stderr_alpha[:, 0], rtol=0.05)
    assert results.bse["d"] == 0 and model.fit("mle").bse["d"] > 0
    assert "d = b (fixed)" in str(results.summary())


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("same_order", [True, False])
def test_the_estimate_is_the_top_of_the_dense_likelihood(gaps, same_order):
    data = sample(120, 3, 0.8 if same_order else 1.3, 0.8, gammas=[-0.4 * np.eye(2)])
    if gaps:
        data.iloc[[10, 11, 12, 50, 119], 0] = data.iloc[[11, 30, 31], 1] = np.nan
    results = FCVAR(data, 1, same_order=same_order).fit("mle")
    assert results.converged and results.llf == pytest.approx(dense_llf(results, data), abs=1e-7)
    free = np.eye(results.params.size)[int(same_order) :]
    free[0, 0] = 1
    steps = np.vstack((free, -free)) / 100
    steps = steps[steps[:, 1] - steps[:, 0] <= results.params["d"] - results.params["b"]]
    assert max(dense_llf(results, data, results.params + step) for step in steps) < results.llf


@pytest.mark.parametrize("fixed", [{}, {"d": 0.7}, {"b": 0.9}])
def test_b_does_not_pass_d(fixed):
    """Or a model with no lag is also one with d = 0 and a lag."""
    model = FCVAR(sample(500, 1002), 1, same_order=False)
    with model.fix_params(fixed):
        results = model.fit("mle")
    assert results.params["b"] <= results.params["d"] + 1e-12
    assert results.conf_int().loc["d", 1] > 0.69 and results.params[list(fixed)].to_dict() == fixed


def test_standard_errors_with_gaps_are_those_of_the_dense_likelihood():
    data = sample(90, 1, 0.4, 0.4)
    data.iloc[5::9, 0] = data.iloc[40:45, 1] = np.nan
    results = FCVAR(data, 0).fit("mle")
    free = np.eye(7)[1:]
    free[0, 0] = 1
    hessian = approx_hess(
        np.zeros(6), lambda x: dense_llf(results, data, results.params + x @ free)
    )
    assert results.params["b"] < 0.5
    assert_allclose(results.bse[1:], np.sqrt(np.diag(np.linalg.inv(-hessian))), rtol=0.03)


def test_many_gaps_do_not_bias_the_estimates():
    whole = sample(1200, 2)
    holed = whole.mask(np.random.default_rng(0).random(whole.shape) < 0.3)
    full, part = (FCVAR(data, 0).fit("mle") for data in (whole, holed))
    assert part.params["d"] == pytest.approx(full.params["d"], abs=0.03)
    assert_allclose(part.sigma_u, full.sigma_u, atol=0.1)
    assert part.bse["d"] > 1.03 * full.bse["d"]


def test_forecasts_are_the_dense_conditional_distribution():
    data = sample(400, gammas=[0.2 * np.eye(2)])
    data.iloc[-3:, 1] = data.iloc[100, 0] = np.nan
    results = FCVAR(data, 1).fit("mle")
    values, (mean, cov) = np.append(data, [np.nan] * 12), dense_covariance(results, 406)
    seen = np.flatnonzero(~np.isnan(values))
    gains = np.linalg.solve(cov[np.ix_(seen, seen)], cov[seen, -12:]).T
    forecast = results.get_forecast(6)
    assert_allclose(np.ravel(forecast.predicted_mean), mean[-12:] + gains @ (values - mean)[seen])
    assert results.forecast(6).equals(forecast.predicted_mean)
    known = np.sqrt(np.diag(cov[-12:, -12:] - gains @ cov[seen, -12:]))
    ratios = np.ravel(forecast.se_mean) / known
    assert (ratios > np.sqrt(400 / 395)).all() and (ratios < 1.1).all()
    assert forecast.predicted_mean.index[0] == data.index[-1] + 1
    assert_array_equal(
        forecast.summary_frame(endog="y")["mean_ci_upper"], forecast.conf_int()["upper y"]
    )


def test_bad_values_are_named_and_do_no_harm():
    clean = sample(400, 4)
    dirty, places = (
        clean.copy(),
        [(0, 0), (50, 1), (120, 0), (121, 0), (200, 0), (200, 1), (330, 1)],
    )
    for place, size in zip(places, (10, -10, 12, 12, 10, -10, 1e9)):
        dirty.iloc[place] += size
    dirty.iloc[260:275] = -9999
    before, results = dirty.copy(), FCVAR(dirty, 0).fit()
    table = results.outliers().table
    wanted = {*places, *((t, j) for t in range(260, 275) for j in (0, 1))}
    assert set(zip(table.index, table["series"])) == {(clean.index[t], "xy"[j]) for t, j in wanted}
    assert table.loc[clean.index[50], "size"] == pytest.approx(-10, abs=3)
    assert results.params["d"] == pytest.approx(FCVAR(clean, 0).fit("mle").params["d"], abs=0.02)
    assert np.abs(results.outliers().adjusted - clean).max(axis=None) < 8
    pd.testing.assert_frame_equal(dirty, before)


def test_mle_reports_the_outliers_that_it_used():
    data = sample()
    data.iloc[100, 1] += 15
    report = FCVAR(data, 0).fit("mle").outliers()
    assert report.table["series"].tolist() == ["y"] and "The fit used these" in str(report)


@pytest.mark.parametrize("b", [0.4, 0.8])
@pytest.mark.parametrize("size", [10, 40])
def test_a_move_that_the_series_share_stays_in(b, size):
    for seed in range(4):
        noise = np.random.default_rng(seed).normal(size=(300, 2))
        noise[150] += size
        assert FCVAR(sample(d=b, b=b, noise=noise), 0).fit().outliers().table.empty


def test_an_error_that_only_the_relation_shows_is_found():
    rng = np.random.default_rng(0)
    x = rng.normal(size=300).cumsum()
    data = pd.DataFrame({"x": x, "y": x + 0.05 * rng.normal(size=300)})
    data.loc[140, "y"] += 1
    assert FCVAR(data, 0).fit().outliers().table["series"].to_dict() == {140: "y"}


def test_the_tail_of_a_tied_series_is_not_set_aside():
    rng = np.random.default_rng(0)
    rain = rng.exponential(size=400) * (rng.random(400) < 0.1)
    assert FCVAR(sample(400).assign(y=rain), 0).fit().outliers().table.empty


def test_a_volatile_stretch_is_not_set_aside():
    noise = np.random.default_rng(0).normal(size=(600, 2))
    noise[400:480, 0] *= 6
    assert len(FCVAR(sample(noise=noise), 0).fit().outliers().table) <= 2


def test_a_last_value_that_is_set_aside_widens_the_interval_unless_it_is_kept():
    data = sample()
    data.iloc[-1, 0] += 25
    kept = FCVAR(data, 0).fit(keep=data.index[-1]).forecast(1).iloc[0, 1]
    with pytest.warns(EstimationWarning, match="keep="):
        forecast = FCVAR(data, 0).fit().get_forecast(1).summary_frame(endog="y").iloc[0]
    assert forecast["mean"] + 3 < kept < forecast["mean_ci_upper"]


def test_the_sandwich_allows_for_changing_variance():
    noise = np.random.default_rng(1).normal(size=(1000, 2))
    noise = noise * (garch(noise[:, 0]) / noise[:, 0])[:, None]
    classic, robust = (
        FCVAR(sample(noise=noise), 0).fit("mle", cov_type=k) for k in ("classic", "robust")
    )
    assert robust.bse["d"] > 1.2 * classic.bse["d"]
    assert "heteroskedasticity" in str(classic.summary())
    assert_allclose(np.diag(robust.cov_params()), robust.bse**2)


@pytest.mark.parametrize("method", ["robust", "mle"])
def test_a_second_mode_is_inside_the_interval(method):
    """With a lag too many, half the memory and Γ = I give the same model."""
    results = FCVAR(sample(400, pi=0 * PI), 1, 0).fit(method)
    low, high = results.conf_int().loc["d"]
    assert low < 0.4 and high > 0.8 and "hardly tell the memory" in str(results.summary())
    assert results.lr_test({"d": 0.8}).pvalue > 0.05


@settings(max_examples=8)
@given(st.integers(0, 99), st.sampled_from([1e-9, -3, 1e9]), st.sampled_from(["mle", "robust"]))
def test_units_and_the_order_of_columns_do_not_matter(seed, unit, method):
    data = sample(120, seed)
    data.iloc[60, 0] += 12
    first = FCVAR(data, 0).fit(method)
    other = FCVAR((data * [1, unit] + [1e4, 0])[["y", "x"]], 0).fit(method)
    assert other.params["d"] == pytest.approx(first.params["d"], abs=1e-3)
    assert other.beta[1, 0] * first.beta[1, 0] == pytest.approx(unit, rel=1e-2)
    assert_allclose(other.forecast(3)["y"] / unit, first.forecast(3)["y"], atol=0.01)
    assert_allclose(other.bse["d"], first.bse["d"], rtol=0.01)


def test_columns_may_start_and_end_at_different_times():
    data = sample()
    data.iloc[:40, 0] = data.iloc[-2:, 1] = np.nan
    results = FCVAR(data.iloc[::-1]).fit("mle")
    assert results.llf == pytest.approx(FCVAR(data.iloc[40:]).fit("mle").llf)
    assert results.resid.index[0] == data.index[40] and "'x' starts at" in str(results.summary())
    assert results.forecast().index[0] == data.index[-1] + 1


def test_arrays_give_arrays():
    results = FCVAR(sample().to_numpy()[:, ::-1], 0).fit("mle")
    assert results.names == ["y1", "y2"] and results.get_forecast(3).conf_int().shape == (3, 4)
    assert_allclose(results.fittedvalues + results.resid, sample().to_numpy()[:, ::-1])


DATA = sample(100)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FCVAR(DATA["x"]), "at least two"),
        (lambda: FCVAR(DATA.assign(z=3.0)), "'z'.*constant"),
        (lambda: FCVAR(DATA.assign(z=1e9 * (DATA["x"] - 2 * DATA["y"]) + 7)), "'z' is collinear"),
        (lambda: FCVAR(DATA.assign(z=np.arange(100))), "'z' is collinear"),
        (lambda: FCVAR(DATA.assign(z=DATA["x"].shift(fill_value=5)), 1).fit("mle"), "collinear"),
        (lambda: FCVAR(DATA.assign(z=np.nan)), "'z'.*missing"),
        (lambda: FCVAR(DATA.assign(z="a")), "'z' must be numeric"),
        (lambda: FCVAR(DATA.assign(z=np.inf)), "'z' has an infinite"),
        (lambda: FCVAR(DATA[["x", "x"]]), "named 'x'"),
        (lambda: FCVAR(DATA.assign(x=DATA["x"][:45], y=DATA["y"][40:])), "overlap too little"),
        (lambda: FCVAR(DATA[:20]), "too short"),
        (lambda: FCVAR(DATA[:50], 8), "too few rows"),
        (lambda: FCVAR(np.ones((99, 13))), "limit of 12"),
        (lambda: FCVAR(DATA, 1, 3), "coint_rank"),
        (lambda: FCVAR(DATA).fit("gph"), "Unknown method"),
        (lambda: FCVAR(DATA).fix_params({"alpha": 1}).__enter__(), "to fix"),
        (lambda: FCVAR(DATA).fix_params({"d": 1, "b": 0.5}).__enter__(), "same_order"),
        (lambda: FCVAR(DATA).fit("mle").impulse_responses(3, "z"), "none of the series"),
        (lambda: FCVAR(DATA, trend="t"), "trend"),
        (lambda: FCVAR(DATA, s=60), "come round twice"),
        (lambda: select_coint_rank(DATA, signif=5), "signif"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(("pi", "explosive"), [(PI, False), (-0.05 * PI, True), (3.5 * PI, True)])
@pytest.mark.parametrize("b", [0.6, 1.0, 1.2])
def test_roots_tell_whether_the_responses_explode(pi, explosive, b):
    beta = np.array([[1.0], [-1]])
    matrices = np.zeros((1, 2)), pi[:, :1], beta, np.zeros((2, 2)), np.eye(2)
    equation = Equation(b, b, *matrices, Structure(1, 1))
    assert equation.is_explosive == explosive == (not np.abs(equation.responses(2000)).max() < 100)


@pytest.mark.parametrize(("rank", "lags"), [(0, 0), (1, 1), (2, 0)])
def test_a_saved_fit_opens_whole(rank, lags, tmp_path):
    data = sample(150).set_axis([("a", 1), 7], axis=1)
    data.iloc[70, 0], data.iloc[20, 1] = 60, np.nan
    results = FCVAR(data, lags, rank, same_order=bool(lags)).fit()
    results.save(tmp_path / "fit")
    for loaded in (lmrobust.load(tmp_path / "fit"), pickle.loads(pickle.dumps(results))):
        assert str(loaded.summary()) == str(results.summary())
        assert (
            loaded.get_forecast(4).summary_frame().equals(results.get_forecast(4).summary_frame())
        )
        assert loaded.outliers().table.equals(results.outliers().table)
    with pytest.raises(ValueError, match="damaged"):
        lmrobust.load(io.BytesIO((tmp_path / "fit").read_bytes()[:-40]))


def test_names_stay_text():
    results = FCVAR(sample(100).set_axis([r"$\x$", "<b>_%"], axis=1), 0).fit()
    assert "<b>" not in results.summary().as_html() and "_%" not in results.summary().as_latex()
    for fig in (
        results.plot_forecast(5),
        results.plot_impulse_responses(),
        results.outliers().plot(),
    ):
        fig.canvas.draw()
        assert fig.axes[0].get_ylabel() == r"$\x$"
        plt.close(fig)


def test_the_rank_is_found_in_spite_of_bad_values():
    for rank in (0, 1):
        data = sample(300, 5, pi=rank * PI)
        data.iloc[7::50, 0] += 10
        found = select_coint_rank(data, 0)
        assert found.rank == rank and found.table["llf"].is_monotonic_increasing


def test_below_a_half_the_critical_value_is_above_that_of_the_limit(monkeypatch):
    monkeypatch.setattr(rank_null, "_REFITTED", 40)
    monkeypatch.setattr(rank_null, "_FEWEST_REFITS", 20)
    monkeypatch.setattr(rank_null, "_moments_of_refits", rank_null._moments_of_refits.__wrapped__)
    found = select_coint_rank(sample(200, 0, 0.3, 0.3, 0 * PI), 1, method="mle")
    assert found.table.loc[0, "critical"] > 1.3 * stats.chi2.isf(0.05, 4)
    assert "BIC prefers fewer lags" in found.summary().notes[-1]
