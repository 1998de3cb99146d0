"""The likelihood for comparing, against dense algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg
from statsmodels.tools.numdiff import approx_fprime

from lmrobust import ARFIMA, SARFIMA, LongMemoryProcess, fracint
from lmrobust.likelihood.exact import evaluate
from lmrobust.likelihood.restricted import RestrictedLikelihood
from lmrobust.likelihood.weighted import Weighting
from lmrobust.models.base import Handle


def restricted(model, weighting=None):
    setup = Handle(model).setup
    return RestrictedLikelihood(setup.scaling({}).sample, setup.spec, weighting)


def dense_llf(y, x, d):
    """Of the differences, in the directions that the differences of `x` leave."""
    basis = linalg.null_space(np.diff(x).reshape(-1, y.size - 1)) if len(x) else np.eye(y.size - 1)
    k = np.arange(1, y.size - 1)
    correlations = np.append(1, np.cumprod((k + d - 2) / (k - d + 1)))
    z, cov = basis.T @ np.diff(y), basis.T @ linalg.toeplitz(correlations) @ basis
    sigma2 = z @ np.linalg.solve(cov, z) / z.size
    return -(np.linalg.slogdet(2 * np.pi * sigma2 * cov)[1] + z.size) / 2


@pytest.mark.parametrize("regressors", [0, 2])
def test_the_profile_is_the_likelihood_of_the_differences(regressors):
    x = np.random.default_rng(0).normal(size=(regressors, 90))
    y = 40 + 7 * LongMemoryProcess(d=0.45).generate_sample(90, rng=0) + x.sum(0)
    profile = ARFIMA(y, x.T if regressors else None).fit("mle").profile()
    assert profile.index[0] < -0.49 and profile.index[-1] > 1.49
    assert_allclose(profile, [dense_llf(y, x, d) for d in profile.index], atol=1e-4)


@pytest.mark.parametrize("theta", [(0.1, 0.2), (0.7, 0.1), (0.1, 0.8), (-0.5, 0.7), (1.2, 0.9)])
def test_it_is_one_likelihood_at_the_seasonal_poles_and_with_gaps(theta):
    y = LongMemoryProcess(d=0.3, D=0.2, s=4).generate_sample(60, rng=1)
    y[[9, 30]] = np.nan
    likelihood, theta = restricted(SARFIMA(y, s=4)), np.array(theta)
    differenced = evaluate(likelihood.sample, likelihood.spec, theta, likelihood.top)
    assert likelihood.at(theta).value == pytest.approx(differenced.value, abs=1e-5)


@pytest.mark.parametrize("d", [0.2, 0.9])
@pytest.mark.parametrize("weighted", [False, True])
def test_the_gradient_is_the_slope(d, weighted):
    y = LongMemoryProcess(d=d).generate_sample(80, rng=2)
    weighting = Weighting(np.zeros(2), np.linspace(0.5, 2, 80)) if weighted else None
    likelihood = restricted(ARFIMA(y, order=(1, 0), trend="ct"), weighting)
    theta = np.array([d, 0.3])
    slopes = approx_fprime(theta, lambda each: likelihood.at(each).value, centered=True)
    assert_allclose(likelihood.at(theta).gradient(), slopes, rtol=1e-3)


def test_with_learned_innovations_the_profile_has_no_step_at_one_half():
    results = ARFIMA(fracint(np.random.default_rng(3).standard_t(3, 300), 0.5)).fit()
    assert "dist.nu" in results.innovation_params
    near = results.profile()[0.42:0.58]
    assert np.abs(near - np.polyval(np.polyfit(near.index, near, 3), near.index)).max() < 0.15
