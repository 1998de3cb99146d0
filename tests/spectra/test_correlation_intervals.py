"""The intervals of `robust_acf`, and the bound on the truncation point."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lmrobust import ARFIMA, LongMemoryProcess, contaminate, robust_acf, spectrum
from lmrobust.spectra import robust_correlations


def covered(series, truth):
    limits = np.array([robust_acf(y, truth.size - 1, alpha=0.05)[1] for y in series])
    return ((limits[..., 0] <= truth) & (truth <= limits[..., 1]))[:, 1:].mean()


def test_on_normal_values_they_are_bartletts_over_the_efficiency_of_qn():
    y = LongMemoryProcess(ma=[0.6]).generate_sample(5000, rng=0)
    values, limits = robust_acf(y, 5, alpha=0.1)
    assert_array_equal(values, robust_acf(y, 5))
    assert limits[0].tolist() == [1, 1]
    variances = np.array([0, 1, *[1 + 2 * (0.6 / 1.36) ** 2] * 4]) / y.size
    expected = 2 * 1.645 * np.sqrt(variances / 0.82)
    assert_allclose(np.ptp(limits, axis=1), expected, 0.08)


@pytest.mark.parametrize("kind", ["outliers", "skewed", "counts", "gaps"])
def test_noise_of_any_kind_is_covered(kind):
    rng = np.random.default_rng(0)
    z = rng.standard_normal((8, 400))
    series = {
        "outliers": z + 10 * (rng.random(z.shape) < 0.1),
        "skewed": np.exp(z),
        "counts": rng.poisson(3, z.shape),
        "gaps": np.where(rng.random(z.shape) < 0.3, np.nan, z),
    }[kind]
    assert 0.92 < covered(series, np.eye(61)[0]) < 0.985


def test_long_memory_is_covered_as_the_mean_is_allowed_for(monkeypatch):
    monkeypatch.setattr(robust_correlations, "_SHUFFLES", 50)
    process = LongMemoryProcess(d=0.35)
    series, truth = process.generate_sample((600, 30), rng=0).T, process.acf(11)
    assert covered(series, truth) > 0.85
    monkeypatch.setattr(robust_correlations, "_share_in_the_mean", lambda y: 0.0)
    assert covered(series, truth) < 0.7


def test_the_automatic_truncation_stops_short_of_breakdown():
    y = LongMemoryProcess(d=0.2).generate_sample(200, rng=0)
    assert_array_equal(spectrum(y, "qn-parzen", truncation="auto"), spectrum(y, "qn-parzen"))
    at = np.random.default_rng(0).choice(200, 50, replace=False)
    dirty = contaminate(y, at=at[:45], size=100)
    lags = 200 - 4 * 45 - 1
    expected = spectrum(dirty, "qn-parzen", truncation=lags)
    assert_array_equal(spectrum(dirty, "qn-parzen", truncation="auto"), expected)
    with pytest.warns(Warning, match="set aside"):
        fits = [ARFIMA(dirty).fit("qn-parzen", truncation=each) for each in ("auto", lags)]
    assert_allclose(fits[0].bse, fits[1].bse)
    with pytest.raises(ValueError, match="25% of the values"):
        spectrum(contaminate(y, at=at, size=100), "qn-parzen", truncation="auto")
    with pytest.raises(ValueError, match="for the qn"):
        spectrum(y, "sp", truncation="auto")
