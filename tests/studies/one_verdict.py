"""Intervals, p-values and tests from the restricted likelihood: their coverage and agreement."""

import warnings

import numpy as np
import pandas as pd
import real_series
from competitions import cases
from harness import DAMAGE, SHARE, publish, replicate, rmse, simulate
from joblib import Parallel, delayed

from lmrobust import ARFIMA, L1ARMA, SARFIMA, KFactorGARMA

DESIGNS = {
    "d 0.4": ({"d": 0.4}, (1, 0), 200),
    "d 1": ({"d": 1}, (1, 0), 200),
    "d 0.3": ({"d": 0.3}, (0, 1), 200),
    "d 0.1, ar 0.35, n 1,000": ({"d": 0.1, "ar": [0.35]}, (1, 1), 1000),
    "d 0.3, ar 0.5": ({"d": 0.3, "ar": [0.5]}, (1, 0), 200),
    "d 0, ar 0.95": ({"d": 0, "ar": [0.95]}, (1, 0), 200),
}
METHODS = ("robust", "mle", "whittle", "l1")


def far_out(rng, process, order, n):
    """For each method: is d off by over 0.5, is it covered, and the width over the profile's."""
    model = ARFIMA(simulate(rng, process, n), order=order)
    fits = [model.fit(method) for method in METHODS]
    profile = fits[1].profile()
    grid = np.linspace(profile.index[0], profile.index[-1], 2001)
    span = np.ptp(grid[np.interp(grid, profile.index, profile) > fits[1].optima["llf"][0] - 1.92])
    limits = np.array([fit.conf_int()[1] for fit in fits])
    off = [abs(fit.process.d - process["d"]) > 0.5 for fit in fits]
    covered = (limits[:, 0] < process["d"]) & (process["d"] < limits[:, 1])
    return [*off, *covered, *np.ptp(limits, axis=1) / span, span]


def second_modes():
    for name, (process, order, n) in DESIGNS.items():
        rows = replicate(far_out, 300 if n == 200 else 100, process, order, n)
        off, covered = rows[:, :8].mean(0).reshape(2, -1)
        *widths, span = np.median(rows[:, 8:], 0)
        row = {"truth": name, "order": str(order), "profile's range": f"{span:.2f}"}
        yield row | {
            f"`{method}`": f"{off[i]:.0%}, {covered[i]:.0%}, {widths[i]:.2f}"
            for i, method in enumerate(METHODS)
        }


def seasonal_far_out(rng, process, order):
    model = SARFIMA(simulate(rng, process | {"s": 4}, 200), s=4, seasonal_order=order)
    fits, D = [model.fit(method) for method in ("robust", "mle")], process["D"]
    limits = np.array([fit.conf_int()[2] for fit in fits])
    covered = (limits[:, 0] < D) & (limits[:, 1] > D)
    return [*(abs(fit.process.D - D) > 0.5 for fit in fits), *covered]


def second_modes_seasonal():
    for D, order in ((0.4, (1, 0)), (1, (1, 0)), (0.3, (0, 1))):
        off, covered = replicate(seasonal_far_out, 100, {"D": D}, order).mean(0).reshape(2, -1)
        row = {"truth": f"D {D}", "seasonal order": str(order)}
        yield row | {
            f"`{method}`": f"{off[i]:.0%}, {covered[i]:.0%}" for i, method in enumerate(METHODS[:2])
        }


def rejects(rng, process, order, innovations):
    y = simulate(rng, process, 300, innovations)
    model = SARFIMA(y, s=process["s"]) if "s" in process else ARFIMA(y, order=order)
    results = model.fit()
    return results.lr_test({name: process[name] for name in "dD" if name in process}).pvalue < 0.05


def ratio_test_size():
    cases = [({"d": d}, (0, 0), "normal", 800) for d in (0, 0.45, 0.55, 1)]
    pairs = {"d": 0.2, "D": 0.3, "s": 4}, {"d": 1, "D": 1, "s": 4}, {"d": 0, "D": 0, "s": 12}
    cases += [(process, (0, 0), "normal", 400) for process in pairs]
    cases += [({"d": 1}, (1, 0), "normal", 200), ({"d": 0.5}, (0, 0), "GARCH, t(5)", 200)]
    for process, order, innovations, count in cases:
        yield {
            "truth": ", ".join(f"{name} {value}" for name, value in process.items()),
            "order": str(order),
            "innovations": innovations,
            "series": count,
            "rejected": f"{replicate(rejects, count, process, order, innovations).mean():.1%}",
        }


