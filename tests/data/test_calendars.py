"""Forecasts continue the calendar that the data keep, however its dates were written."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.tseries import offsets
from pandas.tseries.holiday import USFederalHolidayCalendar
from statsmodels.tools.sm_exceptions import EstimationWarning, ValueWarning

import lmrobust
from lmrobust import ARFIMA, SARFIMA, backtest

HOLIDAYS = USFederalHolidayCalendar().holidays("1995", "2021")
TRADING = pd.bdate_range("1995", "2020-12-31").difference(HOLIDAYS)
MONTH_ENDS = pd.date_range("2015-01-31", periods=60, freq="ME")


def regular(freq, zone=None):
    return pd.date_range("2021-02-03", periods=240, freq=freq, tz=zone)


def during(freq, start, end, days=5, zone=None):
    times = pd.date_range("2021-03-01", "2021-05-30", freq=freq, tz=zone)
    times = times[times.indexer_between_time(start, end)]
    return times[times.day_of_week < days]


def of_each(period, which):
    return pd.DatetimeIndex(TRADING.to_series().groupby(TRADING.to_period(period)).agg(which))


# Each calendar, and the length that a series needs to show it.
CALENDARS = {
    **{freq: (regular(freq), 20) for freq in ("D", "B", "2B", "3B", "W-WED", "2W", "SMS", "SME")},
    **{freq: (regular(freq), 20) for freq in ("MS", "ME", "BME", "QS", "QE-NOV", "YS", "6h")},
    "days in Berlin": (regular("D", "Europe/Berlin"), 20),
    "6 hours in New York": (regular("6h", "America/New_York"), 20),
    "mid-months": (regular("MS") + pd.Timedelta(days=14), 20),
    "six-day weeks": (regular(offsets.CustomBusinessDay(weekmask="1111110")), 60),
    "trading days": (TRADING, 800),
    "last trading days": (of_each("M", "max"), 150),
    "first trading days": (of_each("M", "min"), 150),
    "office hours": (during("h", "8:00", "17:00"), 70),
    "eight hours": (during("h", "8:00", "15:00", zone="Europe/Berlin"), 70),
    "a market's half hours": (during("30min", "9:30", "16:00"), 100),
    "daytime": (during("h", "6:00", "20:00", days=7), 130),
    "weekday hours": (during("h", "0:00", "23:00"), 170),
}


def noise(index, seed=0):
    return pd.Series(np.random.default_rng(seed).normal(10, 1, len(index)), index)


def at_fixed_values(y, exog=None):
    return ARFIMA(y, exog).filter([10, *[2] * (exog is not None), 0.2, 1])


def reloaded(results):
    file = io.BytesIO()
    results.save(file)
    file.seek(0)
    return lmrobust.load(file)


@pytest.mark.parametrize("name", CALENDARS)
@settings(max_examples=5)
@given(st.integers(0, 30), st.integers(0, 30), st.integers(1, 25))
def test_forecasts_have_the_labels_that_were_cut_off(name, start, extra, steps):
    dates, least = CALENDARS[name]
    stop = start + least + extra
    results = at_fixed_values(noise(pd.DatetimeIndex(dates[start:stop], freq=None)))
    assert list(results.forecast(steps).index) == list(dates[stop : stop + steps])


@pytest.mark.parametrize("name", CALENDARS)
def test_a_calendar_survives_saving_pickling_and_new_values(name):
    dates, stop = CALENDARS[name]
    results = at_fixed_values(noise(pd.DatetimeIndex(dates[:stop], freq=None)))
    for copy in (reloaded(results), pickle.loads(pickle.dumps(results))):
        later = copy.append(np.full(9, 10.0)).forecast(20)
        assert list(later.index) == list(dates[stop + 9 : stop + 29])


@pytest.mark.parametrize(
    "freq",
    [
        offsets.Easter(),
        offsets.CustomBusinessDay(holidays=HOLIDAYS),
        offsets.CustomBusinessMonthBegin(holidays=HOLIDAYS),
        offsets.CustomBusinessHour(start="08:00", end="11:00", weekmask="1111000"),
        offsets.BusinessHour(start=["08:00", "14:00"], end=["12:00", "16:00"]),
        offsets.WeekOfMonth(week=2, weekday=4),
        offsets.FY5253Quarter(),
        offsets.SemiMonthBegin(day_of_month=16),
        pd.DateOffset(months=1, day=28),
        pd.DateOffset(days=10),
    ],
    ids=lambda freq: type(freq).__name__,
)
def test_any_offset_of_pandas_survives_saving(freq):
    dates = pd.date_range("1996-01-28", periods=70, freq=freq)
    assert list(reloaded(at_fixed_values(noise(dates[:30]))).forecast(40).index) == list(dates[30:])


@pytest.mark.parametrize(
    "index, s",
    [
        (regular(pd.DateOffset(days=1)), 7),
        (regular(pd.DateOffset(hours=2)), 12),
        (regular(pd.DateOffset(weeks=1)), 52),
        (regular("bh"), 8),
        (CALENDARS["office hours"][0], 10),
        (CALENDARS["last trading days"][0], 12),
    ],
)
def test_the_season_is_that_of_the_calendar(index, s):
    assert SARFIMA(noise(index)).s == s


def test_weeks_dated_on_their_last_trading_day_have_no_gaps():
    results = at_fixed_values(noise(of_each("W", "max")[:200]))
    assert results.nobs == 200 and set(results.forecast(5).index.day_of_week) == {4}


def test_chance_gaps_are_not_taken_for_holidays():
    days = pd.bdate_range("2016", "2018-12-20")
    for seed in range(10):
        kept = days[np.append(np.random.default_rng(seed).random(len(days) - 1) > 0.05, True)]
        assert at_fixed_values(noise(kept)).forecast(300).index.freq == offsets.BusinessDay()


@pytest.mark.parametrize("freq", ["D", "MS", "QS", "QE"])
@pytest.mark.parametrize("part, first, last", [("2022", 1, 12), ("2022Q4", 10, 12)])
def test_a_partial_date_stands_for_all_of_its_period(freq, part, first, last):
    dates = pd.date_range("2015", "2023", freq=freq)
    wanted = dates[(dates.year == 2022) & (dates.month >= first) & (dates.month <= last)]
    results = at_fixed_values(noise(dates[dates < "2022-05"]))
    assert list(results.predict(part, part).index) == list(wanted)
    assert results.forecast(part).index[-1] == wanted[-1]


def test_a_change_of_the_clocks_is_named():
    y = noise(pd.date_range("2021-03-20", periods=300, freq="h", tz="Europe/Berlin"))
    assert "clocks change" in str(SARFIMA(y).filter([10, 0.1, 0.1, 1]).summary())
    with pytest.warns(ValueWarning, match="clocks change at 2021-03-28 03:00"):
        SARFIMA(y[:180]).filter([10, 0.1, 0.1, 1]).forecast(48)


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(range(1950, 2010)),
        pd.Index(1950 + np.arange(60) / 12),
        MONTH_ENDS,
        pd.RangeIndex(60),
    ],
)
def test_future_exog_is_matched_by_label(index):
    x = noise(index, 1).to_frame("x")
    results = at_fixed_values(noise(index).iloc[:50], x.iloc[:50])
    expected = results.forecast(3, x.to_numpy()[50:53])
    assert_allclose(results.forecast(3, x.iloc[::-1]), expected)
    assert_allclose(results.forecast(3, x.iloc[50:53].reset_index(drop=True)), expected)
    if index[0] != 0:
        with pytest.raises(ValueError, match="does not match"):
            results.forecast(3, x.iloc[52:55])


def test_future_exog_says_which_days_are_holidays():
    days = pd.bdate_range("2018", periods=70)
    x = noise(days, 1).to_frame("x")
    results = at_fixed_values(noise(days[:60]), x[:60])
    every_day = results.forecast(6, x[60:])
    assert_allclose(results.forecast(5, x[60:].drop(days[62])), every_day.drop(days[62]))
    assert results.plot_forecast(5, x[60:].drop(days[62])).axes


def test_a_backtest_leaves_out_a_regressor_until_it_varies():
    late = pd.Series(np.arange(60) >= 50, MONTH_ENDS, float, name="late")
    with pytest.warns(EstimationWarning, match="'late' shows no effect"):
        table = backtest(
            ARFIMA(noise(MONTH_ENDS) + 30 * late, late), horizon=1, start=45, step=10
        ).table
    assert_allclose(table["forecast"], [10, 40], atol=2)


def read(text, **options):
    return pd.read_csv(io.StringIO(text), index_col=0, **options).iloc[:, 0]


def assert_is(y, clean):
    ours, theirs = at_fixed_values(y).forecast(3), at_fixed_values(clean).forecast(3)
    assert list(ours.index.strftime("%Y-%m")) == list(theirs.index.strftime("%Y-%m"))
    assert_allclose(ours, theirs)


@pytest.mark.parametrize(
    "style",
    [
        "%b %Y",
        "%B %Y",
        "%b-%y",
        "%d-%b-%y",
        "%B %d, %Y",
        "%a, %d %b %Y",
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%Y %H:%M",
        "%m/%Y",
        "%Y/%m",
        "%YM%m",
        "%Y%m",
        "%Y%m%d",
        "%d%b%Y",
        "%m/%d/%Y %I:%M:%S %p",
        "%Y-%m-%dT%H:%M:%SZ",
    ],
)
def test_dates_that_can_be_read_in_one_way_are_read(style):
    assert_is(read(noise(MONTH_ENDS).to_csv(date_format=style)), noise(MONTH_ENDS))


def test_two_digit_years_run_across_the_century():
    clean = noise(pd.date_range("1955", periods=600, freq="ME"))
    assert_is(read(clean.to_csv(date_format="%d-%b-%y")), clean)


@pytest.mark.parametrize("style", ["%G%V", "%G-W%V"])
def test_week_codes_roll_over(style):
    weeks = pd.date_range("2019-06-03", periods=90, freq="W-MON")
    results = at_fixed_values(read(noise(weeks[:80]).to_csv(date_format=style)))
    assert results.nobs == 80 and list(results.forecast(10).index.start_time) == list(weeks[80:])


@pytest.mark.parametrize(
    "freq, start", [("D", "2021-02-01"), ("D", "2021-06-01"), ("h", "2021-03-26")]
)
def test_offsets_from_utc_keep_local_days_and_exact_hours(freq, start):
    times = pd.date_range(start, periods=93, freq=freq, tz="Europe/Berlin")
    future = at_fixed_values(read(noise(times[:90]).to_csv())).forecast(3).index
    assert list(future) == list(times[90:] if future.tz else times[90:].tz_localize(None))
    assert freq == "h" or set(future.hour) == {0}


@pytest.mark.parametrize("marks", [",.", ".,", " ,", "'."])
def test_separators_that_can_mean_one_thing_are_read(marks):
    clean = (400 * noise(MONTH_ENDS) - 3000).round(2)
    text = clean.map("{:,.2f}".format).str.translate(str.maketrans(",.", marks))
    assert_is(read(text.to_csv()), clean)


@pytest.mark.parametrize("parse_dates", [False, True])
def test_blank_rows_are_skipped(parse_dates):
    frame = pd.DataFrame({"y": noise(MONTH_ENDS), "x": noise(MONTH_ENDS, 1)})
    text = frame.to_csv().replace("\n2017-01", "\n,,\n2017-01") + ",,\n"
    spaced = pd.read_csv(io.StringIO(text), index_col=0, parse_dates=parse_dates)
    expected = ARFIMA(frame["y"], frame["x"]).loglike([10, 0, 0.2, 1])
    for model in (ARFIMA(spaced["y"], spaced["x"]), ARFIMA.from_formula("y ~ x", spaced)):
        assert model.loglike([10, 0, 0.2, 1]) == pytest.approx(expected)


@pytest.mark.parametrize(
    "y, words",
    [
        (noise(regular("MS").strftime("%d/%m/%Y")), 'ambiguous.*"%d/%m/%Y" or "%m/%d/%Y"'),
        (noise(regular("D").strftime("%b-%d")), "ambiguous"),
        (noise(MONTH_ENDS.strftime("%Y-%m-%d;1537")), "separator"),
        (noise([*MONTH_ENDS.strftime("%b %Y"), "Total"]), "'Total' at row 60"),
        (noise((MONTH_ENDS - pd.Timestamp("1899-12-30")).days + np.arange(60) % 2), "serial dates"),
        (
            noise([*range(202101, 202154), *range(202201, 202210)]),
            "202153.* at row 52|duplicate time at row 53",
        ),
        ((300 * noise(MONTH_ENDS)).map("{:,.0f}".format), "thousands or decimals"),
    ],
)
def test_what_cannot_be_read_names_its_cause(y, words):
    with pytest.raises(ValueError, match=words):
        ARFIMA(y)
