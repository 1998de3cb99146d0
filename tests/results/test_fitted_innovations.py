"""Results describe the innovations, the series and the call at hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import Dense, garch
from scipy import stats

import lmrobust
from lmrobust import ARFIMA, LongMemoryProcess, contaminate, fracint


def volatile(n=1500):
    return fracint(garch(np.random.default_rng(0).standard_t(5, n) * np.sqrt(0.6)), 0.3)


def said(results):
    return " ".join(str(results.summary()).split())


def test_the_likelihood_is_that_of_the_learned_student_t():
    y = fracint(np.random.default_rng(1).standard_t(3, 200), 0.2)
    results = ARFIMA(y).fit(types=["LS"])
    assert results.outliers().table.empty
    omega, nu = results.innovation_params[["vol.omega", "dist.nu"]]
    dense = Dense(results.process.acovf(200) / results.params[-1], [1], y - results.params[0])
    means, variances = np.array([dense.predict([t], t) for t in range(200)])[..., 0].T
    llf = stats.t.logpdf(dense.y, nu, means, np.sqrt(omega * variances)).sum()
    assert results.llf == pytest.approx(llf, abs=1e-5)
    assert results.df_model == 4 and results.aic == pytest.approx(8 - 2 * llf)


def test_what_is_learned_is_near_the_same_model_when_stated():
    y = volatile()
    results, stated = ARFIMA(y).fit(), ARFIMA(y, volatility="garch", distribution="t").fit("mle")
    assert results.df_model == stated.df_model == 6
    assert results.aic == pytest.approx(stated.aic, abs=12)
    assert results.aic < ARFIMA(y).fit("mle").aic - 200
    theirs = dict(zip(stated.param_names, stated.params))
    for name in ("vol.beta[1]", "dist.nu"):
        assert results.innovation_params[name] == pytest.approx(theirs[name], rel=0.1)


@pytest.mark.parametrize("method", ["robust", "mle", "l1"])
def test_nothing_is_learned_of_normal_innovations(method):
    results = ARFIMA(LongMemoryProcess(d=0.3).generate_sample(300, rng=0)).fit(method)
    assert isinstance(results.innovation_params, pd.Series) and results.innovation_params.empty
    assert results.df_model == 3


@pytest.mark.parametrize("skewed", [False, True])
def test_the_likelihood_and_the_innovations_are_saved(skewed, tmp_path):
    y = fracint(np.random.default_rng(2).lognormal(size=400), 0.2) if skewed else volatile(600)
    results = ARFIMA(contaminate(y, at=50, size=500)).fit()
    results.save(tmp_path / "fit")
    loaded = lmrobust.load(tmp_path / "fit")
    pd.testing.assert_series_equal(loaded.innovation_params, results.innovation_params)
    assert (loaded.llf, loaded.df_model) == pytest.approx((results.llf, results.df_model))
    assert loaded.mle_retvals["criterion"] == results.mle_retvals["criterion"]
    assert said(loaded) == said(results)


def test_the_types_of_the_call_are_sought_whatever_the_fit_sought():
    y = contaminate(LongMemoryProcess(d=0.2).generate_sample(300, rng=3), at=40, size=15)
    results = ARFIMA(y).fit(types=["LS"])
    assert 40 not in results.outliers().table.index
    assert results.outliers(types=("AO", "IO", "LS")).table["type"][40] == "AO"


def test_notes_on_one_series_are_not_carried_to_another():
    months = pd.period_range("2000-01", periods=240, freq="M")
    clean = pd.Series(np.random.default_rng(4).normal(size=240), months)
    results = ARFIMA(clean + 30 * (months.month == 12)).fit()
    assert "A peak comes back" in said(results)
    assert "A peak comes back" not in said(results.apply(clean))


@pytest.mark.filterwarnings("ignore:.*at a bound")
@pytest.mark.parametrize("seed", range(4))
def test_apply_to_the_same_series_changes_no_forecast(seed):
    rising = np.random.default_rng(seed).gamma(2, size=40).cumsum()
    for y in (rising, contaminate(volatile(400), at=100 + seed, size=40)):
        results = ARFIMA(y).fit()
        again, first = (each.get_forecast(2).conf_int() for each in (results.apply(y), results))
        assert_allclose(again, first, atol=0.03 * np.ptp(first[0]))
