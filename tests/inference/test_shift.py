"""The evidence for level shifts, and what the default fit does with it."""

import numpy as np
import pytest
from scipy import special

from lmrobust import ARFIMA, LongMemoryProcess
from lmrobust.estimators.robust import confirm
from lmrobust.inference import shift
from lmrobust.process.core import Process
from lmrobust.process.factors import Factor
from lmrobust.process.whitening import NONE, whiten


def whitened(process, rows):
    errors, variances, initial = whiten(process, rows, NONE)
    return errors[:, ~initial] / np.sqrt(variances[~initial]), np.log(variances[~initial]).sum()


def exact_evidence(y, step):
    """The same average, of the exact likelihoods of the differences."""
    changes, rows = np.diff([y, step]), []
    for d in np.linspace(-0.49, 1.49, 21):
        memory = (Factor(d - 1),)
        rows.append((1 / 21, Process(memory, basis=())))
        terms = shift._AR_TERMS
        rows += [(1 / 21 / 16, Process(memory, (np.array([1, -a]),), basis=())) for a in terms]
        ratios = shift._NOISE_RATIOS
        rows += [(1 / 21 / 16, Process((Factor(d),), noise=r, basis=(Factor(1),))) for r in ratios]
    logs = []
    for prior, process in rows:
        (z, x), logdet = whitened(process, np.array([y, step]) if process.noise else changes)
        squares = np.array([z @ z, z @ z - (x @ z) ** 2 / (x @ x)])
        logs.append(np.log(prior) - logdet / 2 - z.size / 2 * np.log(squares))
    return np.diff(special.logsumexp(logs, 0))[0]


@pytest.mark.parametrize(("d", "size"), [(0.1, 0), (0.3, 3), (0.6, 4)])
def test_the_evidence_is_near_that_of_exact_likelihoods(d, size):
    step = (np.arange(120) >= 70) * 1.0
    y = LongMemoryProcess(d=d).generate_sample(120, rng=0) + size * step
    process = Process((Factor(d),))
    (z, level, row), _ = whitened(process, np.array([y, np.ones(120), step]))
    found = shift.shift_evidence(process, z, level[None], row[None])
    assert found[0] == 0 and found[1] == pytest.approx(exact_evidence(y, step), abs=0.3, rel=0.05)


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
