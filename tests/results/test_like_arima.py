"""Each public name and argument of statsmodels' ARIMA is offered and agrees, or is explained."""

import fnmatch
import inspect
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.arima.model import ARIMA

import lmrobust
from lmrobust import ARFIMA, L1ARMA, SARFIMA, KFactorGARMA, LongMemoryProcess

PAGE = Path(__file__).resolve().parents[2] / "docs" / "from-arima.md"
Y = pd.Series(
    10
    + LongMemoryProcess(ar=[0.5, 0, -0.3], ma=[0.4], s=4, seasonal_ar=[0.4]).generate_sample(
        200, 0
    ),
    pd.period_range("1970Q1", periods=200, freq="Q"),
)
SETTINGS = {"order": ([1, 3], 0, 1), "seasonal_order": (1, 0, 1, 4), "trend": [1, 0, 1]}


@pytest.fixture(scope="module")
def ours():
    return SARFIMA(Y, **SETTINGS).fit_constrained({"d": 0, "D": 0}, method="mle")


@pytest.fixture(scope="module")
def theirs(ours):
    return ARIMA(Y, **SETTINGS).smooth(ours.params.drop(["d", "D"]).to_numpy())


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return {p.name for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}


def lacking(their_object, our_object, passes_on):
    """Their names and arguments that we do not have. Some methods pass their arguments on."""
    found = set()
    for name in ["__init__", *(name for name in dir(their_object) if name[0] != "_")]:
        method = getattr(type(their_object), name, None)
        if name not in dir(our_object):
            found.add(name)
        elif inspect.isfunction(method) and (name != "__init__" or "fit" in passes_on):
            own = arguments(getattr(type(our_object), name)) | set(passes_on.get(name, ()))
            found |= arguments(method) - own
    return found


def unexplained(names):
    rows = PAGE.read_text("utf-8").partition("## What is left out")[2].splitlines()
    patterns = [
        p for row in rows if row[:1] == "|" for p in re.findall("`(.*?)`", row.split("|")[1])
    ]
    return {name for name in names if not any(fnmatch.fnmatch(name, p) for p in patterns)}


def test_every_public_name_is_offered_or_explained(ours, theirs):
    passes_on = {name: arguments(getattr(ours, name)) for name in ("predict", "simulate")}
    passes_on["impulse_responses"] = arguments(ours.impulse_responses) | {"anchor", "exog"}
    passes_on |= {"fit": ["method_kwargs"], "fit_constrained": ["start_params"]}
    passes_on |= dict.fromkeys(("filter", "smooth"), ["cov_type"])
    tests = {
        name: arguments(getattr(theirs._results, name)) for name in ("cov_params", "wald_test")
    }
    names = lacking(theirs.model, ours.model, passes_on) | lacking(theirs._results, ours, tests)
    assert len(names) > 50 and unexplained(names) == set()
    assert unexplained({"a_new_attribute", "arroots"}) == {"a_new_attribute", "arroots"}


@pytest.mark.parametrize(
    "name",
    [
        "arparams",
        "maparams",
        "seasonalarparams",
        "seasonalmaparams",
        "polynomial_ar",
        "polynomial_ma",
        "polynomial_seasonal_ar",
        "polynomial_seasonal_ma",
        "polynomial_reduced_ar",
        "polynomial_reduced_ma",
        "forecasts",
        "forecasts_error",
        "forecasts_error_cov",
        "standardized_forecasts_error",
        "llf_obs",
        "llf",
        "aic",
        "bic",
        "hqic",
        "aicc",
        "sse",
        "mse",
        "mae",
        "loglikelihood_burn",
        "df_model",
    ],
)
def test_an_attribute_has_arimas_value_and_shape(name, ours, theirs):
    assert np.shape(getattr(ours, name)) == np.shape(getattr(theirs, name))
    assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("name", ["arroots", "maroots", "arfreq", "mafreq"])
def test_roots_are_arimas(name, ours, theirs):
    mine, other = (getattr(each, name) for each in (ours, theirs))
    if "freq" in name:
        mine, other = np.abs(mine), np.abs(other)
    assert_allclose(np.sort_complex(mine.round(6)), np.sort_complex(other.round(6)), atol=1e-5)


def test_the_counts_are_arimas(ours, theirs):
    for name in [
        "k_ar",
        "k_ma",
        "k_seasonal_ar",
        "k_ar_params",
        "k_seasonal_ma_params",
        "k_trend",
        "k_diff",
    ]:
        assert getattr(ours.model, name) == getattr(theirs.model, name), name


