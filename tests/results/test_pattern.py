"""Seasons and drifts that a spectral method cannot see, and the advice of the notes."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lmrobust
from lmrobust import ARFIMA, SARFIMA, LongMemoryProcess

pytestmark = pytest.mark.filterwarnings("ignore:.*at a bound")
TIME = np.arange(204)
SIGNAL = 100 + 0.5 * TIME + np.resize([0, 5, -9, 2, 30, 0, -20, 4, 1, -3, -10, 0], 204)
NOISE = LongMemoryProcess(d=0.2).generate_sample(204, rng=0)
Y = pd.Series(SIGNAL + NOISE, pd.period_range("2000-01", periods=204, freq="M"))


def said(results):
    return " ".join(str(results.summary()).split())


@pytest.mark.parametrize("method", ["whittle", "gph", "gph_t", "sp", "m-bisquare_t", "qn-parzen"])
@pytest.mark.parametrize("gaps", [[], [0, 50, 51]])
def test_a_fixed_season_and_a_drift_are_forecast(method, gaps):
    results = SARFIMA(Y[:192].mask(np.isin(TIME[:192], gaps))).fit(method)
    assert_allclose(results.forecast(12), SIGNAL[192:], atol=4)
    assert np.ptp(results.get_forecast(12).conf_int(), axis=1).max() < 20


def test_the_parameters_and_the_likelihood_stay_the_method_s(tmp_path):
    results = SARFIMA(Y).fit("gph_t")
    assert results.llf == pytest.approx(results.model.loglike(results.params))
    assert_allclose(
        results.impulse_responses(3), results.model.filter(results.params).impulse_responses(3)
    )
    assert "which the parameters do not show" in said(results)
    results.save(tmp_path / "fit")
    assert_allclose(lmrobust.load(tmp_path / "fit").forecast(5), results.forecast(5))
    assert_allclose(results.apply(Y[5:197]).forecast(7), SIGNAL[197:], atol=4)


def test_a_series_that_the_model_fits_seldom_gets_a_pattern():
    ys = LongMemoryProcess(d=0.2, D=0.1, s=4).generate_sample((400, 20), rng=1).T
    fits = [SARFIMA(y, s=4).fit("whittle") for y in ys]
    assert sum(np.allclose(f.forecast(4), f.model.filter(f.params).forecast(4)) for f in fits) >= 17


@pytest.mark.parametrize(
    "words, needs_it, does_not",
    [
        ("A trend may help", lambda: SARFIMA(Y), lambda: SARFIMA(Y, trend="ct")),
        ("calendar's season is 12", lambda: SARFIMA(Y, s=7), lambda: SARFIMA(Y, s=24)),
        (
            "try box_cox",
            lambda: ARFIMA(np.exp(NOISE.cumsum() / 8)),
            lambda: ARFIMA(np.exp(NOISE.cumsum() / 8), box_cox=0),
        ),
        (
            "short-run effect",
            lambda: ARFIMA(NOISE.cumsum(), np.cos(TIME)),
            lambda: ARFIMA(NOISE, np.cos(TIME)),
        ),
    ],
)
def test_advice_comes_where_it_is_needed(words, needs_it, does_not):
    assert words in said(needs_it().fit("mle")) and words not in said(does_not().fit("mle"))


def test_a_thin_band_is_named():
    assert "only 3 ordinates" in said(SARFIMA(Y[:96]).fit("gph"))
    assert "ordinates on a side" not in said(SARFIMA(Y[:96]).fit("gph_t"))


def test_the_ljung_box_row_shows_its_lags():
    results = SARFIMA(Y).fit("mle")
    statistic = results.diagnostics(24)["statistic"]["Ljung-Box"]
    assert f"Ljung-Box, 24 lags no correlation {statistic:.3f}" in said(results)
