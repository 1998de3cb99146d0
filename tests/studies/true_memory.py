"""Qu's test, the estimates that resist shifts and noise, and the automatic bandwidth."""

import numpy as np
from harness import DAMAGE, publish, replicate, rmse, simulate

from lmrobust import ARFIMA, spurious_memory


def shifts(rng, n):
    """About six steps of the level, each N(0, 1)."""
    return np.cumsum(rng.normal(size=n) * (rng.random(n) < 6 / n))


def rejects(rng, process, shifted, damage, prewhiten):
    y = simulate(rng, process, 1000) + shifted * shifts(rng, 1000)
    return spurious_memory(DAMAGE[damage](y, rng), prewhiten=prewhiten).pvalue < 0.05


def spurious_size():
    for label, *design in (
        ("d 0", {}, False, "none"),
        ("d 0.4", {"d": 0.4}, False, "none"),
        ("d 0.4, 20% missing", {"d": 0.4}, False, "20% missing"),
        ("d 0.4, 2% ±15", {"d": 0.4}, False, "2% ±15"),
        ("d 0.3, ar 0.8", {"d": 0.3, "ar": [0.8]}, False, "none"),
        ("d 0.3, ma −0.6", {"d": 0.3, "ma": [-0.6]}, False, "none"),
        ("d 0, with shifts", {}, True, "none"),
        ("d 0, with shifts, 20% missing", {}, True, "20% missing"),
        ("d 0, with shifts, 2% ±15", {}, True, "2% ±15"),
    ):
        plain = replicate(rejects, 2000, *design, False).mean()
        whitened = replicate(rejects, 600, *design, True).mean()
        yield {"series": label, "as it is": f"{plain:.1%}", "prewhitened": f"{whitened:.1%}"}


def error_and_cover(results, d):
    low, high = results.conf_int()[1]
    return results.params[1] - d, low < d < high


def disturbed(rng, d, kind):
    y = simulate(rng, {"d": d}, 4000)
    y += {"shifts": shifts(rng, 4000), "noise": np.log(rng.normal(size=4000) ** 2), "none": 0}[kind]
    fits = (ARFIMA(y).fit(method, bandwidth=760) for method in ("lw", "lw-shifts", "lw-noise"))
    return [error_and_cover(fit, d) for fit in fits]


def _cells(found, names):
    errors, covered = rmse(found[..., 0]), found[..., 1].mean(0)
    return {name: f"{e:.3f} ({c:.0%})" for name, e, c in zip(names, errors, covered)}


def resistant_estimates():
    for d, kind in ((0.3, "none"), (0, "shifts"), (0.3, "shifts"), (0.4, "noise")):
        found = replicate(disturbed, 200, d, kind)
        yield {"d": d, "added": kind, **_cells(found, ("`lw`", "`lw-shifts`", "`lw-noise`"))}


WIDTHS = (0.5, 0.65, 0.8, "auto")


def by_bandwidth(rng, method, process, n):
    model = ARFIMA(simulate(rng, process, n))
    return [error_and_cover(model.fit(method, bandwidth=width), process["d"]) for width in WIDTHS]


def automatic_bandwidth():
    for method, n in (("gph", 2000), ("lw", 2000), ("lw", 300)):
        for ar in (0, 0.5, 0.8):
            found = replicate(by_bandwidth, 400, method, {"d": 0.3, "ar": [ar]}, n)
            yield {"method": f"`{method}`", "n": n, "ar": ar, **_cells(found, map(str, WIDTHS))}


if __name__ == "__main__":
    publish(spurious_size, resistant_estimates, automatic_bandwidth)
