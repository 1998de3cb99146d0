"""Qu's test, the estimates that resist shifts and noise, and the automatic bandwidth."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import real_data

import lmrobust
from lmrobust import ARFIMA, SARFIMA, LongMemoryProcess, spurious_memory
from lmrobust.persistence import spurious
from lmrobust.results.results import record_of


@pytest.fixture
def nile():
    return real_data("nile_minima").iloc[:, -1].to_numpy(float)


def shifted(rng, n):
    return np.cumsum(rng.normal(size=n) * (rng.random(n) < 6 / n))


@pytest.mark.parametrize(
    "step, d, statistics", [(0, 0.385764, [0.98261, 0.61655]), (200, 0.58362, [1.38398, 0.98692])]
)
def test_qus_statistic_on_the_nile(nile, step, d, statistics):
    y = nile + step * (np.arange(nile.size) >= 331)
    tests = [spurious_memory(y, 94, trim, prewhiten=False) for trim in (0.02, 0.05)]
    assert_allclose([test.stat for test in tests], statistics, atol=3e-5)
    assert tests[0].estimate == pytest.approx(d, abs=1e-5)
    assert tests[0].critical_values["5%"] == pytest.approx(1.10, abs=0.02)
    assert ("reject the null" in " ".join(str(tests[0]).split())) == bool(step)


@pytest.mark.parametrize(
    "method, d, theta", [("lw-shifts", 0.287153, 4.0596), ("lw-noise", 0.559433, 2.7482)]
)
def test_local_whittle_with_a_second_term_on_the_nile(nile, method, d, theta, tmp_path):
    results = ARFIMA(nile).fit(method, bandwidth=94, cov_type="classic")
    assert results.params[1] == pytest.approx(d, abs=1e-5)
    assert results.hurst == pytest.approx(d + 0.5, abs=1e-5)
    assert results.bse[1] == pytest.approx(0.097663 if "noise" in method else 0.5 / 94**0.5, 1e-4)
    results.save(tmp_path / "fit")
    assert str(theta) in str(lmrobust.load(tmp_path / "fit").summary())


def test_the_automatic_bandwidth_on_the_nile(nile):
    results = ARFIMA(nile).fit("gph", bandwidth="auto")
    assert results.params[1] == pytest.approx(0.476490, abs=1e-6)
    assert "Bandwidth: 55" in " ".join(str(results.summary()).split())
    assert results.bse[1] > 1.1 * ARFIMA(nile).fit("gph", bandwidth=55).bse[1]


@pytest.mark.parametrize("method", ["gph", "lw"])
def test_automatic_intervals_cover_under_an_ar_term_that_was_not_stated(method):
    samples = LongMemoryProcess(ar=[0.9]).generate_sample((2000, 20), rng=0).T
    fits = [ARFIMA(y).fit(method, bandwidth="auto") for y in samples]
    assert np.mean([fit.params[1] for fit in fits]) > 0.2
    assert np.mean([fit.conf_int()[1, 0] < 0 for fit in fits]) > 0.7  # 0.1 without the bias


@pytest.mark.filterwarnings("ignore:d is at a bound")
@pytest.mark.parametrize(("order", "bandwidth"), [((0, 0), "auto"), ((1, 0), 60)])
def test_no_error_exceeds_the_range_of_d_where_shifts_and_memory_look_alike(order, bandwidth):
    y = LongMemoryProcess(d=1.2, ar=[0.8]).generate_sample(1000, rng=0)
    assert 1 <= ARFIMA(y, order=order).fit("lw-shifts", bandwidth=bandwidth).bse[1] < 2.5


def test_the_verdict_through_gaps_does_not_hang_on_one_draw(monkeypatch):
    y = LongMemoryProcess(d=0.3).generate_sample(600, rng=0)
    y[np.random.default_rng(0).random(600) < 0.25] = np.nan
    whole, draw, singles = spurious_memory(y).stat, spurious.completions, []
    for i in range(5):
        monkeypatch.setattr(spurious, "completions", lambda *given, i=i: [draw(*given)[i]])
        singles.append(spurious_memory(y).stat)
    assert np.ptp(singles) > 0.1 and whole == np.median(singles) != singles[0]


def test_prewhitening_keeps_short_memory_from_fooling_the_test():
    samples = LongMemoryProcess(d=0.3, ar=[0.8]).generate_sample((1000, 12), rng=0).T
    plain, whitened = (
        [spurious_memory(y, prewhiten=p).pvalue for y in samples] for p in (False, True)
    )
    assert np.mean(np.array(plain) < 0.05) > 0.5 and np.sum(np.array(whitened) < 0.05) <= 1


def test_outliers_are_set_aside_with_the_short_memory():
    y = LongMemoryProcess(d=0.4).generate_sample(900, rng=3)
    dirty = lmrobust.contaminate(y, rate=0.03, size=15, rng=3)
    clean, found = spurious_memory(y), spurious_memory(dirty)
    assert_allclose([found.stat, found.estimate], [clean.stat, clean.estimate], rtol=0.2)
    aside = int(re.search(r"Outliers set aside: +(\d+)", str(found))[1])
    assert aside == pytest.approx((dirty != y).sum(), abs=3)
    assert spurious_memory(dirty, prewhiten=False).estimate < clean.estimate - 0.1


def test_an_ar_term_that_memory_hides_from_bic_still_widens_an_automatic_interval():
    samples = LongMemoryProcess(d=0.3, ar=[0.9]).generate_sample((300, 30), rng=1).T
    lows = [ARFIMA(y).fit("lw", bandwidth="auto").conf_int()[1, 0] for y in samples]
    assert np.mean(np.array(lows) < 0.3) > 0.65  # 0.4 if BIC may drop the term


def test_shifts_are_found_through_gaps_and_dates_and_any_units():
    rng = np.random.default_rng(1)
    y = pd.Series(rng.normal(size=900) + np.repeat([0, 1.5, 0.5], 300))
    y.index = pd.date_range("2000", periods=900)
    y.iloc[::17] = np.nan
    assert spurious_memory(y).pvalue < 0.01
    assert spurious_memory(1e9 - 1e5 * y).stat == pytest.approx(spurious_memory(y).stat, rel=1e-3)


def test_each_estimate_resists_what_it_is_for():
    rng = np.random.default_rng(2)
    memory = LongMemoryProcess(d=0.4).generate_sample((4000, 6), rng).T
    for method, truth, series in (
        ("lw-shifts", 0, [rng.normal(size=4000) + shifted(rng, 4000) for _ in memory]),
        ("lw-noise", 0.4, memory + np.log(rng.normal(size=memory.shape) ** 2)),
    ):
        own, plain = (
            np.mean([ARFIMA(y).fit(name, bandwidth=760).params[1] for y in series]) - truth
            for name in (method, "lw")
        )
        assert abs(own) < 0.06 and abs(plain) > 0.15


def test_the_automatic_band_is_narrower_with_an_ar_term_and_ignores_integration():
    def width(y, method):
        return record_of(ARFIMA(y).fit(method, bandwidth="auto")).settings["bandwidth"]

    plain, short = (LongMemoryProcess(d=0.1, ar=ar).generate_sample(8000, 3) for ar in ([], [0.9]))
    assert width(short, "lw") < width(plain, "lw") < width(plain, "gph")
    assert width(np.append(0, short.cumsum()), "elw") == width(short, "lw")
    assert len(ARFIMA(plain[:500]).compare(["m-huber", "lw"], ["auto", 0.6])) == 4


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda y: spurious_memory(y[:15]), "too short"),
        (lambda y: spurious_memory(y, bandwidth=500), "bandwidth"),
        (lambda y: spurious_memory(y, trim=0.9), "trim"),
        (lambda y: SARFIMA(y, s=4).fit("gph", bandwidth="auto"), "on ARFIMA"),
        (lambda y: SARFIMA(y, s=4).fit("lw-noise"), "only for ARFIMA"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call(np.random.default_rng(4).normal(size=200))
