"""The sandwich covariance, against White's and against the spread of the estimates."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

from lmrobust import ARFIMA, LongMemoryProcess, fracint
from lmrobust.inference.information import Z, allowing_for_few_residuals
from lmrobust.inference.sandwich import variance_of_mean


def test_the_sandwich_of_white_noise_is_whites():
    rng = np.random.default_rng(2)
    x = rng.normal(size=2000)
    y = x + rng.normal(0, np.abs(x))
    ours = ARFIMA(y, x).fit_constrained({"d": 0}, method="mle", cov_type="robust")
    assert_allclose(ours.bse[:2], sm.OLS(y, sm.add_constant(x)).fit(cov_type="HC0").bse, rtol=0.02)


@pytest.mark.parametrize("method", ["mle", "whittle"])
def test_robust_standard_errors_cover_after_a_break_in_the_variance(method):
    scale = np.where(np.arange(500) < 425, 1, 5)
    models = [
        ARFIMA(fracint(z * scale, 0.2)) for z in np.random.default_rng(3).normal(size=(60, 500))
    ]
    fits = [model.fit(method, cov_type="robust") for model in models]
    spread = np.std([fit.params[1] for fit in fits])
    assert np.mean([fit.bse[1] for fit in fits]) == pytest.approx(spread, rel=0.25)
    assert models[0].fit(method).bse[1] < 0.65 * spread


def test_an_estimate_that_rests_on_one_residual_has_its_tails():
    residuals, cov = stats.cauchy.ppf(np.linspace(0.0005, 0.9995, 1000)), np.eye(1)
    one = allowing_for_few_residuals(cov, np.eye(1, 1000), residuals)
    assert Z * np.sqrt(one[0, 0]) == pytest.approx(stats.cauchy.ppf(0.975), rel=0.03)
    assert allowing_for_few_residuals(cov, np.ones((1, 1000)), residuals)[0, 0] < 1.02


def test_the_standard_error_of_sigma2_allows_for_spells():
    samples = LongMemoryProcess(ar=[0.7]).generate_sample(200 * 2500, rng=4).reshape(200, -1)
    assert np.mean([variance_of_mean(x) for x in samples]) == pytest.approx(
        1 / 0.3**2 / 2500, rel=0.1
    )
