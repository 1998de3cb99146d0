"""The k-factor GARMA paper's simulations, with our own methods beside its own, and the SOI."""

import numpy as np
import pandas as pd
from harness import DAMAGE, publish, replicate, rmse, simulate
from reference import DATA
from statsmodels.tsa.arima.model import ARIMA

from lmrobust import KFactorGARMA, LongMemoryProcess, backtest, contaminate

DESIGN = {"u": [-0.7, 0.5, 0.8], "lam": [0.1, 0.2, 0.3], "ar": [0.6], "ma": [0.3]}
TRUTH = np.array([0, -0.7, 0.1, 0.5, 0.2, 0.8, 0.3, 0.6, 0.3, 1])
COLUMNS = {"u.1": 1, "u.2": 3, "u.3": 5, "λ.1": 2, "λ.2": 4, "λ.3": 6, "ar": 7, "ma": 8}
PROCESS = LongMemoryProcess(**DESIGN)
# The paper's tables 4 and 5, in the order of the columns and with our sign for the MA term: the
# means of 1,000 estimates, and their standard errors.
PUBLISHED = {
    ("ft", "none"): (
        [-0.4342, 0.5032, 0.8168, 0.0746, 0.1707, 0.2918, 0.4918, 0.2398],
        [0.0182, 0.0109, 0.0012, 0.0011, 0.0020, 0.0021, 0.0115, 0.0127],
    ),
    ("ftao", "AO 1%"): (
        [-0.0836, 0.6048, 0.8104, 0.0374, 0.1037, 0.2536, 0.4842, 0.3045],
        [0.0200, 0.0046, 0.0010, 0.0010, 0.0012, 0.0019, 0.0092, 0.0095],
    ),
    ("ftao", "AO 2.5%"): (
        [-0.2407, 0.5510, 0.8087, 0.0394, 0.0892, 0.2362, 0.3991, 0.2728],
        [0.0201, 0.0056, 0.0010, 0.0009, 0.0010, 0.0019, 0.0108, 0.0099],
    ),
    ("ftao", "AO 5%"): (
        [-0.0838, 0.5403, 0.8446, 0.0417, 0.0817, 0.2085, 0.2715, 0.2191],
        [0.0200, 0.0098, 0.0023, 0.0009, 0.0010, 0.0018, 0.0128, 0.0118],
    ),
}


def model(y):
    return KFactorGARMA(y, order=(1, 1), k=3)


def estimates(rng, method, damage):
    y = simulate(rng, DESIGN, 700)
    if damage in DAMAGE:
        y = DAMAGE[damage](y, rng)
    else:
        kind, rate = damage.split()
        y = contaminate(y, kind, rate=float(rate[:-1]) / 100, size=5, process=PROCESS, rng=rng)
    return model(y).fit(method).params[:10]


def _row(method, damage, errors, **more):
    columns = {name: f"{errors[i]:.3f}" for name, i in COLUMNS.items()}
    return {"method": method, "outliers": damage, **columns, **more}


def garma_estimates():
    cases = [("ft", "none", 300), ("ftio", "IO 1%", 100)]
    cases += [(method, f"AO {rate}%", 200) for rate in (1, 2.5, 5) for method in ("ft", "ftao")]
    for method, damage, count in cases:
        found = replicate(estimates, count, method, damage)
        yield _row(f"`{method}`", damage, rmse(found - TRUTH), series=len(found))
        if (method, damage) in PUBLISHED:
            means, errors = np.array(PUBLISHED[method, damage])
            printed = np.hypot(means - TRUTH[list(COLUMNS.values())], errors * np.sqrt(1000))
            yield _row("published", damage, dict(zip(COLUMNS.values(), printed)), series=1000)


def three_fits(rng):
    y = simulate(rng, DESIGN, 700)
    dirty = DAMAGE["5% ±10"](y, rng)
    fits = (
        model(y).fit("mle"),
        model(np.where(dirty == y, y, np.nan)).fit("mle"),
        model(dirty).fit(),
    )
    return [fit.params[:10] - TRUTH for fit in fits]


