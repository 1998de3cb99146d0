"""Pino's (1990) chapter 4 with least squares beside it, his five algorithms, and the contours."""

import time

import numpy as np
from harness import MEASURED, SHARE, publish, replicate, rmse, simulate
from matplotlib import pyplot as plt
from scipy import signal

from lmrobust import ARFIMA, L1ARMA

DESIGNS = {
    "ARMA(1, 1)": {"ar": [0.4], "ma": [0.5]},
    "AR(2)": {"ar": [0.4, -0.5]},
    "MA(2)": {"ma": [-0.4, 0.5]},
}
ALGORITHMS = ["anderson-osborne", "osborne-watson", "el-attar", "tishler-zang", "schlossmacher"]
PUBLISHED = {("ARMA(1, 1)", "Laplace"): "0.051, 0.065", ("ARMA(1, 1)", "Cauchy"): "0.040, 0.060"}


def model(y, process, trend="c"):
    return L1ARMA(y, order=(len(process.get("ar", [])), len(process.get("ma", []))), trend=trend)


def fitted(rng, process, innovations, n):
    y, truth = simulate(rng, process, n + 12, innovations), np.concatenate(list(process.values()))
    results, squares = model(y[:n], process).fit("l1"), model(y[:n], process).fit("mle")
    limits = np.vstack((results.conf_int()[:3], results.get_forecast(12).conf_int()[[0, 11]]))
    values = np.concatenate(([0], truth, y[[n, -1]]))
    covered = (limits[:, 0] <= values) & (values <= limits[:, 1])
    return *(results.params[1:3] - truth), *(squares.params[1:3] - truth), *covered


def l1_accuracy():
    for name, process in DESIGNS.items():
        for innovations in ("normal", "Laplace", "t(3)", "Cauchy"):
            found = replicate(fitted, 200, process, innovations, 400)
            errors, covered = rmse(found[:, :4]), 100 * found[:, 4:].mean(0)
            yield {
                "model": name,
                "innovations": innovations,
                "RMSE, `l1`": "{:.3f}, {:.3f}".format(*errors[:2]),
                "RMSE, `mle`": "{:.3f}, {:.3f}".format(*errors[2:]),
                "RMSE, Pino": PUBLISHED.get((name, innovations), ""),
                "coverage: const and both terms": "{:.0f}, {:.0f}, {:.0f}".format(*covered[:3]),
                "h=1, h=12": "{:.0f}, {:.0f}".format(*covered[3:]),
            }


def l1_consistency():
    for n in (25, 50, 100, 200):
        row = {"n": n}
        for innovations in ("normal", "Laplace", "Cauchy"):
            errors = rmse(replicate(fitted, 60, DESIGNS["ARMA(1, 1)"], innovations, n)[:, :2])
            row[innovations] = "{:.3f}, {:.3f}".format(*errors)
        yield row


def surface(y, name, points):
    """The criterion with no constant, by plain filters, on a grid over the admissible region."""
    first = np.linspace(-1, 1, points)[1:-1] * (1 if name == "ARMA(1, 1)" else 2)
    second = np.linspace(-1, 1, points)[1:-1]
    values = np.full((second.size, first.size), np.nan)
    for i, b in enumerate(second):
        if name == "ARMA(1, 1)":
            values[i] = np.abs(signal.lfilter([1], [1, b], y[1:] - first[:, None] * y[:-1])).sum(1)
        for j, a in enumerate(first):
            if name == "MA(2)" and abs(a) < 1 + b:
                values[i, j] = np.abs(signal.lfilter([1], [1, a, b], y)).sum()
            elif name == "AR(2)" and abs(a) < 1 - b:
                values[i, j] = np.abs(y[2:] - a * y[1:-1] - b * y[:-2]).sum()
    return first, second, values


def raced(rng, name):
    y = simulate(rng, DESIGNS[name], 400, rng.choice(["normal", "Laplace", "Cauchy"]))
    rows, grid, own = [], np.nanmin(surface(y, name, 161)[2]), model(y, DESIGNS[name], "n")
    own.fit("l1")
    for algorithm in ALGORITHMS:
        start = time.perf_counter()
        results = own.fit(
            "l1", algorithm=algorithm, start_params=dict.fromkeys(own.param_names[:2], 0)
        )
        taken, work = time.perf_counter() - start, results.mle_retvals
        value = np.abs(results.resid).sum()
        rows.append((taken, value, grid, work["iterations"], work["fcalls"], work["converged"]))
    return rows


def l1_algorithms():
    found = np.concatenate([replicate(raced, 50, name) for name in DESIGNS])
    seconds, values, grid, iterations, calls, converged = found.transpose(2, 1, 0)
    for i, algorithm in enumerate(ALGORITHMS):
        yield {
            "algorithm": f"`{algorithm}`",
            "iterations": f"{iterations[i].mean():.0f}",
            "evaluations": f"{calls[i].mean():.0f}",
            "time, against the first": f"{seconds[i].sum() / seconds[0].sum():.2f}",
            "converged": f"{converged[i].mean():.1%}",
            "within 1e-4 of the best": f"{(values[i] < values.min(0) + 400e-4).mean():.1%}",
            "no worse than the grid": f"{(values[i] <= grid[0] * (1 + 1e-9)).mean():.1%}",
        }


def memory(rng, innovations):
    model = ARFIMA(simulate(rng, {"d": 0.3}, 500, innovations))
    return [model.fit(method).params[1] - 0.3 for method in ("l1", "mle")]


def l1_memory():
    for innovations in ("normal", "Laplace", "t(2)"):
        l1, mle = rmse(replicate(memory, 300, innovations))
        yield {
            "innovations": innovations,
            "`l1`": f"{l1:.4f}",
            "`mle`": f"{mle:.4f}",
            "ratio": f"{l1 / mle:.2f}",
        }


def contours():
    fig, rows = plt.subplots(2, 3, figsize=(10, 6), layout="constrained")
    for row, innovations in zip(rows, ("Laplace", "Cauchy")):
        for ax, (name, process) in zip(row, DESIGNS.items()):
            y = simulate(np.random.default_rng(0), process, 400, innovations)
            first, second, values = surface(y, name, 121)
            levels = np.nanquantile(values, [0.003, 0.015, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9])
            ax.contour(first, second, values, levels, colors="0.4", linewidths=0.7)
            results = model(y, process, "n").fit("l1")
            ax.plot(*np.concatenate(list(process.values())), "C3+", markersize=12, label="Truth")
            ax.plot(*results.params[:2], "C0.", label="Estimate")
            ax.set(
                title=f"{name}, {innovations} innovations",
                xlabel=results.param_names[0],
                ylabel=results.param_names[1],
            )
    fig.legend(*rows[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    fig.savefig(MEASURED / "l1_contours.png", dpi=80)


if __name__ == "__main__":
    publish(l1_accuracy, l1_consistency, l1_algorithms, l1_memory)
    if SHARE == 1:
        contours()
