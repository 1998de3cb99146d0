"""What sktime, statsmodels, joblib and numba expect of the library."""

import copy
import io
import json
import time
import zipfile
from pathlib import Path

import joblib
import numba
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from sktime.forecasting.base import ForecastingHorizon
from sktime.forecasting.naive import NaiveForecaster
from statsmodels.tsa.forecasting.stl import STLForecast

import lmrobust
from lmrobust import ARFIMA, AutoARFIMA, LongMemoryProcess, fracdiff
from lmrobust._kernels.compiler import fast_kernel
from lmrobust.sktime import FractionalDifferencer, LongMemoryForecaster

MONTHS = pd.period_range("2001-01", periods=110, freq="M")
Y = pd.Series(20 + LongMemoryProcess(d=0.3).generate_sample(110, rng=60), MONTHS)


def file_of(results):
    file = io.BytesIO()
    results.save(file)
    return file.getvalue()


def test_the_differencer_goes_by_labels():
    differencer = FractionalDifferencer(0.4).fit(Y[:100])
    expected, some = fracdiff(Y - differencer.mean_, 0.4), [3, 50, 99, 100, 101]
    assert_allclose(differencer.transform(Y.iloc[some]), expected.iloc[some])
    assert_allclose(differencer.inverse_transform(expected.iloc[some]), Y.iloc[some])
    for call in (differencer.transform, differencer.inverse_transform, differencer.update):
        with pytest.raises(ValueError, match="that of 2009-06 is not known"):
            call(Y.iloc[[100, 102]])
    differencer.update(Y[100:105], update_params=False)
    assert_allclose(differencer.transform(Y[105:]), expected[105:])


def test_a_pipeline_with_the_differencer_follows_its_updates():
    line = pd.Series(np.arange(110.0), MONTHS)
    pipeline = (FractionalDifferencer(1) * NaiveForecaster()).fit(line[:100])
    assert_allclose(pipeline.update(line[100:], update_params=False).predict([1, 2]), [110, 111])


def test_the_differencer_skips_holidays():
    y = Y.set_axis(pd.bdate_range("2020", periods=113).delete([13, 33, 104]))
    differencer = FractionalDifferencer(0.4).fit(y[:100])
    assert_allclose(differencer.transform(y[100:]), fracdiff(y - differencer.mean_, 0.4)[100:])


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(0, 330, 3),
        pd.Index(np.arange(1500, 2050, 5)),
        pd.period_range("1990-01", periods=330, freq="M")[::3],
        pd.date_range("1990", periods=110, freq="3MS"),
        pd.date_range("1990", periods=110, freq="2D"),
    ],
    ids=["range", "years", "periods", "months", "days"],
)
def test_the_forecaster_keeps_the_step_of_the_index(index):
    y, X = Y.set_axis(index), pd.DataFrame(np.cos(np.arange(110) ** 2), index)
    forecaster = LongMemoryForecaster(method="mle").fit(y.iloc[:100], X.iloc[:100])
    forecaster.update(y.iloc[100:105], X.iloc[100:105], update_params=False)
    results = ARFIMA(y.iloc[:100], X.iloc[:100]).fit("mle").append(y.iloc[100:105], X.iloc[100:105])
    expected = results.forecast(3, X.iloc[105:108]).iloc[[0, 2]]
    for horizon in ([1, 3], ForecastingHorizon(index[[105, 107]], is_relative=False)):
        found = forecaster.predict(horizon, X.iloc[105:])
        assert list(found.index) == list(expected.index)
        assert_allclose(found, expected)


@pytest.mark.parametrize(
    "fit",
    [
        lambda: ARFIMA(Y).fit(),
        lambda: AutoARFIMA(Y).fit(),
        lambda: lmrobust.fit_many(ARFIMA, {"y": Y}),
    ],
    ids=["stated", "automatic", "panel"],
)
def test_equal_results_have_equal_bytes_and_hashes(fit, monkeypatch):
    one, other = fit(), fit()
    expected = file_of(one), joblib.hash(one)
    monkeypatch.setattr(time, "time", lambda: 2e9)
    other.forecast(3), other.outliers(), getattr(other, "summary", str)()
    assert (file_of(other), joblib.hash(other)) == expected
    assert file_of(lmrobust.load(io.BytesIO(expected[0]))) == expected[0]


