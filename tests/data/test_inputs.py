"""Each form that data comes in gives the clean series' result, or an error that names the row."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ValueWarning

from lmrobust import ARFIMA, SARFIMA, LongMemoryProcess

N = 90
Y = np.round(20 * LongMemoryProcess(d=0.3).generate_sample(N, rng=0))
HOLES = [10, 11, 40]
GAPPY = np.where(np.isin(np.arange(N), HOLES), np.nan, Y)


def numbers(model):
    results = model.fit()
    return np.concatenate((results.params, results.forecast(3)))


def read_only(y):
    y = y.copy()
    y.flags.writeable = False
    return y


@pytest.mark.parametrize(
    "form",
    [
        list,
        tuple,
        read_only,
        np.ma.masked_invalid,
        pd.DataFrame,
        lambda y: y[:, None],
        lambda y: y.astype("float32"),
        lambda y: y if np.isnan(y).any() else y.astype("int16"),
        lambda y: np.ma.array(np.nan_to_num(y, nan=-999).astype(int), mask=np.isnan(y)),
        lambda y: pd.Series(y).astype("Int64"),
        lambda y: pd.Series(y).astype("Float32"),
        lambda y: pd.Series(y).astype("double[pyarrow]"),
        lambda y: pd.Series([None if np.isnan(v) else Decimal(v) for v in y], dtype=object),
        lambda y: pl.Series("y", y).fill_nan(None).cast(pl.Int32),
        lambda y: pl.DataFrame({"y": y}),
    ],
)
@pytest.mark.parametrize("y", [Y, GAPPY])
def test_containers(form, y):
    assert_allclose(numbers(ARFIMA(form(y))), numbers(ARFIMA(y)))


def dates(start, freq, **options):
    return pd.date_range(start, periods=N + 3, freq=freq, **options)


CALENDARS = {
    "days": (dates("2020-01-01", "D"), 7),
    "business days": (dates("2020-01-01", "B"), 5),
    "six-day weeks": (dates("2020-01-01", pd.offsets.CustomBusinessDay(weekmask="1111110")), 6),
    "weeks": (dates("2020-01-01", "W-WED"), 52),
    "month ends": (dates("2001-01-31", "ME"), 12),
    "last business days": (dates("2001-01-31", "BME"), 12),
    "mid-months": (dates("2001-01-01", "MS") + pd.Timedelta(days=14), 12),
    "quarters": (dates("1980-01-01", "QS"), 4),
    "years": (dates("1900-01-01", "YS"), None),
    "hours over a clock change": (dates("2021-03-26", "h", tz="Europe/Berlin"), 24),
    "days over a clock change": (dates("2021-02-01", "D", tz="America/New_York"), 7),
    "days up to a clock change": (dates("2020-12-14", "D", tz="America/New_York"), 7),
    "periods": (pd.period_range("1990-01", periods=N + 3, freq="M"), 12),
    "whole years": (pd.Index(list(range(1900, 1903 + N))), None),
    "years as floats": (pd.Index(np.arange(1900.0, 1903 + N)), None),
}


@pytest.mark.parametrize("name", CALENDARS)
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("holes", [[], HOLES])
def test_calendars(name, order, holes, recwarn):
    index, season = CALENDARS[name]
    series = pd.Series(Y, pd.Index(list(index[:N]))).drop(index[holes]).iloc[::order]
    model = ARFIMA(series)
    results = model.fit()
    assert_allclose(numbers(model), numbers(ARFIMA(GAPPY if holes else Y)))
    assert list(results.forecast(3).index) == list(index[N:])
    assert list(results.predict(N - 2, N + 2).index) == list(index[N - 2 :])
    assert ("count as gaps" in " ".join(results.summary().as_text().split())) == bool(holes)
    assert [w.category for w in recwarn] == [ValueWarning] * (
        bool(holes) and name not in ("business days", "six-day weeks")
    )
    if season:
        assert model._data.timeline.season(None) == season


@pytest.mark.parametrize(
    ("labels", "following"),
    [
        (dates("2020-01-01", "D")[:N].strftime("%Y-%m-%d"), "2020-03-31 00:00:00"),
        (dates("2020-01-01", "D")[:N].date, "2020-03-31 00:00:00"),
        (dates("2020-01-01", "MS")[:N].strftime("%Y-%m"), "2027-07"),
        (pd.period_range("1990Q1", periods=N, freq="Q").astype(str), "2012Q3"),
        ([f"row {i}" for i in range(N)], "90"),
        (np.random.default_rng(0).permutation(N), "90"),
    ],
)
def test_other_labels(labels, following):
    model = ARFIMA(pd.Series(Y, labels))
    assert_allclose(numbers(model), numbers(ARFIMA(Y)))
    assert str(model.fit().forecast().index[0]) == following


def test_dates_and_years_name_the_steps():
    results = SARFIMA(Y, dates=dates("2000-01-01", "QS")[:N].date).fit()
    assert results.model.s == 4 and len(results.forecast("2023-01-01")) == 3
    yearly = ARFIMA(pd.Series(Y, range(1900, 1990))).fit()
    assert list(yearly.predict(1988, 1991).index) == [1988, 1989, 1990, 1991]


DAYS = dates("2020-01-01", "D")[:N]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: ARFIMA(pd.Series(Y, DAYS.delete(8).insert(8, DAYS[7]))),
            r"duplicate.*row 8 \(2020-01-08",
        ),
        (
            lambda: ARFIMA(pd.Series(Y, DAYS + pd.to_timedelta(7 * np.eye(N)[20], "h"))),
            r"irregular at row 20",
        ),
        (lambda: ARFIMA(pd.Series(Y, DAYS.delete(3).insert(3, pd.NaT))), "no date at row 3"),
        (
            lambda: ARFIMA(
                pd.Series(Y, pd.date_range("2000", periods=len(Y), freq="MS").strftime("%d/%m/%Y"))
            ),
            "ambiguous",
        ),
        (lambda: ARFIMA(pd.Series([*Y[:-1], "n/a"], DAYS)), r"'n/a' at row 89 \(2020-03-30"),
        (
            lambda: ARFIMA(pd.Series(Y, DAYS), pd.Series(Y**2, DAYS.shift(1))),
            r"does not match.*row 0",
        ),
    ],
)
def test_unclear_input_names_the_row(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_exog_is_matched_by_date_and_by_name():
    index = dates("2020-01-01", "D")
    x = pd.DataFrame(np.random.default_rng(1).standard_normal((N + 3, 2)), index, ["a", "b"])
    y = pd.Series(Y, DAYS) + 30 * x["a"][:N]
    expected = ARFIMA(y.to_numpy(), x[:N].to_numpy()).fit().forecast(3, x[N:].to_numpy())
    results = ARFIMA(y, x[:N][::-1]).fit()
    assert_allclose(results.forecast(3, x[N:][::-1][["b", "a"]].assign(other=0)), expected)
    with pytest.raises(ValueError, match="lacks the column 'b'"):
        results.forecast(3, x[N:][["a"]])
    with pytest.raises(ValueError, match="one row for 2020-03-31"):
        results.forecast(3, x[:3])


def test_results_do_not_follow_later_changes_to_the_caller_s_data():
    y = pd.Series(Y.copy())
    model = ARFIMA(y)
    y.iloc[:] = 0
    assert_allclose(numbers(model), numbers(ARFIMA(Y)))
