"""Totals and extremes of a forecast, against its own paths."""

import numpy as np
import pytest

from lmrobust import ARFIMA, AutoARFIMA
from lmrobust.forecasting import draws

SKEWED = np.random.default_rng(3).lognormal(1, 0.8, 200)


@pytest.mark.parametrize(
    "model", [AutoARFIMA(SKEWED), ARFIMA(SKEWED, box_cox=0)], ids=["auto", "log"]
)
@pytest.mark.parametrize("how", ["sum", "max"])
def test_the_point_is_the_median_of_the_paths_or_their_mean(model, how):
    results = model.fit()
    paths = results.get_forecast(12, parameter_uncertainty=False).sample(40_000, rng=0)
    for adjust, centre in ((False, np.median), (True, np.mean)):
        point = results.get_forecast(12, bias_adjust=adjust).aggregate(how).predicted_mean[0]
        assert point == pytest.approx(centre(getattr(paths, how)(0)), rel=0.015)


def test_paths_in_batches_give_the_same_extreme(monkeypatch):
    results = ARFIMA(np.log(SKEWED)).fit("mle")
    whole = results.get_forecast(100).aggregate("max").conf_int(0.2)
    monkeypatch.setattr(draws, "_MOST_VALUES", 2**14)
    assert len(draws.even_batches(100)) == 8
    found = results.get_forecast(100).aggregate("max").conf_int(0.2)
    assert found == pytest.approx(whole, rel=0.02)


def test_an_ma_term_on_the_unit_circle_does_not_make_noise_a_walk():
    """It has no information there, so its standard error is no guide."""
    for seed in (1001, 1003):
        y = np.random.default_rng(seed).normal(100, 5, 60)
        widths = np.diff(AutoARFIMA(y).fit().get_forecast(24).conf_int())
        assert 0.95 < widths.max() / (3.92 * y.std()) < 1.35