def garma_robust():
    cases = ("`mle`", "none"), ("`mle`", "5% missing, at the same times"), ("`robust`", "5% ±10")
    for case, errors in zip(cases, replicate(three_fits, 100).swapaxes(0, 1)):
        lost = errors[:, 1] + TRUTH[1] > 0
        yield _row(*case, rmse(errors)) | {"weak cycle lost": f"{lost.mean():.0%}"}


def planted(rng, kind):
    """What the report's table shows, to someone who knows neither the date nor the type."""
    y = contaminate(simulate(rng, DESIGN, 700), kind, at=399, size=5, process=PROCESS)
    report = model(y).fit("ft").outliers()
    table, strongest = report.table, report.statistics.abs().max(axis=1).idxmax()
    size = table["size"].get(399, np.nan)
    return strongest == 399, table["type"].get(399) == kind, size, (table.index != 399).any()


def garma_soda():
    for kind, paper in (("AO", "99.7%"), ("IO", "74%")):
        located, typed, sizes, others = replicate(planted, 200, kind).T
        yield {
            "planted": f"{kind} of 5",
            "strongest statistic is there": f"{located.mean():.1%}",
            "in the paper": paper,
            "reported": f"{np.isfinite(sizes).mean():.1%}",
            "reported, with the right type": f"{typed.mean():.1%}",
            "another date reported": f"{others.mean():.1%}",
            "mean size, if reported": f"{np.nanmean(sizes):.2f}",
        }


def interval(rng, memory, n):
    u = rng.uniform(-0.9, 0.9)
    results = KFactorGARMA(simulate(rng, {"u": [u], "lam": [memory]}, n)).fit("whittle")
    low, high = results.conf_int()[1:3].T
    return *((low <= [u, memory]) & (high >= [u, memory])), results.cycles["supported"].iloc[0]


def garma_intervals():
    for memory, n in (
        (0, 200),
        (0, 700),
        (0, 3000),
        (0.1, 700),
        (0.2, 700),
        (0.3, 700),
        (0.4, 700),
    ):
        frequency, strength, supported = replicate(interval, 300, memory, n).mean(0)
        covered = (
            {"u covered": f"{frequency:.1%}", "λ covered": f"{strength:.1%}"} if memory else {}
        )
        yield {"λ": memory, "n": n, "called supported": f"{supported:.1%}", **covered}


def garma_soi():
    soi = pd.read_csv(DATA / "soi.csv", index_col="month")["soi"]
    origins, y = range(540, len(soi) - 35, 36), soi.to_numpy()
    for method in ("ft", "robust"):
        results = model(soi[:739]).fit(method)
        found = results.outliers().table
        rolling = backtest(model(soi), horizon=36, start=540, step=36, method=method).table
        yield {
            "model": f"3 cycles, ARMA(1, 1), `{method}`",
            "hold-out MAE": f"{np.abs(results.forecast(36) - y[739:775]).mean():.3f}",
            "rolling MAE": f"{rolling['error'].abs().mean():.3f}",
            "outliers": ", ".join(f"{t} {k} {w:.1f}" for t, k, w, _ in found.itertuples())
            or "none",
        }

    def error(origin):
        forecast = ARIMA(y[:origin], order=(2, 0, 2)).fit().forecast(36)
        return np.abs(forecast - y[origin : origin + 36]).mean()

    rolling = np.mean([error(origin) for origin in origins])
    yield {
        "model": "ARIMA(2, 0, 2)",
        "hold-out MAE": f"{error(739):.3f}",
        "rolling MAE": f"{rolling:.3f}",
    }
    yield {
        "model": "a forecast of zero",
        "hold-out MAE": f"{np.abs(y[739:775]).mean():.3f}",
        "rolling MAE": f"{np.mean([np.abs(y[t : t + 36]).mean() for t in origins]):.3f}",
    }
    yield {"model": "the paper's GARMA", "hold-out MAE": "0.510", "outliers": "none"}
    yield {"model": "the paper's ARIMA", "hold-out MAE": "0.572"}


if __name__ == "__main__":
    publish(garma_estimates, garma_robust, garma_soda, garma_intervals, garma_soi)
