"""ARFIMA-GARCH with Student innovations: its intervals, and what typos do to it."""

import numpy as np
from harness import publish, replicate, rmse

from lmrobust import ARFIMA, contaminate, fracint

TRUTH = np.array([0.3, 0.1, 0.85])  # d, α and β
STATED = {"volatility": "garch", "distribution": "t"}


def simulated(rng, n):
    """The series, and the true deviation of each innovation. The first 500 values are dropped."""
    innovations, variances = rng.standard_t(6, n + 500) * np.sqrt(2 / 3), np.ones(n + 501)
    for t in range(n + 500):
        innovations[t] *= np.sqrt(variances[t])
        variances[t + 1] = 0.05 + TRUTH[1] * innovations[t] ** 2 + TRUTH[2] * variances[t]
    return fracint(innovations, TRUTH[0])[500:], np.sqrt(variances[500:-1])


def covers(rng, method):
    y, deviations = simulated(rng, 3000)
    results = ARFIMA(y[:2000], **STATED).fit(method)
    low, high = results.conf_int()[[1, 3, 4]].T
    limits = results.append(y[2000:]).get_prediction(2000).conf_int()
    inside = ((limits[:, 0] < y[2000:]) & (y[2000:] < limits[:, 1]))[deviations[2000:].argsort()]
    return *((low < TRUTH) & (high > TRUTH)), inside[:250].mean(), inside[-250:].mean()


def volatility_coverage():
    names = "d", "α", "β", "one step, calmest quarter", "one step, wildest quarter"
    for method in ("mle", "robust"):
        shares = replicate(covers, 300, method).mean(0)
        yield {"method": f"`{method}`", **{k: f"{v:.1%}" for k, v in zip(names, shares)}}


def with_typos(rng):
    y = simulated(rng, 2000)[0]
    dirty = ARFIMA(contaminate(y, rate=0.01, size=10 * y.std(), rng=rng), **STATED)
    fits = ARFIMA(y, **STATED).fit("mle"), dirty.fit("mle"), dirty.fit("robust")
    return [fit.params[[1, 3, 4]] - TRUTH for fit in fits]


def volatility_with_typos():
    clean, *dirty = rmse(replicate(with_typos, 200))
    for method, errors in zip(("mle", "robust"), dirty):
        yield {"method": f"`{method}`", **{k: f"{v:.2f}" for k, v in zip("dαβ", errors / clean)}}


if __name__ == "__main__":
    publish(volatility_coverage, volatility_with_typos)
