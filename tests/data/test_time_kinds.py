"""Each kind of time is the same axis, in every call. What strays a little is put on it."""

import datetime
import io

import holidays
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from kinds import DAYS, EXACT, MONTHS, STRAYING, N, arrow, climate, jittered, pa, reopened
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import lmrobust
from lmrobust import ARFIMA, FCVAR, SARFIMA, AutoARFIMA, LongMemoryProcess, fit_many

pytestmark = pytest.mark.filterwarnings("ignore:.*have no row")

STEPS = np.arange(N)
Y = 20 + 0.05 * STEPS + LongMemoryProcess(d=0.2).generate_sample(N, rng=0)
X = np.random.default_rng(1).normal(size=N)
THERE = (STEPS < 30) | (STEPS >= 45)
AT = [20, 0.05, 0.2, 1]


def noise(index, seed=0):
    return pd.Series(np.random.default_rng(seed).normal(size=len(index)), index)


def at_fixed_values(y, **kwargs):
    return ARFIMA(y, trend="ct", **kwargs).filter(AT)


@pytest.mark.parametrize("kind", EXACT | STRAYING)
def test_each_kind_has_its_gaps_in_any_order(kind):
    index = (EXACT | STRAYING)[kind]
    y, expected = pd.Series(Y, index)[THERE], at_fixed_values(np.where(THERE, Y, np.nan)).llf
    assert at_fixed_values(y[::-1]).llf == pytest.approx(expected)
    if kind != "years":
        assert at_fixed_values(y.to_numpy(), dates=y.index).llf == pytest.approx(expected)


@pytest.mark.parametrize("kind", EXACT | STRAYING)
def test_each_kind_names_its_times_and_matches_its_future_exog(kind):
    index = (EXACT | STRAYING)[kind]
    y, x = pd.Series(Y, index), pd.DataFrame({"x": X}, index)
    results = ARFIMA(y.iloc[:70], x.iloc[:70]).filter([20, 1, 0.2, 1])
    assert_allclose(results.forecast(5, x.iloc[::-1]), results.forecast(5, X[70:75]))
    assert list(results.predict(index[10], index[12]).index) == list(index[10:13])
    with pytest.raises(ValueError, match="does not match"):
        results.forecast(5, x.iloc[:72])


@pytest.mark.parametrize(
    ("index", "season"),
    [
        (EXACT["durations"], 144),
        (EXACT["Arrow timestamps"], 24),
        (EXACT["360-day days"], 7),
        (EXACT["360-day month ends"], 12),
        (climate("360_day", "10D"), 36),
        (STRAYING["logger on working days"], 5),
        (STRAYING["mid-seasons"], 4),
        (STRAYING["mid-months with no leap"], 12),
    ],
)
def test_each_kind_gives_its_season(index, season):
    assert lmrobust.data.time_reading.read_timeline(index).own_season == season


def test_a_year_has_the_length_of_its_calendar():
    days = climate("360_day", periods=1500)
    y = noise(days) + 5 * np.sin(np.arange(1500) * np.pi / 180)
    assert "season of 360 observations" in str(lmrobust.trend_test(y).summary())


CALLS = {
    "ARFIMA": lambda y: ARFIMA(y, trend="ct").fit().get_forecast(3).summary_frame(),
    "SARFIMA": lambda y: SARFIMA(y).fit("gph_t").params,
    "AutoARFIMA": lambda y: AutoARFIMA(y).fit().forecast(3),
    "hurst": lambda y: lmrobust.hurst(y).estimate,
    "trend_test": lambda y: lmrobust.trend_test(y).slope,
    "hegy": lambda y: lmrobust.hegy(y).stat,
    "spectrum": lambda y: lmrobust.spectrum(y),
    "robust_ccf": lambda y: lmrobust.robust_ccf(y, y[::-1], 2),
    "fracdiff": lambda y: lmrobust.fracdiff(y, 0.3),
    "contaminate": lambda y: lmrobust.contaminate(y, "LS", at="2003-05", size=3),
    "append": lambda y: ARFIMA(y[3:]).fit("mle").append(y[:3]).forecast(2),
    "keep": lambda y: ARFIMA(y).fit(keep=y > 23).params,
}


