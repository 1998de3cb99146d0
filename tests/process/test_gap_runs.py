import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from lmrobust import ARFIMA, LongMemoryProcess
from lmrobust.process import gap_runs
from lmrobust.process.core import Process
from lmrobust.process.factors import Factor
from lmrobust.process.precision import Precision

N = 700
AR = (np.array([1, -0.5]),)


@pytest.mark.parametrize(
    "factors", [(), (Factor(0.3),), (Factor(1.1),), (Factor(0.1), Factor(0.3, 4))]
)
@pytest.mark.parametrize("gaps", [np.r_[200:450], np.r_[20, 22, 100:550, 600:690]], ids=len)
def test_the_factor_is_that_of_the_dense_precision(factors, gaps):
    process = Process(factors, AR)
    delta = process.delta
    differencing = linalg.convolution_matrix(delta, N, "valid")
    covariance = linalg.toeplitz(process.acovf(len(differencing)))
    block = differencing[:, gaps].T @ linalg.solve(covariance, differencing[:, gaps])
    band = gap_runs.cholesky_of_runs(Precision(process, N, gaps).generators, gaps, gaps.size)
    factor = sum(np.diag(band[k, : gaps.size - k], -k) for k in range(gaps.size))
    assert_allclose(factor, linalg.cholesky(block, lower=True), atol=1e-7)


@pytest.mark.parametrize(("d", "ar", "suits"), [(0.3, 0.5, True), (1.4, 0.6, False)])
def test_a_long_gap_gives_the_same_fit_by_either_factoring(d, ar, suits, monkeypatch):
    y = LongMemoryProcess(d=d, ar=[ar]).generate_sample(1500, rng=0)
    y[gaps := np.r_[400:900]] = np.nan
    process = Process((Factor(d),), (np.array([1, -ar]),))
    assert gap_runs.suits_runs(Precision(process, y.size, gaps).generators, gaps) == suits
    fast = ARFIMA(y, order=(1, 0)).fit("mle")
    monkeypatch.setattr(gap_runs, "_SHORTEST_MEAN_RUN", y.size)
    assert fast.llf == pytest.approx(ARFIMA(y, order=(1, 0)).fit("mle").llf, abs=1e-4)
