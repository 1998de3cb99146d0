import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from reference import uk_gas
from scipy import stats

from lmrobust import LongMemoryProcess, contaminate, dhf, fractional_unit_root, hegy


def walks(s, n, count, seed=0):
    return LongMemoryProcess(D=1, s=s).generate_sample((n, count), rng=seed).T


def test_uk_gas_dhf():
    plain, constant = dhf(uk_gas(), trend="n", lags=0), dhf(uk_gas(), lags=0)
    assert_allclose([plain.stat, constant.stat], [-5.6464, -1.2069], atol=1e-4)
    assert_allclose(plain.critical_values["5%"], -1.87, atol=0.05)
    assert plain.pvalue < 0.001 < 0.1 < constant.pvalue


def test_dhf_with_a_constant_has_the_critical_value_of_its_own_regression():
    """Zamprogno prints -2.00 as the 5% point. It is the 10% point, as plain least squares shows."""
    y = walks(4, 108, 20_000)
    x, z = y[:, :-4], y[:, 4:] - y[:, :-4]
    x, z = x - x.mean(1, keepdims=True), z - z.mean(1, keepdims=True)
    r = (x * z).sum(1) / np.sqrt((x**2).sum(1) * (z**2).sum(1))
    expected = np.quantile(r * np.sqrt(102 / (1 - r**2)), [0.05, 0.1])
    assert_allclose(dhf(uk_gas(), lags=0).critical_values[["5%", "10%"]], expected, atol=0.07)
    assert_allclose(expected[1], -2.00, atol=0.04)


@pytest.mark.parametrize(
    ("trend", "stat", "pvalue", "critical"),
    [
        ("n", [-5.2695, -1.5849, 0.5819], None, [-1.91, -1.92, 3.09]),
        (
            "c",
            [-0.510723, -1.574308, 0.555571, 1.197663, 0.9629],
            [0.875, 0.09, 0.58, 0.328, 0.727],
            [-2.83, -1.9, 3.08],
        ),
        (
            "cts",
            [-1.48224, -2.53315, 3.99448, 4.80329, 4.12883],
            [0.818, 0.09, 0.248, 0.12, 0.308],
            None,
        ),
    ],
)
def test_uk_gas_hegy(trend, stat, pvalue, critical):
    """The values are uroot's. Four of its F p-values (0.663, and 0.204, 0.104 and 0.281) are lower
    than 2,500 null series give with its own statistics, and those simulated values stand here.
    """
    test = hegy(uk_gas(), trend=trend, lags=0)
    assert list(test.stat.index) == ["zero", "pi", "2pi*1/4", "seasonal", "all"]
    assert_allclose(test.stat.iloc[: len(stat)], stat, atol=6e-5)
    if pvalue:
        assert_allclose(test.pvalue, pvalue, atol=0.03)
    if critical:
        assert_allclose(test.critical_values["5%"].iloc[:3], critical, atol=0.06)


def test_uk_gas_fractional():
    test = fractional_unit_root(uk_gas(), method="gph_t")
    assert_allclose([test.estimate, test.stat], [0.72345, -1.9565], atol=1e-4)
    assert_allclose(test.critical_values["5%"], -1.63, atol=0.08)
    text = " ".join(test.summary().as_text().split())
    assert "Null hypothesis: the seasonal memory D is 1" in text and "reject the null" in text


