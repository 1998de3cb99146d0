"""The last values: an error, or a real change?"""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import EstimationWarning

from lmrobust import ARFIMA, AutoARFIMA, LongMemoryProcess

quiet = pytest.mark.filterwarnings("ignore:The last .*set aside")


def series(d, seed=5, n=200):
    return LongMemoryProcess(d=d).generate_sample(n, rng=seed)


@quiet
@pytest.mark.parametrize("d", [0, 0.4, 1])
@pytest.mark.parametrize("back", [1, 2, 3, 6])
def test_the_interval_holds_a_change_that_lasts(d, back):
    y = series(d)
    y[-back:] -= 10
    for results in (ARFIMA(y).fit(), ARFIMA(y[:190]).fit().append(y[190:])):
        low, high = results.get_forecast().conf_int()[0]
        assert low < y[-1] < high


@quiet
def test_a_change_that_is_still_growing_may_go_on():
    y = series(1)
    y[-2:] += [12, 24]
    assert ARFIMA(y).fit().get_forecast().conf_int()[0, 1] > y[-1]


@pytest.mark.parametrize("d", [0, 0.4, 1])
def test_two_ordinary_values_settle_a_lone_error(d):
    y = series(d)
    spoiled = y + 10 * (np.arange(200) == 197)
    after, usual = (np.ptp(ARFIMA(z).fit().get_forecast().conf_int()) for z in (spoiled, y))
    assert after < 1.2 * usual


@quiet
def test_one_bad_value_leaves_the_far_quantiles_of_noise_alone():
    results = ARFIMA(series(0, seed=1)).fit()
    after, usual = (results.append([y]).get_forecast(60).quantile([0.01, 0.05]) for y in (-10, 0))
    assert_allclose(after[20:], usual[20:], atol=0.1)


@pytest.mark.parametrize("model", [ARFIMA, AutoARFIMA])
def test_latest_values_that_are_set_aside_are_named_marked_and_can_be_kept(model):
    y = pd.Series(series(1, n=120), pd.period_range("2010-01", periods=120, freq="M"))
    y.iloc[-1] += 40
    with pytest.warns(EstimationWarning, match=r"last observation \(2019-12\).*keep="):
        results = model(y).fit()
    legend = results.plot_forecast(3).axes[0].get_legend()
    assert any("Set aside" in text.get_text() for text in legend.get_texts())
    plt.close("all")
    assert results.forecast().iloc[0] < y.iloc[-1] - 30
    assert results.get_forecast().conf_int().iloc[0, 1] > y.iloc[-1]
    earlier = model(y[:-1]).fit()
    for kept in (model(y).fit(keep="2019-12"), earlier.append(y[-1:], keep=[True])):
        assert kept.forecast().iloc[0] > y.iloc[-1] - 10
