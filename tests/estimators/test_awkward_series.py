"""Floods, dropouts, codes, dry seasons and steady rises, as real series have them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import real_data
from scipy import signal

from lmrobust import ARFIMA, SARFIMA, LongMemoryProcess, contaminate, fracint
from lmrobust.innovations import estimation, learned

pytestmark = pytest.mark.filterwarnings("ignore:.*at a bound")


def monthly(values):
    return pd.Series(values, pd.date_range("1980-01", periods=len(values), freq="MS"))


def said(results):
    return " ".join(str(results.summary()).split())


def coverage(results, y):
    low, high = np.asarray(results.get_prediction().conf_int()).T
    return np.mean((low <= y) & (y <= high))


def shifts(results):
    table = results.outliers().table
    return table.index[table["type"] == "LS"].tolist()


def test_a_flood_that_runs_off_is_no_level_shift(monkeypatch):
    flood = signal.lfilter([1], [1, -0.85], 20.0 * (np.arange(400) == 200))
    series = [LongMemoryProcess(d=0.7).generate_sample(400, rng=i) + flood for i in range(4)]
    assert not any(shifts(ARFIMA(y).fit(types=["AO", "LS"])) for y in series)
    monkeypatch.setattr("lmrobust.estimators.robust.confirm._CONVINCING", -np.inf)
    assert not any(shifts(ARFIMA(y).fit(types=["AO", "LS"])) for y in series)
    monkeypatch.setattr("lmrobust.outliers.criterion.Candidate.lasts", lambda *given: True)
    assert any(shifts(ARFIMA(y).fit(types=["AO", "LS"])) for y in series)


@pytest.mark.parametrize("d", [0.3, 0.9])
@pytest.mark.parametrize("length", [2, 6, 12])
def test_a_dropout_is_a_patch_and_leaves_the_later_values_alone(d, length):
    y = LongMemoryProcess(d=d).generate_sample(600, rng=length)
    dropouts = np.add.outer([100, 300, 450], np.arange(length)).ravel()
    results = ARFIMA(contaminate(y, at=dropouts, size=-25)).fit()
    report = results.outliers()
    assert (report.table["type"].reindex(dropouts) == "AO").all()
    assert (np.abs(np.delete(report.adjusted - y, dropouts)) > 0.01).sum() <= 3
    assert results.process.d == pytest.approx(ARFIMA(y).fit("mle").process.d, abs=0.04)


@pytest.mark.parametrize("code", [-200, 9999])
@pytest.mark.filterwarnings("ignore:The last .*set aside")
def test_a_code_for_missing_values_is_set_aside_and_named(code):
    y = 20 + LongMemoryProcess(d=0.3).generate_sample(700, rng=0).round(1)
    coded = np.isin(np.arange(700), [30, 31, 500, *range(100, 160), *range(690, 700)])
    results, known = (ARFIMA(np.where(coded, value, y)).fit() for value in (code, np.nan))
    assert str(code) in said(results).split("Notes:")[1]
    assert_allclose(results.params, known.params, rtol=0.03)
    assert_allclose(results.forecast(3), known.forecast(3), atol=0.1)


def test_dry_spells_are_no_code():
    rng = np.random.default_rng(1)
    rain = rng.gamma(0.8, 6, 800) * (fracint(rng.normal(size=800), 0.3) > 0)
    assert len(ARFIMA(rain).fit().outliers().table) <= 1


@pytest.mark.parametrize("share", [0.03, 0.1, 0.3])
@pytest.mark.parametrize("typo", [0, 8000])
def test_a_typo_is_found_in_a_nearly_constant_series(share, typo):
    y = 800 + 2.0 * (np.random.default_rng(2).random(90) < share)
    y[40] = typo
    results = ARFIMA(y).fit()
    assert results.outliers().table["type"][40] == "AO"
    assert_allclose(results.forecast(2), 801, atol=1.5)


@pytest.mark.parametrize("model", [ARFIMA, SARFIMA])
@pytest.mark.parametrize("wet", [3, 7])
def test_seasons_with_no_variance_leave_the_intervals_right(model, wet):
    y = monthly(np.random.default_rng(wet).gamma(2, 20, 420) * (np.arange(420) % 12 < wet))
    results = model(y).fit()
    assert coverage(results, y) > 0.88
    assert np.abs(results.get_forecast(12).conf_int()).max(axis=None) < 2 * y.max()


def test_a_dry_season_does_not_get_all_the_weight():
    z = np.random.default_rng(3).normal(size=600) * np.where(np.arange(600) % 12 < 6, 1, 1e-6)
    factors = estimation.select(z, np.ones(600, bool), 12, False).variance.seasonal
    assert min(factors) / max(factors) == pytest.approx(estimation._CALMEST_SEASON, rel=0.05)


def test_a_seasonal_variance_has_its_shape_and_its_months_are_named():
    scales = np.array([1, 1, 3, 2, 1, 1, 0.5, 1, 2, 2, 1, 1])
    y = monthly(fracint(np.random.default_rng(4).normal(0, np.resize(scales, 2400)), 0.2))[5:]
    results = ARFIMA(y).fit()
    assert_allclose(results.conditional_volatility["2000":"2000"], scales, rtol=0.15)
    assert "in March as in July" in said(results)


def test_intervals_follow_residuals_that_are_off_centre(monkeypatch):
    """A model with no drift leaves the growth of a short series in its residuals."""
    series = [(3 + np.random.default_rng(i).lognormal(0, 0.8, 35)).cumsum() for i in range(10)]

    def covered():
        return np.mean([coverage(ARFIMA(y).fit_constrained({"d": 1}), y) for y in series])

    followed = covered()
    monkeypatch.setattr(learned, "_BY_CHANCE", np.inf)
    assert followed > 0.85 and covered() < 0.6


@pytest.mark.parametrize("length", [2, 3, 4])
@pytest.mark.filterwarnings("ignore:The last .*set aside")
def test_a_jump_in_the_last_values_is_not_taken_for_a_skewed_tail(length):
    for seed in range(20):
        y = contaminate(
            LongMemoryProcess(d=0.3).generate_sample(300, rng=seed), "LS", at=-length, size=8
        )
        assert len(ARFIMA(y).fit().outliers().table)


def test_a_temporary_change_in_a_walk_is_not_hidden_by_its_first_value():
    walks = LongMemoryProcess(d=1).generate_sample((200, 40), rng=0).T
    fits = (ARFIMA(contaminate(y, "TC", at=90, size=10)).fit(types=["AO", "TC"]) for y in walks)
    assert sum(fit.outliers().table["type"].get(90) == "TC" for fit in fits) >= 39


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.EstimationWarning")
@pytest.mark.parametrize("seed", [48, 105, 145])
def test_bad_values_on_both_sides_do_not_pass_for_a_skew(seed):
    rng = np.random.default_rng((seed, 7))
    y = LongMemoryProcess(d=1).generate_sample(100, rng=rng)
    spoiled = y + (rng.random(100) < 0.1) * rng.normal(0, 10, 100)
    assert ARFIMA(spoiled).fit().process.d > 0.75


def test_a_skewed_candidate_does_not_lose_because_its_fences_move():
    air = real_data("beijing_air").set_index("time")["2016-03":"2017-02-27"]
    weather = air[["TEMP", "DEWP", "WSPM"]].interpolate()
    model = ARFIMA(air["PM2.5"], weather, order=(1, 0), harmonics={24: 3, 168: 2}, box_cox=0)
    kinds = model.fit().outliers().table["type"]
    assert len(kinds) < 90 and "LS" not in kinds.tolist()


def test_the_response_to_a_huge_innovation_before_the_start_is_no_skew():
    process, found = LongMemoryProcess(d=0.3), []
    for seed in range(4):
        innovations = np.random.default_rng(seed).standard_cauchy(1003)
        innovations[[0, 200, 700]] = 2e4, 3e4, -1e4
        y = np.convolve(process.impulse_response(1003), innovations)[3:1003]
        found.append(ARFIMA(y).fit().process.d)
    assert_allclose(found, 0.3, atol=0.01)
