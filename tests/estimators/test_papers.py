"""Each of the papers' methods does what its name says."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import linalg, optimize

from lmrobust import (
    ARFIMA,
    L1ARMA,
    SARFIMA,
    KFactorGARMA,
    LongMemoryProcess,
    contaminate,
    fractional_unit_root,
    hegy,
    robust_acf,
    spectrum,
)
from lmrobust.estimators import l1_algorithms
from lmrobust.likelihood import spectral_criteria
from lmrobust.spectra.estimates import SPECTRA
from lmrobust.unitroot import fractional

ZEROS = {"ar.L1": 0, "ma.L1": 0}


def arma(seed=0):
    rng = np.random.default_rng(seed)
    y = LongMemoryProcess(ar=[0.4], ma=[0.5]).generate_sample(300, distrvs=rng.standard_cauchy)
    return L1ARMA(y, order=(1, 1), trend="n")


def test_the_five_algorithms_reach_one_minimum_from_zeros_by_their_own_work():
    fits = [arma().fit(algorithm=name, start_params=ZEROS) for name in l1_algorithms.ALGORITHMS]
    assert np.ptp([np.abs(fit.resid).mean() for fit in fits]) < 1e-5
    assert all(fit.converged for fit in fits)
    assert len({fit.mle_retvals["fcalls"] for fit in fits}) == 5
    assert all(fit.mle_retvals["fcalls"] > fit.mle_retvals["iterations"] > 1 for fit in fits)


@pytest.mark.parametrize("name", l1_algorithms.ALGORITHMS)
def test_an_algorithm_that_is_cut_short_has_not_converged(name, monkeypatch):
    monkeypatch.setattr(l1_algorithms, "_WIDTHS", np.array([1.0]))
    with pytest.warns(match="did not converge"):
        arma().fit(algorithm=name, start_params=ZEROS, maxiter=1)


def test_a_failed_program_or_a_stalled_line_search_is_not_convergence(monkeypatch):
    with monkeypatch.context() as patch, pytest.warns(match="did not converge"):
        patch.setattr(optimize, "linprog", lambda *_, **__: optimize.OptimizeResult(success=False))
        arma().fit(algorithm="osborne-watson", start_params=ZEROS)
    monkeypatch.setattr(l1_algorithms, "criterion", lambda problem, v: np.inf)
    with pytest.warns(match="did not converge"):
        arma().fit(algorithm="anderson-osborne", start_params=ZEROS)


def test_extrapolation_is_exact_for_a_polynomial_and_saves_work(monkeypatch):
    widths = np.array([0.1, 0.01, 0.001])
    minima = [np.array([1 + 2 * w - 30 * w**2]) for w in widths]
    assert l1_algorithms._extrapolated(widths, minima, 1e-4) == pytest.approx(1 + 2e-4 - 3e-7)

    def work():
        fits = (arma(seed).fit(algorithm="el-attar", start_params=ZEROS) for seed in range(4))
        return sum(fit.mle_retvals["fcalls"] for fit in fits)

    extrapolating = work()
    monkeypatch.setattr(l1_algorithms, "_extrapolated", lambda widths, minima, width: minima[-1])
    assert extrapolating < 0.9 * work()


def test_tishler_and_zangs_loss_has_two_continuous_derivatives(monkeypatch):
    monkeypatch.setattr(l1_algorithms, "_smoothed", lambda problem, v, maxiter, loss: loss)
    loss, r = l1_algorithms.tishler_zang(None, None, 1), np.linspace(-1, 1, 2001)
    values, slopes = loss(r, 0.5)
    assert_allclose(values[np.abs(r) >= 0.5], np.abs(r[np.abs(r) >= 0.5]))
    assert_allclose(np.gradient(values, r), slopes, atol=1e-4)
    assert np.abs(np.diff(np.gradient(slopes, r))).max() < 0.05


def test_a_floor_does_not_push_the_ma_term_or_a_weak_cycle_to_its_bound(monkeypatch):
    process = LongMemoryProcess(u=[-0.7, 0.5, 0.8], lam=[0.1, 0.2, 0.3], ar=[0.6], ma=[0.3])
    dirty = [
        contaminate(process.generate_sample(700, i), rate=0.05, size=5, rng=i) for i in range(12)
    ]

    def errors():
        fits = [KFactorGARMA(y, order=(1, 1), k=3).fit("ftao").params[[2, 8]] for y in dirty]
        return np.sqrt(np.mean((np.array(fits) - [0.1, 0.3]) ** 2, axis=0))

    steadied = errors()
    monkeypatch.setattr(spectral_criteria.Grid, "penalties", np.zeros(9))
    with pytest.warns(match="bound"):
        assert (steadied < [0.07, 0.42]).all() and (errors() > 1.2 * steadied).all()


def test_soda_after_ftao_uses_the_floor():
    process, rng = LongMemoryProcess(d=0.2, ar=[0.8]), np.random.default_rng(2)
    y = process.generate_sample(300, rng) + rng.normal(size=300)
    results = ARFIMA(y, order=(1, 0), trend="n").fit_constrained({"d": 0.2}, method="ftao")
    assert results.params[-1] > 0.5
    cov = linalg.toeplitz(results.process.acovf(300)) + results.params[-1] * np.eye(300)
    precision = linalg.inv(cov)
    dense = precision @ y / np.sqrt(precision.diagonal())
    assert_allclose(results.outliers().statistics["AO"], dense, rtol=0.05)


def test_the_t_statistics_of_a_pair_are_those_of_hegys_regression():
    x = LongMemoryProcess(D=0.7, s=4).generate_sample(120, rng=3)
    lag = [x[4 - k : 120 - k] for k in range(5)]
    filters = sum(lag[1:]), lag[2] + lag[4] - lag[1] - lag[3], lag[4] - lag[2], lag[3] - lag[1]
    plain = sm.OLS(lag[0] - lag[4], sm.add_constant(np.column_stack(filters))).fit()
    assert_allclose(hegy(x, 4).pair_tvalues.loc["2pi*1/4"], plain.tvalues[3:])
    assert list(hegy(x, 7).pair_tvalues.index) == ["2pi*1/7", "2pi*2/7", "2pi*3/7"]


@pytest.mark.parametrize("n", [280, 283])
def test_the_last_band_of_an_odd_season_lies_to_the_right_of_its_pole(n):
    y = LongMemoryProcess(D=0.3, s=7).generate_sample(n, rng=4)
    harmonics = 3 * n // 7 + np.arange(1, n // 14)
    gain = -np.log(4 * np.sin(7 * np.pi * harmonics / n) ** 2)
    slope = np.polyfit(gain, np.log(np.abs(np.fft.rfft(y)[harmonics]) ** 2), 1)[0]
    results = SARFIMA(y, s=7).fit_constrained({"d": 0}, method="gph_3")
    assert pytest.approx(slope) == results.process.D


@pytest.mark.parametrize("name", ["m-l1", "m-huber", "m-hampel", "m-bisquare"])
def test_the_null_of_an_m_periodogram_has_its_floor(name):
    """The plain periodogram in its place puts the statistic far too high."""
    test = fractional._Statistic(160, 4, 0.45, SPECTRA[name], "t", 0, False, True, "classic")
    rows = test.prepared(LongMemoryProcess(D=0.45, s=4).generate_sample((160, 60), rng=5).T)
    own = test(np.array([test.spectrum(row, test.harmonics) for row in rows]))[:, 1]
    imitated = test(test.spectrum.imitate(rows, test.harmonics, None))[:, 1]
    assert abs(np.mean(own - imitated)) < 0.12 and np.corrcoef(own, imitated)[0, 1] > 0.6


def test_a_robust_test_keeps_a_true_stationary_null():
    samples = LongMemoryProcess(D=0.4, s=4).generate_sample((240, 20), rng=6).T
    assert sum(fractional_unit_root(y, 4, "m-l1_t", 0.4).pvalue < 0.05 for y in samples) <= 3


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.EstimationWarning")
def test_a_floor_in_the_differences_does_not_pass_for_more_than_a_unit_root():
    """Below 1, the estimate is the paper's regression on the M-periodogram of the levels."""
    rng = np.random.default_rng(0)
    for clean in LongMemoryProcess(d=0.85).generate_sample((400, 25), rng).T:
        y = contaminate(clean, rate=0.1, scale=10, rng=rng)
        ordinates = spectrum(y, "m-bisquare").iloc[:20]
        slope = np.polyfit(-2 * np.log(2 * np.sin(ordinates.index / 2)), np.log(ordinates), 1)[0]
        assert ARFIMA(y).fit("m-bisquare").process.d == pytest.approx(slope, abs=0.02)


