"""The evidence for level shifts, and what the default fit does with it."""

import numpy as np
import pandas as pd
import pytest
from reference import real_data

from lmrobust import ARFIMA, LongMemoryProcess, level_break
from lmrobust.estimators.robust import confirm
from lmrobust.likelihood.student import SkewedStudent


def shifts_in(y, **settings):
    table = ARFIMA(y, **settings).fit().outliers().table
    return table.index[table["type"] == "LS"].tolist()


def test_memory_under_noise_does_not_pass_for_shifts(monkeypatch):
    rng = np.random.default_rng(0)
    series = LongMemoryProcess(d=0.8).generate_sample((600, 6), rng).T + rng.normal(0, 4, (6, 600))
    assert sum(bool(shifts_in(y)) for y in series) == 0
    monkeypatch.setattr(confirm, "_CONVINCING", -np.inf)
    assert sum(bool(shifts_in(y)) for y in series) >= 2


@pytest.mark.parametrize("n", [100, 20_000])
def test_real_shifts_stand_at_any_length(n):
    times = np.arange(n)
    y = LongMemoryProcess(d=0.3).generate_sample(n, rng=1) + 8 * (times >= n // 4)
    assert shifts_in(y - 8 * (times >= n // 2), trend="ct") == [n // 4, n // 2]


def test_the_default_fit_keeps_the_shifts_that_the_test_finds():
    pairs = []
    for seed, size in enumerate(np.linspace(0.5, 4, 12)):
        y = LongMemoryProcess(d=0.2).generate_sample(150, rng=seed) + size * (np.arange(150) >= 60)
        pairs.append((level_break(y).pvalue, bool(shifts_in(y))))
    assert all(is_kept for pvalue, is_kept in pairs if pvalue < 0.001)
    assert not any(is_kept for pvalue, is_kept in pairs if pvalue > 0.03)
    assert len({is_kept for _, is_kept in pairs}) == 2


def test_a_front_that_clears_the_air_is_no_shift(monkeypatch):
    """Near a unit root, all that speaks for a shift is its jump, and a heavy tail makes such."""
    y = real_data("beijing_air")
    y = y.set_index(pd.DatetimeIndex(y["time"]))["PM2.5"]
    y, settings = y["2015-11":"2016-02"], {"order": (1, 0), "harmonics": {24: 2}, "box_cox": 0}
    assert not shifts_in(y, **settings)
    monkeypatch.setattr(SkewedStudent, "tail_factors", lambda self, jumps: 1.0)
    assert shifts_in(y, **settings)


@pytest.mark.parametrize("size", [10, 50, 5000])
def test_a_lasting_shift_stands_under_a_heavy_tail(size):
    rng = np.random.default_rng(0)
    y = LongMemoryProcess(d=0.2).generate_sample(400, rng, lambda n: rng.standard_t(3, n))
    assert shifts_in(y + size * (np.arange(400) >= 150)) in ([150], [151])


def test_counts_without_their_shift_are_not_negative():
    y = np.random.default_rng(0).poisson(np.repeat([2, 12], 100)).astype(float)
    report = ARFIMA(y).fit().outliers()
    assert "LS" in set(report.table["type"])
    assert report.adjusted.min() == 0
    assert ARFIMA(y - 1).fit().outliers().adjusted.min() < -2
