"""`AutoARFIMA`, harmonics, and Box-Cox with zeros."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import EstimationWarning
from statsmodels.tsa.deterministic import Fourier

import lmrobust
from lmrobust import ARFIMA, L1ARMA, SARFIMA, AutoARFIMA, KFactorGARMA, LongMemoryProcess
from lmrobust.auto.results import combination_of
from lmrobust.forecasting.parameters import saved_nodes

CO2 = sm.datasets.co2.load_pandas().data["co2"].resample("MS").mean()[-120:]


@pytest.fixture(scope="module")
def results():
    return AutoARFIMA(CO2[:-12]).fit()


def text(results):
    return " ".join(str(results.summary()).split())


def test_it_forecasts_a_real_seasonal_series_and_says_how(results):
    frame = results.get_forecast(12).summary_frame()
    assert frame.index.equals(CO2.index[-12:]) and np.abs(frame["mean"] - CO2[-12:]).max() < 1
    assert CO2[-12:].between(frame["mean_ci_lower"], frame["mean_ci_upper"]).all()
    assert "season of 12" in text(results) and "The memory" in text(results)
    assert np.isclose(results.members["weight"].sum(), 1) and "d" not in results.best.fixed_params
    assert_allclose(results.fittedvalues + results.resid, CO2[:-12])
    assert results.plot_forecast(12).axes
    plt.close("all")


@pytest.mark.parametrize("at, factor", [(40, 10), (106, 0.1), (107, -3), (60, 1.02)])
@pytest.mark.filterwarnings("ignore:The last .*set aside")
def test_an_error_is_set_aside_for_every_member(results, at, factor):
    y = CO2[:-12].copy()
    y.iloc[at] *= factor
    spoiled = AutoARFIMA(y).fit()
    assert_allclose(spoiled.forecast(12), results.forecast(12), atol=0.5)
    assert spoiled.outliers().table["size"][y.index[at]] == pytest.approx(
        y.iloc[at] - CO2.iloc[at], rel=0.15
    )
    assert spoiled.outliers().adjusted.iloc[at] == pytest.approx(CO2.iloc[at], abs=2.5)


@pytest.mark.parametrize("exog", [False, True])
@pytest.mark.parametrize("factor", [1.3, 0.7, 10, 0.1])
def test_a_last_jump_is_set_aside_with_a_warning_unless_it_is_kept(factor, exog):
    rng = np.random.default_rng(5)
    y, x = 2000 + rng.normal(10, 20, 40).cumsum(), rng.normal(size=41)
    level, y[-1] = y[-1], y[-1] * factor
    model, future = AutoARFIMA(y, x[:40] if exog else None), x[40:] if exog else None
    with pytest.warns(EstimationWarning, match="The last observation.*keep="):
        assert model.fit().forecast(1, future)[0] == pytest.approx(level, rel=0.05)
    kept = model.fit(keep=[39]).forecast(1, future)[0]
    assert abs(kept - y[-1]) < abs(kept - level)


@pytest.mark.parametrize(
    "y, expected",
    [
        ([7.0], [7, 7]),
        ([3.0] * 30, [3, 3]),
        (2.0 * np.arange(30) - 9, [51, 53]),
        ([1.0, 5, 2] * 8, [1, 5]),
        ([np.nan, 4, 4, np.nan, 4, np.nan], [4, 4]),
    ],
)
@pytest.mark.filterwarnings("ignore:No model could be fitted")
def test_a_series_with_no_noise_is_continued(y, expected):
    results = AutoARFIMA(y, s=3).fit()
    assert_allclose(results.forecast(2), expected)
    assert (
        results.best is None
        and results.outliers().table.empty
        and "the forecast is the" in text(results)
    )
    assert_allclose(pickle.loads(pickle.dumps(results)).forecast(2), expected)


@pytest.mark.filterwarnings("ignore:No model could be fitted")
def test_six_points_get_honest_intervals():
    walks = np.random.default_rng(10).normal(size=(300, 9)).cumsum(1)
    limits = np.array(
        [AutoARFIMA(walk[:6] - 50).fit().get_forecast(3).conf_int() for walk in walks]
    )
    inside = (limits[..., 0] < walks[:, 6:] - 50) & (walks[:, 6:] - 50 < limits[..., 1])
    assert 0.9 < inside.mean() < 0.99


KINDS = {
    "mostly zeros": lambda rng, n: rng.poisson(0.15, n) * 4.0,
    "negative": lambda rng, n: rng.normal(-5, 1, n).cumsum(),
    "growth": lambda rng, n: np.exp(0.4 * np.arange(n) + rng.normal(0, 0.1, n)),
    "collapse": lambda rng, n: np.maximum(n - np.arange(n) + rng.normal(0, 2, n), 0),
    "wild": lambda rng, n: rng.standard_cauchy(n) ** 2,
    "step": lambda rng, n: (np.arange(n) > n // 2) * 1.0,
}


@settings(max_examples=15)
@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
@given(
    st.sampled_from(sorted(KINDS)),
    st.integers(1, 50),
    st.sampled_from([0, 0.2, 0.7]),
    st.sampled_from([1e-20, 1, 1e20]),
)
def test_it_always_answers_and_never_runs_away(kind, n, missing, unit):
    rng = np.random.default_rng(n)
    y = unit * KINDS[kind](rng, n)
    y[1:][rng.random(n - 1) < missing] = np.nan
    results = AutoARFIMA(y, s=4).fit()
    mean, _, low, high = results.get_forecast(8).summary_frame().to_numpy().T
    assert np.isfinite([mean, low, high]).all() and (low <= mean).all() and (mean <= high).all()
    assert np.abs(mean).max() <= 30 * np.nanmax(np.abs(y)) and (np.nanmin(y) < 0 or low.min() >= 0)
    assert text(results)


def test_a_member_that_fails_is_left_out_and_named():
    y, x = np.random.default_rng(1).normal(20, 1, 12), np.random.default_rng(11).normal(size=12)
    with pytest.warns(EstimationWarning, match="Left out: .*damped trend. The series is too short"):
        results = AutoARFIMA(y, x).fit()
    assert len(results.members) > 1 and "Left out: ARFIMA(1, 1, 2)" in text(results)
    with pytest.warns(EstimationWarning, match="No model could be fitted.* does not use exog"):
        assert AutoARFIMA(y[:6], x[:6]).fit().best is None


@pytest.mark.parametrize(
    "freq, n, periods",
    [("h", 24 * 35, [24, 168]), ("D", 1100, [7, 365.25]), ("W", 260, [365.25 / 7]), ("D", 900, [])],
)
def test_long_and_several_seasons_need_no_option(freq, n, periods):
    time = np.arange(n + 30)
    signal = 50 + sum(5 * np.sin(2 * np.pi * time / period) for period in periods) + 0 * time
    y = pd.Series(signal + np.random.default_rng(2).normal(size=n + 30))
    y.index = pd.date_range("2015", periods=n + 30, freq=freq)
    results = AutoARFIMA(y[:n]).fit()
    assert np.abs(results.forecast(30) - signal[n:]).mean() < 0.5
    assert text(results).count("has a season of") == bool(periods)
    assert all(
        f"of {period:g} " in text(results).partition("has a season")[2] for period in periods
    )


def test_it_takes_regressors_and_gaps():
    x = np.random.default_rng(3).normal(size=103)
    y = 30 + 4 * x + np.random.default_rng(12).normal(size=103)
    y[[10, 50, 51]] = np.nan
    assert_allclose(
        AutoARFIMA(y[:100], x[:100]).fit().forecast(3, x[100:]), 30 + 4 * x[100:], atol=1.5
    )


def test_appending_keeps_the_nodes_of_each_member(results):
    before, after = (combination_of(x).members for x in (results, results.append(CO2[-12:-11])))
    assert all(saved_nodes(after[label]) is saved_nodes(before[label]) for label in before)


def test_it_saves_appends_and_runs_in_pipelines(results):
    file = io.BytesIO()
    results.save(file)
    loaded = lmrobust.load(file)
    assert text(loaded) == text(results)
    assert_allclose(loaded.get_forecast(3).conf_int(), results.get_forecast(3).conf_int())
    assert_allclose(loaded.append(CO2[-12:-6]).members["d"], results.members["d"], rtol=1e-12)
    assert_allclose(loaded.append(CO2[-12:-6]).forecast(6), CO2[-6:], atol=1)
    many = lmrobust.fit_many(AutoARFIMA, pd.DataFrame({"co2": CO2[:-12], "flat": 1.0}))
    assert_allclose(many.forecast(3)["co2"], results.forecast(3))
    assert not many.errors and many.params.loc["co2", "d"] == results.best.params["d"]
    table = lmrobust.backtest(AutoARFIMA(CO2), horizon=6, start=108, step=6, refit=False).table
    assert_allclose(table["forecast"][:6], results.forecast(6))


@pytest.mark.parametrize("model_class", [ARFIMA, KFactorGARMA, L1ARMA, SARFIMA])
@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.EstimationWarning")
def test_harmonics_are_statsmodels_fourier_terms(model_class, tmp_path):
    y = CO2.to_numpy() - np.linspace(0, 16, 120) + LongMemoryProcess(d=0.2).generate_sample(120, 4)
    terms, more = (
        Fourier(12.5, 2).in_sample(pd.RangeIndex(125)),
        {"s": 3} if model_class is SARFIMA else {},
    )
    model_class(y, harmonics={12.5: 2}, **more).fit("whittle").save(tmp_path / "fit")
    ours, plain = (
        lmrobust.load(tmp_path / "fit"),
        model_class(y, terms[:120], **more).fit("whittle"),
    )
    assert ours.param_names == plain.param_names and ours.model.exog is None
    assert_allclose(ours.forecast(5), plain.forecast(5, terms[120:]), rtol=1e-6)


def test_a_wave_is_taken_once_and_the_sine_at_pi_never():
    names = ARFIMA(np.random.default_rng(13).normal(size=200), harmonics={4: 2, 8: 2}).param_names[
        1:-2
    ]
    assert names == ["sin(1,4)", "cos(1,4)", "cos(2,4)", "sin(1,8)", "cos(1,8)"]
    with pytest.raises(ValueError, match="at most 2 harmonics"):
        ARFIMA(np.random.default_rng(14).normal(size=200), harmonics={4: 3})


@pytest.mark.parametrize("power", [0.5, "auto"])
def test_box_cox_takes_zeros_and_then_nothing_is_negative(power):
    y = np.maximum(1.5 + LongMemoryProcess(d=0.3).generate_sample(400, 5), 0) ** 2
    results = ARFIMA(y, box_cox=power).fit()
    assert (y == 0).sum() > 10 and 0.3 < results.box_cox < 0.7 and np.isfinite(results.aic)
    assert results.get_forecast(20).conf_int(0.001).min() >= 0
    with pytest.raises(ValueError, match="Zeros need a power above 0"):
        ARFIMA(y, box_cox=0)
