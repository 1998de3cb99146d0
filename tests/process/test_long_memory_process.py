import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, special, stats
from statsmodels.tsa.arima_process import ArmaProcess

from lmrobust import LongMemoryProcess, fracdiff, fracint


def test_short_memory_matches_statsmodels():
    ours, theirs = (
        LongMemoryProcess(ar=[0.5, -0.3], ma=[0.4]),
        ArmaProcess.from_coeffs([0.5, -0.3], [0.4]),
    )
    assert_allclose(ours.acovf(20), theirs.acovf(20), atol=1e-12)
    assert_allclose(ours.pacf(20), theirs.pacf(20), atol=1e-10)
    assert_allclose(ours.impulse_response(20), theirs.arma2ma(20), atol=1e-12)
    assert_allclose(ours.ar_weights(20), theirs.arma2ar(20), atol=1e-12)


def test_weights_of_a_cycle_are_gegenbauer_polynomials():
    psi = LongMemoryProcess(u=[0.8], lam=[0.3]).impulse_response(500)
    assert_allclose(psi, special.eval_gegenbauer(np.arange(500), 0.3, 0.8), atol=1e-12)


def test_spectrum_integrates_to_the_variance():
    process = LongMemoryProcess(d=0.1, D=0.1, s=4, seasonal_ar=[0.3], ma=[0.2], sigma2=3)
    area = integrate.quad(process.spectrum, 0, np.pi, points=[np.pi / 2], limit=500)[0]
    assert_allclose(2 * area, process.acovf(1)[0], rtol=1e-6)
    assert np.isinf(process.spectrum([0, np.pi / 2, np.pi])).all()


@pytest.mark.parametrize(
    ("arguments", "stationary"),
    [
        ({"d": 0.3, "D": 0.19, "s": 4}, True),
        ({"d": 0.3, "D": 0.2, "s": 4}, False),
        ({"d": -0.3, "D": 0.6, "s": 4}, False),
        ({"u": [0.9], "lam": [0.49]}, True),
        ({"u": [-1], "lam": [0.3]}, False),
        ({"ar": [1.0]}, False),
    ],
)
def test_stationarity(arguments, stationary):
    process = LongMemoryProcess(**arguments)
    assert process.isstationary is stationary
    if not stationary:
        with pytest.raises(ValueError, match="not stationary"):
            process.acovf(3)


def test_innovations_keep_their_distribution():
    rng = np.random.default_rng(0)
    y = LongMemoryProcess(d=0.8, sigma2=4).generate_sample(6000, distrvs=rng.standard_exponential)
    innovations = fracdiff(y, 0.8)[500:]
    assert_allclose([innovations.std(), stats.skew(innovations)], [2, 2], atol=0.3)


@given(st.floats(-1.5, 1.5), st.floats(-1, 1), st.integers(2, 12), st.integers(1, 200))
def test_fracint_undoes_fracdiff(d, D, s, n):
    y = np.random.default_rng(n).standard_normal(n)
    assert_allclose(fracint(fracdiff(y, d, D=D, s=s), d, D=D, s=s), y, atol=1e-8)


def test_fracdiff_keeps_labels_and_follows_time_order():
    index = pd.period_range("2000Q1", periods=12, freq="Q")
    frame = pd.DataFrame({"a": np.arange(12.0) ** 2, "b": np.arange(12.0)}, index)
    pd.testing.assert_frame_equal(fracdiff(frame, 0, D=1)[4:], frame.diff(4)[4:])
    pd.testing.assert_series_equal(fracdiff(frame.a[::-1], 0.4), fracdiff(frame.a, 0.4)[::-1])
    with pytest.raises(ValueError, match="row 1 is missing"):
        fracdiff([1, np.nan, 3], 0.3)
