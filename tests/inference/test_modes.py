"""Modes: their weights, the estimate that each method takes, and the intervals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.sm_exceptions import EstimationWarning

import lmrobust
from lmrobust import ARFIMA, SARFIMA, AutoARFIMA, LongMemoryProcess, contaminate, select_order
from lmrobust.inference import modes

pytestmark = pytest.mark.filterwarnings("ignore:.*(at a bound|do not identify|Another mode)")


def series(seed, n=200, **process):
    return LongMemoryProcess(**process).generate_sample(n, rng=seed)


def said(results):
    return " ".join(str(results.summary()).split())


@pytest.fixture(scope="module")
def two_modes():
    """A random walk whose highest likelihood is at d = 0, with an AR root near 1."""
    models = (ARFIMA(series(seed, d=1), order=(1, 0)) for seed in range(40))
    return next(m for m in models if m.fit("mle").process.d < 0.3 and m.fit().process.d > 0.7)


@pytest.mark.parametrize(
    "build, process",
    [
        (lambda y: ARFIMA(y, order=(1, 0)), {"d": 0.4}),
        (lambda y: ARFIMA(y, order=(0, 1)), {"d": 0.3}),
        (lambda y: SARFIMA(y, s=4, seasonal_order=(0, 1)), {"D": 0.3, "s": 4}),
    ],
)
def test_a_spare_term_does_not_move_the_default_fit_by_a_unit(build, process, monkeypatch):
    models, name = [build(series(seed, **process)) for seed in range(10)], next(iter(process))

    def off():
        return sum(abs(getattr(m.fit().process, name) - process[name]) > 0.5 for m in models)

    assert off() <= 1
    if name == "d":
        monkeypatch.setattr(modes, "log_width", lambda spec, theta: 0.0)
        assert off() >= 2


def test_the_weights_are_the_documented_ones_and_the_default_fit_takes_the_most(two_modes):
    table = two_modes.fit("mle").optima
    assert list(table) == ["d", "ar.L1", "llf", "weight"] and len(table) == 2
    weights = np.exp(table["llf"] - table["llf"].max()) * np.sqrt(1 - table["ar.L1"] ** 2)
    assert_allclose(table["weight"], weights / weights.sum())
    assert table["weight"].is_monotonic_decreasing
    assert two_modes.fit().process.d == pytest.approx(table["d"][0], abs=0.02)
    for d, ar, llf, _ in table.to_numpy():
        assert llf == pytest.approx(two_modes.fit("mle").profile()[d - 1e-9 :].iloc[0], abs=0.02)
        assert two_modes.fit("mle").lr_test({"d": d, "ar.L1": ar}).stat == pytest.approx(
            max(2 * (table["llf"][0] - llf), 0), abs=0.05
        )


def test_mle_keeps_its_maximum_and_warns(two_modes):
    with pytest.warns(EstimationWarning, match="Another mode has more weight.*d = (0.[89]|1)"):
        results = two_modes.fit("mle")
    assert results.llf > two_modes.loglike([results.params[0], 0.4, 0.6, results.params[-1]])


@pytest.mark.parametrize("method", ["robust", "mle", "whittle", "l1"])
def test_an_interval_is_the_range_of_the_profile_and_holds_both_modes(two_modes, method):
    results = two_modes.fit(method)
    profile, d = results.profile(), results.params[1]
    grid = np.linspace(-0.49, 1.49, 1000)
    for alpha in (0.05, 0.01):
        drop = stats.chi2.isf(alpha, 1) / 2
        kept = grid[np.interp(grid, profile.index, profile) > results.optima["llf"][0] - drop]
        assert_allclose(results.conf_int(alpha)[1], [min(*kept, d), max(*kept, d)], atol=0.03)
    assert_allclose(results.tvalues, results.params / results.bse)
    table = results.optima
    between = table["weight"] @ (table["d"] - d) ** 2
    assert between < results.bse[1] ** 2 < between + 0.2**2
    assert "do not reject a second mode, d =" in said(results)


def test_intervals_nest(two_modes):
    limits = np.array(
        [two_modes.fit("mle").conf_int(a)[1] for a in (0.9, 0.3, 0.07, 0.05, 0.02, 1e-4)]
    )
    assert (np.diff(limits[:, 0]) <= 0).all() and (np.diff(limits[:, 1]) >= 0).all()


def test_with_one_mode_the_interval_is_nearly_the_usual_one():
    results = ARFIMA(series(0, 1500, d=0.3, ar=[-0.5]), order=(1, 0)).fit("mle")
    classic = results.model.fit("mle", cov_type="classic")
    assert_allclose(results.conf_int()[1:], classic.conf_int()[1:], atol=0.01)
    assert_allclose(results.bse[1:3], classic.bse[1:3], rtol=0.05)
    assert len(results.optima) == 1 and "mode," not in said(results)


def test_a_loaded_fit_has_the_same_modes(two_modes, tmp_path):
    results = two_modes.fit("mle")
    results.save(tmp_path / "fit")
    loaded = lmrobust.load(tmp_path / "fit")
    assert_allclose(loaded.conf_int(0.1), results.conf_int(0.1))
    assert_allclose(loaded.optima, results.optima)
    assert said(loaded) == said(results)


def test_outliers_stay_aside_in_the_profile():
    y = series(1, 400, d=0.4)
    dirty = contaminate(contaminate(y, rate=0.04, size=15, rng=0), "LS", at=250, size=20)
    assert ARFIMA(dirty).fit().profile().idxmax() == pytest.approx(
        ARFIMA(y).fit().profile().idxmax(), abs=0.05
    )


def test_order_selection_and_the_automatic_fit_are_not_misled():
    ys = [series(seed, d=0.4) for seed in range(5)]
    for method in ("robust", "mle"):
        chosen = [select_order(ARFIMA, y, max_order=(1, 1), method=method).best for y in ys]
        assert all(abs(fit.process.d - 0.4) < 0.5 for fit in chosen)
    assert any(ARFIMA(y, order=(0, 1)).fit("mle").process.d > 1 for y in ys)
    assert all(AutoARFIMA(y).fit().members["d"].max() <= 1 for y in ys)


def test_a_trend_has_a_standard_error_where_a_point_of_the_profile_was_differenced_again():
    model = SARFIMA(series(194, 48, d=0.45), s=4, seasonal_order=(0, 1), trend="ct")
    assert 0 < model.fit_constrained({"D": 1}, method="mle").bse[1] < 1
