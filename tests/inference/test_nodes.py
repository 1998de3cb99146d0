"""The table of nodes against dense algebra on a grid, and the agreement of all its answers."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, optimize, special, stats

import lmrobust
from lmrobust import ARFIMA, L1ARMA, SARFIMA, KFactorGARMA, LongMemoryProcess, contaminate, fracint

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(at a bound|do not identify|Another mode|last obs)"
)


def series(seed, n, **process):
    return LongMemoryProcess(**process).generate_sample(n, rng=seed)


class Dense:
    """Generalised least squares of `y` on the columns `x`, under a stationary `process`."""

    def __init__(self, y, x, steps=0, **process):
        n = y.size
        whole = linalg.toeplitz(LongMemoryProcess(**process).acovf(n + steps))
        inverse, later, x = np.linalg.inv(whole[:n, :n]), x[n:], x[:n]
        unit = np.linalg.inv(x.T @ inverse @ x)
        self.beta, self.dof = unit @ x.T @ inverse @ y, n - x.shape[1]
        u = y - x @ self.beta
        self.sigma2 = u @ inverse @ u / self.dof
        logdet = np.linalg.slogdet(whole[:n, :n])[1] - np.linalg.slogdet(unit)[1]
        self.llf = -(self.dof * np.log(self.sigma2) + logdet) / 2
        self.bse = np.sqrt(self.sigma2 * unit.diagonal())
        if steps:
            weights = whole[n:, :n] @ inverse
            rest = later - weights @ x
            self.forecast = later @ self.beta + weights @ u
            errors = whole[n:, n:] - weights @ whole[:n, n:] + rest @ unit @ rest.T
            self.errors = np.sqrt(self.sigma2 * errors.diagonal())


def of_differences(y, trend, d, **process):
    return Dense(np.diff(y), np.ones((y.size - 1, int(trend))), d=d - 1, **process)


def mixture_limits(fits, means, deviations):
    weights = special.softmax([fit.llf for fit in fits])

    def excess(x, level):
        return weights @ stats.t.cdf(x, fits[0].dof, means, deviations) - level

    return [optimize.brentq(excess, -1e3, 1e3, level) for level in (0.025, 0.975)]


def cells(low, high, count=100):
    return low + (np.arange(count) + 0.5) * (high - low) / count


@pytest.mark.parametrize("n, d", [(30, 0.2), (40, 0.5), (60, 1.0)])
def test_the_default_fit_and_its_interval_are_the_dense_profile_s(n, d):
    y = series(n, n, d=d)
    results = ARFIMA(y).fit()
    assert results.outliers().table.empty and results.innovation_params.empty
    top = optimize.minimize_scalar(lambda x: -of_differences(y, False, x).llf, bounds=(-0.49, 1.49))
    assert results.params[1] == pytest.approx(top.x, abs=1e-3)
    assert results.params[2] == pytest.approx(of_differences(y, False, top.x).sigma2, rel=1e-3)
    for alpha in (0.3, 0.05, 0.004):
        drops = [-top.fun - of_differences(y, False, x).llf for x in results.conf_int(alpha)[1]]
        assert_allclose(drops, stats.chi2.isf(alpha, 1) / 2, rtol=0.01)
    stat = 2 * (-top.fun - of_differences(y, False, 0).llf)
    assert results.pvalues[1] == pytest.approx(stats.chi2.sf(stat, 1), rel=0.04)
    around = [of_differences(y, False, top.x + step).llf for step in (-0.01, 0, 0.01)]
    assert results.bse[1] == pytest.approx(0.01 / np.sqrt(-np.diff(around, 2)[0]), rel=0.1)


@pytest.mark.parametrize("process", [{"ar": [0.3, -0.5]}, {"ma": [-0.2, -0.7]}])
def test_each_coefficient_s_interval_is_its_own_dense_profile_s(process):
    ((kind, truth),) = process.items()
    y = series(1, 70, **process)
    model = ARFIMA(y, order=(2, 0) if kind == "ar" else (0, 2))
    results = model.fit_constrained({"d": 0}, method="mle")

    def loss(*coefficients):
        roots = np.roots([1, *np.multiply(coefficients, -1 if kind == "ar" else 1)])
        if np.abs(roots).max() >= 1:
            return 1e3 * np.abs(roots).max()
        return -Dense(y, np.ones((70, 1)), **{kind: coefficients}).llf

    def best(function):
        return optimize.minimize_scalar(function, bounds=(-1, 1)).fun

    top = optimize.minimize(lambda x: loss(*x), truth, method="Nelder-Mead").fun
    first, second = results.conf_int()[2:4]
    drops = [best(lambda x, end=end: loss(end, x)) - top for end in first]
    drops += [best(lambda x, end=end: loss(x, end)) - top for end in second if abs(end) < 0.99]
    assert_allclose(drops, 1.92, atol=0.2)


@pytest.mark.parametrize("method", ["robust", "mle"])
@pytest.mark.parametrize("n, d", [(40, 0.1), (60, 0.7), (50, 1.1)])
def test_a_trend_s_interval_is_the_dense_mixture_s(method, n, d):
    y = series(2, n, d=d) + 0.05 * np.arange(n)
    results, fits = (
        ARFIMA(y, trend="ct").fit(method),
        [of_differences(y, True, x) for x in cells(-0.5, 1.5)],
    )
    limits = mixture_limits(fits, [fit.beta[0] for fit in fits], [fit.bse[0] for fit in fits])
    assert_allclose(results.conf_int()[1], limits, atol=0.025 * np.ptp(limits))
    assert results.bse[1] == pytest.approx(np.ptp(results.conf_int()[1]) / 2 / 1.959964)
    assert min(abs(results.conf_int(results.pvalues[1])[1])) < 1e-6


@pytest.mark.parametrize("seed, d", [(0, 0.0), (2, 0.3), (3, 0.42)])
def test_the_constant_s_interval_is_the_dense_mixture_over_stationary_memories(seed, d):
    y = series(seed, 80, d=d)
    fits = [Dense(y, np.ones((80, 1)), d=x) for x in cells(-0.5, 0.5, 200)]
    limits = mixture_limits(fits, [fit.beta[0] for fit in fits], [fit.bse[0] for fit in fits])
    assert_allclose(ARFIMA(y).fit().conf_int()[0], limits, atol=0.03 * np.ptp(limits))


def test_a_forecast_s_interval_is_the_dense_mixture_s():
    y, x = series(4, 80, d=0.0) + 0.1 * np.arange(80), np.vander(np.arange(120.0), 2)
    fits = [Dense(y, x, 40, d=d) for d in cells(-0.5, 0.5)]
    found = ARFIMA(y, trend="ct").fit("mle").get_forecast(40).conf_int()
    for h in (0, 39):
        limits = mixture_limits(fits, [f.forecast[h] for f in fits], [f.errors[h] for f in fits])
        assert_allclose(found[h], limits, atol=0.01 * np.ptp(limits))


MODELS = [
    lambda y: ARFIMA(y, order=(1, 1), trend="ct"),
    lambda y: ARFIMA(y, order=(0, 2)),
    lambda y: SARFIMA(y, s=4, order=(1, 0), seasonal_order=(0, 1)),
    lambda y: KFactorGARMA(y, order=(1, 0)),
    lambda y: L1ARMA(y, order=(2, 1)),
]


@pytest.mark.parametrize("build", MODELS)
@settings(max_examples=2)
@given(st.integers(0, 1000), st.sampled_from([0, 0.4, 1]), st.sampled_from([3, 100]), st.booleans())
def test_the_pvalue_the_interval_and_the_test_give_one_verdict(build, seed, d, dof, is_default):
    y = fracint(np.random.default_rng(seed).standard_t(dof, 70), d)
    results = build(pd.Series(y)).fit("robust" if is_default else "mle")
    limits, pvalues = results.conf_int()[results.bse > 0], results.pvalues.dropna()
    assert_array_equal(pvalues < 0.05, (limits[0] > 0) | (limits[1] < 0))
    for name in results.optima.columns[:-2].difference(["u.1"]):
        assert results.lr_test({name: 0}).pvalue == pytest.approx(pvalues[name], abs=1e-9)
        assert not is_default or results.lr_test({name: results.params[name]}).pvalue == 1
        for end, further in zip(limits.loc[name], results.conf_int(0.02).loc[name]):
            if end != further and end != results.params[name]:
                assert results.lr_test({name: end}).pvalue == pytest.approx(0.05, abs=1e-3)


@pytest.mark.parametrize("dof", [3, 100])
def test_no_answer_depends_on_the_order_of_the_questions_or_on_a_file(dof):
    y = fracint(np.random.default_rng(5).standard_t(dof, 150), 0.3)
    y = contaminate(contaminate(y, at=40, size=30), "LS", at=90, size=25)
    first, second = (ARFIMA(y, order=(1, 0), trend="ct").fit() for _ in range(2))
    second.lr_test({"d": 1.4}), second.conf_int(1e-4), second.get_forecast(2).conf_int()
    second.append([25.0]).save(file := io.BytesIO())
    for other in (second, lmrobust.load(io.BytesIO(file.getvalue()))):
        assert_array_equal(other.conf_int(), first.conf_int())
        assert_array_equal(other.pvalues, first.pvalues)


def test_d_is_nearly_unbiased_in_a_short_series_where_mle_is_not():
    models = [ARFIMA(y) for y in LongMemoryProcess(d=0.3).generate_sample((40, 60), rng=6).T]
    default, mle = (np.mean([m.fit(k).process.d for m in models]) for k in ("robust", "mle"))
    assert abs(default - 0.3) < 0.06 < default - mle


@pytest.mark.parametrize("method", ["robust", "mle", "gph"])
def test_the_constant_of_a_walk_is_infinitely_unsure_and_the_rest_can_be_tested(method):
    results = ARFIMA(pd.Series(series(7, 200, d=1)), trend="ct").fit(method)
    assert results.bse["const"] == results.cov_params().loc["const", "const"] == np.inf
    assert results.conf_int().loc["const"].tolist() == [-np.inf, np.inf]
    assert results.pvalues["const"] == 1 and "not identified" in " ".join(results.summary().notes)
    assert results.t_test("d = 0").tvalue == pytest.approx(results.tvalues["d"])
    assert 0 < results.wald_test("d = 1, trend = 0").pvalue < 1
    assert "const" not in results.wald_test_terms().table.index
    with pytest.raises(ValueError, match="const is not identified"):
        results.wald_test("const = 0, d = 1")


def test_the_constant_is_ever_less_sure_as_the_memory_nears_one_half():
    z = np.random.default_rng(8).normal(size=200)
    errors = [ARFIMA(fracint(z, d)).fit().bse[0] for d in np.arange(0.3, 0.65, 0.025)]
    assert errors == sorted(errors) and errors[-1] == np.inf


@pytest.mark.parametrize("pattern", [0.1 * np.arange(160), np.resize([3, -1, 0, -2], 160)])
def test_a_spectral_method_s_interval_allows_for_a_drift_or_a_fixed_season(pattern):
    ys = LongMemoryProcess(d=0.2, D=0.2, s=4).generate_sample((160, 10), rng=9).T + pattern
    limits = np.array([SARFIMA(y[:158], s=4).fit("gph_t").conf_int()[1:3] for y in ys])
    assert ((limits[..., 0] < 0.2) & (limits[..., 1] > 0.2)).sum(0).min() >= 8


@pytest.mark.parametrize(
    "build, pattern",
    [
        (lambda y: SARFIMA(y, s=4), np.resize([9.0, -3, 0, -6], 168)),
        (lambda y: SARFIMA(y, s=4), 0.5 * np.arange(168)),
        (lambda y: ARFIMA(y, trend="n"), np.full(168, 50.0)),
        (lambda y: ARFIMA(y, order=(0, 1, 0)), 2.0 * np.arange(168)),
    ],
)
def test_what_the_default_fit_s_differences_remove_is_still_forecast(build, pattern):
    results = build(series(10, 160, d=0.2) + pattern[:160]).fit()
    assert abs(results.process.d - 0.2) < 0.2 and 0.7 < results.params[-1] < 1.3
    assert_allclose(results.forecast(8), pattern[160:], atol=1.5)
    assert results.llf > -250 and results.outliers(critical=4).table.empty
    assert np.ptp(results.get_forecast(8).conf_int(), axis=1).max() < 6


@pytest.mark.parametrize("method, bad", [("mle", 0), ("gph", 0), ("robust", 0), ("robust", 12)])
def test_each_appended_value_keeps_the_interval_that_was_given_at_the_time(method, bad):
    y = series(11, 56, d=0.3) + bad * (np.arange(56) == 51)
    y[53] = np.nan
    fit = ARFIMA(y[:50], trend="ct").fit(method)
    later = fit.append(y[50:]).get_prediction(50, 55)
    then = [(fit.append(y[50:t]) if t > 50 else fit).get_forecast(1) for t in range(50, 56)]
    assert_allclose(later.conf_int(), [each.conf_int()[0] for each in then], atol=0.06, rtol=0.01)
    assert_allclose(later.se_mean, [each.se_mean[0] for each in then], rtol=0.02)
    known = fit.append(y[50:]).get_prediction(50, 55, parameter_uncertainty=False)
    assert known.se_mean.mean() < 0.98 * later.se_mean.mean()


@pytest.mark.parametrize("d", [0.2, 1])
def test_a_dynamic_prediction_from_the_start_allows_for_the_error_in_the_trend(d):
    fit = ARFIMA(series(12, 50, d=d), trend="ct").fit()

    def width(start, **options):
        return np.ptp(fit.get_prediction(start, 199, dynamic=True, **options).conf_int()[-1])

    first, third, known = width(0), width(2), width(0, parameter_uncertainty=False)
    assert first > 1.3 * known and first == pytest.approx(third, rel=0.35)
