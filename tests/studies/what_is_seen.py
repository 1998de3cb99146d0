"""Small outliers, censoring, measurement noise, false shifts, and the default's regression."""

import warnings

import numpy as np
import real_series
from harness import DAMAGE, SHARE, publish, replicate, rmse, simulate
from joblib import Parallel, delayed
from one_verdict import fifty_series
from reference import censored_loglike

from lmrobust import ARFIMA, fractional_unit_root, hegy


def beside_the_clean_fit(clean, results, d):
    """The two errors in d, whether its interval covers, and the changes in const and σ."""
    own, (low, high) = ARFIMA(clean).fit("mle").params, results.conf_int()[1]
    changes = results.params[0] - own[0], np.sqrt(results.params[2]) - np.sqrt(own[2])
    return results.params[1] - d, own[1] - d, low < d < high, *changes


def ratio_and_coverage(rows):
    ratio = rmse(rows[:, 0]) / rmse(rows[:, 1])
    return {"RMSE ratio": f"{ratio:.2f}", "d covered": f"{rows[:, 2].mean():.0%}"}


def with_errors(rng, n, d, damage, innovations):
    clean = simulate(rng, {"d": d}, n, innovations)
    results = ARFIMA(DAMAGE[damage](clean, rng)).fit()
    return *beside_the_clean_fit(clean, results, d), "outliers.share" in results.innovation_params


def small_outliers():
    kinds = "10% ±3", "10% N(0, 3²)", "10% N(0, 10²)", "20% ±3", "10% from 2 to 5, either way"
    designs = [(800, 0.3, kind, "normal") for kind in kinds]
    designs += [(n, d, kind, "normal") for n, d in ((800, 1), (200, 0.3)) for kind in kinds[:2]]
    designs += [(n, 0.3, "none", "t(3)") for n in (800, 200)]
    for design in designs:
        rows = replicate(with_errors, 300, *design)
        row = dict(zip(("n", "d", "errors", "innovations"), design)) | ratio_and_coverage(rows)
        yield row | {"small outliers chosen": f"{rows[:, -1].mean():.0%}"}


def below_a_limit(rng, d, share, damage):
    clean = simulate(rng, {"d": d}, 800)
    y, limit = DAMAGE[damage](clean, rng), np.quantile(clean, share)
    return beside_the_clean_fit(clean, ARFIMA(y.clip(limit), censored=y < limit).fit(), d)


def censoring():
    designs = [(0.3, share, "none") for share in (0.2, 0.5, 0.8)]
    for design in [*designs, (0.3, 0.5, "5% ±10"), (0.8, 0.5, "none")]:
        rows = replicate(below_a_limit, 200, *design)
        row = {"d": design[0], "below the limit": f"{design[1]:.0%}", "errors": design[2]}
        changes = {"change in const": f"{rows[:, 3].mean():.3f}" if design[0] < 0.5 else ""}
        yield row | ratio_and_coverage(rows) | changes | {"in σ": f"{rows[:, 4].mean():.3f}"}


def filter_error(rng, d, count):
    y = simulate(rng, {"d": d}, 30)
    limit = np.sort(y)[count]
    y, sides = y.clip(limit), -1 * (y < limit)
    found = ARFIMA(y, trend="n", censored=sides).loglike([d, 1.0])
    return found - censored_loglike({"d": d}, y, sides)


def censored_likelihood():
    for d in (0.2, 0.4, 0.49):
        errors = {k: np.abs(replicate(filter_error, 40, d, k)) for k in (3, 8, 15)}
        yield {"d": d} | {f"{k} of 30": f"{e.mean():.3f}, {e.max():.3f}" for k, e in errors.items()}


def censored_at(name, share):
    warnings.simplefilter("ignore")
    y = real_series.load(name)[0][:1500]
    y, limit = np.log(y), np.log(np.nanquantile(y, share))
    fits = ARFIMA(y), ARFIMA(y.clip(limit), censored=y < limit), ARFIMA(y.clip(limit))
    return [f"{fit.params[1]:.2f}, {fit.params[2] ** 0.5:.2f}" for fit in (m.fit() for m in fits)]


def censored_real_series():
    names = "ozone, New York", "wind, New York", "winter PM10, Leeds", "Nile flow", "NASDAQ volume"
    for name, row in zip(names, Parallel(-1)(delayed(censored_at)(name, 0.4) for name in names)):
        yield {"series": name, **dict(zip(("whole", "censored", "the limit as a value"), row))}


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
    smoothed = simulate(rng, {"D": 1, "s": s, "seasonal_ma": [-0.5]}, n)
    pvalues = [test.pvalue for test in (*tests, fractional_unit_root(smoothed, s))]
    return np.array([*pvalues, hegy(correlated, s).pvalue["all"]]) < 0.05


def default_unit_root_size():
    names = "fractional", "fractional, 2% ±15", "fractional, seasonal ma −0.5", "HEGY, ar 0.5"
    for s, n in ((4, 100), (7, 140), (12, 240)):
        shares = replicate(root_rejected, 300, s, n).mean(0)
        yield {"s": s, "n": n} | {name: f"{share:.1%}" for name, share in zip(names, shares)}


if __name__ == "__main__":
    publish(small_outliers, censoring, censored_likelihood, censored_real_series)
    publish(measurement_noise, regression_on_real_series, default_unit_root_size)