def trend_covered(rng, d, n):
    low, high = ARFIMA(simulate(rng, {"d": d}, n), trend="ct").fit().conf_int()[1]
    return low < 0 < high


def trend_coverage():
    for n in (60, 140):
        shares = {d: replicate(trend_covered, 500, d, n).mean() for d in (0, 0.3, 0.5, 0.7, 1)}
        yield {"n": n} | {f"d {d}": f"{share:.1%}" for d, share in shares.items()}


def short_covered(rng, d, n, damage):
    results = ARFIMA(DAMAGE[damage](simulate(rng, {"d": d}, n), rng)).fit()
    low, high = results.conf_int()[1]
    return low <= d <= high, results.process.d - d


def coverage_on_short_series():
    for damage, count in (("none", 1000), ("5% ±10", 300)):
        for n in (30, 50, 100, 200):
            row = {"outliers": damage, "n": n}
            for d in (0, 0.25, 0.5, 1):
                covered, errors = replicate(short_covered, count, d, n, damage).T
                row[f"d {d}"] = f"{covered.mean():.1%}, {errors.mean():+.3f}, {rmse(errors):.2f}"
            yield row


MODELS = {
    "`ARFIMA`": lambda y, s: ARFIMA(y, trend="ct"),
    "`ARFIMA`, (1, 1)": lambda y, s: ARFIMA(y, order=(1, 1)),
    "`ARFIMA`, (2, 0)": lambda y, s: ARFIMA(y, order=(2, 0)),
    "`SARFIMA`, (1, 0)(0, 1)": lambda y, s: SARFIMA(y, order=(1, 0), seasonal_order=(0, 1), s=s),
    "`KFactorGARMA`, (1, 0)": lambda y, s: KFactorGARMA(y, order=(1, 0)),
    "`L1ARMA`, (1, 2)": lambda y, s: L1ARMA(y, order=(1, 2)),
}


def fifty_series():
    """The first 1,000 values of those of many kinds, and some from the competitions."""
    own = [real_series.load(name) for name in real_series.SERIES]
    own += [(case.train, case.season) for case in cases("report") if case.train.size >= 40]
    return [(y[:1000], season if season > 1 else 4) for y, season in own[:50]]


def disagreements(title, y, season):
    """Counts: of parameters, and of those that break each of the three rules."""
    warnings.simplefilter("ignore")
    model, counts = MODELS[title](pd.Series(y), season), np.zeros(4, int)
    for method in ("robust", "mle"):
        results = model.fit(method)
        limits, further = results.conf_int(), results.conf_int(0.02)
        for name, pvalue in results.pvalues.dropna().items():
            counts[:2] += 1, (pvalue < 0.05) == (limits.loc[name, 0] <= 0 <= limits.loc[name, 1])
            if name in results.optima and not name.startswith("u."):
                ends = limits.loc[name][limits.loc[name] != further.loc[name]]
                counts[2] += any(abs(results.lr_test({name: x}).pvalue - 0.05) > 1e-3 for x in ends)
                own = results.lr_test({name: results.params[name]})
                counts[3] += method == "robust" and own.pvalue != 1
    return counts


def verdicts_on_real_series():
    real = fifty_series()[: max(int(50 * SHARE), 2)]
    for title in MODELS:
        counts = np.sum(Parallel(-1)(delayed(disagreements)(title, *each) for each in real), 0)
        names = "parameters", "p-value against interval", "test at an end", "test at the estimate"
        yield {"model": title, **dict(zip(names, counts.tolist()))}


if __name__ == "__main__":
    publish(
        coverage_on_short_series,
        second_modes,
        second_modes_seasonal,
        ratio_test_size,
        trend_coverage,
        verdicts_on_real_series,
    )
