"""`trend_map` and `memory_map`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.stats.multitest import multipletests
from statsmodels.tools.sm_exceptions import EstimationWarning

from lmrobust import LongMemoryProcess, hurst, memory_map, trend_map, trend_test
from lmrobust.persistence import fields

N = 96
MONTHS = pd.date_range("1990", periods=N, freq="MS") + pd.Timedelta(days=14)
ENSO = pd.Series(LongMemoryProcess(ar=[0.7]).generate_sample(N, rng=1), MONTHS, name="enso")


def field_of(times=MONTHS):
    values = LongMemoryProcess(d=0.3).generate_sample((N, 12), rng=0)
    values += np.outer(np.arange(N), np.linspace(0, 0.06, 12))
    values += (3 * np.cos(np.arange(N) * np.pi / 6) + ENSO.to_numpy())[:, None]
    values[[5, 40, 41], 1], values[:10, 2], values[30, 3], values[[7, 60], 4] = (
        np.nan,
        np.nan,
        25,
        1e20,
    )
    coords = {"time": times, "lat": ("lat", [10.0, 20, 30], {"units": "degrees_north"})}
    attrs = {"units": "K", "long_name": "temperature"}
    return xr.DataArray(values.reshape(N, 3, 4), coords, ("time", "lat", "lon"), attrs=attrs)


@pytest.fixture(scope="module")
def plain():
    return trend_map(field_of())


def cells_of(field):
    return [field[:, i, j].to_series() for i in range(3) for j in range(4)]


def test_a_cell_gets_what_the_test_of_its_series_gives():
    found = trend_map(field := field_of(), exog=ENSO, per="decade", alpha=0.1)
    results = [trend_test(y, exog=ENSO) for y in cells_of(field)]
    expected = [[*each.rate("decade", 0.1), each.pvalue, each.d, each.nobs] for each in results]
    names = ["slope", "lower", "upper", "pvalue", "d", "nobs"]
    assert_allclose(found[names].to_dataframe().to_numpy(), expected, 1e-6, 1e-9)
    assert found["outliers"].values.ravel().tolist() == [0, 0, 0, 1, 2, *[0] * 7]


def test_a_cell_gets_the_hurst_exponent_of_its_series():
    field = field_of()
    field[50:, 2, 3] += 8
    found, results = memory_map(field), [hurst(y) for y in cells_of(field)]
    expected = [[each.estimate, *each.conf_int() - 0.5] for each in results]
    assert_allclose(found[["hurst", "lower", "upper"]].to_dataframe(), expected, atol=1e-4)
    assert memory_map(field, trend="ct")["d"].mean() < found["d"].mean()


def test_significance_is_at_the_false_discovery_rate_of_the_fitted_cells():
    field = field_of()
    field[:, 0, 0] = np.nan
    found = trend_map(field, fdr=0.2)
    pvalues, marks = (found[name].values.ravel() for name in ("pvalue", "significant"))
    assert_array_equal(marks[1:], multipletests(pvalues[1:], 0.2, "fdr_bh")[0])
    assert not marks[0] and 0 < marks.sum() < 11


def test_bad_cells_get_a_status_and_one_warning(plain):
    field = field_of()
    field[:, 2, 0], field[:, 2, 1], field[10:, 2, 2] = np.nan, 1.5, np.nan
    field[:, 2, 3], field[9, 1, 3] = np.arange(N), np.inf
    with pytest.warns(EstimationWarning, match=r"3 of the 12 .*1 too few values, 2 const") as said:
        found = trend_map(field)
    assert len(said) == 1 and found["slope"][2].isnull().all() and found["nobs"][1, 3] == N - 1
    meanings = np.array(found["status"].flag_meanings.split())[found["status"][2]]
    assert meanings.tolist() == ["no_data", "constant", "too_few_values", "constant"]
    assert_allclose(found["slope"][0], plain["slope"][0])


KINDS = {
    "float32": lambda field: field.astype("float32"),
    "time last, by another name": lambda field: field.transpose(..., "time").rename(time="t"),
    "four dimensions": lambda field: field.expand_dims(level=[850], axis=2),
    "reversed": lambda field: field[::-1],
    "undecoded": lambda field: field.fillna(-9).assign_attrs(_FillValue=-9),
    "360 days": lambda _: field_of(
        xr.date_range("1990-01-16", periods=N, freq="30D", calendar="360_day", use_cftime=True)
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_fields_as_they_come_give_the_same_map(plain, kind):
    field = KINDS[kind](field_of())
    before, found = (
        field.copy(deep=True),
        trend_map(field, dim="t" if "t" in field.dims else "time"),
    )
    assert_allclose(found["pvalue"].squeeze(), plain["pvalue"], atol=1e-4)
    assert field.identical(before)


def test_a_wide_frame_gives_a_row_for_each_column(plain):
    frame = pd.concat(cells_of(field_of()), axis=1, keys=list("abcdefghijkl"))
    with pytest.warns(EstimationWarning, match="1 of the 13"):
        found = trend_map(frame.assign(station="text"))
    assert list(found.index[:12]) == list(frame) and list(found) == list(plain)
    assert_allclose(found["slope"][:12], plain["slope"].values.ravel())


def test_a_month_that_the_whole_field_lacks_is_a_gap():
    field = field_of()[:, 2]
    with pytest.warns(UserWarning, match="no row"):
        found = trend_map(field.drop_isel(time=20))
    assert_allclose(found["slope"], trend_map(field.where(field.time != MONTHS[20]))["slope"])


@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
def test_a_map_has_units_and_goes_through_netcdf(tmp_path):
    found = trend_map(field_of(), per="decade")
    assert found["slope"].attrs == {"long_name": "trend in temperature", "units": "K per decade"}
    assert found["lat"].attrs["units"] == "degrees_north"
    found.to_netcdf(tmp_path / "map.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "map.nc"), found)


@pytest.mark.filterwarnings("ignore")
def test_a_dask_field_stays_lazy_and_gives_the_same_map_on_a_cluster(plain):
    import dask
    from distributed import Client

    def refuse(*_, **__):
        raise AssertionError("The field was computed.")

    with dask.config.set(scheduler=refuse):
        lazy = trend_map(field_of().chunk({"time": 40, "lat": 2, "lon": 3}))
    assert all(each.chunks for each in lazy.values())
    with Client(n_workers=1, threads_per_worker=2, dashboard_address=None):
        xr.testing.assert_allclose(lazy.compute(), plain)


def test_workers_give_the_same_map(plain, monkeypatch, capsys):
    import joblib

    monkeypatch.setenv("LMROBUST_NUM_THREADS", "2")
    for name, value in ("_WORTH_WORKERS", 0.0), ("_FEWEST_CELLS", 2):
        monkeypatch.setattr(fields, name, value)
    with joblib.parallel_config("threading"):
        xr.testing.assert_allclose(trend_map(field_of(), progress=True), plain)
    assert "6/6" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda field: trend_map(field, dim="year"), "no dimension 'year'"),
        (lambda field: trend_map(field.to_dataset(name="t")), "Pick one variable"),
        (lambda field: trend_map(field[:15]), "too short"),
        (lambda field: trend_map(field.drop_vars("time"), per="year"), "needs dates"),
        (lambda field: trend_map(field, exog=np.ones(N)), "collinear"),
        (lambda field: memory_map(field, trend="t"), "trend"),
    ],
)
def test_what_would_fail_in_every_cell_is_refused(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call(field_of())