def test_skipped_lags_are_no_parameters_and_survive_saving(ours, theirs, tmp_path):
    assert ours.param_names[:2] == ["const", "trend_squared"]
    assert ours.param_names[4:] == theirs.model.param_names[2:]
    ours.save(tmp_path / "fit")
    loaded = lmrobust.load(tmp_path / "fit")
    assert_allclose(loaded.forecast(5), theirs.forecast(5), rtol=1e-6)
    assert_allclose(loaded.bse, ours.bse)
    assert "SARFIMA([1, 3], d, 1)" in str(loaded.summary())


@pytest.mark.parametrize("model_class", [ARFIMA, KFactorGARMA, L1ARMA])
@pytest.mark.parametrize("method", [None, "whittle-ao", "gph"])
def test_every_class_and_method_takes_lists_of_lags(model_class, method):
    y = LongMemoryProcess(ar=[0, 0, 0, 0, 0.6]).generate_sample(400, 1)
    results = model_class(y, order=([5], 0)).fit(method)
    place = results.param_names.index("ar.L5")
    assert "ar.L1" not in results.param_names and results.bse.shape == results.params.shape
    assert results.params[place] == pytest.approx(0.6, abs=0.2)


def test_derivatives_are_arimas_in_any_units():
    params, model = np.array([10, 0, 0.4, 1.2]), ARFIMA(Y, order=(1, 0))
    peer, kept = ARIMA(Y, order=(1, 0, 0)), [0, 2, 3]
    assert_allclose(model.score_obs(params)[:, kept], peer.score_obs(params[kept]), atol=1e-5)
    assert_allclose(
        model.hessian(params)[np.ix_(kept, kept)], peer.hessian(params[kept]), atol=1e-4
    )
    units = np.array([1e-6, 1, 1, 1e-12])
    tiny = ARFIMA(1e-6 * Y, order=(1, 0))
    assert_allclose(tiny.score(params * units) * units, model.score(params), rtol=1e-5)


def test_terms_of_a_formula_are_tested_together():
    model = ARFIMA.from_formula("y ~ C(y.index.quarter)", Y.to_frame("y"))
    results = model.fit_constrained({"d": 0.3}, method="mle")
    table = results.wald_test_terms().table
    assert list(table.index) == ["const", "C(y.index.quarter)", "sigma2"]
    joint = results.wald_test(np.eye(6)[1:4]).statistic
    assert_allclose(table["statistic"][:2], [results.tvalues["const"] ** 2, joint])


def test_a_formula_of_the_index_forecasts_with_no_future_rows(tmp_path):
    frame = Y.to_frame("y").assign(quarter=Y.index.quarter)
    ARFIMA.from_formula("y ~ C(y.index.quarter)", frame).fit("mle").save(tmp_path / "fit")
    by_column = ARFIMA.from_formula("y ~ C(quarter)", frame).fit("mle")
    expected = by_column.forecast(4, {"quarter": [1, 2, 3, 4]})
    assert_allclose(lmrobust.load(tmp_path / "fit", True).forecast(4), expected)


@pytest.mark.parametrize("trend, D, hidden", [("c", 0, 1), ("ct", 0, 1), ("ctt", 1, 2)])
def test_criteria_count_only_what_the_likelihood_sees(trend, D, hidden):
    model = SARFIMA(Y.cumsum(), order=(0, 1, 0), seasonal_order=(0, D, 0), trend=trend)
    assert model.fit_constrained({"d": 1, "D": D}, method="mle").df_model == len(trend) - hidden + 1


@pytest.mark.parametrize("method", ["robust", "mle", "whittle", "gph", "elw", "l1"])
def test_a_walk_far_from_zero_keeps_its_memory_without_a_constant(method):
    walk, dummies = (
        500 + np.random.default_rng(0).normal(size=300).cumsum(),
        np.eye(4)[np.arange(300) % 4, 1:],
    )
    assert ARFIMA(walk, dummies, trend="n").fit(method).process.d == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("order", [(1, 0, 0), (1, 1, 0)])
def test_trend_none_has_a_constant_where_arima_has_one(order):
    theirs = ARIMA(Y, order=order, trend=None).param_names
    assert ("const" in ARFIMA(Y, order=order, trend=None).param_names) == ("const" in theirs)
    assert "const" not in SARFIMA(Y, seasonal_order=(0, 1, 0, 4), trend=None).param_names


def test_the_search_reports_its_effort(ours):
    assert ours.mle_retvals["fcalls"] > ours.mle_retvals["iterations"] > 0
