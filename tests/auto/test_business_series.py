"""`AutoARFIMA` on what firms record: idle regressors, calendar peaks, launches and collapses."""

import io

import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import EstimationWarning

import lmrobust
from lmrobust import ARFIMA, AutoARFIMA
from lmrobust.auto import members
from lmrobust.auto.calendar_search import find_effects
from lmrobust.auto.preparation import find_launch
from lmrobust.auto.results import combination_of
from lmrobust.auto.seasons import NO_SEASONS, find_seasons
from lmrobust.auto.weights import weights_of
from lmrobust.data.dataset import read_dataset
from lmrobust.forecasting.conditional_series import fitted_series

pytestmark = pytest.mark.filterwarnings("ignore:The last .*set aside")
DAYS = pd.date_range("2019-03-01", "2023-12-31")


def text(results):
    return " ".join(str(results.summary()).split())


def monthly(values):
    return pd.Series(values, pd.period_range("2012-01", periods=len(values), freq="M"), float)


def dataset(y):
    return read_dataset(y, None, None, None, "drop")


@pytest.mark.parametrize("idle", ["zero", "constant", "copy", "time"])
def test_a_regressor_that_adds_nothing_is_named_and_changes_nothing(idle):
    rng = np.random.default_rng(20)
    x = monthly(rng.normal(size=54)).to_frame("price")
    y = 50 - 3 * x["price"] + rng.normal(size=54)
    columns = {"zero": 0.0, "constant": 2.5, "copy": 1 - 2 * x["price"], "time": np.arange(54.0)}
    more = x.assign(idle=columns[idle])
    with pytest.warns(EstimationWarning, match="Left out of exog: 'idle'"):
        results = AutoARFIMA(y[:50], more[:50], s=1).fit()
    expected = AutoARFIMA(y[:50], x[:50], s=1).fit().forecast(4, x[50:])
    for future in (more[50:].assign(idle=99.0), x[50:], more[50:].to_numpy()):
        assert_allclose(results.forecast(4, future), expected)
    assert "'idle'" in text(results)


def test_fit_many_shows_members_that_fail_and_no_other_exception_is_swallowed(monkeypatch):
    y, fit = 30 + np.random.default_rng(21).normal(size=40), members.Member.fit

    def failing(error):
        def patched(member, *arguments):
            if "drift" in member.label:
                raise error
            return fit(member, *arguments)

        monkeypatch.setattr(members.Member, "fit", patched)

    failing(ValueError("It is singular. Try again."))
    fits = lmrobust.fit_many(AutoARFIMA, {"y": y})
    assert "with drift. It is singular" in str(fits.warnings["y"][0])
    assert not fits["y"].members.index.str.contains("drift").any()
    failing(ZeroDivisionError())
    with pytest.raises(ZeroDivisionError):
        AutoARFIMA(y).fit()


