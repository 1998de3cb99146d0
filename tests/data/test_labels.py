"""Labels as agencies write them, and later labels that are read as the first were."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ValueWarning

import lmrobust
from lmrobust import ARFIMA, SARFIMA, AutoARFIMA, fracdiff

MONTHS = pd.period_range("2001-01", periods=64, freq="M")
HOURS = pd.date_range("2021-01-01 01:00", periods=72, freq="h")
EARLIER = HOURS - pd.Timedelta(hours=1)


def noise(index, seed=0):
    return pd.Series(np.random.default_rng(seed).normal(10, 1, len(index)), index)


def fitted(y, exog=None):
    return ARFIMA(y, exog).filter([10, *[2] * (exog is not None), 0.2, 1])


def levels(*arrays):
    return pd.MultiIndex.from_arrays(arrays)


def reloaded(results):
    file = io.BytesIO()
    results.save(file)
    return lmrobust.load(file)


DAYS = pd.date_range("2001-01-01", periods=64)
WEEKS = pd.period_range("2019-11-11", periods=64, freq="W")
QUARTERS = pd.period_range("1990Q1", periods=64, freq="Q")
STYLES = {
    "month codes": (MONTHS.strftime("%Y%m").astype(int), MONTHS),
    "month codes as text": (MONTHS.strftime("%Y%m"), MONTHS),
    "day codes": (DAYS.strftime("%Y%m%d").astype(int), DAYS),
    "week codes": (WEEKS.start_time.strftime("%G%V").astype(int), WEEKS),
    "day first": (DAYS.strftime("%d/%m/%Y"), DAYS),
    "month first": (DAYS.strftime("%m/%d/%Y"), DAYS),
    "year and month": (levels(MONTHS.year, MONTHS.month), MONTHS),
    "year and month as floats": (levels(MONTHS.year * 1.0, MONTHS.month * 1.0), MONTHS),
    "year and name": (levels(MONTHS.year, MONTHS.strftime("%b")), MONTHS),
    "year and quarter": (levels(QUARTERS.year, QUARTERS.quarter), QUARTERS),
    "year and Q": (levels(QUARTERS.year, QUARTERS.strftime("Q%q")), QUARTERS),
    "year, month and day": (levels(DAYS.year, DAYS.month, DAYS.day), DAYS),
    "and hour": (levels(HOURS.year, HOURS.month, HOURS.day, HOURS.hour), HOURS),
    "date and time": (levels(HOURS.date, HOURS.time), HOURS),
    "date and time as text": (levels(HOURS.strftime("%Y/%m/%d"), HOURS.strftime("%H:%M")), HOURS),
    "date and hour to 24": (levels(EARLIER.normalize(), EARLIER.hour + 1), HOURS),
    "date and duration": (levels(HOURS.normalize(), HOURS - HOURS.normalize()), HOURS),
    "24:00": (pd.Index([f"{t:%Y-%m-%d} {t.hour + 1:02}:00" for t in EARLIER]), HOURS),
}


@pytest.mark.parametrize("name", STYLES)
def test_the_series_its_new_rows_and_its_future_exog_are_read_alike(name):
    labels, times = STYLES[name]
    y, x = noise(labels), noise(labels, 1).to_frame("x")
    results = reloaded(fitted(y.iloc[:60], x.iloc[:60])).append(y.iloc[60:61], x.iloc[60:61])
    clean = fitted(y.set_axis(times)[:61], x.set_axis(times)[:61])
    forecast = reloaded(results).forecast(2, x.iloc[[62, 61]])
    assert list(forecast.index) == list(times[61:63])
    assert_allclose(forecast, clean.forecast(2, x.to_numpy()[61:63]))
    with pytest.raises(ValueError, match="does not match"):
        results.forecast(2, x.iloc[62:64])


def test_a_single_time_is_read_with_the_day_first_too():
    results = fitted(noise(STYLES["day first"][0]))
    assert results.predict("02/03/2001").index[0].date() == datetime.date(2001, 3, 2)


def test_levels_that_are_no_times_are_taken_as_they_stand():
    summers = MONTHS[MONTHS.month.isin([6, 7, 8])]
    for index in (levels(["a"] * 64, range(64)), levels(summers.year, summers.month)):
        assert fitted(noise(index)).fittedvalues.index.equals(index)


@pytest.mark.parametrize("count, decimals", [(12, 3), (12, 2), (4, 3), (365.25, 3), (52.18, 3)])
def test_decimal_years_have_a_season_and_gaps(count, decimals):
    years = np.round(1990 + (np.arange(1200) + 0.5) / count, decimals)
    with pytest.warns(ValueWarning, match="2 times"):
        model = SARFIMA(noise(np.delete(years[:-2], [30, 31])))
    assert model.s == round(count) and model.nobs == 1198
    assert_allclose(fitted(noise(years[:-2])).forecast(2).index, years[-2:], atol=0.4 / count)


def test_an_automatic_fit_finds_the_season_of_decimal_years_or_says_that_it_sought_none():
    y = noise(np.round(2001 + np.arange(64) / 12, 3)) + 5 * np.sin(np.arange(64) * np.pi / 6)
    assert "season of 12" in " ".join(AutoARFIMA(y).fit().summary().notes)
    assert "No season was sought" in " ".join(AutoARFIMA(y.to_numpy()).fit().summary().notes)


@pytest.mark.parametrize("kind", [int, float, str])
def test_years_that_come_round_again_are_refused(kind):
    with pytest.raises(ValueError, match="duplicate time at row 20"):
        ARFIMA(noise([kind(year) for year in range(1990, 2010)] * 3))


def test_other_labels_that_repeat_get_a_note():
    assert "labels repeat" in " ".join(fitted(noise([*range(30)] * 2)).summary().notes)


@pytest.mark.parametrize("freq, periods", [("MS", 60), ("QS", 40), ("D", 730), ("h", 24 * 40)])
def test_swapped_days_and_months_are_named(freq, periods):
    text = pd.date_range("2010", periods=periods, freq=freq).strftime("%d/%m/%Y %H:%M")
    with pytest.raises(ValueError, match="swapped.*dayfirst=True"):
        ARFIMA(noise(pd.to_datetime(text, format="mixed")))


def test_an_error_names_the_right_date_among_holidays():
    y = noise(pd.bdate_range("2020", periods=60).delete([3, 20, 21]))
    y["2020-03-02"] = np.nan
    with pytest.raises(ValueError, match="2020-03-02"):
        fracdiff(y[::-1], 0.3)


@pytest.mark.parametrize("text", ["<2", "< 0.5", "≤0,1", ">1e3"])
def test_a_value_beyond_a_limit_gets_advice(text):
    with pytest.raises(ValueError, match=r"censored=.*Do not make them NaN"):
        ARFIMA([*map(str, range(30)), text])
