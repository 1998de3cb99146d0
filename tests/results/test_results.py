import csv
import io
import pickle
import pickletools
from copy import deepcopy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import erf
from statsmodels.stats.diagnostic import het_arch

from lmrobust import ARFIMA, L1ARMA, SARFIMA, KFactorGARMA, LongMemoryProcess, contaminate

INDEX = pd.date_range("1990-01-01", periods=240, freq="MS")
Y = pd.Series(LongMemoryProcess(u=[0.5], lam=[0.2]).generate_sample(240, rng=0), INDEX, name="y")
X = pd.DataFrame({"x": np.random.default_rng(1).standard_normal(240)}, INDEX)


@pytest.mark.parametrize("cls", [ARFIMA, SARFIMA, KFactorGARMA, L1ARMA])
def test_append_extend_and_apply_match_filter(cls):
    method = "mle" if cls in (KFactorGARMA, SARFIMA) else None
    early = cls(Y[:200], X[:200]).fit(method)
    whole = cls(Y, X).filter(early.params)
    for later in (
        early.append(Y[200:], X[200:]),
        early.append(Y[200:239].to_numpy(), X[200:239].to_numpy()).append(Y[239:], X[239:]),
        early.apply(Y, X),
    ):
        assert_allclose(later.llf, whole.llf)
        pd.testing.assert_series_equal(later.forecast(2, [0, 1]), whole.forecast(2, [0, 1]))
    extended = early.extend(Y[200:], X[200:])
    assert extended.nobs == 40
    assert_allclose(extended.resid, whole.resid[200:])
    assert_allclose(extended.llf, whole.llf - early.llf)
    assert_allclose(early.append(Y[200:], X[200:], refit=True).params, cls(Y, X).fit(method).params)
    with pytest.raises(ValueError, match="must come after"):
        early.append(Y[199:], X[199:])


def test_appended_outliers_are_set_aside_too():
    early = ARFIMA(Y[:200]).fit()
    later = early.append(contaminate(Y[200:], at=-2, size=50))
    assert list(later.outliers().table.index) == [INDEX[-2]]
    assert abs(later.forecast().iloc[0] - early.append(Y[200:]).forecast().iloc[0]) < 0.5


@pytest.mark.parametrize("d", [0.3, 1.2])
def test_simulations_have_the_forecast_s_distribution(d):
    results = ARFIMA(Y.mask(Y.index == INDEX[-2])).filter([1, d, 2])
    paths, forecast = (
        results.simulate(5, repetitions=20_000, anchor="end", rng=0),
        results.get_forecast(5),
    )
    assert paths.index.equals(forecast.predicted_mean.index)
    assert_allclose((paths.mean(axis=1) - forecast.predicted_mean) / forecast.se_mean, 0, atol=0.03)
    assert_allclose(paths.std(axis=1), forecast.se_mean, rtol=0.03)
    fresh = results.simulate(300, rng=0)
    assert fresh.index[0] == INDEX[0] and abs(ARFIMA(fresh).fit().params["d"] - d) < 0.15


def test_hypotheses_by_name():
    results = ARFIMA(Y, X, order=(0, 1)).fit()
    z = (results.params["d"] - 0.5) / results.bse["d"]
    assert_allclose(results.t_test("d = 0.5").pvalue, 2 * stats.norm.sf(abs(z)))
    names = ["d", "ma.L1"]
    expected = results.params[names] @ np.linalg.solve(
        results.cov_params().loc[names, names], results.params[names]
    )
    assert_allclose(results.wald_test("d = 0, ma.L1 = 0").statistic, expected)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arch_test_matches_statsmodels():
    results = ARFIMA(Y).filter([0, 0, 1])
    assert_allclose(
        results.diagnostics(5).loc["ARCH-LM"].iloc[:2].tolist(), het_arch(Y, nlags=5)[:2]
    )


def test_results_pickle_before_and_after_use():
    shift = 3
    results = ARFIMA.from_formula("y ~ np.abs(x - shift)", X.assign(y=Y + 0 * shift)).fit("sp")
    for _ in range(2):
        copy = pickle.loads(pickle.dumps(results))
        assert copy.summary().as_text() == results.summary().as_text()
        assert_allclose(copy.forecast(2, {"x": [0, 1]}), results.forecast(2, {"x": [0, 1]}))


def test_a_pickle_names_no_private_module():
    fits = [cls(Y, X).fit("mle") for cls in (ARFIMA, SARFIMA, L1ARMA)]
    for results in (*fits, ARFIMA.from_formula("y ~ np.abs(x)", X.assign(y=Y)).fit()):
        texts = [text for _, text, _ in pickletools.genops(pickle.dumps(results))]
        assert [t for t in texts if isinstance(t, str) and "lmrobust" in t] == ["lmrobust"]


class Subclass(ARFIMA):
    pass


def test_a_pickle_keeps_the_user_s_own_objects():
    name, index = pd.Timestamp("2001-02-03"), pd.interval_range(0, 240)
    results = Subclass(pd.Series(Y.to_numpy(), index, name=name)).fit()
    results.station = {"river": "Nile"}
    clone = deepcopy(results)
    assert type(clone.model) is Subclass and clone.station == results.station
    assert clone.resid.index.equals(index) and clone.simulate(2).name == name

    results = ARFIMA.from_formula("y ~ erf(x)", X.assign(y=Y + 0 * erf(0))).fit()
    stored = pickle.dumps(results)
    elsewhere = eval("loads(stored)", {"loads": pickle.loads, "stored": stored})
    assert_allclose(elsewhere.forecast(1, {"x": [1]}), results.forecast(1, {"x": [1]}))


@pytest.fixture(scope="module")
def hostile():
    columns = ["<b>x</b>", "a_b & 50%", "$x", "=1+1"]
    exog = pd.DataFrame(np.random.default_rng(2).standard_normal((240, 4)), INDEX, columns)
    return ARFIMA(contaminate(Y, at=9, size=20).rename("@$\\frac{$"), exog).fit()


def test_names_stay_text(hostile):
    summary = hostile.summary()
    assert "&lt;b&gt;x&lt;/b&gt;" in summary.as_html() and "<b>" not in summary._repr_html_()
    for escaped in (r"a\_b \& 50\%", r"\$x", r"\textless{}b", r"\textbackslash{}frac\{"):
        assert escaped in summary.as_latex()
    for report in (summary, hostile.outliers().summary()):
        cells = [cell for row in csv.reader(io.StringIO(report.as_csv())) for cell in row]
        assert not [cell for cell in cells if cell.startswith(("=", "@"))]
    assert "'=1+1" in summary.as_csv() and "=1+1" in summary.as_text()


def test_plots_draw_with_labels_and_names_as_text(hostile):
    from matplotlib import pyplot as plt

    ax = plt.figure().add_subplot()
    assert hostile.plot_spectrum(ax=ax) is ax.figure
    figures = [
        hostile.plot_forecast(3, np.zeros((3, 4))),
        hostile.plot_diagnostics(),
        hostile.outliers().plot(),
    ]
    for fig in (ax.figure, *figures):
        fig.canvas.draw()
        assert all(axes.get_xlabel() and axes.get_ylabel() for axes in fig.axes)
        assert "@$\\frac{$" in fig.axes[0].get_title()
    assert_allclose(figures[0].axes[0].lines[1].get_ydata(), hostile.forecast(3, np.zeros((3, 4))))
    plt.close("all")