@pytest.mark.parametrize("call", CALLS)
def test_netcdf_and_arrow_give_the_numbers_of_a_series(call, tmp_path):
    y = pd.Series(Y, MONTHS.rename("time"), name="y")[::-1]
    y.to_xarray().expand_dims(lat=[50.0]).to_netcdf(tmp_path / "y.nc")
    y.to_frame().to_parquet(tmp_path / "y.parquet")
    forms = [pd.read_parquet(tmp_path / "y.parquet", dtype_backend="pyarrow")["y"]]
    forms.append(xr.load_dataarray(tmp_path / "y.nc").squeeze())
    forms.append(forms[1].convert_calendar("noleap", use_cftime=True))
    assert isinstance(forms[0].dtype, pd.ArrowDtype)
    for form in forms:
        assert_allclose(CALLS[call](form), CALLS[call](y), rtol=1e-9)


def test_time_may_be_any_axis_or_coordinate_of_a_data_array():
    walks = np.cumsum(X)[:, None] + np.random.default_rng(2).normal(size=(N, 2))
    frame = pd.DataFrame(walks, MONTHS, ["a", "b"])
    field = xr.DataArray(walks.T, {"site": ["a", "b"], "t": MONTHS}, ("site", "t"))
    for form in (
        field,
        field.to_dataset("site"),
        field.assign_coords(t=STEPS).drop_vars("t").assign_coords(day=("t", MONTHS)),
    ):
        assert_allclose(FCVAR(form, 0).fit("mle").params, FCVAR(frame, 0).fit("mle").params)
        assert fit_many(ARFIMA, form, method="whittle").forecast(1).index[0] == pd.Timestamp("2008")
    assert_allclose(lmrobust.fracdiff(field, 0.4).T, lmrobust.fracdiff(frame, 0.4))
    one = field.sel(site="a")
    results = ARFIMA(one[:-2], field.to_dataset("site")[["b"]].isel(t=slice(-2))).fit("mle")
    assert (
        results.append(one[-2], frame["b"].iloc[-2]).forecast(1, field.sel(site="b")).index
        == MONTHS[-1]
    )
    with pytest.raises(ValueError, match="Select one place"):
        ARFIMA(field.expand_dims(height=[2, 10]))


