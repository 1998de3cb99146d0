"""`joint_memory`, `FCVAR` and `select_coint_rank`."""

import numpy as np
import pandas as pd
from harness import publish, replicate, rmse
from reference import fcvar_sample, garch, real_data

from lmrobust import FCVAR, fracint, joint_memory, select_coint_rank

ALPHA, BETA = np.array([[-0.6], [0.3]]), np.array([[1.0], [-1.0]])


def _sample(rng, n, b, rank=1, gamma=0.0, volatile=False):
    noise = rng.standard_normal((n, 2))
    noise = np.column_stack([garch(each) for each in noise.T]) if volatile else noise
    return 5 + fcvar_sample(noise, b, b, (ALPHA @ BETA.T) * rank, [gamma * np.eye(2)])


def _spoiled(y, rng):
    return y + (rng.random(y.shape) < 0.02) * rng.choice((-10, 10), y.shape)


def _rank_is_right(rng, b, rank):
    y, time = _sample(rng, 400, b, rank), np.arange(400)[:, None]
    season = np.sin(np.pi * time / 6 + rng.uniform(0, 6)) * [3, 2] + (time % 12 == 11) * [2, 0]
    cases = y, _sample(rng, 400, b, rank, 0.4), y + time * [0.3, 0.18], y + season, _spoiled(y, rng)
    months = pd.period_range("1990-01", periods=400, freq="M")
    return [select_coint_rank(pd.DataFrame(x, months)).rank == rank for x in cases]


def rank_choices():
    for b in (0.4, 0.8):
        for rank in (0, 1):
            shares = replicate(_rank_is_right, 80, b, rank).mean(0)
            names = "plain", "Γ = 0.4 I", "drifts", "a season", "bad values"
            yield {"b": b, "rank": rank} | {name: f"{x:.0%}" for name, x in zip(names, shares)}


def _rejections(rng, b, damage):
    noise = rng.standard_normal((400, 2))
    noise = np.column_stack([garch(each) for each in noise.T]) if damage == "GARCH" else noise
    y = 5 + fcvar_sample(noise, b, b, np.outer([-0.6, 0], BETA))
    fit = FCVAR(_spoiled(y, rng) if damage == "bad values" else y).fit()
    tests = fit.test_beta(BETA), fit.test_alpha(["y2"]), fit.lr_test({"d": b})
    return [test.pvalue < 0.05 for test in tests]


def fcvar_rejections():
    cases = [(b, damage) for b in (0.4, 0.8) for damage in ("normal", "bad values")]
    for b, damage in [*cases, (0.8, "GARCH")]:
        shares = replicate(_rejections, 300, b, damage).mean(0)
        names = "`test_beta`", "`test_alpha`", "`lr_test`"
        yield {"b": b, "data": damage} | {name: f"{x:.1%}" for name, x in zip(names, shares)}


def _errors(rng, b):
    y = _sample(rng, 400, b)
    fits = [FCVAR(x, 0).fit(m) for x in (y, _spoiled(y, rng)) for m in ("mle", "robust")]
    return [[fit.params["d"] - b, fit.beta[1, 0] + 1] for fit in fits]


def fcvar_errors():
    for b in (0.4, 0.8):
        for name, own in zip(("d", "β"), rmse(replicate(_errors, 200, b)).T):
            names = "`robust`", "`mle`, with bad values", "`robust`, with those"
            row = {"b": b, "of": name, "RMSE of `mle`": f"{own[0]:.3f}"}
            yield row | {key: f"{x / own[0]:.2f}" for key, x in zip(names, own[1:])}


def _covers(rng, b, lags, gamma, damage):
    whole = _sample(rng, 512, b, gamma=gamma, volatile=damage == "GARCH")
    y, future = whole[:500], whole[500:]
    y = _spoiled(y, rng) if damage == "bad values" else y
    y = np.where(rng.random(y.shape) < 0.2 * (damage == "20% missing"), np.nan, y)
    plain, fit = (FCVAR(y, lags).fit(method) for method in ("mle", "robust"))
    limits = fit.get_forecast(12).conf_int()
    inside = ((limits[:, :2] < future) & (future < limits[:, 2:])).mean(1)
    wanted = (plain, "d", b), (fit, "d", b), (fit, "beta.y2.ec1", -1)
    return *(np.prod(f.conf_int().loc[key] - x) < 0 for f, key, x in wanted), inside[0], inside[-1]


