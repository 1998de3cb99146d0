"""Every class with every method that it allows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import EstimationWarning

from lmrobust import ARFIMA, L1ARMA, SARFIMA, KFactorGARMA, LongMemoryProcess
from lmrobust.estimators.methods import METHODS

CASES = {
    ARFIMA: ({"order": (0, 1)}, {"d": 0.25, "ma": [0.4]}, [0.25, 0.4]),
    SARFIMA: ({}, {"d": 0.1, "D": 0.25, "s": 4}, [0.1, 0.25]),
    KFactorGARMA: ({}, {"u": [0.5], "lam": [0.35]}, [0.5, 0.35]),
    L1ARMA: ({"order": (1, 1)}, {"ar": [0.4], "ma": [0.3]}, [0.4, 0.3]),
}
PAIRS = [
    (cls, name)
    for cls in CASES
    for name in METHODS
    if cls is ARFIMA or not METHODS[name].single_pole
]
PAIRS += [(SARFIMA, f"{name}_t") for name, method in METHODS.items() if method.is_regression]


def model_of(cls, gaps=False):
    settings, process, truth = CASES[cls]
    rng, index = np.random.default_rng(11), pd.period_range("1850Q1", periods=604, freq="Q")
    x = pd.Series(rng.standard_normal(604), index, name="x")
    y = 5 + 2 * x[:600] + LongMemoryProcess(**process).generate_sample(600, rng)
    if gaps:
        y.iloc[[0, 1, 599, *range(200, 230), *range(5, 600, 13)]] = np.nan
    return cls(y, x[:600], **settings), x[600:], np.array([5, 2, *truth, 1])


# Gaps are filled before a loss or a window sees the series, so one of each stands for the others.
ALIKE = ("m-huber", "m-hampel", "m-l1", "m-lp", "qn-hamming", "qn-bartlett", "qn-truncated")
WITH_GAPS = [(cls, name, True) for cls, name in PAIRS if not name.startswith(ALIKE)]


@pytest.mark.parametrize(("cls", "method", "gaps"), [(*p, False) for p in PAIRS] + WITH_GAPS)
def test_estimates_and_reports(cls, method, gaps):
    model, future, truth = model_of(cls, gaps)
    results = model.fit(method.upper())
    identified = method != "whittle-ao" or cls not in (L1ARMA, ARFIMA)
    if not identified:
        # An ARMA(1, 1) process plus noise is another one, and an MA term can stand in for it.
        with pytest.warns(EstimationWarning, match="do not identify"):
            results.cov_params()
    errors = results.bse.iloc[:5].to_numpy()
    assert results.converged and (errors > 0).all()
    if cls is L1ARMA and method in ("l1", "robust-l1"):
        truth[-1] = 4 / np.pi  # the variance of the Laplace distribution with the same mean size
    misses = np.abs(results.params.iloc[:5] - truth).to_numpy()
    assert (misses < 3.5 * errors).all()
    # A huge standard error must not excuse a huge miss. The narrow bands are the least precise.
    narrow = "bandwidth" in METHODS[method.removesuffix("_t")].options and "_t" not in method
    shape = 0.45 if narrow or not identified else 0.2
    variance = 2.0 if method == "whittle-ao" else 0.25  # which the floor can take its share of
    assert (misses < [1.0, 0.12, shape, shape, variance]).all()
    assert not identified or (errors < [3.0, 0.08, shape, shape, variance]).all()
    assert method in results.summary().as_text()
    assert results.diagnostics()["pvalue"].between(0, 1).all()
    assert len(results.outliers().table) <= 2
    frame = results.get_forecast(4, future).summary_frame()
    assert frame.index.equals(future.index) and frame["mean_se"].between(0.75, 2.2).all()
    assert (np.abs(frame["mean"] - 5 - 2 * future) < 3.5).all()


@pytest.mark.parametrize("method", ["robust", "mle", "whittle", "gph", "m-huber", "lw", "l1"])
@pytest.mark.parametrize(
    "fixed", [{"d": 0.2}, {"ma.L1": 0.3, "x": 2.0}, {"sigma2": 1.0, "const": 5.0}]
)
def test_fixed_parameters_stay_fixed(method, fixed):
    model = model_of(ARFIMA)[0]
    with model.fix_params(fixed):
        results = model.fit(method)
    assert results.params[list(fixed)].to_dict() == fixed
    assert list(results.bse.isna()[lambda s: s].index) == [
        n for n in model.param_names if n in fixed
    ]
    assert results.df_model == 5 - len(fixed) and "(fixed)" in results.summary().as_text()
    assert model.fit(method).fixed_params == []


def test_one_of_two_ar_terms_can_be_fixed():
    y = LongMemoryProcess(d=0.2, ar=[0, 0.5]).generate_sample(800, rng=0)
    results = ARFIMA(y, order=(2, 0)).fit_constrained({"ar.L1": 0})
    assert_allclose(results.params[1:4], [0.2, 0, 0.5], atol=0.08)


@pytest.mark.parametrize(
    "method", ["robust", "whittle", "gph", "sp", "m-bisquare", "qn-parzen", "lw", "elw", "l1"]
)
@pytest.mark.parametrize("d", [-0.3, 0.8, 1.35])
def test_no_differencing_is_needed(method, d):
    y = LongMemoryProcess(d=d).generate_sample(1500, rng=1)
    options = {"bandwidth": 0.7} if "bandwidth" in METHODS[method].options else {}
    assert abs(ARFIMA(y).fit(method, **options).params[1] - d) < 0.16


@pytest.mark.parametrize("s", [2, 4, 7, 12, 24, 52])
@pytest.mark.parametrize(("d", "D"), [(0.1, 0.3), (0.8, 0.2), (0, 0.8), (0.9, 0.7)])
def test_any_season_on_either_side_of_one_half(s, d, D):
    y = LongMemoryProcess(d=d, D=D, s=s).generate_sample(12 * s + 301, rng=s)
    for method in ("robust", "whittle"):
        assert_allclose(SARFIMA(y, s=s).fit(method).params[1:3], [d, D], atol=0.14)


def test_the_bootstrap_agrees_with_the_formula_and_is_seeded():
    model = ARFIMA(LongMemoryProcess(d=0.2).generate_sample(300, rng=2))
    first, second = (model.fit("gph", cov_type="bootstrap").bse for _ in range(2))
    assert_allclose(first[1], model.fit("gph").bse[1], rtol=0.2)
    assert_allclose(first, second, rtol=0)


def test_compare_has_a_row_for_each_method_and_bandwidth():
    model = model_of(ARFIMA)[0]
    table = model.compare(["mle", "gph"], [0.5, 0.7])
    assert list(table.index.get_level_values("method")) == ["mle", "gph", "gph"]
    fit = model.fit("gph", bandwidth=0.7)
    assert_allclose(table.loc[("gph", 0.7), ["d", "d.se"]], [fit.params["d"], fit.bse["d"]])
