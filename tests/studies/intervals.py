"""How often the default 95% intervals hold the truth."""

import numpy as np
from harness import DAMAGE, publish, replicate, simulate

from lmrobust import ARFIMA, SARFIMA

PLAIN = ["mle", "whittle", "whittle-ao", "gph", "sp", "lw", "elw", "l1"]
RESISTANT = ["robust", "m-bisquare", "m-huber", "m-hampel", "m-l1", "m-lp"]
RESISTANT += ["qn-parzen", "qn-hamming", "qn-bartlett", "qn-truncated"]
HORIZONS = [0, 11]


def covered(rng, process, n, method, damage="none"):
    """Whether the intervals of the parameters, and 1 and 12 steps ahead, hold the truth."""
    y, order = simulate(rng, process, n + 12), (len(process.get("ar", [])), 0)
    past, seasonal = DAMAGE[damage](y[:n], rng), "s" in process
    model = SARFIMA(past, order=order, s=process["s"]) if seasonal else ARFIMA(past, order=order)
    results = model.fit(method)
    truth = [0, process["d"], *[process.get("D")] * seasonal, *process.get("ar", []), 1]
    limits = np.vstack(
        (results.conf_int()[: len(truth)], results.get_forecast(12).conf_int()[HORIZONS])
    )
    values = np.concatenate((truth, y[n:][HORIZONS]))
    return (limits[:, 0] <= values) & (values <= limits[:, 1])


def _row(names, count, *arguments):
    shares = replicate(covered, count, *arguments).mean(0)
    return {
        name: f"{100 * share:.1f}" for name, share in zip([*names, "h=1", "h=12"], shares) if name
    }


def coverage():
    for method, damage in [(m, "none") for m in PLAIN + RESISTANT] + [
        (m, "5% ±10") for m in RESISTANT
    ]:
        row = _row(["const", "d", "σ²"], 300, {"d": 0.3}, 500, method, damage)
        yield {"method": f"`{method}`", "outliers": damage, **row}


def coverage_with_ar():
    methods = ["robust", "mle", "whittle", "l1", "gph", "sp", "lw", "m-bisquare", "qn-parzen"]
    for method in methods:
        row = _row(["const", "d", "ar", "σ²"], 200, {"d": 0.3, "ar": [0.5]}, 800, method)
        yield {"method": f"`{method}`", **row}


def coverage_of_memory():
    cases = {
        "d 0.8": (0.8, "none"),
        "d 1.3": (1.3, "none"),
        "d 0.3, 20% missing": (0.3, "20% missing"),
    }
    for method in ["robust", "mle", "whittle", "gph", "sp", "lw", "elw", "m-bisquare", "qn-parzen"]:
        row = {"method": f"`{method}`"}
        for label, (d, damage) in cases.items():
            row |= _row(["", label, ""], 150, {"d": d}, 500, method, damage)
        yield {key: value for key, value in row.items() if not key.startswith("h=")}


def coverage_seasonal():
    for method in [
        "robust",
        "mle",
        "whittle",
        "gph",
        "gph_t",
        "sp_t",
        "m-bisquare_t",
        "qn-parzen_t",
    ]:
        row = _row(["const", "d", "D", "σ²"], 150, {"d": 0.1, "D": 0.3, "s": 4}, 500, method)
        yield {"method": f"`{method}`", **row}


if __name__ == "__main__":
    publish(
        coverage,
        coverage_with_ar,
        coverage_of_memory,
        coverage_seasonal,
    )