def fcvar_coverage():
    cases = [
        (b, lags, gamma, "normal") for b in (0.4, 0.8) for lags, gamma in ((0, 0), (1, 0), (1, 0.3))
    ]
    cases += [(0.8, 0, 0, damage) for damage in ("bad values", "20% missing", "GARCH")]
    for case in cases:
        names = "d, `mle`", "d", "β", "1 step", "12 steps"
        shares = replicate(_covers, 150, *case).mean(0)
        row = dict(zip(("b", "lags fitted", "true Γ, over I", "data"), map(str, case)))
        yield row | {name: f"{x:.1%}" for name, x in zip(names, shares)}


def _orders_covered(rng, d, b, lags, gamma):
    y = fcvar_sample(rng.standard_normal((500, 2)), d, b, ALPHA @ BETA.T, [gamma * np.eye(2)])
    limits = FCVAR(y, lags, same_order=False).fit().conf_int()
    return [np.prod(limits.loc[name] - x) < 0 for name, x in (("d", d), ("b", b))]


def fcvar_free_orders():
    for case in ((1, 0.6, 0, 0), (1, 0.6, 1, 0), (1, 0.6, 1, 0.3), (0.8, 0.8, 1, 0)):
        shares = replicate(_orders_covered, 100, *case).mean(0)
        row = dict(zip(("d", "b", "lags fitted", "true Γ, over I"), map(str, case)))
        yield row | {f"{name} covered": f"{x:.0%}" for name, x in zip("db", shares)}


def _joint(rng, memories, correlation, dirty):
    mixing = np.linalg.cholesky(correlation + (1 - correlation) * np.eye(len(memories)))
    noise = mixing @ rng.standard_normal((len(memories), 1000))
    y = np.column_stack([fracint(own, d) for own, d in zip(noise, memories)])[500:]
    found = joint_memory(_spoiled(y, rng)) if dirty else joint_memory(y, "lw")
    low, high = found.conf_int().to_numpy().T
    covered = np.mean((low < memories) & (memories < high))
    return covered, found.test_equal().pvalue < 0.05, found.cointegrated


def joint_memory_rejections():
    cases = [((d, d), rho, False) for d in (0.3, 0.6, 1) for rho in (0, 0.8)]
    cases += [((0.3,) * 8, 0.6, False), ((0.3, 0.3), 0.6, True), ((0.4, 0.7), 0.8, False)]
    for memories, rho, dirty in cases:
        shares = replicate(_joint, 400 if dirty else 3000, memories, rho, dirty).mean(0)
        label = (
            f"{len(memories)} of {memories[0]}" if len(set(memories)) == 1 else str(memories)[1:-1]
        )
        row = {"d": label + ", with bad values" * dirty, "correlation": str(rho)}
        names = "d covered", "`test_equal` rejects", "warns of cointegration"
        yield row | {name: f"{x:.1%}" for name, x in zip(names, shares)}


def joint_memory_of_stations():
    data = real_data("pm10_vitoria")
    plain, robust = joint_memory(data, "lw"), joint_memory(data)
    for name in data:
        cells = (f"{fit.params[name]:.2f} ({fit.bse[name]:.3f})" for fit in (plain, robust))
        yield dict(zip(("station", "`lw`", "`robust`"), (name, *cells)))
    pvalues = (f"{fit.test_equal().pvalue:.3f}" for fit in (plain, robust))
    yield dict(zip(("station", "`lw`", "`robust`"), ("p-value of equal d", *pvalues)))


if __name__ == "__main__":
    publish(
        joint_memory_rejections,
        joint_memory_of_stations,
        fcvar_errors,
        fcvar_coverage,
        fcvar_free_orders,
        rank_choices,
        fcvar_rejections,
    )
