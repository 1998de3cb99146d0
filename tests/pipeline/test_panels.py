"""A panel from night to night: forecasts, reports, new rows, files and backtests."""

import io
import pickle
import sys

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from statsmodels.tools.sm_exceptions import EstimationWarning

import lmrobust
from lmrobust import ARFIMA, AutoARFIMA, LongMemoryProcess, backtest, backtest_many, fit_many

MONTHS = pd.date_range("2015", periods=64, freq="MS", name="month")
WIDE = pd.DataFrame(
    20 + LongMemoryProcess(d=0.25).generate_sample((64, 3), rng=40), MONTHS, ["b", "a", "c"]
).rename_axis(columns="shop")
WIDE.iloc[30, 1] += 15
LONG = WIDE.melt(ignore_index=False, value_name="sales").reset_index()
LONG["price"] = np.random.default_rng(41).normal(size=len(LONG))
KEYS = {"by": "shop", "time": "month", "endog": "sales", "exog": ["price"]}
PAST, NEW = LONG[LONG["month"] < MONTHS[60]], LONG[LONG["month"].between(*MONTHS[60:62])]
FUTURE = LONG[LONG["month"] >= MONTHS[62]].drop(columns="sales")


def own(rows, shop):
    rows = rows[rows["shop"] == shop].set_index("month")
    return rows.get("sales"), rows[["price"]]


def reopened(fits):
    file = io.BytesIO()
    fits.save(file)
    return lmrobust.load(file)


@pytest.fixture(scope="module", params=[ARFIMA, AutoARFIMA])
def model_class(request):
    return request.param


@pytest.fixture(scope="module")
def fits(model_class):
    return fit_many(model_class, PAST, **KEYS)


def test_the_nightly_job_gives_each_series_own_numbers(model_class, fits):
    later = reopened(reopened(fits).append(NEW.sample(frac=1, random_state=0)))
    frame = later.forecast_frame(2, FUTURE, alpha=0.2)
    assert list(frame.columns[:3]) == ["shop", "month", "mean"]
    assert frame["shop"].tolist() == list("bbaacc") and fits["a"].nobs == 60
    alone = model_class(*own(PAST, "a")).fit()
    expected = alone.append(*own(NEW, "a")).get_forecast(2, own(FUTURE, "a")[1]).summary_frame(0.2)
    found = frame[frame["shop"] == "a"].set_index("month").drop(columns="shop")
    assert_allclose(found, expected, rtol=1e-6)
    assert found.index.equals(expected.index)
    best = getattr(alone, "best", alone)
    assert_allclose(later.bse.loc["a", best.param_names], best.bse, rtol=1e-6)
    outliers = later.outliers().set_index("month")
    assert outliers["shop"].to_dict() == {MONTHS[30]: "a"}
    assert_allclose(outliers["size"], alone.outliers().table["size"])


def test_future_exog_in_each_form(fits):
    future = NEW.drop(columns="sales")
    expected = fits.forecast_frame(2, future)
    as_dict = {shop: own(NEW, shop)[1] for shop in fits}
    for form in (future[::-1], future.set_index(["shop", "month"]), as_dict):
        assert_frame_equal(fits.forecast_frame(2, form), expected)
    with pytest.warns(EstimationWarning, match="1 series have no forecast. 'a'"):
        assert list(fits.forecast(2, future[future["shop"] != "a"])) == ["b", "c"]
    with pytest.raises(ValueError, match="exog"):
        fits.forecast_frame(2)


def test_a_new_series_waits_in_the_file_until_it_can_be_fitted():
    fits = fit_many(ARFIMA, WIDE[["a"]][:60], method="mle", trend="ct")
    with pytest.warns(EstimationWarning, match="'b'"):
        fits = reopened(fits.append(WIDE[["b"]][:2]))
    with pytest.raises(KeyError, match="could not be fitted"):
        fits["b"]
    fits = fits.append(WIDE[["b"]][2:])
    assert not fits.errors
    assert_allclose(fits["b"].params, ARFIMA(WIDE["b"], trend="ct").fit("mle").params)


def test_refit_and_keep_and_one_row_of_a_wide_frame():
    fits = fit_many(ARFIMA, WIDE[:63])
    assert_allclose(fits.append(WIDE[63:], refit=True).params, fit_many(ARFIMA, WIDE).params, 1e-3)
    jump = WIDE.iloc[63] + 30
    assert list(fits.append(jump, keep={"a": [MONTHS[63]]}).warnings) == ["b", "c"]
    with pytest.raises(ValueError, match="keep must be a dict"):
        fits.append(jump, keep=[63])


