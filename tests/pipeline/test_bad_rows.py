"""A bad row costs only itself, and is on record until it is mended. So with a worker that dies."""

import os
import pickle
from itertools import cycle

import numpy as np
import pandas as pd
import pytest
from joblib.externals import loky
from kinds import reopened
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import EstimationWarning

from lmrobust import ARFIMA, AutoARFIMA, LongMemoryProcess, fit_many

pytestmark = pytest.mark.filterwarnings("ignore:.*have no row")

MONTHS = pd.date_range("2015", periods=68, freq="MS", name="month")
WIDE = pd.DataFrame(
    20 + LongMemoryProcess(d=0.25).generate_sample((68, 2), rng=36), MONTHS, ["a", "b"]
)
LONG = WIDE.melt(var_name="shop", value_name="sales", ignore_index=False).reset_index()
LONG["price"] = np.random.default_rng(0).normal(size=len(LONG))
KEYS = {"by": "shop", "time": "month", "endog": "sales", "exog": ["price"]}
SPOILS = {
    "infinite": ("sales", np.inf),
    "text": ("sales", "n/a"),
    "regressor as text": ("price", "?"),
    "no regressor": ("price", np.nan),
    "no time": ("month", pd.NaT),
    "off the calendar": ("month", lambda month: month + pd.Timedelta(days=12)),
    "wrong century": ("month", lambda month: month + pd.DateOffset(years=200)),
}


def nights(rows):
    months = LONG["month"][rows.index]
    return [rows[months.between(*MONTHS[[a, b]])] for a, b in ((0, 59), (60, 64), (65, 67))]


def job(rows, model_class=ARFIMA, **options):
    past, *later = nights(rows)
    fits = fit_many(model_class, past, **KEYS, **options)
    for new in later:
        fits = reopened(fits).append(new)
    return reopened(fits)


def spoiled(spoil, row):
    column, value = SPOILS[spoil]
    rows = LONG.astype({column: object}) if isinstance(value, str) else LONG.copy()
    rows.loc[row, column] = value(rows.loc[row, column]) if callable(value) else value
    return rows


def assert_same(ours, theirs):
    assert_allclose(
        *(each.forecast_frame(2, [[0.0], [1.0]]).iloc[:, 2:] for each in (ours, theirs))
    )
    assert_allclose(ours["a"].fittedvalues[60:], theirs["a"].fittedvalues[60:])


@pytest.mark.parametrize("spoil, row", list(zip(SPOILS, cycle([62, 30]))))
def test_a_bad_row_is_a_gap_on_record_until_it_is_mended(spoil, row):
    rows = spoiled(spoil, row)
    with pytest.warns(EstimationWarning, match="1 series have bad rows.*'a'") as caught:
        fits = job(rows)
    assert len(caught) == 1 and list(fits.errors) == ["a"]
    assert_allclose(
        fits.forecast(2, [[0.0], [1.0]]), job(LONG.drop(row)).forecast(2, [[0.0], [1.0]]), 1e-6
    )
    mended = fits.append(LONG.loc[[row]])
    if SPOILS[spoil][0] == "month":
        assert list(mended.errors) == ["a"]
        mended = mended.append(rows.loc[[row]].assign(sales=np.nan))
    assert not mended.errors
    assert_same(mended, job(LONG))


@pytest.mark.parametrize("row", [30, 62])
def test_a_mistyped_year_does_not_move_an_automatic_forecast(row):
    with pytest.warns(EstimationWarning, match="far from the others"):
        fits = job(spoiled("wrong century", row), AutoARFIMA)
    assert fits.forecast(1, [[0.0]]).index.tolist() == [pd.Timestamp("2020-09")]


@pytest.mark.parametrize("row", [30, 62])
def test_an_automatic_fit_is_mended_as_if_its_row_had_been_right(row):
    with pytest.warns(EstimationWarning, match="The value is inf"):
        fits = job(spoiled("infinite", row), AutoARFIMA)
    assert_same(fits.append(LONG.loc[[row]]), job(LONG, AutoARFIMA))


