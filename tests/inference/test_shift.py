"""The evidence for level shifts, and what the default fit does with it."""

import numpy as np
import pytest

from lmrobust import ARFIMA, LongMemoryProcess, level_break
from lmrobust.estimators.robust import confirm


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
