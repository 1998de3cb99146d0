"""Whittle's criterion on the bisquare periodogram."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from lmrobust import ARFIMA, L1ARMA, LongMemoryProcess, contaminate
from lmrobust.spectra.estimates import MPeriodogram

pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.EstimationWarning")


def test_with_no_bend_in_the_loss_it_is_whittle():
    model = ARFIMA(LongMemoryProcess(d=0.2, ar=[0.4]).generate_sample(400, rng=1), order=(1, 0))
    assert_allclose(model.fit("whittle-m", tuning=1e4).params, model.fit("whittle").params, 1e-3)


def test_the_floor_would_pass_for_a_weaker_ar_term(monkeypatch):
    clean = LongMemoryProcess(ar=[0.7]).generate_sample((600, 6), rng=0).T
    dirty = [contaminate(y, rate=0.1, size=15, rng=seed) for seed, y in enumerate(clean)]
    expected = np.mean([L1ARMA(y).fit("whittle").params[1] for y in clean])

    def mean_estimate():
        return np.mean([L1ARMA(y).fit("whittle-m").params[1] for y in dirty])

    assert mean_estimate() == pytest.approx(expected, abs=0.02)
    monkeypatch.setattr(MPeriodogram, "distortion", lambda self, y, clean, harmonics: 0 * harmonics)
    assert mean_estimate() < expected - 0.06


@pytest.mark.parametrize("d", [0.3, 1.0])
def test_it_follows_the_clean_estimate(d):
    y = LongMemoryProcess(d=d, ma=[0.4]).generate_sample(800, rng=2)
    clean = ARFIMA(y, order=(0, 1)).fit("whittle")
    results = ARFIMA(contaminate(y, rate=0.05, size=10, rng=0), order=(0, 1)).fit("whittle-m")
    assert (np.abs(results.params - clean.params)[1:] < 2 * clean.bse[1:]).all()
    assert len(results.outliers().table) > 25
