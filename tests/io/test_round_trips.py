"""Every kind of index and key, through fit, save, load, append and forecast."""

import enum
import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from kinds import EXACT, KEYS, MONTHS, STRAYING, N, reopened
from numpy.testing import assert_allclose

import lmrobust
from lmrobust import ARFIMA, LongMemoryProcess, fit_many

pytestmark = pytest.mark.filterwarnings("ignore:.*have no row")

INDEXES = EXACT | STRAYING
Y = 20 + LongMemoryProcess(d=0.25).generate_sample((N, 2), rng=36) + 0.05 * np.arange(N)[:, None]
FITTED, KNOWN = 60, 70


def every_kind(test):
    """Each index and each key at least once, beside what hypothesis draws."""
    for j, index in enumerate(INDEXES):
        test = example(index, list(KEYS)[j % len(KEYS)], {20, 63} if j % 2 else set(), j % 3 == 0)(
            test
        )
    return test


@every_kind
@given(
    st.sampled_from(list(INDEXES)),
    st.sampled_from(list(KEYS)),
    st.sets(st.integers(1, KNOWN - 2).filter(lambda at: at != FITTED - 1), max_size=4),
    st.booleans(),
)
@settings(max_examples=6, deadline=None, derandomize=True)
def test_a_panel_gives_the_numbers_of_plain_arrays(kind, key, absent, newest_first):
    index, names = INDEXES[kind], KEYS[key]
    seen = np.setdiff1d(np.arange(KNOWN), list(absent))

    def rows(at):
        at = at[::-1] if newest_first else at
        parts = [pd.DataFrame({"y": y[at]}, index[at]) for y in Y.T]
        keys = pd.Series(names, dtype=object).repeat(at.size).to_numpy()
        return pd.concat(parts).assign(key=keys).rename_axis("when")

    options = {"method": "mle", "trend": "ct"}
    fits = fit_many(ARFIMA, rows(seen[seen < FITTED]), by="key", time="when", **options)
    later = reopened(reopened(fits).append(rows(seen[seen >= FITTED])))
    assert len(later) == 2 and not later.errors
    for name, y in zip(names, np.where(np.isin(np.arange(N), seen), Y.T, np.nan)):
        plain = ARFIMA(y[:FITTED], trend="ct").fit("mle").append(y[FITTED:KNOWN])
        forecast, coming = later[name].forecast(N - KNOWN), index[KNOWN:]
        assert_allclose(forecast, plain.forecast(N - KNOWN), rtol=1e-7)
        assert type(forecast.index[0]) is type(coming[0]) or kind == "years"
        assert list(later[name].resid.dropna().index) == list(index[seen])
        if kind in EXACT:
            assert list(map(str, forecast.index)) == list(map(str, coming))
            assert str(forecast.index.dtype).endswith("[pyarrow]") == kind.startswith("Arrow")
        else:
            misses = [abs(ours - theirs) for ours, theirs in zip(forecast.index, coming)]
            assert max(misses) < (index[1] - index[0]) / 8


@pytest.mark.parametrize("kind", INDEXES)
def test_a_loaded_fit_saves_the_same_bytes_and_says_the_same(kind):
    saved = ARFIMA(pd.Series(Y[:, 0], INDEXES[kind], name=KEYS["date"][0])).fit("whittle")
    files = [io.BytesIO(), io.BytesIO()]
    saved.save(files[0])
    (loaded := lmrobust.load(files[0])).save(files[1])
    assert files[0].getvalue() == files[1].getvalue()
    assert loaded.summary().as_text() == saved.summary().as_text()
    assert ("put on it" in saved.summary().as_text()) == (kind in STRAYING)
    assert type(loaded.forecast(1).index) is type(saved.forecast(1).index)


def test_a_zone_with_no_name_keeps_its_changes_for_years_ahead():
    y = pd.Series(Y[:, 0], EXACT["zone from a file"])
    zone = reopened(ARFIMA(y).fit("whittle")).forecast(1).index.tz
    times = pd.date_range("1975", "2035", freq="5h", tz="UTC")
    ours, theirs = (times.tz_convert(each).tz_localize(None) for each in (zone, y.index.tz))
    assert ours.equals(theirs)


def test_a_key_that_could_not_come_back_is_refused(tmp_path):
    names = list(enum.Enum("Shop", "NORTH SOUTH"))
    fits = fit_many(ARFIMA, dict(zip(names, Y.T)), method="whittle")
    with pytest.raises(ValueError, match="Shop.NORTH.*cannot hold"):
        fits.save(tmp_path / "panel")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("formula", "used"),
    [
        ("cases ~ humidity", ["cases", "humidity"]),
        ("cases ~ Q('rain fall') + np.exp(humidity)", ["cases", "humidity", "rain fall"]),
        ("cases ~ I(kind == 'id') + I(cases.index.month)", ["cases", "kind"]),
        ("cases ~ center(x=humidity)", ["cases", "humidity"]),
    ],
)
def test_a_saved_formula_holds_only_what_it_uses(formula, used):
    frame = pd.DataFrame(
        {"cases": Y[:, 0], "humidity": Y[:, 1] / 20, "kind": ["id", "b"] * 42}, MONTHS
    )
    frame["rain fall"] = np.cos(np.arange(N))
    frame[["id", "month", "x", "exp", "index"]] = month = "secret"  # noqa: F841
    ARFIMA.from_formula(formula, frame).fit("whittle").save(file := io.BytesIO())
    header = zipfile.ZipFile(file).read("results.json")
    assert [column["name"] for column in json.loads(header)["formula"]["columns"]] == used
    assert b"secret" not in header