PEAKS = {
    "day 15 of the month": DAYS.day == 15,
    "the last day of the month": DAYS.is_month_end,
    "2 days before the last day of the month": DAYS.days_in_month - DAYS.day == 2,
    "the last working day of the month": DAYS.isin(pd.date_range("2019", "2024", freq="BME")),
    "24 December": (DAYS.month == 12) & (DAYS.day == 24),
    "the fourth Thursday of November": (DAYS.strftime("%m %a") == "11 Thu")
    & ((DAYS.day - 1) // 7 == 3),
    "2 days before Easter Sunday": (DAYS + pd.Timedelta(days=2)).isin(
        pd.to_datetime([easter(year) for year in range(2019, 2024)])
    ),
}


@pytest.mark.parametrize("name", PEAKS)
@pytest.mark.parametrize("size", [60, -60])
def test_each_kind_of_date_is_found_by_its_name(name, size):
    y = pd.Series(200 + np.random.default_rng(22).normal(0, 5, DAYS.size), DAYS)
    effects = find_effects(dataset(y + size * PEAKS[name]), NO_SEASONS)
    assert [effect.name for effect in effects] == [name]


@pytest.mark.parametrize("freq, n", [("D", 800), ("W", 200)])
def test_noise_and_errors_on_any_date_are_no_calendar_effects(freq, n):
    rng, index, found = np.random.default_rng(23), pd.date_range("2020", periods=n, freq=freq), 0
    for _ in range(15):
        errors = 40 * (rng.random(n) < 0.02)
        for y in (rng.normal(100, 3, n) + errors, 100 + rng.standard_t(3, n)):
            found += bool(find_effects(dataset(pd.Series(y, index)), NO_SEASONS))
    assert found <= 2


def test_a_calendar_peak_is_fitted_forecast_saved_and_no_outlier():
    days = DAYS[-400:]
    truth = pd.Series(100.0 + 80 * days.is_month_end, days)
    y = truth + np.random.default_rng(24).normal(0, 3, 400)
    y.iloc[100] = 400
    results, file = AutoARFIMA(y[:-40]).fit(), io.BytesIO()
    assert np.abs(results.forecast(40) - truth[-40:]).max() < 6
    assert results.outliers().table.index.tolist() == [days[100]]
    assert "calendar effects: the last day of the month" in text(results)
    results.save(file)
    later = lmrobust.load(file).append(y[-40:-5])
    assert np.abs(later.forecast(5) - truth[-5:]).max() < 6 and len(later.outliers().table) == 1


@pytest.mark.parametrize("direction", [1, -1])
def test_growth_that_ended_two_years_ago_does_not_go_on(direction):
    truth = 500 + direction * 4 * np.minimum(np.arange(84), 60)
    y = monthly(truth + np.random.default_rng(25).normal(0, 3, 84))
    # Growth at the old pace would add 48, and at the mean pace 35.
    assert abs(AutoARFIMA(y).fit().forecast(12).iloc[-1] - truth[-1]) < 12


def test_a_member_that_runs_away_does_not_take_the_forecast_with_it():
    y = np.exp(np.random.default_rng(33).normal(0.25, 0.3, 20).cumsum())
    results = AutoARFIMA(y).fit()
    forecast = results.get_forecast(12)
    assert 0.25 < forecast.probability(below=forecast.predicted_mean)[-1] < 0.75
    assert forecast.predicted_mean[-1] < results.forecast(12, bias_adjust=True)[-1] / 2


def test_a_member_whose_volatility_is_absurd_loses_its_weight():
    results = AutoARFIMA(50 + np.random.default_rng(34).normal(size=100).cumsum()).fit()
    first, *others = combination_of(results).members.values()
    assert weights_of([first, *others])[0] > 0.05
    vars(fitted_series(first))["volatility"] = np.full(100, 100.0)
    assert weights_of([first, *others])[0] == 0


def test_plain_noise_gets_no_random_walks_intervals():
    y = 50 + np.random.default_rng(35).normal(size=60)
    assert np.ptp(AutoARFIMA(y).fit().get_forecast(12).conf_int()[-1]) < 2 * 3.92


def test_growth_that_has_not_ended_goes_on():
    y = monthly(500 + 4 * np.arange(84) + np.random.default_rng(26).normal(0, 3, 84))
    assert abs(AutoARFIMA(y).fit().forecast(12).iloc[-1] - (500 + 4 * 95)) < 12


def test_the_time_before_a_launch_changes_no_forecast():
    sales = np.random.default_rng(27).poisson(80, 24)
    results = AutoARFIMA(monthly(np.r_[np.zeros(20), sales]), s=1).fit()
    assert_allclose(results.forecast(6), AutoARFIMA(sales).fit().forecast(6), rtol=1e-4)
    assert "before a launch" in text(results) and not results.fittedvalues[:20].any()


def test_the_first_zeros_of_an_intermittent_series_are_no_launch():
    assert find_launch(np.array([0, 0, 0, 0, 3, 0, 0, 0, 1, 2, 5, 1.0])) == 0
    assert find_launch(np.array([0, 0, np.nan, 0, 0, 3, 0, 1, 2, 5, 1.0])) == 5


@pytest.mark.parametrize("shape", [lambda t: 3 * t, lambda t: 20 * np.exp(t / 40), np.sqrt])
def test_a_trend_is_no_season_and_hides_none(shape):
    rng, time = np.random.default_rng(28), np.arange(96.0)
    series = [50 + shape(time) + rng.normal(0, 1, 96) for _ in range(40)]

    def share(wave):
        return np.mean([find_seasons(dataset(y + wave), [12]).short == 12 for y in series])

    assert share(0) <= 0.15 and share(3 * np.sin(time * np.pi / 6)) >= 0.95


@pytest.mark.parametrize("kind", ["rounded", "counts"])
def test_a_change_of_1e_9_changes_no_choice(kind):
    rng = np.random.default_rng(29)
    y = np.round(6 + rng.normal(0, 0.2, 80).cumsum(), 1)
    y = y if kind == "rounded" else rng.poisson(3, 80) + 1.0
    one, other = (AutoARFIMA(v, s=4).fit() for v in (y, y * (1 + 1e-9 * rng.normal(size=80))))
    assert one.members.index.equals(other.members.index)
    assert one.outliers().table.index.equals(other.outliers().table.index)
    assert_allclose(one.forecast(4), other.forecast(4), rtol=1e-4)


@pytest.mark.parametrize("factor", [0.1, 0.55, 0.99, 1.3, 1.9, 2.1, 10])
def test_a_last_value_is_judged_as_by_the_default_fit(factor):
    y = 2000 + np.random.default_rng(30).normal(0, 20, 60).cumsum()
    y[-1] *= factor
    stated = ARFIMA(y, order=(0, 1), box_cox=0).fit_constrained({"d": 1})
    automatic = AutoARFIMA(y).fit()
    assert automatic.outliers().table["type"].equals(stated.outliers().table["type"])
    low, high = automatic.get_forecast(1).conf_int(0.01)[0]
    theirs = stated.get_forecast(1).conf_int(0.01)[0]
    assert (low < y[-1] < high) == (theirs[0] < y[-1] < theirs[1])
    kept = AutoARFIMA(y).fit(keep=[59])
    assert 59 not in kept.outliers().table.query("type == 'AO'").index


def test_a_collapse_is_followed_and_then_the_intervals_recover():
    rng, time = np.random.default_rng(31), np.arange(150)
    y = (100 + 10 * np.sin(time * np.pi / 6)) * np.exp(rng.normal(0, 0.02, 150))
    calm = np.ptp(AutoARFIMA(monthly(y)).fit().get_forecast(6).conf_int().to_numpy(), 1)
    y[100:112] *= np.r_[0.5, 0.05, 0.1, np.linspace(0.2, 0.95, 9)]
    during = AutoARFIMA(monthly(y[:103])).fit().get_forecast(1).conf_int().to_numpy()[0]
    after = np.ptp(AutoARFIMA(monthly(y)).fit().get_forecast(6).conf_int().to_numpy(), 1)
    assert during[0] < y[103] < during[1] and (after < 4 * calm).all()


def test_append_says_when_a_value_forces_new_members():
    results = AutoARFIMA(30 + np.random.default_rng(32).normal(size=40)).fit()
    with pytest.warns(EstimationWarning, match="chosen and fitted again"):
        later = results.append([-1.0, -2, -1, -3])
    assert not later.members.index.str.contains("log|root").any()


@pytest.mark.filterwarnings("ignore:The data do not identify")
def test_the_summary_does_not_ask_for_other_orders():
    """A fixed seasonal pattern, once differenced, puts the seasonal MA term at its bound."""
    y = 10 + np.tile([3, -1, -4, 2], 20) + np.random.default_rng(1).normal(size=80)
    results = AutoARFIMA(y, s=4).fit()
    assert "try other orders" in text(results.best)
    assert "try other orders" not in text(results)
