import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lmrobust
from lmrobust import ARFIMA, L1ARMA, SARFIMA, KFactorGARMA, LongMemoryProcess, contaminate

Y = contaminate(20 + LongMemoryProcess(d=0.3).generate_sample(120, rng=0), at=50, size=15)
FRAME = pd.DataFrame({"y": Y, "x": np.cos(np.arange(120)), "kind": list("abc") * 40})
INDEXES = [
    pd.date_range("2021-03-25", periods=120, freq="h", tz="Europe/Berlin"),
    pd.date_range("2000-01-01", periods=120, freq="MS") + pd.Timedelta(days=14),
    pd.bdate_range("2020-01-01", periods=121).delete(7),
    pd.period_range("1700Q1", periods=120, freq="Q"),
    pd.Index(range(1900, 2020), name="year"),
    pd.Index([f"r{i}" for i in range(120)]),
]
FITS = [lambda index=index: ARFIMA(pd.Series(Y, index, name=("a", 1))).fit() for index in INDEXES]
FITS += [
    lambda: SARFIMA(Y, s=4, box_cox="auto").fit("m-huber_t", tuning=2),
    lambda: KFactorGARMA(Y).fit("whittle-ao"),
    lambda: KFactorGARMA(Y, periods=[np.inf, 7]).fit(),
    lambda: L1ARMA(Y, order=(1, 1, 0)).fit(residuals="backcast"),
    lambda: ARFIMA(Y[:100]).fit_constrained({"d": 0.3}).extend(Y[100:]),
]


@pytest.mark.parametrize("fit", FITS)
def test_a_loaded_result_is_the_saved_one(fit, tmp_path):
    saved = fit()
    saved.save(tmp_path / "fit")
    loaded = lmrobust.load(tmp_path / "fit")
    assert loaded.summary().as_text() == saved.summary().as_text()
    pd.testing.assert_frame_equal(
        loaded.get_forecast(30).summary_frame(), saved.get_forecast(30).summary_frame()
    )
    pd.testing.assert_frame_equal(loaded.outliers().table, saved.outliers().table)
    assert_allclose(*(r.append([21.0], refit=True).params for r in (loaded, saved)))


def rewrite(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    header = json.loads(members["results.json"])
    change(header, members)
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in (members | {"results.json": json.dumps(header)}).items():
            archive.writestr(name, data)


def test_a_formula_runs_only_when_trusted(tmp_path):
    path, marker, future = tmp_path / "fit", tmp_path / "ran", FRAME[["x", "kind"]][:2]
    saved = ARFIMA.from_formula("y ~ center(x) + kind", FRAME).fit()
    saved.save(path)
    assert_allclose(
        lmrobust.load(path, trust_formula=True).forecast(2, future), saved.forecast(2, future)
    )
    code = f"y ~ I(x + open({str(marker)!r}, 'w').write(''))"
    rewrite(path, lambda header, _: header["formula"].update(text=code))
    loaded = lmrobust.load(path)
    assert loaded.summary().as_text() == saved.summary().as_text()
    with pytest.raises(ValueError, match="trust_formula=True"):
        loaded.forecast(2, future)
    assert not marker.exists()


def pickled(header, members):
    buffer = io.BytesIO()
    np.save(buffer, np.array([{}], object))
    members["beta.npy"] = buffer.getvalue()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-200]), "damaged"),
        (
            lambda path: path.write_bytes(
                path.read_bytes()[:1200] + b"\0" * 9 + path.read_bytes()[1209:]
            ),
            "damaged",
        ),
        (lambda path: path.write_text("hello"), "damaged"),
        (lambda path: rewrite(path, pickled), "damaged"),
        (
            lambda path: rewrite(path, lambda header, _: header["fit"]["params"].update(d=0)),
            "damaged",
        ),
        (lambda path: rewrite(path, lambda header, _: header.update(version=99)), "newer.*Upgrade"),
        (lambda path: rewrite(path, lambda header, _: header.update(version=4)), "no release"),
        (lambda path: rewrite(path, lambda header, _: header["fit"].pop("notes")), "`notes`"),
        (lambda path: rewrite(path, lambda header, _: header["fit"].update(sigma2=-1)), "sigma2"),
    ],
)
def test_a_bad_file_gets_a_clear_error(spoil, message, tmp_path):
    ARFIMA(Y).fit().save(tmp_path / "fit")
    spoil(tmp_path / "fit")
    with pytest.raises(ValueError, match=message):
        lmrobust.load(tmp_path / "fit")


def test_a_failed_write_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def full_disk(*args, **kwargs):
        raise OSError("No space left on device")

    ARFIMA(Y).fit("mle").save(tmp_path / "fit")
    monkeypatch.setattr(np, "save", full_disk)
    with pytest.raises(OSError, match="No space"):
        ARFIMA(Y).fit().save(tmp_path / "fit")
    assert lmrobust.load(tmp_path / "fit").method == "mle"
    assert [path.name for path in tmp_path.iterdir()] == ["fit"]


def test_version_1_still_opens_whole():
    """The fixture is never rewritten. The values are those of the fit that was saved."""
    loaded = lmrobust.load(Path(__file__).with_name("version-1.zip"), trust_formula=True)
    assert loaded.param_names == [
        "const",
        "kind[T.b]",
        "kind[T.c]",
        "x",
        "d",
        "D",
        "ar.L1",
        "sigma2",
    ]
    assert (loaded.method, loaded.box_cox, loaded.fixed_params) == ("robust", 0.5, ["D"])
    assert (loaded.nobs, loaded.nobs_effective, loaded.model.s) == (120, 119, 4)
    assert list(loaded.outliers().table["type"].items()) == [(pd.Period("2002Q3"), "AO")]
    forecast = loaded.forecast(1, {"x": [0.5], "kind": ["b"]})
    assert forecast.index[0] == pd.Period("2020Q1")
    found = loaded.params["d"], loaded.bse["d"], loaded.llf, forecast.iloc[0]
    assert_allclose(found, [-0.5519979681, 0.7185484187, -158.6173905, 20.72242043], rtol=1e-7)


RELEASES = Path(__file__).parents[1] / "promises"


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_an_old_fit_gets_the_intervals_of_today(release):
    loaded = lmrobust.load(RELEASES / release / "gaps.zip")
    ours, known = (loaded.get_forecast(30, parameter_uncertainty=each) for each in (None, False))
    assert (ours.se_mean > known.se_mean).all()
    assert_allclose(ours.se_mean, loaded.get_forecast(30, parameter_uncertainty=True).se_mean)


def test_an_old_panel_with_no_trend_gives_new_series_no_constant(tmp_path):
    def without_trend(header, _):
        header["panel"]["recipe"]["settings"]["trend"] = None
        header["nulls"] += 1

    path = tmp_path / "panel"
    path.write_bytes((RELEASES / "0.3.0/panel-wide.zip").read_bytes())
    rewrite(path, without_trend)
    assert "const" not in lmrobust.load(path).append({"new": Y - 20})["new"].param_names
