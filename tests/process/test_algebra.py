import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import Dense, quadrature_acovf
from scipy import linalg

from lmrobust.process import precision as precision_module
from lmrobust.process.core import Process
from lmrobust.process.factors import Factor
from lmrobust.process.filters import difference, interpolate
from lmrobust.process.precision import Precision
from lmrobust.process.prediction import forecast, one_step
from lmrobust.process.simulation import _from_innovations, gaussian_paths
from lmrobust.process.toeplitz import Toeplitz

AR, MA = (np.array([1, -0.6]),), (np.array([1, 0.3]),)
PROCESSES = {
    "noise": Process((Factor(0.4),)),
    "arma": Process((), AR, MA),
    "arfima": Process((Factor(0.3),), AR, MA),
    "integrated": Process((Factor(1.3),), (), MA),
    "seasonal": Process((Factor(0.1), Factor(0.3, 4)), AR),
    "seasonal integrated": Process((Factor(0.8), Factor(0.7, 4))),
    "seasons only integrated": Process((Factor(-0.5), Factor(0.7, 7))),
    "cycles": Process((Factor(0.2, 1, 1.0), Factor(0.45, 1, 0.4)), AR, MA),
    "noisy": Process((Factor(0.8),), noise=0.5),
}


@pytest.mark.parametrize(
    "factors",
    [
        (Factor(0.49),),
        (Factor(0.2), Factor(0.29, 4)),
        (Factor(0.8), Factor(-0.45, 12)),
        (Factor(0.1), Factor(0.25, 7)),
        (Factor(0.49, 1, 0.5), Factor(0.3, 1, 0.51), Factor(-0.3, 1, 2.0)),
        (Factor(0.24, 1, np.pi), Factor(0.2, 1, 0.0), Factor(0.4, 1, 0.02)),
        (Factor(-0.2), Factor(-1.2, 4)),
    ],
)
@pytest.mark.parametrize("ar", [(1.0,), (1.0, -0.99), (1.0, -1.0, 0.98)])
def test_autocovariance_matches_adaptive_quadrature(factors, ar):
    process = Process(factors, (np.array(ar),), MA)
    lags = [0, 1, 2, 7, 24, 301]
    expected = [quadrature_acovf(dict(process.poles), lag, ar, MA[0]) for lag in lags]
    assert_allclose(process.acovf(400)[lags], expected, atol=1e-9 * expected[0])


@pytest.mark.parametrize("name", PROCESSES)
@pytest.mark.parametrize("n", [1, 2, 50, 2700])
def test_toeplitz_matches_cholesky(name, n):
    toeplitz = Toeplitz(PROCESSES[name], n)
    factor = linalg.cholesky(linalg.toeplitz(toeplitz.acovf), lower=True)
    x = np.random.default_rng(0).standard_normal(n)
    assert_allclose(toeplitz.variances, np.diag(factor) ** 2, rtol=1e-9)
    assert_allclose(toeplitz.solve(x), linalg.cho_solve((factor, True), x), atol=1e-7)
    whitened = linalg.solve_triangular(factor, x, lower=True)
    assert_allclose(toeplitz.innovations(x), whitened * np.diag(factor), atol=1e-8)
    if n > 1:
        assert_allclose(_from_innovations(PROCESSES[name], x[None])[0], factor @ x, atol=1e-7)


def test_inverse_diagonal_sums():
    toeplitz = Toeplitz(PROCESSES["cycles"], 40)
    inverse = np.linalg.inv(linalg.toeplitz(toeplitz.acovf))
    expected = [np.trace(inverse, k) for k in range(40)]
    assert_allclose(toeplitz.inverse_diagonal_sums(np.empty((0, toeplitz.n))), expected, atol=1e-9)


@pytest.mark.parametrize("name", PROCESSES)
@pytest.mark.parametrize("gaps", [[], [20, 21, 22, 23, 24, 40, 77, 78, 79]])
def test_likelihood_and_predictions_match_dense_algebra(name, gaps):
    process, n, steps, gaps = PROCESSES[name], 80, 6, np.array(gaps, int)
    y = gaussian_paths(process, n, 1, np.random.default_rng(1))[0]
    y[gaps] = np.nan
    dense = Dense(process.acovf(n + steps), process.delta, np.r_[y, np.full(steps, np.nan)])
    precision = Precision(process, n, gaps)
    (filled,), (solved,) = precision.fill(interpolate(y)[None])
    quadratic = difference(process.delta, filled) @ solved
    loglike = -0.5 * (precision.nobs * np.log(2 * np.pi) + precision.logdet + quadratic)
    assert_allclose(loglike, dense.loglike(), atol=1e-7)

    future = forecast(precision, filled, steps)
    assert_allclose((future.mean, future.variance), dense.predict(n + np.arange(steps)), atol=1e-7)
    mean, variance, initial = one_step(precision, filled)
    assert initial.sum() == precision.order
    for t in (10, 21, 25, 41, 79):
        assert_allclose(([mean[t]], [variance[t]]), dense.predict([t], before=t), atol=1e-7)
    if gaps.size:
        assert_allclose((filled[gaps], precision.gap_variances()), dense.predict(gaps), atol=1e-7)


@pytest.mark.parametrize("name", PROCESSES)
def test_banded_gap_correction_is_close_to_the_whole_one(name, monkeypatch):
    process, n, rng = PROCESSES[name], 4000, np.random.default_rng(2)
    gaps = np.union1d(rng.choice(n, 500), np.arange(1000, 1040))
    y = gaussian_paths(process, n, 1, rng)
    whole = Precision(process, n, gaps)
    monkeypatch.setitem(precision_module._WHOLE, True, (0, 0))
    banded = Precision(process, n, gaps)
    assert whole.whole and not banded.whole
    assert_allclose(banded.logdet, whole.logdet, atol=2e-3)
    assert_allclose(banded.fill(y)[0], whole.fill(y)[0], atol=1e-5)
    assert_allclose(banded.gap_variances(), whole.gap_variances(), rtol=2e-3)


@pytest.mark.parametrize("name", ["arfima", "seasonal", "seasons only integrated", "cycles"])
def test_residuals_that_forget_old_gaps_are_close_to_the_exact_ones(name):
    process, n, rng = PROCESSES[name], 2000, np.random.default_rng(3)
    gaps = np.union1d(rng.choice(n, 350), np.arange(1000, 1040))
    precision = Precision(process, n, gaps)
    (filled,), _ = precision.fill(gaussian_paths(process, n, 1, rng))

    def standardized(work):
        mean, variance, initial = one_step(precision, filled, work)
        seen = ~initial & ~np.isin(np.arange(n), gaps)
        return (filled - mean)[seen] / np.sqrt(variance[seen])

    exact, near = standardized(np.inf), standardized(0)
    assert 0 < np.abs(near - exact).max() < 1e-3


@pytest.mark.parametrize("name", ["noise", "cycles", "seasonal"])
def test_simulated_paths_have_the_covariance_of_the_process(name):
    paths = gaussian_paths(PROCESSES[name], 30, 40_000, np.random.default_rng(3))
    acovf = PROCESSES[name].acovf(30)
    assert_allclose(paths.T @ paths / len(paths), linalg.toeplitz(acovf), atol=0.035 * acovf[0])
