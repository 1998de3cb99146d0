import io

import numpy as np
import pandas as pd
import pytest
from reference import censored_loglike
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_hess
from statsmodels.tools.sm_exceptions import ValueWarning

import lmrobust
from lmrobust import ARFIMA, SARFIMA, LongMemoryProcess, backtest, contaminate, select_order

DAYS = pd.date_range("2020", periods=500)
TRUE = pd.Series(10 + LongMemoryProcess(d=0.3).generate_sample(500, rng=3), DAYS)
LIMIT = TRUE.median()
Y, BELOW = TRUE.clip(lower=LIMIT), TRUE < LIMIT


@pytest.fixture(scope="module")
def results():
    return ARFIMA(Y, censored=BELOW).fit()


@pytest.mark.parametrize("seed", range(3))
def test_the_likelihood_is_near_that_of_numerical_integration(seed):
    process = {"d": 0.2, "ar": [0.3]}
    y = LongMemoryProcess(**process).generate_sample(24, rng=seed)
    low, high = np.sort(y)[[4, -3]]
    sides, y = 1 * (y > high) - (y < low), y.clip(low, high)
    y[np.flatnonzero(sides == 0)[5]] = np.nan
    found = ARFIMA(y, order=(1, 0), trend="n", censored=sides).loglike([0.2, 0.3, 1.0])
    assert found == pytest.approx(censored_loglike(process, y, sides), abs=0.03)


def test_without_memory_it_is_tobins_regression():
    rng = np.random.default_rng(0)
    x, limits = rng.standard_normal(200), np.repeat([1.5, 0.5], 100)
    y = np.maximum(1 + 2 * x + rng.standard_normal(200), limits)

    def minus_log(p):
        z = (y - p[0] - p[1] * x) / np.sqrt(p[2])
        return -np.where(
            y > limits, stats.norm.logpdf(z) - np.log(p[2]) / 2, stats.norm.logcdf(z)
        ).sum()

    best = optimize.minimize(minus_log, [1, 2, 1], method="Nelder-Mead", tol=1e-8)
    model = ARFIMA(y, x, censored=y == limits)
    fit = model.fit_constrained({"d": 0}, method="mle", cov_type="classic")
    assert fit.params[[0, 1, 3]] == pytest.approx(best.x, abs=5e-3)
    assert fit.llf == pytest.approx(-best.fun, abs=1e-3)
    errors = np.sqrt(np.linalg.inv(approx_hess(best.x, minus_log)).diagonal())
    assert fit.bse[:2] == pytest.approx(errors[:2], rel=0.02)
    assert 1 <= fit.bse[3] / errors[2] < 1.15  # It allows for the sample's kurtosis.


def test_the_estimates_are_those_of_the_whole_series(results):
    whole, naive = ARFIMA(TRUE).fit(), ARFIMA(Y).fit("mle")
    assert (np.abs(results.params - whole.params) < [0.15, 0.05, 0.15]).all()
    assert naive.params["sigma2"] < 0.5 * whole.params["sigma2"]
    assert results.bse["d"] > whole.bse["d"]
    assert "50% of the values are censored: 250 below" in str(results.summary())
    assert results.diagnostics()["pvalue"].min() > 0.01


def test_above_a_limit_is_the_mirror_of_below():
    below = ARFIMA(Y, censored=BELOW).fit("mle")
    above = ARFIMA(-Y, censored=BELOW.astype(int)).fit("mle")
    assert above.params.to_numpy() == pytest.approx(below.params * [-1, 1, 1], abs=5e-3)


def test_outliers_are_set_aside_and_a_new_limit_is_no_level_shift():
    limits = np.where(np.arange(500) < 250, LIMIT + 0.5, LIMIT - 1)
    dirty = contaminate(TRUE, at=list(DAYS[5::25]), size=12).clip(lower=TRUE)
    fit = ARFIMA(np.maximum(dirty, limits), censored=dirty < limits).fit()
    table = fit.outliers().table
    assert set(table.index) >= set(DAYS[dirty > TRUE]) and "LS" not in set(table["type"])
    assert (np.abs(fit.params - ARFIMA(TRUE).fit().params) < [0.15, 0.05, 0.15]).all()


def test_a_walk_that_starts_below_its_limit_keeps_its_memory():
    true = LongMemoryProcess(d=0.8).generate_sample(300, rng=2) + 0.05 * np.arange(300)
    limit = np.quantile(true, 0.35)
    assert (true[:10] < limit).all()
    fit = ARFIMA(true.clip(limit), trend="ct", censored=true < limit).fit()
    changes = (fit.params - ARFIMA(true, trend="ct").fit().params)[1:]
    assert fit.converged and (np.abs(changes) < 1.5 * fit.bse[1:]).all()


def test_a_fixed_season_is_forecast_below_the_limit():
    true = np.resize([3.0, 1, -0.5, 1], 200) + LongMemoryProcess(d=0.2).generate_sample(200, rng=0)
    found = SARFIMA(true.clip(0), s=4, censored=true < 0).fit().forecast(4)
    assert found == pytest.approx(SARFIMA(true, s=4).fit().forecast(4), abs=0.35)