@pytest.mark.parametrize(
    "index",
    [
        pd.Index([datetime.timedelta(minutes=int(k)) for k in STEPS], dtype=object),
        pd.to_timedelta(STEPS, "h").astype(str),
        pd.Index([f"{k // 6}:{k % 6}0" for k in STEPS]),
        pd.Index([datetime.time(k // 6, k % 6 * 10) for k in STEPS]),
        pd.IntervalIndex.from_arrays(DAYS, DAYS + pd.Timedelta(days=1)),
        pd.MultiIndex.from_product([["Leeds"], DAYS]),
        pd.Index(list(climate("noleap")), dtype=object),
        pd.Index(MONTHS.strftime("%Y.%m").astype(float)),
        pd.Index([1871 + k // 4 + (k % 4 + 1) / 10 for k in STEPS]),
        pd.Index((MONTHS - pd.Timestamp("1899-12-30")).days + 0.5),
        EXACT["periods"].strftime("Q%q%Y"),
        arrow(MONTHS.strftime("%Y-%m"), pa.string()),
        arrow(range(1900, 1900 + N), pa.int64()),
    ],
)
def test_other_ways_to_write_times_are_read(index):
    y, gappy = pd.Series(Y, index)[THERE], np.where(THERE, Y, np.nan)
    results = reopened(at_fixed_values(y.iloc[:-1])).append(y.iloc[-1:])
    assert_allclose(results.forecast(2), at_fixed_values(gappy).forecast(2))


@pytest.mark.parametrize(
    ("index", "cause"),
    [
        (MONTHS.strftime("%Y年%m月"), "cannot be read as times"),
        (pd.Index([f"FY{1900 + k + (k > 9)}" for k in STEPS]), "cannot be read as times"),
        (pd.date_range("2020", periods=N, freq="h").time, "cannot be read as times"),
        (pd.Index(["units", *MONTHS[1:].strftime("%Y-%m-%d")]), "'units' at row 0"),
        (pd.MultiIndex.from_product([["Leeds", "York"], DAYS[:42]]), "fit_many"),
        (pd.Index(np.where(STEPS == 5, np.nan, 1900 + STEPS)), "no date at row 5"),
        (pd.to_timedelta(np.random.default_rng(0).random(N).cumsum(), "h"), "irregular"),
        (jittered(DAYS, 0.13 * 86_400), "tenth of a step"),
        (DAYS + pd.to_timedelta(np.maximum(STEPS - 40, 0), "h"), "tenth of a step"),
    ],
)
def test_what_looks_like_time_and_cannot_be_read_is_refused(index, cause):
    with pytest.raises(ValueError, match=cause):
        ARFIMA(pd.Series(Y, index))


@pytest.mark.parametrize("labels", ["r{}", "FY{}", "sample-{}"])
def test_other_labels_are_taken_as_they_stand(labels):
    index = pd.Index([labels.format(1900 + k) for k in STEPS])
    assert at_fixed_values(pd.Series(Y, index)).resid.index.equals(index)


@pytest.mark.parametrize("share", [1e-6, 0.02, 0.09])
@pytest.mark.parametrize("freq", ["1s", "10min", "7min", "1D"])
def test_times_within_a_tenth_of_a_step_are_forecast_on_its_grid(freq, share):
    grid = pd.date_range("2023-05-01 12:00", periods=N + 2, freq=freq).as_unit("ns")
    y = pd.Series(Y, jittered(grid[:N], share * pd.Timedelta(freq).total_seconds()))
    results = at_fixed_values(y[THERE])
    assert list(results.forecast(2).index) == list(grid[N:])
    assert (y - results.fittedvalues).count() >= THERE.sum()


def test_a_rare_late_stamp_makes_no_calendar_of_its_own():
    grid = pd.date_range("2023-05-01", periods=2000, freq="h")
    y = noise(grid + pd.to_timedelta(1 * (np.arange(2000) % 97 == 5), "s"))
    assert ARFIMA(y).nobs == 2000


@pytest.mark.parametrize("freq", ["D", "B", "MS", "SME", "bh"])
@pytest.mark.parametrize("observed", [0.45, 0.3])
def test_absent_rows_and_nan_have_one_limit(freq, observed):
    y = noise(pd.date_range("1990-01-01 09:00", periods=400, freq=freq))
    y.iloc[60 : 460 - int(400 * observed)] = np.nan
    if observed < 0.4:
        for form in (y, y.dropna()):
            with pytest.raises(ValueError, match="mostly missing.*120 of 400"):
                ARFIMA(form)
    else:
        ours, theirs = (at_fixed_values(form).forecast(3) for form in (y.dropna(), y))
        pd.testing.assert_series_equal(ours, theirs, check_freq=False)


def pattern(hours, local):
    hour = (hours if local else hours.tz_convert("UTC")).hour
    return pd.Series(20 * np.cos(np.pi * hour / 12) + 10 * np.sin(np.pi * hour / 6), hours)


HALF_YEAR = pd.date_range("2021-10-17", "2022-03-29 23:00", freq="h", tz="Europe/Berlin")


@pytest.mark.parametrize("local", [False, True])
def test_daily_harmonics_follow_the_clock_that_the_past_shows(local):
    truth = pattern(HALF_YEAR, local) + 5 * np.sin(np.arange(HALF_YEAR.size) * 2 * np.pi / 12.42)
    y, harmonics = truth + noise(HALF_YEAR), {24: 2, 12.42: 1}
    y.iloc[500] = 1e6
    whole = ARFIMA(y[:-96], harmonics=harmonics).fit()
    # It is fitted before October's change, and learns of it only from the values that are added.
    early = reopened(ARFIMA(y[:300], harmonics=harmonics).fit("mle")).append(y[501:-96])
    later = whole.apply(y[-400:-96])
    for results in (whole, reopened(whole), early, later):
        assert np.abs(results.forecast(96) - truth[-96:]).max() < 1
    assert ("pattern moved" in str(whole.summary())) == local


def test_noise_leaves_the_clock_open_and_a_backtest_does_not_look_ahead():
    assert "pattern moved" not in str(
        ARFIMA(noise(HALF_YEAR), harmonics={24: 2}).fit("mle").summary()
    )
    y = (pattern(HALF_YEAR, True) + noise(HALF_YEAR))[:700]
    test = lmrobust.backtest(
        ARFIMA(y, harmonics={24: 2}), horizon=48, start=320, step=999, method="mle"
    )
    assert_allclose(
        test.table["forecast"], ARFIMA(y[:320], harmonics={24: 2}).fit("mle").forecast(48)
    )


@pytest.mark.parametrize(
    "country, region", [("DE", "BY"), ("CA", "BC"), ("GB", "SCT"), ("AU", "VIC")]
)
def test_forecasts_skip_the_holidays_of_a_region(country, region):
    closed = holidays.country_holidays(country, subdiv=region, years=range(2019, 2025))
    days = pd.bdate_range("2019", "2024-12-31").difference(pd.DatetimeIndex(list(closed)))
    results = reopened(at_fixed_values(noise(days[days.year < 2024])))
    assert list(results.forecast(sum(days.year == 2024)).index) == list(days[days.year == 2024])


def test_one_more_gap_does_not_make_a_country_a_region():
    days = pd.bdate_range("2023-03", "2023-07").drop(
        ["2023-04-10", "2023-04-25", "2023-05-01", "2023-06-02", "2023-06-29"]
    )
    assert "country IT" in str(at_fixed_values(noise(days)).summary())  # 29 June is Rome's alone.


def test_a_mask_is_in_the_order_of_the_rows():
    y = pd.Series(Y + 12 * np.isin(STEPS, [20, 60, 78]), MONTHS)[THERE][::-1]
    results = ARFIMA(y[8:]).fit(keep=np.asarray(y.index[8:] == MONTHS[20]))
    assert list(results.outliers().table.index) == [MONTHS[60]]
    later = results.append(y[:8], keep=np.asarray(y.index[:8] == MONTHS[78]))
    assert list(later.outliers().table.index) == [MONTHS[60]]


@pytest.mark.parametrize(
    "by", ["2Q", "2QS", "6MS", pd.offsets.QuarterEnd(2), pd.offsets.MonthEnd(6)]
)
@pytest.mark.parametrize(
    "index", [MONTHS, EXACT["360-day month ends"], arrow(MONTHS, pa.timestamp("s"))]
)
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_totals_of_several_periods_have_them_all(index, by):
    forecast = at_fixed_values(pd.Series(Y, index)).get_forecast(24)
    totals = forecast.aggregate("sum", by).predicted_mean
    assert_allclose(totals, np.reshape(forecast.predicted_mean, (4, 6)).sum(1))


def test_fcvar_forecasts_from_its_last_row():
    frame = pd.DataFrame(
        np.cumsum(X)[:, None] + np.random.default_rng(2).normal(size=(N, 2)), MONTHS
    )
    frame.iloc[-3:] = np.nan
    ours, theirs = FCVAR(frame).fit("mle").forecast(2), FCVAR(frame[:-3]).fit("mle").forecast(5)[3:]
    pd.testing.assert_frame_equal(ours, theirs, atol=0.01)


@pytest.mark.parametrize("sep", [",", ";", "\t", "|"])
@pytest.mark.parametrize("decimal", [".", ","])
@pytest.mark.parametrize("index_col", [0, None])
@pytest.mark.parametrize("dated", [False, True])
def test_a_csv_gives_its_numbers_or_the_cause(sep, decimal, index_col, dated):
    y = pd.Series(Y.round(2), MONTHS.rename("month"), name="y")
    text = y.to_csv(sep=sep, decimal=decimal, index=dated)
    frame = pd.read_csv(io.StringIO(text), index_col=index_col if dated else None)
    last_column = frame.iloc[:, -1] if frame.shape[1] else frame
    if sep == "," or not (dated or decimal == ","):
        assert at_fixed_values(last_column).llf == pytest.approx(at_fixed_values(y).llf)
    else:
        for call in (
            lambda: ARFIMA(last_column),
            lambda: FCVAR(frame),
            lambda: fit_many(ARFIMA, frame),
        ):
            with pytest.raises(ValueError, match='separator.*sep=";", decimal=","'):
                call()


def test_a_refusal_shows_its_number_in_full():
    with pytest.raises(
        ValueError, match="window times.* is 225,015,000, above the limit of 200,000,000"
    ):
        lmrobust.rolling(ARFIMA(np.resize(Y, 30_000)), 15_000)


@pytest.mark.parametrize(
    ("kind", "label"),
    [("durations", "Time (hours)"), ("360-day days", "Time"), ("months of a control run", "Time")],
)
def test_each_kind_can_be_drawn(kind, label):
    results = at_fixed_values(pd.Series(Y, EXACT[kind])[:-1]).append(Y[-1:])
    figure = results.plot_forecast(3, fig=Figure())
    figure.savefig(io.BytesIO())
    assert figure.axes[0].get_xlabel() == label
    assert type(results.forecast(1).index) is type(EXACT[kind])


def test_a_file_with_named_rows_is_not_fitted_as_its_decimals():
    text = pd.Series(Y.round(2), ["day", "night"] * 42).to_csv(sep=";", decimal=",")
    with pytest.raises(ValueError, match="separator"):
        ARFIMA(pd.read_csv(io.StringIO(text)))


def test_new_times_may_not_move_the_earlier_values():
    hours = pd.date_range("2021-03-01", periods=24 * 56, freq="h")
    office = hours[(hours.day_of_week < 5) & (hours.hour >= 9) & (hours.hour < 12)]
    saturday = office[-3:] + pd.Timedelta(days=1)
    with pytest.raises(ValueError, match="not on the series' calendar"):
        at_fixed_values(noise(office)).append(noise(saturday))