@pytest.mark.parametrize(("band", "name", "truth"), [(0, "d + D", 0.6), (2, "D", 0.3)])
def test_one_band_shows_what_it_can_identify(band, name, truth):
    y = pd.Series(LongMemoryProcess(d=0.3, D=0.3, s=4).generate_sample(2000, rng=0))
    with pytest.warns(Warning) as caught:
        results = SARFIMA(y, s=4).fit(f"gph_{band}")
    test = results.t_test(name)
    assert any(f"shows {name}, at {test.effect[0]:.2f}" in str(each.message) for each in caught)
    assert abs(test.effect[0] - truth) < 2.5 * test.sd.item() < 0.25 < results.bse["d"]


@pytest.mark.filterwarnings("ignore:The last .*set aside")
@pytest.mark.parametrize(
    "method, d, rate, most",
    [
        ("qn-parzen", 0.45, 0.05, 0.09),  # 0.5 by Qn's covariances
        ("qn-parzen", 0.6, 0.05, 0.15),  # 0.5 on the differences
        ("qn-truncated", 0.72, 0.0, 0.11),
        ("qn-truncated", 1.0, 0.05, 0.13),
    ],
)
def test_qn_holds_on_both_sides_of_one_half(method, d, rate, most):
    rng = np.random.default_rng(43)
    series = LongMemoryProcess(d=d).generate_sample((800, 10), rng).T
    fits = [ARFIMA(contaminate(y, rate=rate, size=10, rng=rng)).fit(method) for y in series]
    assert np.sqrt(np.mean([(fit.process.d - d) ** 2 for fit in fits])) < most
    assert all(("on differences" in str(fit.summary())) == (d > 0.7) for fit in fits[:2])


def test_with_outliers_the_qn_regression_is_that_of_the_qn_correlations():
    y = contaminate(LongMemoryProcess(d=0.3).generate_sample(400, 0), at=[40, 90, 300], size=12)
    lags, freqs = np.arange(1, 21), 2 * np.pi * np.arange(1, 61) / 400
    density = 1 + 2 * np.cos(np.outer(freqs, lags)) @ (robust_acf(y, 20)[1:] * (1 - lags / 20))
    expected = np.polyfit(-2 * np.log(2 * np.sin(freqs / 2)), np.log(density), 1)[0]
    found = ARFIMA(y).fit("qn-bartlett", truncation=20, bandwidth=60)
    assert found.process.d == pytest.approx(expected, abs=1e-4)


def test_a_wide_band_is_no_more_precise_than_the_likelihood_that_judges_its_bias():
    model = ARFIMA(LongMemoryProcess(d=0.1, ar=[0.6]).generate_sample(800, 3), order=(1, 0))
    whole, wide = model.fit("whittle", cov_type="classic"), model.fit("lw", bandwidth=0.75)
    bias = wide.params[1] - whole.params[1]
    assert wide.params[1] - wide.conf_int()[1, 0] > bias + 1.3 * whole.bse[1]