@pytest.mark.parametrize("s", [2, 5, 12])
@pytest.mark.parametrize("lags", [2, "aic"])
def test_hegy_matches_least_squares(s, lags):
    y = pd.Series(LongMemoryProcess(D=1, s=s, ar=[0.5]).generate_sample(151, rng=s) + 1e5)
    test, past = hegy(y, s, "cts", lags), np.arange(1, s + 1)
    levels = pd.concat([y.shift(j) for j in past], axis=1).to_numpy() - 1e5
    waves = [np.cos(2 * np.pi * v * past / s) for v in range(s // 2 + 1)]
    waves += [np.sin(2 * np.pi * v * past / s) for v in range(1, (s + 1) // 2)]
    terms = [np.eye(s)[np.arange(151) % s], np.arange(151)]
    design = [
        levels @ np.transpose(waves),
        *(y.diff(s).shift(j + 1) for j in range(test.lags)),
        *terms,
    ]
    ols = sm.OLS(y.diff(s), np.column_stack(design), missing="drop").fit()
    rows = np.eye(ols.params.size)
    expected = [ols.tvalues.iloc[0], ols.f_test(rows[1:s]).fvalue, ols.f_test(rows[:s]).fvalue]
    assert test.lags > 0
    assert_allclose(test.stat[["zero", "seasonal", "all"]], expected, rtol=1e-6)
    if s > 2:
        assert_allclose(
            test.stat[f"2pi*1/{s}"], ols.f_test(rows[[1, s // 2 + 1]]).fvalue, rtol=1e-6
        )


def test_dhf_keeps_its_size_when_the_seasons_start_far_apart():
    series = walks(4, 60, 800) + 30 * np.resize([1, 0, -2, 1], 60)
    assert 0.03 < np.mean([dhf(y, 4, lags=0).pvalue < 0.05 for y in series]) < 0.07


@pytest.mark.parametrize("method", ["gph_t", "gph_1", "sp_t", "whittle"])
def test_fractional_pvalues_are_uniform_under_the_null(method):
    pvalues = [fractional_unit_root(y, 7, method).pvalue for y in walks(7, 150, 300)]
    assert_allclose(np.quantile(pvalues, [0.1, 0.5, 0.9]), [0.1, 0.5, 0.9], atol=0.07)


def test_outliers_do_not_fool_the_robust_fractional_test():
    series = [contaminate(y, rate=0.05, size=10, rng=i) for i, y in enumerate(walks(4, 200, 10))]
    assert np.mean([fractional_unit_root(y, 4, "gph_t").pvalue < 0.05 for y in series]) > 0.9
    assert np.mean([fractional_unit_root(y, 4, "m-huber_t").pvalue < 0.05 for y in series]) <= 0.2


@pytest.mark.parametrize("test", [dhf, hegy, fractional_unit_root])
@pytest.mark.parametrize(
    ("y", "s", "message"),
    [
        (np.arange(20.0) ** 0.5, 12, "too few seasons"),
        (np.arange(50.0), 1, "at least 2"),
        (np.arange(50.0), None, "cannot be inferred"),
        (np.resize([1.0, 2, 5, 3], 60), 4, "deterministic"),
    ],
)
def test_clear_errors(test, y, s, message):
    with pytest.raises(ValueError, match=message):
        test(y, s)


def test_the_percentiles_are_zamprognos():
    y = LongMemoryProcess(D=1, s=4).generate_sample(108, rng=0)
    published = [-2.53, -2.17, -1.87, -1.51, 1.10, 1.47, 1.80, 2.19]
    assert_allclose(dhf(y - np.resize(y[:4], 108), 4, "n", 0).percentiles, published, atol=0.08)
    assert fractional_unit_root(y, 4, "gph_t").percentiles["2.5%"] == pytest.approx(-1.97, abs=0.1)
    result = hegy(y, 4)
    assert_allclose(result.percentiles["95%"]["seasonal"], result.critical_values["5%"]["seasonal"])


def test_the_p_values_of_a_pair_are_uniform_under_the_null_and_small_for_noise():
    walks = np.random.default_rng(1).normal(size=(150, 27, 4)).cumsum(1).reshape(150, -1)
    pvalues = np.array([hegy(y, 4, "cs").pair_pvalues.iloc[0] for y in walks])
    assert min(stats.kstest(column, "uniform").pvalue for column in pvalues.T) > 0.01
    assert (
        hegy(np.random.default_rng(2).normal(size=108), 4, "cs").pair_pvalues["cos"].iloc[0] < 0.01
    )
