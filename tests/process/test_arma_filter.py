"""Autocovariances with AR roots near the unit circle, their gradient, and long forecasts."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from lmrobust import ARFIMA, SARFIMA, LongMemoryProcess, select_order
from lmrobust.likelihood.exact import evaluate
from lmrobust.models.base import Handle
from lmrobust.process import prediction
from lmrobust.process.autocovariance import PoleCovariances
from lmrobust.process.factors import Factor
from lmrobust.process.precision import Precision


@pytest.mark.parametrize(
    "poles", [{"d": 0.3}, {"D": -0.3}, {"d": -0.4, "D": 0.45}, {"u": [0.3], "lam": [0.4]}]
)
def test_a_slow_ar_filter_matches_one_that_is_run_for_long_enough(poles):
    terms = {"ar": [1.2, -0.22], "ma": [0.4], "seasonal_ar": [0.99], "s": 4}
    ar = np.convolve([1, -1.2, 0.22], [1, 0, 0, 0, -0.99])
    plain = LongMemoryProcess(**poles, s=4).acovf(20_000)
    both_sides = np.concatenate((plain[:0:-1], plain))
    once = signal.lfilter([1, 0.4], ar, both_sides[::-1])[::-1]
    twice = signal.lfilter([1, 0.4], ar, once)[19_999:20_049]
    assert_allclose(LongMemoryProcess(**poles, **terms).acovf(50), twice, atol=1e-8 * twice[0])


@pytest.mark.parametrize("seasonal_ar", [0.3, 0.995])
@pytest.mark.parametrize("gaps", [[], [7, 30, 31]])
def test_the_gradient_is_the_slope_of_the_likelihood(seasonal_ar, gaps):
    y = LongMemoryProcess(d=0.2, D=0.2, s=4).generate_sample(80, rng=0)
    y[gaps] = np.nan
    setup = Handle(SARFIMA(y, order=(2, 1), seasonal_order=(1, 1), s=4)).setup
    theta = np.array([0.2, -0.1, 0.5, -0.2, 0.3, seasonal_ar, -0.4])
    point = evaluate(setup.scaling({}).sample, setup.spec, theta)
    values = [[point.likelihood(point.x + s * h).value for s in (1, -1)] for h in 1e-6 * np.eye(7)]
    assert_allclose(point.gradient(), -np.diff(values)[:, 0] / 2e-6, rtol=1e-4, atol=1e-4)


@pytest.mark.filterwarnings("ignore:The last .*set aside")
def test_a_forecast_in_blocks_is_the_one_made_at_once(monkeypatch):
    y = LongMemoryProcess(d=0.9, ar=[0.4]).generate_sample(120, rng=1)
    y[[50, 117]], y[-1] = np.nan, y[-1] + 12
    results = ARFIMA(y, order=(1, 0)).fit()
    whole = results.get_forecast(40).summary_frame()
    monkeypatch.setattr(prediction, "_BLOCK", 100)
    assert_allclose(results.get_forecast(40).summary_frame(), whole)


@pytest.mark.parametrize("d", [-0.4, 0.45, 1.45])
@pytest.mark.parametrize("rate", [0.0, 0.5, 0.999, 1.2])
def test_the_running_sum_is_the_variance_of_the_innovations(d, rate, monkeypatch):
    spec = Handle(SARFIMA(np.sin(np.arange(90.0) ** 2), order=(1, 1), s=4)).setup.spec
    precision = Precision(spec.process(np.array([d - 0.3, 0.3, 0.8, -0.3])), 90, np.empty(0, int))
    ahead, squares = prediction.forecast(precision, np.zeros(90), 200), 1 + rate ** np.arange(200)
    factor = ahead.errors(np.eye(200))
    monkeypatch.setattr(prediction, "_BLOCK", 1000)
    assert_allclose(ahead.innovation_variance(), (factor**2).sum(1), rtol=1e-9)
    assert_allclose(ahead.innovation_variance(squares), factor**2 @ squares, rtol=1e-9)


@pytest.mark.parametrize(
    "factors",
    [
        (Factor(0.2), Factor(0.25, 12)),
        (Factor(-0.9), Factor(-0.6, 7)),
        (Factor(0.3, 1, 0.7), Factor(0.1, 1, 2.0)),
    ],
)
@pytest.mark.parametrize("decay", [0, 1e5])
def test_the_derivative_by_memory_is_the_slope_of_the_autocovariances(factors, decay):
    def moved(size):
        return tuple(replace(f, memory=f.memory + size * w) for f, w in zip(factors, (1, -0.3)))

    ar, ma = np.array([1, -0.999 * bool(decay)]), np.ones(1)
    up, down = (PoleCovariances(moved(h), 60, decay).filtered(ar, ma, 50) for h in (1e-6, -1e-6))
    slope = PoleCovariances(factors, 60, decay).toward(moved(1.0)).filtered(ar, ma, 50)
    assert_allclose(slope, (up - down) / 2e-6, atol=1e-6 * np.abs(slope).max())


def test_the_screen_picks_what_fitting_every_order_picks():
    orders = [(p, q) for p in range(3) for q in range(3)]
    for seed, terms in enumerate(({}, {"ma": [0.7]}, {"ar": [0.5, -0.5]})):
        y = LongMemoryProcess(d=0.1, **terms).generate_sample(300, rng=seed)
        selection = select_order(ARFIMA, y, method="mle")
        p, _, q = selection.best.model.order
        assert (p, q) == (len(terms.get("ar", [])), len(terms.get("ma", [])))
        assert selection.table["stage"][0] == "fitted" and len(selection.table) == len(orders)
        assert (selection.table["stage"] == "fitted").sum() <= 3
