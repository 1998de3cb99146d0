"""`lr_test`, `plot_profile`, `impulse_bands` and `half_life`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from lmrobust import ARFIMA, L1ARMA, SARFIMA, KFactorGARMA, LongMemoryProcess

pytestmark = pytest.mark.filterwarnings("ignore:.*(at a bound|Another mode)")
Y = LongMemoryProcess(d=0.45).generate_sample(300, rng=0)


@pytest.mark.parametrize("method", ["robust", "mle", "gph"])
@pytest.mark.parametrize("d", [0, 0.45, 0.55, 1])
def test_the_statistic_is_twice_the_profile_s_drop(method, d):
    results = ARFIMA(Y).fit(method)
    profile, test = results.profile(), results.lr_test({"d": d})
    assert test.stat == pytest.approx(2 * (profile.max() - profile[d]), abs=0.01)
    assert test.df == 1 and test.pvalue == pytest.approx(stats.chi2.sf(test.stat, 1))
    assert ("do not reject" in str(test.summary())) == (test.pvalue > 0.05)


def test_the_joint_test_of_d_and_D_has_its_size_and_power():
    process = LongMemoryProcess(d=0.6, D=0.4, s=4)
    fits = [SARFIMA(y, s=4).fit("mle") for y in process.generate_sample((160, 30), rng=1).T]
    statistics = [fit.lr_test({"d": 0.6, "D": 0.4}).stat for fit in fits]
    assert stats.kstest(statistics, "chi2", (2,)).pvalue > 0.01
    assert fits[0].lr_test({"d": 1, "D": 1}).pvalue < 0.001


def test_short_memory_is_tested_as_by_the_usual_likelihood_ratio():
    y = LongMemoryProcess(ar=[0.5]).generate_sample(600, rng=2)
    model = ARFIMA(y, order=(1, 1), trend="n")
    free, null = (
        model.fit_constrained(held, method="mle") for held in ({"d": 0}, {"d": 0, "ma.L1": 0.2})
    )
    assert free.lr_test({"ma.L1": 0.2}).stat == pytest.approx(2 * (free.llf - null.llf), abs=0.01)


@pytest.mark.parametrize(
    "values, message",
    [
        ({}, "nothing to test"),
        ({"D": 0}, "Unknown parameter"),
        ({"const": 0}, "t_test"),
        ({"d": 2}, "outside the model's range"),
        ({"ar.L1": 1.2}, "outside the model's range"),
        ({"d": np.nan}, "d must be"),
    ],
)
def test_a_bad_hypothesis_gets_a_clear_error(values, message):
    with pytest.raises(ValueError, match=message):
        ARFIMA(Y, order=(1, 0)).fit().lr_test(values)


def test_a_fixed_parameter_has_no_profile():
    with pytest.raises(ValueError, match="was fixed"):
        ARFIMA(Y).fit_constrained({"d": 0.4}).profile()


@pytest.mark.parametrize(
    "model, method, name",
    [
        (L1ARMA(Y, order=(1, 1)), "l1", "ar.L1"),
        (KFactorGARMA(Y, periods=[20]), "mle", "lambda.1"),
        (SARFIMA(Y, s=4, order=(2, 0)), "whittle", "ar.L2"),
        (ARFIMA(Y, volatility="garch"), "mle", "d"),
        (ARFIMA(np.exp(Y), box_cox=0), "robust", "d"),
    ],
)
def test_every_class_has_a_profile_that_tops_near_an_optimum(model, method, name):
    results = model.fit(method)
    profile, table = results.profile(name), results.optima
    assert profile.max() == pytest.approx(table["llf"].max(), abs=0.05)
    assert profile.idxmax() == pytest.approx(table[name][table["llf"].idxmax()], abs=0.03)
    assert np.isfinite(results.impulse_bands(4)).all(axis=None)


def test_the_plot_shows_the_profile_under_the_series_own_name():
    results = ARFIMA(pd.Series(Y, name="$a_$")).fit()
    figure = results.plot_profile()
    figure.canvas.draw()
    curve, limit, estimate = figure.axes[0].lines
    assert_allclose(curve.get_ydata(), results.profile() - results.profile().max())
    assert limit.get_ydata()[0] == pytest.approx(-1.92, abs=0.01)
    assert estimate.get_xdata()[0] == results.params["d"]


def test_the_bands_of_fractional_noise_are_its_weights_at_the_limits_of_d():
    results, leads = ARFIMA(Y).fit(), np.arange(21)
    bands = results.impulse_bands(20, alpha=0.1)
    assert_allclose(bands["response"], results.impulse_responses(20))
    for end, d in zip(("lower", "upper"), results.conf_int(0.1)[1]):
        assert_allclose(bands[end], special.binom(leads + d - 1, leads), rtol=0.02)


def test_the_bands_hold_the_response_of_a_second_mode_that_has_weight():
    walks = LongMemoryProcess(d=1).generate_sample((200, 30), rng=3).T
    fits = (ARFIMA(y, order=(1, 0)).fit() for y in walks)
    results = next(fit for fit in fits if 0.15 < fit.optima["weight"].min() < 1)
    bands = results.impulse_bands(60)
    for d, ar in results.optima[["d", "ar.L1"]].to_numpy():
        response = results.model.filter([0, d, ar, 1]).impulse_responses(60)
        assert (bands["lower"] - 1e-9 <= response).all() and (
            response <= bands["upper"] + 1e-9
        ).all()


@pytest.mark.parametrize("ar", [0.3, 0.9, -0.8, 0.998])
def test_the_half_life_of_an_ar_term_has_its_closed_form(ar):
    results = ARFIMA(Y, order=(1, 0)).fit_constrained({"d": 0, "ar.L1": ar}, method="mle")
    assert_allclose(results.half_life(), np.log(0.5) / np.log(abs(ar)))


@pytest.mark.parametrize("d", [0.6, 0.8, 0.95])
def test_the_half_life_of_fractional_noise_is_where_its_weights_pass_one_half(d):
    found = ARFIMA(Y).fit_constrained({"d": d}, method="mle").half_life()["estimate"]
    assert special.binom(found + d - 1, found) == pytest.approx(0.5, abs=0.005)


@pytest.mark.parametrize("method", ["robust", "whittle", "gph"])
def test_the_limits_of_a_half_life_are_those_of_the_ar_term(method):
    y = LongMemoryProcess(ar=[0.8]).generate_sample(400, rng=1)
    results = ARFIMA(y, order=(1, 0)).fit_constrained({"d": 0}, method=method)
    limits = np.log(0.5) / np.log(results.conf_int(0.1)[2])
    assert_allclose(results.half_life(0.1)[["lower", "upper"]], limits, rtol=0.03)


def test_a_random_walk_may_never_halve():
    found = ARFIMA(Y.cumsum()).fit_constrained({"d": 1}).half_life()
    assert np.isinf(found).all()
    found = ARFIMA(LongMemoryProcess(d=0.95).generate_sample(150, rng=0)).fit().half_life()
    assert 1 < found["lower"] < 1e4 and found["upper"] == np.inf
