import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from lmrobust import ARFIMA, SARFIMA, LongMemoryProcess, contaminate
from lmrobust.outliers import statistics
from lmrobust.outliers.marks import UNMARKED
from lmrobust.outliers.shapes import AO, IO, LS
from lmrobust.outliers.statistics import Scan, Shapes
from lmrobust.process.core import Process
from lmrobust.process.factors import Factor


def dense_statistics(process, y, gaps, regressors, extra=()):
    """The t ratio of each shape at each time, by generalised least squares with gap dummies."""
    n, order = y.size, process.delta.size - 1
    delta = linalg.toeplitz(np.r_[process.delta, np.zeros(n - order - 1)], np.zeros(n))[order:]
    whiten = np.linalg.solve(np.linalg.cholesky(linalg.toeplitz(process.acovf(n - order))), delta)
    nuisance = whiten @ np.vstack((regressors, np.eye(n)[gaps], *extra)).T
    rest = whiten - nuisance @ np.linalg.lstsq(nuisance, whiten, rcond=1e-10)[0]
    shapes = [np.eye(n), linalg.toeplitz(process.psi(n), np.zeros(n)), np.tri(n)]
    return np.array(
        [(rest @ y) @ (rest @ x) / (np.linalg.norm(rest @ x, axis=0) + 1e-300) for x in shapes]
    )


PROCESSES = [
    Process((Factor(0.3),), (np.array([1, -0.5]),)),
    Process((Factor(0.4), Factor(0.7, 4))),
]


@pytest.mark.parametrize("process", PROCESSES)
@pytest.mark.parametrize("gaps", [[], [2, 20, 21, 22, 57]])
def test_statistics_are_exact_at_the_ends_and_next_to_gaps(process, gaps):
    y, gaps, marks = (
        np.random.default_rng(0).standard_normal(60),
        np.array(gaps, int),
        np.full(60, UNMARKED),
    )
    regressors = np.vstack((np.ones(60), np.sin(np.arange(60))))
    seen = np.setdiff1d(np.arange(1, 60), gaps)
    expected = dense_statistics(process, y, gaps, regressors)
    found = Scan(Shapes(process, 60), y, gaps, regressors, marks).statistics
    assert_allclose(found[:, seen], expected[:, seen], atol=1e-7)
    marks[[23, 24]] = AO
    found = Scan(Shapes(process, 60), y, gaps, regressors, marks).statistics
    assert_allclose(
        found[:, 23], dense_statistics(process, y, np.r_[gaps, 24], regressors)[:, 23], atol=1e-7
    )


def test_sizes_are_joint():
    process, marks = PROCESSES[0], np.full(80, UNMARKED)
    marks[[20, 21, 23, 50]] = IO, AO, IO, LS
    psi = linalg.toeplitz(process.psi(80), np.zeros(80))
    shapes = np.column_stack(
        (np.ones(80), psi[:, 20], np.eye(80)[21], psi[:, 23], np.tri(80)[:, 50])
    )
    y = np.random.default_rng(1).standard_normal(80)
    weighted = np.linalg.solve(linalg.toeplitz(process.acovf(80)), shapes).T
    scan = Scan(Shapes(process, 80), y, np.empty(0, int), np.ones((1, 80)), marks)
    assert_allclose(
        scan.sizes[marks >= 0], np.linalg.solve(weighted @ shapes, weighted @ y)[1:], atol=1e-4
    )


@pytest.mark.parametrize("process", PROCESSES)
def test_a_long_series_in_chunks_is_close_to_exact(process, monkeypatch):
    monkeypatch.setattr(statistics, "_WHOLE", (0, 0))
    n, rng = 700, np.random.default_rng(2)
    y, gaps = rng.standard_normal(n), np.sort(rng.choice(np.arange(8, n - 1), 200, replace=False))
    found = Scan(Shapes(process, n), y, gaps, np.ones((1, n)), np.full(n, UNMARKED)).statistics
    seen = np.setdiff1d(np.arange(1, n), gaps)
    assert_allclose(
        found[:2, seen],
        dense_statistics(process, y, gaps, np.ones((1, n)))[:2, seen],
        rtol=0.01,
        atol=1e-4,
    )