@pytest.mark.parametrize(
    "names",
    [[3, 1], [1.5, np.nan], [("x", 1), ("x", 2)], list(MONTHS[:2]), ["<b>", "mean"], [1, "1"]],
)
def test_names_of_any_kind_survive_a_file(names):
    data = dict(zip(names, (WIDE["b"].to_numpy(), WIDE["c"].to_numpy())))
    fits = fit_many(ARFIMA, data, method="whittle")
    for copy in (reopened(fits), pickle.loads(pickle.dumps(fits))):
        assert list(map(repr, copy)) == list(map(repr, names))
        assert_frame_equal(copy.forecast_frame(1), fits.forecast_frame(1))
    assert fits.forecast_frame(1)["time"].tolist() == [64, 64]


def test_several_keys_and_no_times():
    rows = LONG.assign(region="north")[["region", "shop", "sales"]]
    fits = reopened(fit_many(ARFIMA, rows, by=["region", "shop"], method="whittle"))
    frame = fits.append(rows[:2]).forecast_frame(1)
    assert frame.iloc[:2, :3].to_numpy().tolist() == [["north", "b", 66], ["north", "a", 64]]


def test_a_panel_with_no_fit_saves_and_answers_with_empty_frames():
    with pytest.warns(EstimationWarning, match="No series could be fitted"):
        fits = reopened(fit_many(ARFIMA, {"flat": np.ones(40), "words": ["x", "y"]}))
    assert list(fits.errors) == ["flat", "words"]
    assert fits.forecast_frame(2).empty and fits.outliers().empty and fits.bse.empty


def test_a_failed_write_leaves_the_earlier_panel(fits, tmp_path, monkeypatch):
    fits.save(tmp_path / "panel")

    def full_disk(*_, **__):
        raise OSError("No space left")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr("zipfile.ZipFile.open", full_disk)
        fits.append(NEW).save(tmp_path / "panel")
    assert [path.name for path in tmp_path.iterdir()] == ["panel"]
    assert lmrobust.load(tmp_path / "panel")["a"].nobs == 60


def test_each_step_can_show_a_bar(fits, monkeypatch):
    monkeypatch.setattr(sys, "stderr", log := io.StringIO())
    fits.append(NEW, progress=True).forecast_frame(2, FUTURE, progress=True)
    fits.outliers(progress=True)
    assert all(f"{label}: 100%" in log.getvalue() for label in ("Series", "Forecasts", "Outliers"))


def test_the_nightly_job_runs_on_dask_with_one_bad_series(tmp_path):
    from dask.distributed import Client, LocalCluster

    bad = PAST[:5].assign(shop="bad", sales=np.inf)

    def nightly():
        fit_many(AutoARFIMA, pd.concat([bad, PAST]), **KEYS).save(tmp_path / "panel")
        fits = lmrobust.load(tmp_path / "panel").append(NEW)
        assert list(fits.errors) == ["bad"] and "inf" in str(fits.errors["bad"]).lower()
        return fits.forecast_frame(2, FUTURE)

    expected = nightly()
    cluster = LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster) as client, joblib.parallel_config(backend="dask"):
        assert_frame_equal(nightly(), expected, rtol=1e-8)
        assert client.run(lambda: "lmrobust.pipeline.panel" in sys.modules).popitem()[1]
        many = fit_many(ARFIMA, WIDE[["a"]]).params
    assert_allclose(many.loc["a"], ARFIMA(WIDE["a"]).fit().params, rtol=1e-10)


def test_backtest_many_takes_the_last_windows_of_each_series(model_class):
    rows = pd.concat([LONG[:-2], LONG[:11].assign(shop="short")])
    plan = {"horizon": 2, "step": 5, "refit": False}
    with pytest.warns(EstimationWarning, match="'short'.*fewer windows"):
        tests = backtest_many(model_class, rows, windows=3, **plan, **KEYS)
    assert tests.table.groupby("shop")["time"].max().tolist() == list(MONTHS[[63, 63, 61]])
    alone = backtest(model_class(*own(LONG, "a")), start=52, **plan)
    assert_frame_equal(tests["a"].table, alone.table)
    assert_frame_equal(tests.scores.loc["a"], alone.scores)
    assert list(tests.errors) == ["short"] and tests.scores.index.names == ["shop", "horizon"]
