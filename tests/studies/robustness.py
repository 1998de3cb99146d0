"""What outliers cost the default fit, and what its outlier reports and forecasts are worth."""

import numpy as np
from harness import DAMAGE, publish, replicate, rmse, simulate

from lmrobust import ARFIMA, SARFIMA, contaminate, select_order

DESIGNS = {
    "d 0.3": {"d": 0.3},
    "d 1": {"d": 1},
    "d 0.3, ar 0.5": {"d": 0.3, "ar": [0.5]},
    "d 1, ar 0.5": {"d": 1, "ar": [0.5]},
}
SEASONAL = {"d": 0.1, "D": 0.3, "s": 12, "ar": [0.5]}


def errors(rng, process, n, innovations, damages):
    """Errors in memory and AR terms: mle on the clean series, then robust on each damaged one."""
    y, order = simulate(rng, process, n, innovations), (len(process.get("ar", [])), 0)
    truth = [process["d"], *[process.get("D")] * ("s" in process), *process.get("ar", [])]

    def error(series, method):
        seasonal = "s" in process
        model = (
            SARFIMA(series, order=order, s=process["s"])
            if seasonal
            else ARFIMA(series, order=order)
        )
        return model.fit(method).params[1:-1] - truth

    return [error(y, "mle"), *(error(DAMAGE[name](y, rng), "robust") for name in damages)]


def _ratios(designs, n, cases, count):
    rows = {}
    for label, process in designs.items():
        for innovations, damages in cases.items():
            found = rmse(replicate(errors, count, process, n, innovations, damages))
            for damage, ratio in zip(damages, found[1:] / found[0]):
                row = rows.setdefault(
                    (innovations, damage), {"innovations": innovations, "outliers": damage}
                )
                row[label] = " / ".join(f"{value:.2f}" for value in ratio)
    return rows.values()


def robust_ratios():
    normal = ["none", "5% ±10", "5% ±5", "10% N(0, 10²)", "5% +10", "5% in runs of 2 to 5"]
    cases = {"normal": [*normal, "one 1e6", "one −9999"], "t(3)": ["none", "2% ±15"]}
    return _ratios(DESIGNS, 800, cases | {"exponential": ["none"]}, 200)


def robust_ratios_short():
    cases = {"normal": ["none", "5% ±10", "10% N(0, 10²)"], "t(3)": ["none"]}
    for n in (100, 200):
        yield from ({"n": n, **row} for row in _ratios(DESIGNS, n, cases, 100))


def robust_ratios_seasonal():
    designs = {"d 0.1, D 0.3, ar 0.5": SEASONAL, "d 0.3, D 0.8": {"d": 0.3, "D": 0.8, "s": 12}}
    return _ratios(designs, 600, {"normal": ["none", "5% ±10", "10% N(0, 10²)"]}, 80)


def reports(rng, d):
    y = simulate(rng, {"d": d}, 500)
    model = ARFIMA(y)
    alarms = [len(model.fit(method).outliers().table) > 0 for method in ("robust", "mle")]
    clean, spiked = model.fit().forecast()[0], contaminate(y, at=-int(rng.integers(1, 6)), size=10)
    shifted = ARFIMA(contaminate(y, "LS", at=int(rng.integers(50, 450)), size=5)).fit()
    found = (shifted.outliers().table["type"] == "LS").sum() == 1
    return *alarms, abs(ARFIMA(spiked).fit().forecast()[0] - clean), found, shifted.process.d


def outlier_reports():
    for d in (0, 0.4, 1):
        robust, mle, moved, found, memory = replicate(reports, 400, d).T
        yield {
            "d": d,
            "any report, `robust`": f"{robust.mean():.1%}",
            "any report, `mle`": f"{mle.mean():.1%}",
            "forecast moved by a late spike (σ)": f"{np.median(moved):.2f}",
            "shift reported as LS": f"{found.mean():.0%}",
            "mean d with the shift": f"{memory.mean():.3f}",
        }


def chooses(rng, damage):
    y = DAMAGE[damage](simulate(rng, {"d": 0.3, "ar": [0.6]}, 1000), rng)
    return select_order(ARFIMA, y, progress=False).best.model.order == (1, 0, 0)


def order_selection():
    for damage in ("none", "5% ±10"):
        yield {
            "outliers": damage,
            "BIC picks (1, 0)": f"{replicate(chooses, 60, damage).mean():.0%}",
        }


if __name__ == "__main__":
    publish(
        robust_ratios, robust_ratios_short, robust_ratios_seasonal, outlier_reports, order_selection
    )