def triple(x):
    return 3 * x


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [b"", b"cos\nnothing\n."])
def test_a_damaged_cache_is_written_again(tmp_path, monkeypatch, ending, damage):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    fast_kernel(triple)(1)
    next(tmp_path.rglob(f"*.{ending}")).write_bytes(damage)
    assert fast_kernel(triple)(2) == 6
    again = fast_kernel(triple)
    assert again(3) == 9 and again.stats.cache_hits


def test_summary_frame_takes_arimas_endog():
    forecast = ARFIMA(Y).fit("mle").get_forecast(2)
    assert forecast.summary_frame(endog=0, alpha=0.1).equals(forecast.summary_frame(0.1))
    with pytest.raises(ValueError, match="endog"):
        forecast.summary_frame(endog=1)


@pytest.mark.parametrize("term", ["C(q)", "C(q, Sum)"])
def test_pairwise_tests_without_memory_are_those_of_least_squares(term):
    frame = pd.DataFrame({"y": Y + 0.3 * MONTHS.quarter, "q": MONTHS.quarter})
    results = ARFIMA.from_formula(f"y ~ {term}", frame).fit_constrained({"d": 0}, method="mle")
    ours = results.t_test_pairwise(term).result_frame
    theirs = smf.ols("y ~ C(q)", frame).fit().t_test_pairwise("C(q)").result_frame
    assert list(ours.index) == list(theirs.index)
    assert_allclose(ours[["coef", "std err"]], theirs[["coef", "std err"]], rtol=0.03)
    with pytest.raises(ValueError, match="no factor"):
        results.t_test_pairwise("q")


def test_the_automatic_model_runs_inside_stl_forecast():
    wave = 5 * np.sin(np.arange(110) * np.pi / 6)
    results = STLForecast((Y + wave)[:100], AutoARFIMA, period=12).fit()
    frame = results.get_prediction(98, 109).summary_frame()
    assert_allclose(frame["mean"][2:], results.forecast(10))
    assert np.abs(results.forecast(10) - 20 - wave[100:]).mean() < 1.5
    assert "STL" in results.summary().as_text()


def paths(entry, path=()):
    fields = dict(enumerate(entry[:1])) if isinstance(entry, list) else entry
    for key, value in fields.items() if isinstance(fields, dict) else ():
        if value is not None:
            yield from [(*path, key), *paths(value, (*path, key))]


def with_null(file, header, path):
    header, edited = copy.deepcopy(header), io.BytesIO()
    entry = header
    for key in path[:-1]:
        entry = entry[key]
    entry[path[-1]] = None
    with zipfile.ZipFile(io.BytesIO(file)) as source, zipfile.ZipFile(edited, "w") as target:
        for name in source.namelist():
            target.writestr(name, json.dumps(header) if "json" in name else source.read(name))
    return edited


@pytest.mark.parametrize("kind", ["stated", "automatic", "version 2"])
def test_a_null_field_is_refused(kind):
    y = Y.set_axis(pd.bdate_range("2020-01-02", periods=114).delete([12, 32, 71, 102]))
    y.iloc[30] += 9
    if kind == "version 2":
        file = (Path(__file__).parents[1] / "promises/0.2.0/learned-garch.zip").read_bytes()
    else:
        model = (
            ARFIMA(y[:-1], order=(1, 0), box_cox=0.5) if kind == "stated" else AutoARFIMA(y[:-1])
        )
        file = file_of(model.fit().append(y[-1:]))
    header = json.loads(zipfile.ZipFile(io.BytesIO(file)).read("results.json"))
    # Version 2 did not count its nulls, and these are what it allowed.
    allowed = (
        {"name", "step", "freq", "shocks", "settings", "first_format"}
        if kind == "version 2"
        else set()
    )
    for path in (path for path in paths(header) if not allowed.intersection(path)):
        with pytest.raises(ValueError, match="damaged"):
            lmrobust.load(with_null(file, header, path))
