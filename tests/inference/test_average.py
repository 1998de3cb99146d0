"""The average over processes, against dense algebra on the same nodes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, special

from lmrobust import LongMemoryProcess
from lmrobust.inference import breaks
from lmrobust.inference.average import Average
from lmrobust.inference.completion import average_of
from lmrobust.inference.cosines import Columns, Design
from lmrobust.inference.lattice import FOR_A_LEVEL, FOR_THE_MEMORY, GAUSSIAN_NOISE, Lattice
from lmrobust.inference.mixtures import StudentMixture
from lmrobust.process.factors import Factor
from lmrobust.process.gaussian_noise import GaussianNoise

N = 60
LATTICE, TIME = Lattice.first(N, FOR_A_LEVEL), np.arange(N * 1.0)


@pytest.fixture(scope="module")
def covariances():
    """Of the levels, which start from zero."""
    sums = np.tril(np.ones((N, N)))[:, 1:]
    processes = (LATTICE.process(i).on_basis((Factor(1),)) for i in range(LATTICE.kinds.size))
    return np.array([sums @ linalg.toeplitz(each.acovf(N - 1)) @ sums.T for each in processes])


def exact(covariances, y, rows, integrated=True):
    """The log weights of the nodes, and the mixture of the last coefficient."""
    seen = ~np.isnan(y)
    changes = np.diff(np.eye(N)[seen], axis=0)
    roots = np.linalg.cholesky(changes @ covariances @ changes.T)
    white = np.linalg.solve(roots, (changes @ np.vstack((rows, np.nan_to_num(y))).T)[None])
    r = np.linalg.qr(white, mode="r")
    sizes, dof = np.abs(r.diagonal(0, 1, 2)), seen.sum() - 1 - len(rows) * integrated
    logs = LATTICE.log_priors - np.log(roots.diagonal(0, 1, 2)).sum(1) - dof * np.log(sizes[:, -1])
    logs -= np.log(sizes[:, :-1]).sum(1) * integrated
    if not len(rows):
        return logs, None
    means, deviations = r[:, -2, -1] / r[:, -2, -2], sizes[:, -1] / sizes[:, -2] / np.sqrt(dof)
    return logs, StudentMixture(special.softmax(logs), means, deviations, dof)


@pytest.mark.parametrize("gaps", [[], [3, 20, 21, 44]])
@pytest.mark.parametrize("process", [{}, {"d": 0.4}, {"d": 1}, {"ar": [0.7]}])
def test_the_slope_and_the_memory_are_near_those_of_exact_likelihoods(covariances, process, gaps):
    y = LongMemoryProcess(**process).generate_sample(N, rng=1) + 0.03 * TIME
    y[gaps] = np.nan
    logs, expected = exact(covariances, y, TIME[None])
    average = average_of(y, Design(TIME[None]), FOR_A_LEVEL)[0]
    found, error = average.coefficient(np.ones(1)).column(0), expected.standard_error
    assert_allclose(found.interval(0.05), expected.interval(0.05), atol=0.25 * error)
    assert found.mean == pytest.approx(expected.mean, abs=0.1 * error)
    assert average.mean_memory[0] == pytest.approx(expected.weights @ LATTICE.memories, abs=0.05)


@pytest.mark.parametrize(("d", "size"), [(0.1, 0), (0.3, 3), (0.6, 5)])
def test_the_evidence_for_a_step_is_near_that_of_exact_likelihoods(covariances, d, size):
    y = LongMemoryProcess(d=d).generate_sample(N, rng=0) + size * (TIME >= 35)
    dates = np.array([20, 34, 35, 36])
    logs = [exact(covariances, y, row[None], False)[0] for row in breaks.steps(dates, N)]
    without = special.logsumexp(exact(covariances, y, np.empty((0, N)))[0])
    null = average_of(y, Design(np.empty((0, N))), FOR_A_LEVEL)[0]
    found = breaks.scan(null, breaks.steps, dates, np.isnan(y), False)
    expected = special.logsumexp(logs) - np.log(4) - without
    assert found.evidence == pytest.approx(expected, abs=0.25, rel=0.05)
    assert_allclose(found.weights, special.softmax(special.logsumexp(logs, 1)), atol=0.05)


def test_each_kind_has_its_share_of_the_prior_at_every_level():
    lattice = Lattice.first(100, FOR_THE_MEMORY)
    for each in lattice, lattice.halved()[0]:
        at = np.abs(each.memories - 0.2 - each.step / 2) < 1e-9
        shares = np.bincount(each.kinds[at], np.exp(each.log_priors[at]))
        assert_allclose(shares, [FOR_THE_MEMORY[kind] for kind in range(6)], 0.01)


def test_the_spectrum_of_gaussian_noise_has_its_autocovariances():
    lattice, freqs = (
        Lattice.first(100, {GAUSSIAN_NOISE: 1.0}),
        np.pi * (np.arange(4000) + 0.5) / 4000,
    )
    acovf = np.cos(np.outer(np.arange(3), freqs)) @ lattice.spectra(freqs)[6]
    expected = GaussianNoise(hurst=0.5 + lattice.memories[6]).acovf(3)
    assert_allclose(acovf / acovf[0], expected, atol=2e-3)


def test_a_series_gets_the_same_answer_alone_and_among_others():
    rows = np.array([LongMemoryProcess(d=d).generate_sample(900, rng=0) for d in (0, 0.4, 1)])
    design = Design(np.arange(900.0)[None])
    together = Average.of(Columns.of(rows, design), FOR_A_LEVEL)
    alone = Average.of(Columns.of(rows[1:2], design), FOR_A_LEVEL)
    assert together.lattice.level > 0 and alone.lattice.kinds.size < together.lattice.kinds.size
    limits = (np.array(each.coefficient(np.ones(1)).interval(0.05)) for each in (together, alone))
    assert_allclose(next(limits)[:, 1], next(limits)[:, 0], 1e-6)


def test_clustered_volatility_widens_the_interval_of_d():
    z = np.random.default_rng(0).standard_normal(1000)
    rows = np.array([z, z * np.repeat(np.exp(np.sin(np.arange(20))) ** 2, 50)])
    memory = Average.of(Columns.of(rows, Design(np.empty((0, 1000)))), {0: 1.0}).memory
    calm, wild = memory.quantile(0.975) - memory.quantile(0.025)
    assert calm == pytest.approx(3.92 * np.sqrt(6 / np.pi**2 / 850), rel=0.1) and wild > 1.3 * calm
