"""Memory against AR and MA terms: estimates that are far out, their intervals, and the tests."""

import numpy as np
from harness import publish, replicate, simulate

from lmrobust import ARFIMA, SARFIMA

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
    span = np.ptp(grid[np.interp(grid, profile.index, profile) > profile.max() - 1.92])
    limits = np.array([fit.conf_int()[1] for fit in fits])
    off = [abs(fit.process.d - process["d"]) > 0.5 for fit in fits]
    covered = (limits[:, 0] < process["d"]) & (process["d"] < limits[:, 1])
    return [*off, *covered, *np.ptp(limits, axis=1) / span, span]


def rival_estimates():
    for name, (process, order, n) in DESIGNS.items():
        rows = replicate(far_out, 100 if n == 200 else 50, process, order, n)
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


def rival_seasonal():
    for D, order in ((0.4, (1, 0)), (1, (1, 0)), (0.3, (0, 1))):
        off, covered = replicate(seasonal_far_out, 50, {"D": D}, order).mean(0).reshape(2, -1)
        row = {"truth": f"D {D}", "seasonal order": str(order)}
        yield row | {
            f"`{method}`": f"{off[i]:.0%}, {covered[i]:.0%}" for i, method in enumerate(METHODS[:2])
        }


def rejects(rng, process, order, innovations):
    y = simulate(rng, process, 300, innovations)
    model = SARFIMA(y, s=process["s"]) if "s" in process else ARFIMA(y, order=order)
    results = model.fit("mle" if innovations == "normal" else "robust")
    return results.lr_test({name: process[name] for name in "dD" if name in process}).pvalue < 0.05


def rival_test_size():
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
    low, high = ARFIMA(simulate(rng, {"d": d}, n), trend="ct").fit("mle").conf_int()[1]
    return low < 0 < high


def rival_trend():
    for n in (60, 140):
        shares = {d: replicate(trend_covered, 500, d, n).mean() for d in (0, 0.3, 0.5, 0.7, 1)}
        yield {"n": n} | {f"d {d}": f"{share:.1%}" for d, share in shares.items()}


if __name__ == "__main__":
    publish(rival_estimates, rival_seasonal, rival_test_size, rival_trend)
