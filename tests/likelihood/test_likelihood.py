"""The likelihood and its maximum, against dense algebra and against statsmodels."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import Dense
from scipy import optimize
from statsmodels.tools.numdiff import approx_fprime
from statsmodels.tsa.arima.model import ARIMA

from lmrobust import ARFIMA, SARFIMA, KFactorGARMA, LongMemoryProcess, contaminate
from lmrobust.estimators.robust.fit import soda
from lmrobust.likelihood.exact import Likelihood
from lmrobust.models.base import Handle

GAPS = [0, 1, 30, 31, 32, 33, 34, 35, 70, 118, 119]


@pytest.mark.parametrize("gaps", [[], GAPS])
@pytest.mark.parametrize(
    ("make", "params", "stationary", "delta"),
    [
        (
            lambda y: ARFIMA(y, order=(1, 1)),
            [0.45, 0.9, -0.3],
            {"d": 0.45, "ar": 0.9, "ma": -0.3},
            [1],
        ),
        (ARFIMA, [1.2], {"d": 0.2}, [1, -1]),
        (lambda y: SARFIMA(y, s=7), [0.1, 0.35], {"d": 0.1, "D": 0.35, "s": 7}, [1]),
        (
            lambda y: SARFIMA(y, s=4),
            [0.8, 0.9],
            {"d": -0.2, "D": -0.1, "s": 4},
            [1, -1, 0, 0, -1, 1],
        ),
        (
            lambda y: KFactorGARMA(y, k=2),
            [-1, 0.2, 0.5, 0.4],
            {"u": [-1, 0.5], "lam": [0.2, 0.4]},
            [1],
        ),
    ],
)
def test_likelihood_and_forecasts_match_dense_algebra(make, params, stationary, delta, gaps):
    y = 3 + LongMemoryProcess(d=0.6).generate_sample(120, rng=0)
    y[gaps] = np.nan
    first = 2 if gaps else 0
    acovf = LongMemoryProcess(**stationary, sigma2=2).acovf(125)
    dense = Dense(acovf, delta, np.r_[y[first:], np.full(5, np.nan)] - 3)
    results = make(y).filter([3, *params, 2])
    assert_allclose(results.llf, dense.loglike(), atol=1e-7)
    for prediction, expected in (
        (results.get_forecast(5), dense.predict(np.arange(120, 125) - first)),
        (
            results.get_prediction(33, 40, dynamic=True),
            dense.predict(np.arange(33, 41) - first, 33 - first),
        ),
        (
            results.get_prediction(first + dense.r, 20, True),
            dense.predict(np.arange(dense.r, 21 - first), 0),
        ),
        (results.get_prediction(70, 70), dense.predict([70 - first], 70 - first)),
    ):
        assert_allclose(
            (prediction.predicted_mean - 3, prediction.var_pred_mean), expected, atol=1e-7
        )
    if gaps:
        smoothed = results.get_prediction(30, 35, information_set="smoothed")
        assert_allclose(
            (smoothed.predicted_mean - 3, smoothed.se_mean**2),
            dense.predict(np.arange(28, 34)),
            atol=1e-7,
        )
    assert np.isfinite(results.get_prediction().conf_int()).all()


@pytest.mark.parametrize("gaps", [[], GAPS])
@pytest.mark.filterwarnings("ignore:Maximum Likelihood")
def test_with_no_memory_it_is_statsmodels_arima(gaps):
    rng = np.random.default_rng(1)
    x = pd.DataFrame(
        {"x": rng.standard_normal(204)}, pd.period_range("2000-01", periods=204, freq="M")
    )
    y = 1 + 2 * x["x"][:200] + LongMemoryProcess(ar=[0.6], ma=[0.3]).generate_sample(200, rng)
    y.iloc[gaps] = np.nan
    ours = ARFIMA(y, x[:200], order=(1, 1), trend="ct").fit_constrained(
        {"d": 0}, method="mle", cov_type="classic"
    )
    model = ARIMA(y, x[:200], order=(1, 0, 1), trend="ct")
    assert_allclose(ours.params.drop("d"), model.fit().params, atol=5e-3)
    theirs = model.smooth(ours.params.drop("d").to_numpy(), cov_type="approx")
    assert_allclose([ours.llf, ours.aic], [theirs.llf, theirs.aic], atol=1e-6)
    assert_allclose(ours.resid, theirs.resid, atol=1e-6)
    assert_allclose(ours.bse.drop("d"), theirs.bse, rtol=0.02)
    for call in (
        lambda r, **options: r.get_forecast(4, exog=x[200:], **options),
        lambda r, **options: r.get_prediction("2010-01", dynamic=9, **options),
    ):
        pd.testing.assert_frame_equal(
            call(ours, parameter_uncertainty=False).summary_frame(),
            call(theirs).summary_frame(),
            check_names=False,
        )
    assert_allclose(ours.impulse_responses(5), theirs.impulse_responses(5))
    if not gaps:
        assert_allclose(
            ours.test_serial_correlation(lags=6), theirs.test_serial_correlation("ljungbox", lags=6)
        )
        assert_allclose(ours.test_normality(), theirs.test_normality("jarquebera"))
        assert_allclose(ours.test_heteroskedasticity(), theirs.test_heteroskedasticity("breakvar"))


def test_the_airline_model_is_statsmodels():
    y = LongMemoryProcess(d=1, D=1, s=12, ma=[-0.4], seasonal_ma=[-0.6]).generate_sample(144, rng=2)
    ours = SARFIMA(y, order=(0, 1), seasonal_order=(0, 1), s=12).fit_constrained(
        {"d": 1, "D": 1}, method="mle"
    )
    theirs = ARIMA(y, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)).fit()
    assert_allclose(ours.params[3:], theirs.params, atol=1e-3)
    assert_allclose(ours.llf, theirs.llf, atol=1e-2)
    assert_allclose(
        ours.get_forecast(24, parameter_uncertainty=False).conf_int(),
        theirs.get_forecast(24).conf_int(),
        atol=2e-2,
    )


@pytest.mark.parametrize("d", [-0.4, 0.3, 0.55, 1.4])
def test_mle_is_a_maximum_over_the_whole_range(d):
    model = ARFIMA(LongMemoryProcess(d=d, ma=[0.4]).generate_sample(400, rng=3), order=(0, 1))
    results = model.fit("mle")
    assert abs(results.params[1] - d) < 3 * results.bse[1]
    better = optimize.minimize(lambda p: -model.loglike(p), results.params, method="Nelder-Mead")
    assert -better.fun < results.llf + 1e-5


def test_the_gradient_allows_for_gaps_and_dropped_residuals():
    process = LongMemoryProcess(d=0.7, D=0.2, s=4, ar=[0.4])
    y = contaminate(process.generate_sample(200, rng=4), "IO", at=90, size=15, process=process)
    y[GAPS] = np.nan
    model, theta = SARFIMA(y, order=(1, 0), s=4, trend="ct"), np.array([0.7, 0.2, 0.4])
    sample = soda(Handle(model).setup.scaling({}).sample, model._spec, theta).cleaned
    assert sample.innovation_outliers.at.size
    likelihood = Likelihood(sample, model._spec, model._spec.differences(theta))
    x = likelihood.box.locate(theta + 0.05)
    expected = approx_fprime(x, lambda v: likelihood(v).value, centered=True)
    assert_allclose(likelihood(x).gradient(), expected, rtol=1e-4)
