import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, signal, stats

from lmrobust import ARFIMA, L1ARMA, LongMemoryProcess
from lmrobust.estimators.l1_algorithms import ALGORITHMS


def series(n, seed, innovations="standard_cauchy", **process):
    return LongMemoryProcess(**process).generate_sample(
        n, distrvs=getattr(np.random.default_rng(seed), innovations)
    )


@pytest.mark.parametrize("innovations", ["standard_normal", "standard_cauchy"])
@pytest.mark.parametrize("seed", range(4))
def test_an_autoregression_reaches_the_linear_program_s_optimum(innovations, seed):
    y = 3 + series(300, seed, innovations, ar=[0.4, -0.5, 0.2])
    x = np.column_stack((np.ones(297), y[2:-1], y[1:-2], y[:-3]))
    optimum = -optimize.linprog(-y[3:], A_eq=x.T, b_eq=np.zeros(4), bounds=(-1, 1)).fun
    assert_allclose(np.abs(L1ARMA(y, order=(3, 0)).fit().resid).sum(), optimum, rtol=1e-9)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_each_algorithm_is_no_worse_than_a_grid(algorithm):
    y, grid = series(300, 0, "laplace", ar=[0.4], ma=[0.5]), np.linspace(-0.99, 0.99, 100)
    best = min(
        np.abs(signal.lfilter([1], [1, b], y[1:] - grid[:, None] * y[:-1])).sum(1).min()
        for b in grid
    )
    results = L1ARMA(y, order=(1, 1), trend="n").fit(algorithm=algorithm)
    assert best - 0.5 < np.abs(results.resid).sum() <= best


def test_the_likelihood_is_laplace():
    model = L1ARMA(series(200, 1, "laplace", ar=[0.5]))
    results = model.fit("l1")
    expected = stats.laplace.logpdf(results.resid[1:], scale=np.abs(results.resid[1:]).mean()).sum()
    assert_allclose([results.llf, model.loglike(results.params)], expected)


def test_backcast_residuals_are_box_and_jenkins():
    y = series(300, 2, "laplace", ma=[0.6])
    results = L1ARMA(y, order=(0, 1), trend="n").fit(residuals="backcast")
    theta = results.params[0]
    before = theta * signal.lfilter([1], [1, theta], y[::-1])[-1]
    assert_allclose(results.resid, signal.lfilter([1], [1, theta], np.r_[before, y])[1:], atol=1e-9)


def test_differencing_seasons_and_gaps():
    y = series(500, 3, d=1, s=4, ar=[0.5], seasonal_ma=[0.4])
    y[[100, 101, 102, 300]] = np.nan
    results = L1ARMA(y, order=(1, 1, 0), seasonal_order=(0, 1), s=4).fit()
    assert_allclose(results.params[1:3], [0.5, 0.4], atol=0.02)
    assert "Rank Ljung-Box" in results.diagnostics().index


def test_intervals_and_simulations_keep_the_innovations_skew():
    results = L1ARMA(series(3000, 4, "standard_exponential", ar=[0.5])).fit()
    forecast = results.get_forecast(2)
    limits = forecast.conf_int()[0] - forecast.predicted_mean[0]
    assert_allclose(limits, stats.expon.ppf([0.025, 0.975]) - np.log(2), atol=0.25)
    paths = results.simulate(2, repetitions=20_000, anchor="end", rng=0)[:, 0]
    assert_allclose(np.quantile(paths, [0.025, 0.975], axis=1).T, forecast.conf_int(), atol=0.15)


@pytest.mark.parametrize("d", [0.3, 1.2])
def test_memory_is_sharp_under_heavy_tails(d):
    rng = np.random.default_rng(5)
    columns = LongMemoryProcess(d=d).generate_sample(
        (400, 20), distrvs=lambda size: rng.standard_t(2, size)
    )
    errors = np.array([[ARFIMA(y).fit(m).params[1] - d for m in ("l1", "mle")] for y in columns.T])
    assert (errors[:, 0] ** 2).mean() < 0.8 * (errors[:, 1] ** 2).mean()
