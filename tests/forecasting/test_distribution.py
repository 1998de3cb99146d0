"""One distribution: quantiles, probabilities and totals against closed forms, and against paths."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import garch
from scipy import linalg, stats
from statsmodels.regression.linear_model import OLS
from statsmodels.tools.sm_exceptions import ValueWarning

from lmrobust import ARFIMA, L1ARMA, SARFIMA, AutoARFIMA, LongMemoryProcess, fracint

pytestmark = pytest.mark.filterwarnings("ignore:The last .*set aside")
NOISE = np.random.default_rng(1).standard_normal(500)
Y, VOLATILE = 10 + fracint(NOISE[:150], 0.3), fracint(garch(NOISE) ** 3, 0.2)
PATHS, LEVELS = 100_000, np.array([0.01, 0.1, 0.5, 0.9, 0.99])


def spoiled(y, back):
    return y + 12 * (np.arange(y.size) == y.size - back)


FITS = {
    "normal": lambda: ARFIMA(Y, order=(1, 0), trend="ct").fit(),
    "seasonal": lambda: SARFIMA(Y, s=4).fit("gph_t"),
    "Laplace": lambda: L1ARMA(fracint(np.exp(NOISE), 0.2)).fit(),
    "learned GARCH": lambda: ARFIMA(VOLATILE).fit(),
    "learned GARCH, in logs": lambda: ARFIMA(np.exp(VOLATILE / 30), box_cox=0).fit(),
    "stated": lambda: ARFIMA(garch(NOISE), volatility="gjr", distribution="skewt").fit(),
    "a last outlier": lambda: ARFIMA(spoiled(Y, 1)).fit(),
    "a last outlier, in a walk": lambda: ARFIMA(spoiled(NOISE[:150].cumsum(), 1)).fit(),
    "an earlier outlier": lambda: ARFIMA(spoiled(Y, 3)).fit(),
    "a late run, skewed": lambda: ARFIMA(spoiled(spoiled(np.exp(NOISE / 2), 1), 2)).fit(),
    "automatic": lambda: AutoARFIMA(Y).fit(),
}


@pytest.mark.parametrize("name", FITS)
def test_quantiles_probabilities_and_totals_agree_with_the_paths(name):
    results = FITS[name]()
    forecast = results.get_forecast(6)
    paths = results.simulate(6, repetitions=PATHS, anchor="end", rng=0)[:, 0]
    # Four standard errors, of these paths and of those behind the quantiles.
    allowed = 4 * np.sqrt(LEVELS * (1 - LEVELS) * (1 / PATHS + 1 / 2**15))
    pairs = [(forecast, paths), (forecast.aggregate("max"), paths.max(0, keepdims=True))]
    pairs.append((forecast.aggregate("sum", by=3), paths.reshape(2, 3, -1).sum(1)))
    for prediction, values in pairs:
        quantiles = prediction.quantile(LEVELS).to_numpy()
        shares = (values[..., None] < quantiles[:, None]).mean(1)
        assert (np.abs(shares - LEVELS) < allowed).all()
        assert_allclose(prediction.probability(above=quantiles[:, 3]), 0.1, atol=1e-3)


def test_with_known_parameters_a_total_is_the_dense_normal_one():
    results = ARFIMA(Y).filter({"const": 10, "d": 0.3, "sigma2": 2})
    covariance = 2 * linalg.toeplitz(LongMemoryProcess(d=0.3).acovf(155))
    weights = linalg.solve(covariance[:150, :150], covariance[:150, 150:])
    variance = (covariance[150:, 150:] - covariance[150:, :150] @ weights).sum()
    exact = stats.norm(50 + ((Y - 10) @ weights).sum(), np.sqrt(variance))
    total = results.get_forecast(5).aggregate("sum")
    assert_allclose(total.quantile([1e-9, 0.3]).iloc[0], exact.ppf([1e-9, 0.3]))
    assert_allclose(total.probability(above=80), exact.sf(80), rtol=1e-6)


def test_with_no_dynamics_the_parameters_error_gives_student_s_interval():
    y = Y[:15]
    results = ARFIMA(y).fit_constrained({"d": 0}, method="mle")
    exact = stats.t(14, y.mean(), y.std(ddof=1) * np.sqrt(1 + 1 / 15)).interval(0.95)
    assert_allclose(results.get_forecast().conf_int()[0], exact, 1e-4)
    assert_allclose(results.get_forecast(parameter_uncertainty=False).se_mean, y.std(), rtol=1e-6)


@pytest.mark.parametrize("origin", [8, 14])
def test_a_dynamic_prediction_of_a_line_in_noise_has_the_interval_of_least_squares(origin):
    y, design = Y[:15] + 0.3 * np.arange(15), np.vander(np.arange(30), 2)
    results = ARFIMA(y, trend="ct").fit_constrained({"d": 0}, method="mle")
    theirs = OLS(y, design[:15]).fit().get_prediction(design[origin:]).conf_int(obs=True)
    assert_allclose(results.get_prediction(origin, 29, dynamic=True).conf_int(), theirs, 1e-3)


def test_a_dynamic_prediction_among_added_values_is_the_forecast_that_was_made_then():
    results = ARFIMA(Y[:50], trend="ct").fit()
    then = results.append(Y[50:55]).get_forecast(10)
    later = results.append(Y[50:60]).get_prediction(55, 64, dynamic=True)
    assert_allclose(later.conf_int(), then.conf_int())


@pytest.mark.parametrize("origin", range(12))
def test_a_dynamic_prediction_can_start_anywhere(origin):
    y = np.where(np.isin(np.arange(60), [2, 3, 6]), np.nan, Y[:60].cumsum())
    results = SARFIMA(y, s=4).fit()
    ours, known = (
        np.ptp(
            results.get_prediction(origin, dynamic=True, parameter_uncertainty=choice).conf_int()[
                -1
            ]
        )
        for choice in (None, False)
    )
    assert known < ours < 5 * known


def test_the_error_in_a_trend_widens_far_intervals_by_default():
    results = ARFIMA(NOISE[:60].cumsum(), trend="ct").fit()
    default, known = (
        np.ptp(results.get_forecast(30, parameter_uncertainty=choice).conf_int()[-1])
        for choice in (None, False)
    )
    assert default > 1.2 * known


def test_a_bias_adjusted_forecast_is_the_lognormal_mean():
    results = ARFIMA(np.exp(Y), box_cox=0).fit("mle")
    logs = ARFIMA(Y).filter(results.params).get_forecast(4)
    exact = np.exp(logs.predicted_mean + logs.var_pred_mean / 2)
    assert_allclose(results.forecast(4, bias_adjust=True), exact, rtol=1e-4)


def test_a_quantile_beyond_the_residuals_comes_from_a_tail():
    y = np.random.default_rng(3).standard_t(3, 200)
    far, farther = ARFIMA(y).fit().get_forecast().quantile([1e-3, 1e-5]).iloc[0]
    assert farther < 1.5 * far and farther < y.min()


def test_a_simulated_quantile_with_few_paths_beyond_it_warns():
    with pytest.warns(ValueWarning, match="rough"):
        FITS["learned GARCH"]().get_forecast(2).quantile([1e-6])


def test_calendar_totals_are_labelled_by_their_periods():
    y = pd.Series(Y, pd.date_range(end="2023-12-31", periods=Y.size))
    forecast = ARFIMA(y).fit().get_forecast("2024-02-29")
    means = forecast.aggregate(by="MS").predicted_mean
    assert_allclose(means, forecast.predicted_mean.resample("MS").mean())
    assert list(means.index.month) == [1, 2]


def test_a_prediction_pickles():
    forecast = FITS["a last outlier"]().get_forecast(3)
    assert_allclose(pickle.loads(pickle.dumps(forecast)).conf_int(), forecast.conf_int())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.get_forecast(2).probability(), "Give a limit"),
        (lambda fit: fit.get_forecast(2).probability(above=2, below=1), "between"),
        (lambda fit: fit.get_forecast(2).probability(above=[1, 2, 3]), "one for each"),
        (lambda fit: fit.get_forecast(2).aggregate(by="MS"), "dates"),
        (lambda fit: fit.get_prediction(100).aggregate(), "One-step"),
        (lambda fit: fit.simulate(2, repetitions=10**4, anchor=9_000), "earlier anchor"),
    ],
)
def test_bad_requests_name_their_cure(call, message):
    with pytest.raises(ValueError, match=message):
        call(ARFIMA(Y).fit("mle"))
