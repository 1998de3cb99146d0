"""Each correction in the robust fit, against the value that it must give and the one without it."""

import numpy as np
import pytest
from scipy import stats

from lmrobust import ARFIMA, LongMemoryProcess, contaminate, fracint
from lmrobust.estimators.robust import estimate as robust_estimate
from lmrobust.estimators.robust import start as robust_start
from lmrobust.outliers import criterion, steps
from lmrobust.outliers.marks import Outliers
from lmrobust.outliers.rule import kept_variance


@pytest.mark.parametrize("critical", [2.5, 3, 4])
def test_the_kept_variance_is_that_of_a_truncated_normal(critical):
    assert kept_variance(critical) == pytest.approx(stats.truncnorm.var(-critical, critical))


def test_sigma2_and_its_standard_error_allow_for_the_innovations_that_are_trimmed(monkeypatch):
    """Cut at 2.5σ, a normal sample loses 9% of its variance, and the estimate gets noisier."""
    samples = np.random.default_rng(0).normal(size=(100, 300))

    def fit(y):
        return ARFIMA(y).fit_constrained({"d": 0}, critical=2.5, types="AO")

    fits = [fit(y) for y in samples]
    values, standard_errors = np.array([(each.params[-1], each.bse[-1]) for each in fits]).T
    assert values.mean() == pytest.approx(1, abs=0.03)
    assert standard_errors.mean() == pytest.approx(values.std(), rel=0.15)
    monkeypatch.setattr(robust_estimate, "allowing_for_trimming", lambda estimate: estimate)
    monkeypatch.setattr(Outliers, "kept_variance", 1.0)
    plain = fit(samples[0])
    assert plain.params[-1] < 0.93 * values[0] and plain.bse[-1] < 0.75 * standard_errors[0]


def test_a_spike_that_could_be_either_type_is_reported_as_additive(monkeypatch):
    """With little memory the evidence is noise, and without a margin it often picks IO."""
    noise = np.random.default_rng(1).normal(size=(20, 200))
    spiked = [contaminate(y, at=100, size=8) for y in noise]

    def additive():
        fits = (ARFIMA(y).fit("whittle") for y in spiked)
        return sum(fit.outliers().table["type"].get(100) == "AO" for fit in fits)

    with_margin = additive()
    monkeypatch.setattr(criterion, "_CLEAR_EVIDENCE", 0.0)
    assert with_margin >= 19 and additive() < with_margin - 2


def test_an_extreme_innovation_does_not_leak_into_the_later_residuals(monkeypatch):
    innovations = np.random.default_rng(5).normal(size=400)
    innovations[30] = 1e4
    y = fracint(innovations, 0.3)
    assert ARFIMA(y).fit().process.d == pytest.approx(0.3, abs=2e-4)
    monkeypatch.setattr(steps, "EXTREME", np.inf)
    assert abs(ARFIMA(y).fit().process.d - 0.3) > 5e-4


def test_an_extreme_innovation_before_the_first_value_is_not_memory(monkeypatch):
    rng = np.random.default_rng(6)
    innovations = rng.standard_cauchy((3, 620))
    innovations[:, 10] = 20 * np.abs(innovations).max(1)
    series = [fracint(row, 0.3)[20:] for row in innovations]

    def error():
        return np.linalg.norm([ARFIMA(y).fit().process.d - 0.3 for y in series])

    allowed_for = error()
    monkeypatch.setattr(robust_start, "past_terms", lambda n: 0)
    assert allowed_for < 0.5 * error()


@pytest.mark.parametrize("seed", range(4))
def test_a_vast_innovation_among_cauchy_ones_is_closed_in_on(seed):
    """A thousandth too much in d makes every later residual large, and all of one sign."""
    innovations = np.random.default_rng(seed).standard_cauchy(900)
    innovations[500] = 3e5
    assert ARFIMA(fracint(innovations, 0.3)[100:]).fit().process.d == pytest.approx(0.3, abs=0.01)


@pytest.mark.filterwarnings("ignore:.*set aside")
def test_a_few_bad_values_on_one_side_are_not_a_skew(monkeypatch):
    """Of nine in sixty, those that stand out most can all lie on one side by chance."""

    def found():
        counts = []
        for seed in (9, 85, 91, 149):
            rng = np.random.default_rng(seed)
            clean = LongMemoryProcess(d=0.3).generate_sample(60, rng)
            dirty = contaminate(clean, rate=0.15, scale=10, rng=rng)
            counts.append(len(ARFIMA(dirty).fit().outliers().table))
        return counts

    assert min(found()) >= 5
    monkeypatch.setattr(robust_start, "_ENOUGH", 0)
    assert max(found()) <= 1


def test_a_skewed_and_volatile_series_is_searched_once(monkeypatch):
    """Its volatile stretches have suspects on both sides, but only one side is far out."""
    rng = np.random.default_rng(0)
    skewed = rng.standard_exponential(2000) - 1
    y = fracint(skewed * np.exp(fracint(rng.normal(size=2000), 0.45) / 2), 0.3)
    search, second_searches = robust_start.best_search, []

    def counted(searches):
        second_searches.append(searches)
        return search(searches)

    monkeypatch.setattr(robust_start, "best_search", counted)
    ARFIMA(y).fit()
    assert not second_searches
    monkeypatch.setattr(robust_start, "_FAR", 0.0)
    ARFIMA(y).fit()
    assert second_searches
