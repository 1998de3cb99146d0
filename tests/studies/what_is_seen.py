"""Measurement noise, false shifts, and the default fit's regression beside that of `mle`."""

import warnings

import numpy as np
from harness import DAMAGE, SHARE, publish, replicate, rmse, simulate
from joblib import Parallel, delayed
from one_verdict import fifty_series

from lmrobust import ARFIMA, fractional_unit_root, hegy


def under_noise(rng, d, size):
    y = simulate(rng, {"d": d}, 2000) + rng.normal(0, size, 2000) + 0.002 * np.arange(2000)
    plain, results = (ARFIMA(y, trend="ct", noise=noise).fit() for noise in (False, True))
    truth, limits = np.array([0.002, d, 1, size**2]), results.conf_int()[1:]
    has_shift = "LS" in set(plain.outliers().table["type"])
    is_advised = "noise=True" in str(plain.summary())
    covered = (limits[:, 0] <= truth) & (truth <= limits[:, 1])
    return has_shift, is_advised, *covered, plain.process.d - d, results.process.d - d


def measurement_noise():
    names = (
        "gets a shift",
        "is advised",
        "trend covered",
        "d covered",
        "σ² covered",
        "noise covered",
    )
    for d, size in ((0.5, 0), (0.5, 1), (0.9, 3)):
        rows = replicate(under_noise, 150, d, size)
        row = {"d": d, "noise": size} | {k: f"{v:.0%}" for k, v in zip(names, rows.mean(0))}
        yield row | {"RMSE of d": "{:.3f}, {:.3f}".format(*rmse(rows[:, -2:]))}


def inside(y):
    """Whether the constant and the trend are inside `mle`'s intervals, and if a shift was taken."""
    warnings.simplefilter("ignore")
    model = ARFIMA(y, trend="ct")
    results, limits = model.fit(), model.fit("mle").conf_int()[:2]
    found = (limits[:, 0] < results.params[:2]) & (results.params[:2] < limits[:, 1])
    return *found, "LS" in set(results.outliers().table["type"])


def regression_on_real_series():
    real = fifty_series()[: max(int(50 * SHARE), 2)]
    counts = np.sum(Parallel(-1)(delayed(inside)(y) for y, _ in real), 0).tolist()
    yield {"series": len(real), **dict(zip(("constant inside", "trend inside", "shifted"), counts))}


def root_rejected(rng, s, n):
    y = simulate(rng, {"D": 1, "s": s}, n)
    tests = (fractional_unit_root(each, s) for each in (y, DAMAGE["2% ±15"](y, rng)))
    correlated = simulate(rng, {"D": 1, "s": s, "ar": [0.5]}, n)
    return [test.pvalue < 0.05 for test in tests] + [hegy(correlated, s).pvalue["all"] < 0.05]


def default_unit_root_size():
    names = "fractional", "fractional, 2% ±15", "HEGY, ar 0.5"
    for s, n in ((4, 100), (7, 140), (12, 240)):
        shares = replicate(root_rejected, 300, s, n).mean(0)
        yield {"s": s, "n": n} | {name: f"{share:.1%}" for name, share in zip(names, shares)}


if __name__ == "__main__":
    publish(measurement_noise, regression_on_real_series, default_unit_root_size)
