"""Stated volatility at its edges: a skewed law, gaps, bounds, and fits that fail."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import EstimationWarning

from lmrobust import ARFIMA

arch = pytest.importorskip("arch")
NOISE = np.random.default_rng(7).standard_normal(500)


def with_variance(y, volatility, distribution, *values):
    model = ARFIMA(y, volatility=volatility, distribution=distribution)
    return model.filter(dict(zip(model.param_names, (0.0, 0.0, *values))))


@pytest.mark.parametrize("skew", [-0.5, 0.4])
def test_a_gjr_forecast_under_a_skewed_law_is_that_of_arch_s_paths(skew):
    values = 0.1, 0.03, 0.15, 0.8, 8.0, skew
    model = arch.arch_model(NOISE, o=1)
    model.distribution = arch.univariate.SkewStudent(seed=0)
    peer = model.fix([0.0, *values]).forecast(horizon=30, method="simulation", simulations=50_000)
    ours = with_variance(NOISE, "gjr", "skewt", *values).get_forecast(30)
    assert_allclose(ours.var_pred_mean, peer.variance.iloc[-1], rtol=0.03)


@pytest.mark.parametrize(
    ("kind", "values"),
    [("gjr", (0.05, 0.0, 0.2, 0.85)), ("egarch", (0, 0.3, -0.1, 0.95))],
)
@pytest.mark.parametrize("length", [1, 40])
def test_the_volatility_after_a_gap_is_its_forecast(kind, values, length):
    y = NOISE.copy()
    y[401 : 401 + length] = np.nan
    ahead = with_variance(y[:401], kind, "normal", *values).get_forecast(length + 1).se_mean[-1]
    after = with_variance(y, kind, "normal", *values).conditional_volatility[401 + length]
    assert_allclose(after, ahead, rtol=0.1)


def test_a_parameter_beyond_its_bounds_is_refused():
    with pytest.raises(ValueError, match="beta"):
        with_variance(NOISE, "egarch", "normal", 0.0, 0.1, 0.0, 1.7)


def test_persistence_is_named_with_a_fixed_shape_too():
    model = ARFIMA(NOISE * np.repeat([1, 9], 250), volatility="garch", distribution="t")
    with pytest.warns(EstimationWarning, match="persistence"):
        model.fit_constrained({"dist.nu": 10}, method="mle")


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.parametrize("share", [0.7, 0.8])
def test_a_variance_that_collapses_on_ties_says_so(share):
    y = np.where(np.random.default_rng(0).random(500) < share, 0.0, np.exp(NOISE))
    with pytest.warns(EstimationWarning, match="collapsed"):
        ARFIMA(y, volatility="garch", distribution="t").fit()


def test_a_standard_error_is_the_same_at_any_horizon_asked_for():
    results = with_variance(NOISE, "egarch", "t", 0.0, 0.3, -0.1, 0.9, 4.0)
    assert_allclose(*(results.get_forecast(steps).se_mean[4] for steps in (5, 300)), rtol=0.05)