def test_imputed_values_lie_below_the_limit_and_cover_the_truth(results):
    expected, draws = results.impute(), results.impute(300, rng=0)
    assert expected[~BELOW].equals(Y[~BELOW]) and (draws[BELOW] < LIMIT).all(axis=None)
    assert draws.mean(axis=1).to_numpy() == pytest.approx(expected, abs=0.15)
    low, high = draws[BELOW].quantile([0.05, 0.95], axis=1).to_numpy()
    assert 0.84 < ((low < TRUE[BELOW]) & (TRUE[BELOW] < high)).mean() < 0.96
    assert results.resid[BELOW].isna().all()


def test_a_forecast_after_censored_values_is_that_of_rejection_sampling():
    paths = LongMemoryProcess(ar=[0.8]).generate_sample((4, 100_000), rng=0)
    after = paths[3, (paths[:3] < 0).all(0)]
    y = np.concatenate((np.random.default_rng(0).normal(size=12), np.full(10, np.nan), [0, 0, 0]))
    y[11], sides = 0.0, -1 * (np.arange(25) >= 22)
    model = ARFIMA(y, order=(1, 0), trend="n", censored=sides)
    found = model.filter([0, 0.8, 1]).get_forecast(1)
    assert found.predicted_mean[0] == pytest.approx(after.mean(), abs=0.03)
    assert found.se_mean[0] == pytest.approx(after.std(), rel=0.02)


def test_appended_values_are_predicted_from_the_past_alone():
    fit = ARFIMA(Y[:480], censored=BELOW[:480]).fit()
    last = fit.append(Y[480:], censored=BELOW[480:]).get_prediction(499).summary_frame()
    before = fit.append(Y[480:499], censored=BELOW[480:499]).get_forecast(1).summary_frame()
    assert last.to_numpy() == pytest.approx(before.to_numpy(), abs=5e-3)
    for call in (fit.append, fit.apply, fit.model.clone):
        with pytest.raises(ValueError, match="Mark theirs with censored="):
            call(Y[480:])


def test_a_file_holds_the_marks(results):
    results.save(file := io.BytesIO())
    loaded = lmrobust.load(io.BytesIO(file.getvalue()))
    assert loaded.llf == results.llf and str(loaded.summary()) == str(results.summary())
    assert loaded.get_forecast(3).conf_int().to_numpy() == pytest.approx(
        results.get_forecast(3).conf_int().to_numpy()
    )


def test_marks_follow_their_labels_through_absent_and_shuffled_rows():
    kept = np.arange(500) % 17 > 0
    params = [10, 0.3, 1]
    expected = ARFIMA(Y.where(kept)[1:], censored=(BELOW & kept)[1:]).loglike(params)
    frame = pd.DataFrame({"y": Y, "nd": BELOW.astype("boolean")})[kept]
    with pytest.warns(ValueWarning, match="no row"):
        assert ARFIMA(frame["y"][::-1], censored=frame["nd"]).loglike(params) == expected
        assert ARFIMA.from_formula("y ~ 1", frame, censored="nd").loglike(params) == expected


def test_a_limit_has_no_jacobian_and_the_power_is_found():
    logs = ARFIMA(Y - 10, censored=BELOW).loglike([0, 0.3, 1])
    levels = ARFIMA(np.exp(Y - 10), censored=BELOW, box_cox=0).loglike([0, 0.3, 1])
    assert levels == pytest.approx(logs - (Y - 10)[~BELOW].sum())
    assert abs(ARFIMA(np.exp(Y - 10)[:200], censored=BELOW[:200], box_cox="auto").box_cox) < 0.3


def test_orders_are_ranked_by_the_censored_likelihood():
    found = select_order(ARFIMA, Y, censored=BELOW, max_order=(1, 0), method="mle")
    assert found.best.model.order == (0, 0, 0)
    assert found.table["llf"][0] == pytest.approx(found.best.llf, abs=0.05)


def test_a_mask_with_nothing_in_it_changes_nothing():
    assert ARFIMA(TRUE, censored=TRUE > 99).fit().params.equals(ARFIMA(TRUE).fit().params)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ARFIMA(Y, censored=BELOW).fit("gph"), "Use robust or mle"),
        (lambda: ARFIMA(Y, censored=BELOW).fit(cov_type="bootstrap"), "Leave cov_type out"),
        (lambda: ARFIMA(Y, censored=BELOW, volatility="garch"), "takes no censored"),
        (lambda: backtest(ARFIMA(Y, censored=BELOW), horizon=1, start=490), "true values"),
        (lambda: ARFIMA(Y, censored=BELOW[1:]), "499 rows"),
        (lambda: ARFIMA(Y, censored=2 * BELOW), "censored has 2"),
        (lambda: ARFIMA(Y, censored=BELOW.astype(int)), "means above the limit"),
        (lambda: ARFIMA(Y, censored=np.where(BELOW, "<", "")), "holds text"),
        (lambda: ARFIMA(Y.mask(BELOW), censored=BELOW), "Put the limit there"),
        (lambda: ARFIMA(Y, censored=Y.max() > Y), "Nearly all"),
        (lambda: ARFIMA(Y.astype(str).mask(BELOW, "<0.5")), "censored=y.str.startswith"),
    ],
)
def test_what_cannot_be_right_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_mask_on_the_highest_values_gets_a_warning():
    with pytest.warns(ValueWarning, match="mark them with 1"):
        ARFIMA(-Y, censored=BELOW)
