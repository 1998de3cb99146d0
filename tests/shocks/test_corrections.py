"""Each correction in the robust fit, against the value that it must give and the one without it."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

from lmrobust import ARFIMA, LongMemoryProcess, contaminate, fracint
from lmrobust.estimators import robust_normal, robust_start
from lmrobust.outliers import own_search, search
from lmrobust.outliers.rule import kept_variance
from lmrobust.uncertainty.information import Z, allowing_for_few_residuals
from lmrobust.uncertainty.sandwich import _variance_of_mean


@pytest.mark.parametrize("critical", [2.5, 3, 4])
def test_the_kept_variance_is_that_of_a_truncated_normal(critical):
    assert kept_variance(critical) == pytest.approx(stats.truncnorm.var(-critical, critical))


def test_sigma2_and_its_error_allow_for_the_shocks_that_are_trimmed(monkeypatch):
    """Cut at 2.5σ, a normal sample loses 9% of its variance, and the estimate gets noisier."""
    samples = np.random.default_rng(0).normal(size=(100, 300))

    def fit(y):
        return ARFIMA(y).fit_constrained({"d": 0}, critical=2.5, types="AO")

    fits = [fit(y) for y in samples]
    values, errors = np.array([(each.params[-1], each.bse[-1]) for each in fits]).T
    assert values.mean() == pytest.approx(1, abs=0.03)
    assert errors.mean() == pytest.approx(values.std(), rel=0.15)
    monkeypatch.setattr(robust_normal, "allowing_for_trimming", lambda estimate: estimate)
    plain = fit(samples[0])
    assert plain.params[-1] < 0.93 * values[0] and plain.bse[-1] < 0.75 * errors[0]


def test_a_spike_that_could_be_either_type_is_reported_as_additive(monkeypatch):
    """With little memory the evidence is noise, and without a margin it often picks IO."""
    noise = np.random.default_rng(1).normal(size=(20, 200))
    spiked = [contaminate(y, at=100, size=8) for y in noise]

    def additive():
        fits = (ARFIMA(y).fit("whittle") for y in spiked)
        return sum(fit.outliers().table["type"].get(100) == "AO" for fit in fits)

    with_margin = additive()
    monkeypatch.setattr(search, "_CLEAR_EVIDENCE", 0.0)
    assert with_margin >= 19 and additive() < with_margin - 2


def test_the_sandwich_of_white_noise_is_whites():
    rng = np.random.default_rng(2)
    x = rng.normal(size=2000)
    y = x + rng.normal(0, np.abs(x))
    ours = ARFIMA(y, x).fit_constrained({"d": 0}, method="mle", cov_type="robust")
    assert_allclose(ours.bse[:2], sm.OLS(y, sm.add_constant(x)).fit(cov_type="HC0").bse, rtol=0.02)


@pytest.mark.parametrize("method", ["mle", "whittle"])
def test_robust_errors_cover_after_a_break_in_the_variance(method):
    scale = np.where(np.arange(500) < 425, 1, 5)
    models = [
        ARFIMA(fracint(z * scale, 0.2)) for z in np.random.default_rng(3).normal(size=(60, 500))
    ]
    fits = [model.fit(method, cov_type="robust") for model in models]
    spread = np.std([fit.params[1] for fit in fits])
    assert np.mean([fit.bse[1] for fit in fits]) == pytest.approx(spread, rel=0.25)
    assert models[0].fit(method).bse[1] < 0.65 * spread


def test_an_estimate_that_rests_on_one_residual_has_its_tails():
    errors, cov = stats.cauchy.ppf(np.linspace(0.0005, 0.9995, 1000)), np.eye(1)
    one = allowing_for_few_residuals(cov, np.eye(1, 1000), errors)
    assert Z * np.sqrt(one[0, 0]) == pytest.approx(stats.cauchy.ppf(0.975), rel=0.03)
    assert allowing_for_few_residuals(cov, np.ones((1, 1000)), errors)[0, 0] < 1.02


def test_the_error_of_sigma2_allows_for_spells():
    samples = LongMemoryProcess(ar=[0.7]).generate_sample(200 * 2500, rng=4).reshape(200, -1)
    assert np.mean([_variance_of_mean(x) for x in samples]) == pytest.approx(
        1 / 0.3**2 / 2500, rel=0.1
    )


def test_a_giant_shock_does_not_leak_into_the_later_residuals(monkeypatch):
    shocks = np.random.default_rng(5).normal(size=400)
    shocks[30] = 1e4
    y = fracint(shocks, 0.3)
    assert ARFIMA(y).fit().process.d == pytest.approx(0.3, abs=2e-4)
    monkeypatch.setattr(own_search, "GIANT", np.inf)
    assert abs(ARFIMA(y).fit().process.d - 0.3) > 5e-4


def test_the_wake_of_a_giant_before_the_first_value_is_not_memory(monkeypatch):
    rng = np.random.default_rng(6)
    shocks = rng.standard_cauchy((3, 620))
    shocks[:, 10] = 20 * np.abs(shocks).max(1)
    series = [fracint(row, 0.3)[20:] for row in shocks]

    def error():
        return np.linalg.norm([ARFIMA(y).fit().process.d - 0.3 for y in series])

    allowed_for = error()
    monkeypatch.setattr(robust_start, "_LONG_ENOUGH", np.inf)
    assert allowed_for < 0.5 * error()
