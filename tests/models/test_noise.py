"""`noise=True`, `signal` and `impute`, against dense algebra."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, stats

from lmrobust import ARFIMA, L1ARMA, LongMemoryProcess, fracint, load
from lmrobust.process.core import Process
from lmrobust.process.factors import Factor
from lmrobust.process.toeplitz import Toeplitz

N, STEPS = 70, 4
GAPS = [0, 1, 9, *range(30, 38), N - 1]


def noisy(seed, n, d, size=1.0):
    rng = np.random.default_rng(seed)
    return LongMemoryProcess(d=d).generate_sample(n, rng) + size * rng.standard_normal(n)


def signal_covariance(d, n):
    """For d above ½, a vast variance of the level stands for no knowledge of it."""
    stationary = linalg.toeplitz(LongMemoryProcess(d=d - round(d), sigma2=2).acovf(n))
    return np.tri(n) @ stationary @ np.tri(n).T + 1e8 if round(d) else stationary


@pytest.fixture(params=[0.3, 0.8])
def case(request):
    """The results at stated parameters; the covariance of the signal; and the times seen."""
    y = noisy(0, N, request.param)
    y[GAPS] = np.nan
    params = {"d": request.param, "sigma2": 2, "sigma2.noise": 1.5}
    results = ARFIMA(y, trend="n", noise=True).filter(params)
    return y, results, signal_covariance(request.param, N + STEPS), np.flatnonzero(~np.isnan(y))


def conditioned(covariance, seen, y):
    """The mean and covariance of the signal, given the noisy values."""
    gain = np.linalg.solve(
        covariance[np.ix_(seen, seen)] + 1.5 * np.eye(seen.size), covariance[seen]
    )
    return y[seen] @ gain, covariance - covariance[:, seen] @ gain


def test_the_likelihood_signal_and_forecasts_are_those_of_dense_algebra(case):
    y, results, covariance, seen = case
    whole = covariance[np.ix_(seen, seen)] + 1.5 * np.eye(seen.size)
    rows = np.diff(np.eye(seen.size), round(results.process.d), axis=0)
    density = stats.multivariate_normal(cov=rows @ whole @ rows.T).logpdf(rows @ y[seen])
    assert results.llf == pytest.approx(density, abs=1e-5)
    mean, errors = conditioned(covariance, seen, y)
    assert_allclose(results.signal, mean[:N], atol=1e-6)
    forecast = results.get_forecast(STEPS)
    assert_allclose(forecast.predicted_mean, mean[N:], atol=1e-6)
    assert_allclose(forecast.var_pred_mean, errors.diagonal()[N:] + 1.5, rtol=1e-6)


def test_imputed_values_have_the_joint_distribution_of_dense_algebra(case):
    y, results, covariance, seen = case
    mean, errors = conditioned(covariance, seen, y)
    assert_allclose(results.impute(), np.where(np.isnan(y), mean[:N], y), atol=1e-6)
    draws = results.impute(8000, rng=0)
    assert_array_equal(draws[seen], np.tile(y[seen, None], 8000))
    white = np.linalg.solve(
        np.linalg.cholesky(errors[np.ix_(GAPS, GAPS)] + 1.5 * np.eye(len(GAPS))),
        draws[GAPS] - mean[GAPS, None],
    )
    assert_allclose(white @ white.T / 8000, np.eye(len(GAPS)), atol=0.06)


def test_imputed_values_replace_an_outlier_and_are_means_on_the_datas_scale():
    times = pd.period_range("2000-01", periods=200, freq="M")
    y = pd.Series(np.exp(noisy(1, 200, 0.3, 0)), times, name="flow")
    y.iloc[50:60], y.iloc[120] = np.nan, 1e6
    results = ARFIMA(y, box_cox=0).fit()
    expected, draws = results.impute(), results.impute(4000, rng=0)
    assert expected.name == "flow" and draws.index.equals(times) and expected.iloc[120] < 20
    assert_allclose(draws.mean(axis=1), expected, rtol=0.1)
    assert results.impute(3, rng=1).equals(results.impute(3, rng=1))


def test_draws_have_the_volatility_of_their_own_time():
    y = noisy(2, 600, 0.2, 0) * np.where(np.arange(600) < 300, 1, 6)
    y[[150, 450]] = np.nan
    calm, wild = ARFIMA(y).fit().impute(500, rng=0)[[150, 450]].std(axis=1)
    assert 0.6 < calm < 1.6 and 4 < wild < 9


@pytest.mark.parametrize("d", [0.4, 1])
def test_the_weights_of_a_noisy_process_are_those_of_its_best_predictor(d):
    process = Process((Factor(d),), noise=3.0)
    toeplitz = Toeplitz(process, 4000)
    assert_allclose(process.pi(20, differenced=True), toeplitz.predictor[:20], atol=5e-4)
    assert process.one_step_variance == pytest.approx(toeplitz.variances[-1], rel=1e-3)
    assert_allclose(np.convolve(process.psi(20), process.pi(20))[:20], np.eye(20)[0], atol=1e-6)


@pytest.mark.parametrize("method", ["robust", "mle", "whittle"])
def test_each_likelihood_finds_the_memory_under_the_noise_and_is_saved(method):
    y = pd.Series(noisy(3, 1500, 0.8, 2))
    results, file = ARFIMA(y, noise=True).fit(method), io.BytesIO()
    limits = results.conf_int(0.01).loc[["d", "sigma2", "sigma2.noise"]]
    assert ((limits[0] < [0.8, 1, 4]) & (limits[1] > [0.8, 1, 4])).all()
    assert results.impulse_responses(1)[1] == pytest.approx(results.params["d"])
    results.save(file)
    loaded = load(io.BytesIO(file.getvalue()))
    assert_allclose(loaded.append([1.0]).forecast(2), results.append([1.0]).forecast(2))
    assert list(loaded.apply(y[:200], refit=True).params.index) == results.model.param_names


def test_under_a_heavy_tail_the_interval_allows_for_the_error_in_the_noise():
    rng = np.random.default_rng(0)
    y = LongMemoryProcess(d=0.6).generate_sample(800, rng) + rng.standard_t(5, 800)
    y *= 1 + (np.arange(800) > 400)
    robust, mle = (ARFIMA(y, noise=True).fit(method) for method in ("robust", "mle"))
    assert len(robust.innovation_params) > 1
    assert np.ptp(robust.conf_int()[1]) > 0.7 * np.ptp(mle.conf_int()[1])


def test_an_innovation_outlier_goes_with_a_noise_of_zero():
    innovations = np.random.default_rng(0).standard_normal(200) + 12 * (np.arange(200) == 90)
    y = fracint(np.convolve(innovations, [1, 0.3])[:200], 0.5)
    results = ARFIMA(y, noise=True).fit()
    assert results.params[-1] == 0 and len(results.outliers().table)
    assert np.isfinite(results.conf_int()[1:]).all()


def test_the_limits_of_the_two_variances_are_where_their_likelihood_has_fallen_enough():
    y = noisy(6, 300, 0.4, 1.5)
    model = ARFIMA(y, trend="n", noise=True)
    limits = model.fit_constrained({"d": 0.4}, method="mle").conf_int()[-2:]
    values, vectors = np.linalg.eigh(linalg.toeplitz(LongMemoryProcess(d=0.4).acovf(300)))
    grid = np.linspace(0.01, 5, 200)
    variances = grid[:, None, None] * values + grid[:, None]
    deviance = (np.log(variances) + (y @ vectors) ** 2 / variances).sum(-1)
    for row, axis in zip(limits, (1, 0)):
        inside = grid[deviance.min(axis) < deviance.min() + stats.chi2.ppf(0.95, 1)]
        assert_allclose(row, inside[[0, -1]], atol=0.1)


@pytest.mark.filterwarnings("ignore:d is at a bound", "ignore:The data do not identify")
def test_white_noise_cannot_be_split():
    results = ARFIMA(noisy(7, 200, 0), noise=True).fit()
    assert (results.conf_int()[-2:, 0] == 0).all() and (results.conf_int()[-2:, 1] > 1.8).all()


def test_the_summary_says_when_the_residuals_call_for_noise():
    def is_advised(y, **settings):
        return "noise=True" in str(ARFIMA(y, **settings).fit("mle").summary())

    assert is_advised(y := noisy(4, 2000, 0.8, 1.5))
    assert not is_advised(y, noise=True) and not is_advised(noisy(4, 2000, 0.8, 0))


def test_what_cannot_go_with_noise_is_refused():
    y = noisy(5, 100, 0.4)
    with pytest.raises(ValueError, match="Use robust, mle or whittle"):
        ARFIMA(y, noise=True).fit("gph")
    with pytest.raises(ValueError, match="only at 0, or with sigma2"):
        ARFIMA(y, noise=True).fit_constrained({"sigma2.noise": 1})
    with pytest.raises(ValueError, match="leave noise"):
        ARFIMA(y, noise=True, volatility="garch").fit()
    held = ARFIMA(y, noise=True).fit_constrained({"sigma2.noise": 0}, method="mle")
    assert_allclose(held.params[:3], ARFIMA(y).fit("mle").params, atol=1e-4)
    assert L1ARMA(y, noise=True).fit().method == "robust"
