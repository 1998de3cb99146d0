"""The conditional variance and the distribution: their formulas, and what is learned of them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reference import garch
from scipy import integrate, stats

from lmrobust.innovations import tail_gap
from lmrobust.innovations.estimation import _Likelihood, select
from lmrobust.innovations.learned import RoughInnovations
from lmrobust.innovations.tail_gap import fence
from lmrobust.innovations.variance import LARGEST_SQUARE, ConditionalVariance
from lmrobust.likelihood.student import SkewedStudent


def learned(innovations, period=1, tied=False):
    return select(innovations, np.ones(innovations.size, bool), period, tied)


def test_the_symmetric_distribution_is_students():
    z = np.linspace(-9, 9, 19)
    assert_allclose(SkewedStudent(inverse_dof=1 / 4).loss(z), -stats.t.logpdf(z, 4))


@given(st.floats(-1, 1), st.floats(-1.5, 1.5), st.floats(0.01, 0.5))
def test_any_skewed_student_is_a_density_with_the_stated_derivatives(mode, skew, inverse_dof):
    student, z, h = (
        SkewedStudent(mode, skew, inverse_dof),
        mode + np.array([-3.0, -0.4, 0.7, 5.0]),
        1e-4,
    )
    sides = (-np.inf, mode), (mode, np.inf)
    mass = sum(integrate.quad(lambda x: np.exp(-student.loss(np.array(x))), *s)[0] for s in sides)
    assert mass == pytest.approx(1, abs=1e-6)
    low, middle, high = student.loss(z - h), student.loss(z), student.loss(z + h)
    assert_allclose(student.weights(z) * (z - mode), (high - low) / (2 * h), rtol=1e-5)
    assert_allclose(student.curvature(z), (high - 2 * middle + low) / h**2, atol=1e-4)


def test_the_scale_is_a_garch_in_which_a_huge_innovation_is_capped():
    innovations = np.random.default_rng(0).normal(size=50)
    innovations[20] = 1e6
    path = ConditionalVariance(0.1, 0.2, 0.7, 1.0).path(innovations) ** 2
    capped = np.minimum(innovations**2, LARGEST_SQUARE * path[:-1])
    assert_allclose(path[1:], 0.1 + 0.2 * capped + 0.7 * path[:-1])
    assert path[-1] < 10


def test_the_scores_are_the_slopes_of_the_likelihood():
    likelihood = _Likelihood(garch(np.random.default_rng(1).standard_t(4, 300)), np.ones(300, bool))
    x = np.array([0.1, 0.2, 0.15, -2.0, 0.1, 0.8])
    slopes = [
        (likelihood.at(x - h).loss - likelihood.at(x + h).loss) / 2e-6 for h in 1e-6 * np.eye(6)
    ]
    assert_allclose(likelihood.at(x).scores[:, :6].sum(0), slopes, rtol=1e-4)


def test_each_feature_is_learned_where_it_is_and_nowhere_else():
    rng, n = np.random.default_rng(2), 4000
    assert learned(rng.normal(size=n), 12).is_gaussian
    heavy = learned(rng.standard_t(3, n), 12)
    assert heavy.is_symmetric and heavy.parameter_count == 1
    assert 1 / heavy.distribution.inverse_dof == pytest.approx(3, abs=0.5)
    changing = learned(garch(rng.normal(size=n)), 12).variance
    assert (changing.alpha, changing.beta) == pytest.approx((0.15, 0.83), abs=0.04)
    assert not changing.is_seasonal
    factors = np.exp(np.cos(np.arange(12) * np.pi / 6))
    seasonal = learned(rng.normal(0, np.resize(factors, n)), 12).variance
    assert_allclose(seasonal.seasonal, factors, rtol=0.08)
    assert not seasonal.is_garch
    assert isinstance(learned(rng.lognormal(size=n)), RoughInnovations)


def test_a_wrong_distribution_does_not_invent_heteroskedasticity(monkeypatch):
    """Dry days and showers fit no Student t, which swells the likelihood ratio."""
    rng = np.random.default_rng(3)
    samples = rng.gamma(0.2, size=(60, 500)) - 0.2

    def false_alarms():
        return sum(learned(sample, tied=True).variance.is_garch for sample in samples)

    allowed_for = false_alarms()
    monkeypatch.setattr(_Likelihood, "sandwich_ratio", lambda self, point: 1.0)
    assert allowed_for <= 1 < false_alarms()


@pytest.mark.parametrize(
    "distribution", [stats.expon, stats.lognorm(1), stats.pareto(1), stats.halfnorm]
)
def test_a_smooth_tail_has_no_gap_but_a_typo_leaves_one(distribution):
    samples = distribution.rvs((300, 400), random_state=4)
    assert np.mean([np.isfinite(fence(sample)) for sample in samples]) < 0.06
    spoiled = [np.append(sample, 1000 * sample.max()) for sample in samples]
    assert np.mean([(sample > fence(sample)).sum() == 1 for sample in spoiled]) > 0.85


def test_a_seasonal_variance_takes_the_terms_that_its_shape_needs():
    z = np.random.default_rng(5).normal(size=6000)
    angle = np.arange(12) * np.pi / 6
    shapes = np.cos(angle), np.cos(angle) + np.sin(3 * angle) / 2, 1.5 * (np.arange(12) == 7)
    terms = []
    for logs in shapes:
        variance = learned(z * np.resize(np.exp(logs), z.size), 12).variance
        assert_allclose(variance.seasonal, np.exp(logs - logs.mean()), rtol=0.1)
        terms.append(variance.seasonal_terms)
    assert terms[0] < 6 <= terms[1] and terms[2] == 1


def test_outliers_of_all_sizes_leave_a_thin_stretch_that_counts_as_a_gap(monkeypatch):
    rng = np.random.default_rng(6)
    samples = np.abs(np.hstack((rng.normal(size=(200, 450)), rng.normal(0, 15, (200, 50)))))

    def missed():
        return sum(np.isinf(fence(sample, tail_gap._RUNS)) for sample in samples)

    with_runs = missed()
    monkeypatch.setattr(tail_gap, "_RUNS", (1,))
    assert with_runs <= 2 and missed() > 20


def test_the_end_of_a_short_side_is_no_gap_in_the_long_one():
    samples = np.random.default_rng(7).lognormal(size=(200, 600)) - 1
    assert np.mean([np.isfinite(tail_gap.two_fences(sample)[1]) for sample in samples]) < 0.03
