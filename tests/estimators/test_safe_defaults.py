"""A call with its defaults gives the answer that the clean series would."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import real_data
from scipy import stats

from lmrobust import (
    ARFIMA,
    L1ARMA,
    LongMemoryProcess,
    contaminate,
    fractional_unit_root,
    hegy,
    load,
    robust_acf,
    robust_ccf,
    robust_pacf,
)
from lmrobust.innovations.stated import StatedModel, StatedParameters

pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.EstimationWarning")


def monthly(values):
    return pd.Series(values, pd.period_range("1990-01", periods=len(values), freq="M"))


def test_under_a_learned_variance_the_trend_is_that_of_least_squares():
    times = np.arange(300)
    y = (times / 100) ** 2 + np.random.default_rng(0).normal(0, 0.1 + times / 100)
    model = ARFIMA(y, trend="ct")
    results = model.fit_constrained({"d": 0}, types=["AO"])
    assert len(results.innovation_params) > 1 and results.outliers().table.empty
    assert_allclose(results.params[:2], np.polyfit(times + 1, y, 1)[::-1], rtol=1e-6)


def test_uk_gas_rose_as_it_does_by_maximum_likelihood():
    model = ARFIMA(real_data("uk_gas")["therms"], trend="ct")
    assert model.fit().params["trend"] == pytest.approx(model.fit("mle").params["trend"], rel=0.15)


def test_a_fall_at_each_new_year_is_no_outlier():
    rng = np.random.default_rng(3)
    for shares in np.resize(np.linspace(0.7, 1.3, 12), 144) + rng.normal(0, 0.03, (4, 144)):
        results = ARFIMA(monthly((5 + 0.5 * np.arange(144)) * shares), trend="ct").fit()
        assert len(results.outliers().table) < 3 and 0.3 < results.params["trend"] < 0.8


def test_zeros_that_last_are_real_and_a_code_that_lasts_is_not():
    sales = np.random.default_rng(1).normal(80, 6, 100).round()
    stopped, broken = (ARFIMA(monthly(np.append(sales, [x] * 10))).fit() for x in (0, -200))
    assert abs(stopped.forecast(1).iloc[0]) < 15 and "code" not in str(stopped.summary())
    assert broken.forecast(1).iloc[0] == pytest.approx(80, abs=6)


def test_noise_that_only_breaks_ties_changes_nothing():
    rng = np.random.default_rng(2)
    y = rng.exponential(5, 300) * (rng.random(300) < 0.3)
    plain, blurred = (ARFIMA(each).fit() for each in (y, y + rng.normal(0, 1e-10, 300)))
    assert_allclose(blurred.params, plain.params, rtol=1e-4)
    assert_allclose(*(fit.get_forecast(1).conf_int() for fit in (plain, blurred)), rtol=1e-3)


def test_l1arma_is_least_absolute_residuals_without_the_bad_values():
    rng = np.random.default_rng(4)
    clean = LongMemoryProcess(ar=[0.7]).generate_sample(400, distrvs=lambda n: rng.standard_t(3, n))
    y = contaminate(clean, at=range(10, 400, 20), size=40)
    results, file = L1ARMA(y).fit(), io.BytesIO()
    table = results.outliers().table
    assert set(table["type"]) == {"AO"} and set(range(10, 400, 20)) <= set(table.index)
    gapped = np.where(np.isin(range(400), table.index), np.nan, y)
    assert_allclose(results.params, L1ARMA(gapped).fit("l1").params, atol=2e-3)
    assert L1ARMA(y).fit("l1").params[1] < results.params[1] - 0.2
    results.save(file)
    loaded = load(io.BytesIO(file.getvalue()))
    assert loaded.llf == pytest.approx(results.llf)
    assert loaded.apply(y[::-1]).llf == pytest.approx(results.llf, rel=0.05)
    assert abs(loaded.append([0.0, 500.0, 0.0, 0.0]).forecast(1)[0]) < 3


def test_the_fractional_test_resists_an_outlier_and_is_the_likelihood_ratio():
    y = LongMemoryProcess(D=1, s=4).generate_sample(120, rng=5)
    clean, dirty = (fractional_unit_root(x, 4) for x in (y, contaminate(y, at=60, size=25)))
    assert dirty.stat == pytest.approx(clean.stat, abs=0.5) and dirty.pvalue > 0.05
    assert fractional_unit_root(contaminate(y, at=60, size=25), 4, "gph_t").pvalue < 0.05
    assert clean.pvalue == pytest.approx(stats.norm.cdf(clean.stat))
    assert fractional_unit_root(y, 4, null=clean.estimate).stat == 0


def test_hegy_chooses_its_lags():
    assert hegy(LongMemoryProcess(D=1, s=4, ar=[0.6]).generate_sample(80, rng=0), 4).lags >= 1


@pytest.mark.parametrize("mean", [1, 3])
def test_robust_correlations_of_counts_are_near_the_true_ones(mean):
    one, other = np.random.default_rng(6).poisson(mean, (2, 4001))
    y = one[1:] + one[:-1]
    assert_allclose(robust_acf(y, 2), [1, 0.5, 0], atol=0.07)
    assert_allclose(robust_pacf(y, 2), [1, 0.5, -1 / 3], atol=0.07)
    assert_allclose(robust_ccf(y, one[1:] + other[1:], 2), [0.5, 0.5, 0], atol=0.07)
    assert robust_ccf(y, 2 * y, 0)[0] == pytest.approx(1)


@pytest.mark.parametrize(("name", "shapes"), [("normal", []), ("t", [5.0])])
def test_the_persistence_of_aparch_is_its_expected_news_plus_beta(name, shapes):
    stated = StatedParameters(
        StatedModel("aparch", name), np.array([1, 0.1, 0.6, 0.8, 1.4, *shapes])
    )
    z = stats.t(5, scale=0.6**0.5) if shapes else stats.norm
    news = z.expect(lambda x: (abs(x) - 0.6 * x) ** 1.4)
    assert stated.persistence == pytest.approx(0.1 * news + 0.8, abs=1e-6)