def test_a_value_that_the_model_cannot_take_is_a_bad_row():
    rows = LONG.assign(sales=LONG["sales"].mask(LONG.index == 62, -1))
    with pytest.warns(EstimationWarning, match="box_cox needs positive"):
        fits = job(rows, box_cox=0)
    with pytest.raises(AssertionError):
        assert_same(fits, job(LONG, box_cox=0))
    assert list(fits.append(rows.loc[[62]]).errors) == ["a"] and fits["a"].nobs == 68


def test_rows_that_come_again_change_nothing_unless_they_differ():
    fits = fit_many(ARFIMA, WIDE[:60])
    expected = fits.append(WIDE[60:])
    overlapping = fits.append(pd.concat([WIDE[55:], WIDE[-1:]]))
    assert not overlapping.errors
    assert_allclose(overlapping.forecast(2), expected.forecast(2))
    revised = pd.concat([WIDE[59:60] + [1, 0], WIDE[60:]])
    with pytest.warns(EstimationWarning, match="2019-12-01: The series has the value"):
        later = fits.append(revised)
    assert list(later.errors) == ["a"]
    assert_allclose(later.forecast(2), expected.forecast(2))


def test_a_time_with_two_values_has_neither():
    fits, new = fit_many(ARFIMA, WIDE[:60]), pd.concat([WIDE[60:], WIDE[62:63] + [1, 0]])
    with pytest.warns(EstimationWarning, match="two values"):
        later = fits.append(new)
    assert [later[name].nobs_effective for name in "ab"] == [67, 68]


def test_a_bad_row_with_no_time_keeps_its_place():
    fits = fit_many(ARFIMA, {"a": WIDE["a"].to_numpy()})
    with pytest.warns(EstimationWarning, match="69: The value is 'x'"):
        later = fits.append({"a": [20, "x", 21]})
    assert_allclose(later.forecast(2), fits.append({"a": [20, np.nan, 21]}).forecast(2))


def test_text_dates_and_decimal_commas_survive_a_bad_cell():
    text = WIDE.round(2).map(lambda value: str(value).replace(".", ","))
    text.index = text.index.strftime("15/%m/%Y").where(np.arange(68) != 63, "Total")
    text.iloc[20, 0] = "n/a"
    with pytest.warns(EstimationWarning, match="bad rows"):
        fits = fit_many(ARFIMA, text[:60]).append(text[60:])
    assert [fits[name].nobs_effective for name in "ab"] == [66, 67]
    assert_allclose(fits["b"].model.endog[:60].ravel(), WIDE["b"][:60].round(2))


def test_a_column_that_is_mostly_bad_is_refused_whole():
    fits = fit_many(
        ARFIMA, WIDE.astype(object).assign(a=WIDE["a"].astype(object).mask(WIDE["a"] < 20, "<20"))
    )
    assert list(fits) == ["b"] and "detection limit" in str(fits.errors["a"])


DYING = """
import os, lmrobust

class Dying(lmrobust.ARFIMA):
    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        if (self.endog == 666).any() and os.getpid() != {}:
            os._exit(1)
"""


def test_a_worker_that_dies_costs_only_its_series_and_loses_no_rows(tmp_path, monkeypatch):
    (tmp_path / "dying.py").write_text(DYING.format(os.getpid()))
    monkeypatch.syspath_prepend(tmp_path)
    loky.get_reusable_executor().shutdown(kill_workers=True)  # New workers get that path.
    from dying import Dying

    new = WIDE[60:].assign(a=WIDE["a"].mask(MONTHS[61] == MONTHS, 666))
    fits = fit_many(Dying, WIDE[:60], method="mle")
    with pytest.warns(EstimationWarning, match="'a': Its worker died"):
        later = fits.append(new[:5], n_jobs=2)
    assert [later[name].nobs for name in "ab"] == [60, 65]
    later = reopened(later).append(new[5:])
    assert not later.errors
    assert_allclose(later.forecast(2), fits.append(new).forecast(2))


def test_an_error_in_the_times_keeps_its_message_on_the_way_back_from_a_worker():
    times = pd.to_timedelta(np.random.default_rng(0).random(68).cumsum(), "h")
    fits = fit_many(ARFIMA, {"a": WIDE["a"], "b": WIDE["b"].set_axis(times)}, method="whittle")
    assert "times are irregular" in str(pickle.loads(pickle.dumps(fits.errors["b"])))