@pytest.mark.parametrize("method", ["robust", "mle"])
def test_each_type_is_found_with_its_size(method):
    process = LongMemoryProcess(d=0.1, ar=[0.6], sigma2=4)
    clean = process.generate_sample(600, rng=3)
    y = contaminate(clean, "IO", at=150, size=-20, process=process)
    y = contaminate(contaminate(y, at=[0, 300], size=[18, 20]), "LS", at=450, size=30)
    model = ARFIMA(y, order=(1, 0))
    results = model.fit() if method == "robust" else model.filter([0, 0.1, 0.6, 4])
    report = results.outliers()
    assert report.table["type"].to_dict() == {0: "AO", 150: "IO", 300: "AO", 450: "LS"}
    assert_allclose(report.table["size"], [18, -20, 20, 30], atol=7)
    assert np.abs(report.adjusted - clean).max() < 7
    assert set(results.outliers(3, ["AO"]).table["type"]) == {"AO"}
    assert abs(results.forecast(1)[0] - 30) < 8


def spoil(y, kind):
    y, rng = y.copy(), np.random.default_rng(4)
    if kind == "runs":
        for start, length in zip(range(50, 750, 70), rng.integers(2, 6, 10)):
            y[start : start + length] += 10
    else:
        y += {"spikes": 10 * (rng.random(800) < 0.05), "huge": 1e12 * np.eye(800)[7]}[kind]
    return y


@pytest.mark.parametrize("kind", ["spikes", "runs", "huge"])
@pytest.mark.parametrize("d", [0.3, 1.0])
def test_robust_gives_the_clean_answer(kind, d):
    y = LongMemoryProcess(d=d).generate_sample(800, rng=5)
    clean, dirty = ARFIMA(y).fit("mle"), ARFIMA(spoil(y, kind))
    assert_allclose(dirty.fit().params[1:], clean.params[1:], atol=0.05)
    assert_allclose(dirty.fit().params[1], clean.params[1], atol=0.025)
    assert 'try method="robust"' in " ".join(dirty.fit("whittle").summary().as_text().split())


@pytest.mark.filterwarnings("ignore:The last .*set aside")
def test_long_runs_of_sentinels_are_set_aside():
    y = LongMemoryProcess(d=0.3).generate_sample(800, rng=5)
    y[300:330] = y[-4:] = -9999
    results = ARFIMA(y).fit()
    assert set(results.outliers().table.index) >= {*range(300, 330), *range(796, 800)}
    assert abs(results.forecast()[0]) < 2


def test_robust_is_the_restricted_maximum_of_a_series_with_no_outliers():
    model = ARFIMA(LongMemoryProcess(d=0.3, ma=[0.4]).generate_sample(500, rng=6), order=(0, 1))
    assert model.fit().outliers().table.empty
    assert_allclose(model.fit().params[1:3], model.fit("mle").optima.iloc[0, :2], atol=2e-3)


def test_a_shift_in_white_noise_is_not_memory():
    model = ARFIMA(contaminate(np.random.default_rng(7).standard_normal(400), "LS", at=250, size=5))
    assert model.fit("mle").params[1] > 0.35 and abs(model.fit().params[1]) < 0.1
    ((time, kind),) = model.fit().outliers().table["type"].items()
    assert kind == "LS" and abs(time - 250) <= 1


@pytest.mark.parametrize("method", ["robust", "m-bisquare", "qn-parzen"])
@pytest.mark.parametrize("back", [1, 2, 5])
@pytest.mark.filterwarnings("ignore:The last .*set aside")
def test_forecasts_ignore_a_late_spike(method, back):
    y = LongMemoryProcess(d=0.4).generate_sample(400, rng=8)
    clean, dirty = (ARFIMA(z).fit(method) for z in (y, contaminate(y, at=-back, size=10)))
    assert abs(dirty.forecast()[0] - clean.forecast()[0]) < 1
    assert ("last observation" in dirty.summary().as_text()) == (back == 1)


def test_a_seasonal_peak_is_not_an_outlier():
    y = LongMemoryProcess(d=0.2).generate_sample(240, rng=9) + 25 * (np.arange(240) % 12 == 11)
    results = SARFIMA(contaminate(y, at=100, size=12), s=12).fit()
    assert list(results.outliers().table.index) == [100]
    assert results.forecast(12)[-1] > 20


def test_contaminate_draws_its_rate_and_sizes():
    spikes = contaminate(np.zeros(20_000), rate=0.1, size=3, rng=0)
    assert_allclose([(spikes == 3).mean(), (spikes == -3).mean()], 0.05, atol=0.006)
    assert_allclose(contaminate(np.zeros(20_000), rate=0.25, scale=2, rng=0).var(), 1, atol=0.08)
    with pytest.raises(ValueError, match="process="):
        contaminate(np.zeros(9), "IO", at=1, size=1)
