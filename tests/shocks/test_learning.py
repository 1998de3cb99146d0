"""The scale and the tail: their formulas, and what is learned from known shocks."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reference import Dense, garch
from scipy import integrate, stats

from lmrobust import ARFIMA
from lmrobust.outliers.tail_gap import fence
from lmrobust.process.whitening import whiten
from lmrobust.shocks.learned import LARGEST_SQUARE, Scale, Tail
from lmrobust.shocks.learning import _Learner, learn


def lesson(shocks, season=1, tied=False):
    return learn(shocks, np.ones(shocks.size), season, tied).shocks


def test_a_symmetric_tail_is_students():
    z = np.linspace(-9, 9, 19)
    assert_allclose(Tail(heaviness=1 / 4).cost(z), -stats.t.logpdf(z, 4))


@given(st.floats(-1, 1), st.floats(-1.5, 1.5), st.floats(0.01, 0.5))
def test_any_tail_is_a_density_with_the_stated_derivatives(centre, skew, heaviness):
    tail, z, h = Tail(centre, skew, heaviness), centre + np.array([-3.0, -0.4, 0.7, 5.0]), 1e-4
    sides = (-np.inf, centre), (centre, np.inf)
    mass = sum(integrate.quad(lambda x: np.exp(-tail.cost(np.array(x))), *s)[0] for s in sides)
    assert mass == pytest.approx(1, abs=1e-6)
    low, middle, high = tail.cost(z - h), tail.cost(z), tail.cost(z + h)
    assert_allclose(tail.weights(z) * (z - centre), (high - low) / (2 * h), rtol=1e-5)
    assert_allclose(tail.curvature(z), (high - 2 * middle + low) / h**2, atol=1e-4)


def test_the_scale_is_a_garch_in_which_a_huge_shock_is_capped():
    shocks = np.random.default_rng(0).normal(size=50)
    shocks[20] = 1e6
    path = Scale(0.1, 0.2, 0.7, 1.0).path(shocks) ** 2
    capped = np.minimum(shocks**2, LARGEST_SQUARE * path[:-1])
    assert_allclose(path[1:], 0.1 + 0.2 * capped + 0.7 * path[:-1])
    assert path[-1] < 10


def test_the_scores_are_the_slopes_of_the_likelihood():
    learner = _Learner(garch(np.random.default_rng(1).standard_t(4, 300)), np.ones(300))
    x = np.array([0.1, 0.2, 0.15, -2.0, 0.1, 0.8])
    slopes = [(learner.at(x - h).cost - learner.at(x + h).cost) / 2e-6 for h in 1e-6 * np.eye(6)]
    assert_allclose(learner.at(x).scores.sum(0), slopes, rtol=1e-4)


def test_each_feature_is_learned_where_it_is_and_nowhere_else():
    rng, n = np.random.default_rng(2), 4000
    assert lesson(rng.normal(size=n), 12).is_normal
    heavy = lesson(rng.standard_t(3, n), 12)
    assert heavy.is_symmetric and heavy.has_constant_scale
    assert 1 / heavy.tail.heaviness == pytest.approx(3, abs=0.5)
    changing = lesson(garch(rng.normal(size=n)), 12).scale
    assert (changing.alpha, changing.beta) == pytest.approx((0.15, 0.83), abs=0.04)
    assert not changing.follows_season
    factors = np.exp(np.cos(np.arange(12) * np.pi / 6))
    seasonal = lesson(rng.normal(0, np.resize(factors, n)), 12).scale
    assert_allclose(seasonal.seasonal, factors, rtol=0.08)
    assert not seasonal.changes
    assert lesson(rng.lognormal(size=n)).is_lopsided


def test_a_law_that_is_wrong_does_not_invent_a_changing_scale(monkeypatch):
    """Dry days and showers fit no Student law, which swells the likelihood ratio."""
    rng = np.random.default_rng(3)
    samples = rng.gamma(0.2, size=(60, 500)) - 0.2

    def false_alarms():
        return sum(lesson(sample, tied=True).scale.changes for sample in samples)

    allowed_for = false_alarms()
    monkeypatch.setattr(_Learner, "inflation", lambda self, point: 1.0)
    assert allowed_for <= 1 < false_alarms()


@pytest.mark.parametrize("law", [stats.expon, stats.lognorm(1), stats.pareto(1), stats.halfnorm])
def test_a_smooth_tail_has_no_gap_but_a_typo_leaves_one(law):
    samples = law.rvs((300, 400), random_state=4)
    assert np.mean([np.isfinite(fence(sample)) for sample in samples]) < 0.06
    spoiled = [np.append(sample, 1000 * sample.max()) for sample in samples]
    assert np.mean([(sample > fence(sample)).sum() == 1 for sample in spoiled]) > 0.85


@pytest.mark.parametrize("params", [[0.3, 0.0], [0.2, 0.5], [0.9, -0.3]])
@pytest.mark.parametrize("gaps", [[], [5, 6, 20]])
def test_quick_whitening_gives_the_dense_one_step_errors(params, gaps):
    y, gaps = np.random.default_rng(5).normal(size=40), np.array(gaps, int)
    process = ARFIMA(y, order=(1, 0))._spec.process(np.array(params))
    (errors,), variances, initial = whiten(process, y[None], gaps)
    dense = Dense(process.acovf(40), process.delta, np.where(np.isin(range(40), gaps), np.nan, y))
    for t in np.flatnonzero(~initial)[1:]:
        mean, variance = dense.predict([t], t)
        assert (errors[t], variances[t]) == pytest.approx((y[t] - mean[0], variance[0]), abs=1e-5)
