"""Values from R, from the papers and from dense algebra, on real series."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import real_data, uk_gas

from lmrobust import ARFIMA, SARFIMA


@pytest.fixture(scope="module")
def nile():
    return ARFIMA(real_data("nile_minima").set_index("year")["level"])


def test_nile_likelihood_and_forecasts(nile):
    results = nile.fit("mle")
    assert_allclose(results.params["d"], 0.39263, atol=1e-5)
    assert_allclose(results.params[["const", "sigma2"]], [1150.20, 4893.9], atol=0.05)
    assert_allclose(
        [nile.fit("mle", cov_type="classic").bse["d"], results.llf], [0.030, -3757.960], atol=1e-3
    )
    forecast = results.get_forecast(3, parameter_uncertainty=False)
    assert list(forecast.predicted_mean.index) == [1285, 1286, 1287]
    assert_allclose(forecast.predicted_mean, [1134.84, 1144.62, 1149.57], atol=0.006)
    assert_allclose(forecast.var_pred_mean, [4895.0, 5650.5, 6017.2], atol=0.06)


@pytest.mark.parametrize(
    ("method", "options", "d", "tolerance", "error"),
    [
        ("whittle", {}, 0.399, 0.01, None),
        ("gph", {}, 0.503829, 1e-6, 0.157017),
        ("sp", {}, 0.4427, 0.002, 0.0649),
        ("lw", {"bandwidth": 68}, 0.40904, 1e-5, 0.5 / np.sqrt(68)),
        ("elw", {"bandwidth": 68}, 0.407, 0.005, None),
    ],
)
def test_nile_memory(nile, method, options, d, tolerance, error):
    results = nile.fit(method, cov_type="classic", **options)
    assert_allclose(results.params["d"], d, atol=tolerance)
    if error:
        assert_allclose(results.bse["d"], error, rtol=1e-3)


@pytest.mark.parametrize(
    ("method", "trend", "options", "expected"),
    [
        ("gph", "c", {}, [0.0757, 0.1205, 0.3432, 0.3759]),
        ("m-bisquare", "n", {}, [0.4415, 0.3853, 0.3150, 0.3162]),
        ("m-huber", "n", {}, [0.2662, 0.3216, 0.3483, 0.3890]),
        ("m-hampel", "n", {}, [0.2869, 0.3013, 0.3486, 0.4300]),
        ("m-bisquare", "c", {}, [0.3457, 0.3382, 0.3414, 0.3769]),
        ("qn-parzen", "c", {"truncation": 40}, [0.2035, 0.2385, 0.2971, 0.3809]),
    ],
)
def test_igp_di(method, trend, options, expected):
    model = ARFIMA(real_data("igp_di").set_index("month")["percent_change"][:201], trend=trend)
    fits = [
        model.fit(method, bandwidth=b, cov_type="regression", **options)
        for b in (0.5, 0.6, 0.7, 0.8)
    ]
    assert_allclose([fit.params["d"] for fit in fits], expected, atol=1e-4)
    if method == "gph":
        assert_allclose([fit.bse["d"] for fit in fits], [0.3417, 0.1869, 0.1389, 0.0888], atol=1e-4)


def test_uk_gas():
    model = SARFIMA(uk_gas(), s=4)
    results = model.fit(method="gph_t")
    assert_allclose(results.params[["d", "D"]], [0.83745, 0.51409], atol=1e-5)
    text = results.summary().as_text()
    assert "0.837" in text and "0.514" in text and "non-stationary" in text
    assert str(results.forecast(4).index[0]) == "1987Q1"
    rigid = model.fit_constrained({"d": 0}, method="gph_t", cov_type="classic")
    assert_allclose(rigid.params["D"], 0.72345, atol=1e-5)
    assert_allclose((rigid.params["D"] - 1) / rigid.bse["D"], -1.9565, atol=1e-4)


@pytest.mark.parametrize("station", range(8))
def test_pm10_fits_quietly(station):
    results = SARFIMA(real_data("pm10_vitoria").iloc[:, station], s=7, order=(1, 0)).fit()
    assert results.converged and np.isfinite(results.bse).all()
    assert 0.1 < results.params["d"] + results.params["D"] < 0.6


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
@pytest.mark.parametrize("n", range(60, 97, 4))
def test_a_spectral_fit_that_runs_into_a_unit_root_still_forecasts(n):
    assert np.isfinite(SARFIMA(uk_gas()[:n], order=(3, 3)).fit("gph_t").forecast(4)).all()
