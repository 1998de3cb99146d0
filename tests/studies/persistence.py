"""`hurst`, the tests of trend and change, and the maps, beside nolds, Mann-Kendall and Pettitt."""

import importlib.util
from pathlib import Path

import numpy as np
import pandas as pd
from harness import publish, replicate, rmse, simulate
from scipy import ndimage, signal, stats

from lmrobust import (
    LongMemoryProcess,
    contaminate,
    hurst,
    level_break,
    memory_break,
    trend_map,
    trend_test,
)
from lmrobust.process.gaussian_noise import GaussianNoise
from lmrobust.process.simulation import gaussian_paths

METHODS = "likelihood", "dfa", "rs", "climacogram"


def _nolds():
    """Its measures alone: the package loads data on import, by a call that Python 3.11 refuses."""
    path = Path(importlib.util.find_spec("nolds").origin).with_name("measures.py")
    spec = importlib.util.spec_from_file_location("nolds_measures", path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


def _noise(rng, n, h):
    return gaussian_paths(GaussianNoise(hurst=h), n, 1, rng)[0]


def _hurst_errors(rng, dirty):
    y, nolds = _noise(rng, 1000, 0.8), _nolds()
    y = contaminate(y, rate=0.03, size=10, rng=rng) if dirty else y
    theirs = nolds.dfa(y, fit_exp="poly"), nolds.hurst_rs(y, fit="poly")
    return np.array([*(hurst(y, method).estimate for method in METHODS), *theirs]) - 0.8


def hurst_errors():
    clean, dirty = (replicate(_hurst_errors, 300, each) for each in (False, True))
    for j, name in enumerate([*(f"`{m}`" for m in METHODS), "nolds' DFA", "nolds' R/S"]):
        yield {
            "method": name,
            "bias": f"{clean[:, j].mean():+.3f}",
            "RMSE": f"{rmse(clean[:, j]):.3f}",
            "RMSE with 3% at ±10": f"{rmse(dirty[:, j]):.3f}",
        }


OTHER_SERIES = {
    "ARFIMA": (0.8, lambda rng, n: simulate(rng, {"d": 0.3}, n)),
    "ar 0.5": (0.5, lambda rng, n: simulate(rng, {"ar": [0.5]}, n)),
    "ar 0.9": (0.5, lambda rng, n: simulate(rng, {"ar": [0.9]}, n)),
    "ARFIMA and as much noise": (
        0.8,
        lambda rng, n: simulate(rng, {"d": 0.3}, n) + rng.normal(size=n),
    ),
    "noise with a step of 3σ": (0.5, lambda rng, n: rng.normal(3 * (np.arange(n) >= n / 2))),
}


def _hurst_covers(rng, n, name, h):
    y = OTHER_SERIES[name][1](rng, n) if name in OTHER_SERIES else _noise(rng, n, h)
    return [np.prod(hurst(y, method).conf_int() - h) < 0 for method in METHODS]


def hurst_coverage():
    cases = [(n, "fractional Gaussian noise", h) for n in (200, 1000) for h in (0.3, 0.6, 0.9)]
    for n, name, h in cases + [(1000, name, h) for name, (h, _) in OTHER_SERIES.items()]:
        shares = replicate(_hurst_covers, 200, n, name, h).mean(0)
        row = {"series": name, "n": n, "H": h}
        yield row | {f"`{m}`": f"{x:.0%}" for m, x in zip(METHODS, shares)}


def _trend_rejects(rng, process, rise, innovations, dirty):
    import pymannkendall

    y = simulate(rng, process, 140, innovations) + rise * np.arange(140) / 139
    y = contaminate(y, rate=0.03, size=10, rng=rng) if dirty else y
    tests = pymannkendall.original_test, pymannkendall.hamed_rao_modification_test
    return np.array([trend_test(y).pvalue, *(test(y).p for test in tests)]) < 0.05


def trend_rejections():
    cases = [(f"d = {d}", {"d": d}, 0, "normal", False) for d in (0, 0.3, 0.64, 1)]
    cases += [
        ("ar 0.6", {"ar": [0.6]}, 0, "normal", False),
        ("d = 0.3, ar 0.6", {"d": 0.3, "ar": [0.6]}, 0, "normal", False),
        ("d = 0.3, lognormal", {"d": 0.3}, 0, "lognormal", False),
        ("d = 0.3, 3% at ±10", {"d": 0.3}, 0, "normal", True),
        *((f"d = {d}, a rise of 1.5σ", {"d": d}, 1.5, "normal", False) for d in (0, 0.3)),
    ]
    for name, *case in cases:
        shares = replicate(_trend_rejects, 1000, *case).mean(0)
        names = "`trend_test`", "Mann-Kendall", "Hamed and Rao"
        yield {"series": name} | {key: f"{x:.1%}" for key, x in zip(names, shares)}


def _trend_covered(rng, n, d, size):
    y = simulate(rng, {"d": d}, n) + rng.normal(0, size, n) + 0.002 * np.arange(n)
    return np.prod(trend_test(y).conf_int() - 0.002) < 0


def trend_under_noise():
    for case in ((2000, 0.5, 1), (2000, 0.9, 3), (140, 0.5, 1), (140, 1, 3)):
        covered = replicate(_trend_covered, 1000, *case).mean()
        yield dict(zip(("n", "d", "noise"), case)) | {"slope covered": f"{covered:.1%}"}


def pettitt(y):
    """The p-value of Pettitt's (1979) test."""
    largest = np.abs(np.cumsum(2 * stats.rankdata(y) - y.size - 1)).max()
    return 2 * np.exp(-6 * largest**2 / (y.size**3 + y.size**2))


def _level_rejects(rng, n, process, noise, dirty, size):
    y = simulate(rng, process, n) + rng.normal(0, noise, n) + size * (np.arange(n) >= n // 2)
    y = contaminate(y, rate=0.03, size=10, rng=rng) if dirty else y
    first, last = (found := level_break(y)).break_range()
    return found.pvalue < 0.05, pettitt(y) < 0.05, first <= n // 2 <= last


def level_break_rejections():
    cases = {f"d = {d}": ({"d": d}, 0, False, 0) for d in (0, 0.3, 0.8)}
    cases |= {
        "ar 0.5": ({"ar": [0.5]}, 0, False, 0),
        "d = 0.5 and as much noise": ({"d": 0.5}, 1, False, 0),
        "d = 0.3, 3% at ±10": ({"d": 0.3}, 0, True, 0),
        "d = 0.3, a shift of 2σ": ({"d": 0.3}, 0, False, 2),
    }
    for name, case in cases.items():
        row = {"series": name}
        for n in (100, 400):
            ours, theirs, dated = replicate(_level_rejects, 500, n, *case).mean(0)
            row[f"n = {n}"] = f"{ours:.1%} ({theirs:.0%})" + f", dated {dated:.0%}" * bool(case[-1])
        yield row


def _false_discoveries(rng, d):
    def correlated(size):
        white = rng.standard_normal((size[0], 20, 30))
        return ndimage.gaussian_filter(white, (0, 2, 2), mode="wrap").reshape(size)

    innovations = correlated((1070, 600))
    weights = LongMemoryProcess(d=d).impulse_response(1070)
    field = signal.fftconvolve(innovations, weights[:, None], axes=0)[1000:1070]
    found = trend_map(pd.DataFrame(field))
    return (found["pvalue"] < 0.05).mean(), found["significant"].any()


def map_false_discoveries():
    for d in (0, 0.3, 0.5, 0.8):
        cells, fields = replicate(_false_discoveries, 100, d).mean(0)
        yield {
            "d": d,
            "cells with p < 0.05": f"{cells:.1%}",
            "fields with any significant": f"{fields:.0%}",
        }


def real_fields():
    """Winters of Pacific temperature and of Atlantic pressure, from the package eofs."""
    import xarray as xr
    from eofs.examples import example_data_path

    yield xr.load_dataset(example_data_path("sst_ndjfm_anom.nc"))["sst"]
    yield xr.load_dataset(example_data_path("hgt_djf.nc"))["z"]


def maps_of_real_fields():
    import pymannkendall

    for field in real_fields():
        cells = field.stack(cell=field.dims[1:]).dropna("cell", how="all")
        found = trend_map(cells)
        theirs = np.mean([pymannkendall.original_test(y).p < 0.05 for y in cells.values.T])
        some = np.linspace(0, cells.sizes["cell"] - 1, 200).astype(int)
        own = [trend_test(cells[:, j]) for j in some]
        slopes = [
            (each.slope - found["slope"].values[j]) / each.bse.iloc[0] for j, each in zip(some, own)
        ]
        pvalues = [each.pvalue - found["pvalue"].values[j] for j, each in zip(some, own)]
        yield {
            "field": field.name,
            "cells": cells.sizes["cell"],
            "p < 0.05": f"{(found['pvalue'].values < 0.05).mean():.0%}",
            "by Mann-Kendall": f"{theirs:.0%}",
            "significant": f"{found['significant'].values.mean():.0%}",
            "largest difference": f"{np.abs(slopes).max():.0e}, {np.abs(pvalues).max():.0e}",
        }


def _change_rejects(rng, process, change):
    y = simulate(rng, process, 140) + change * np.maximum(np.arange(140) - 80, 0)
    return [trend_test(y, break_at=at).change_pvalue < 0.05 for at in (80, "auto")]


def trend_break_rejections():
    for d, change in ((0, 0), (0.3, 0), (0.64, 0), (1, 0), (0.3, 0.08)):
        known, sought = replicate(_change_rejects, 400, {"d": d}, change).mean(0)
        row = {"d": d, "change of slope, in σ": change}
        yield row | {"time known": f"{known:.1%}", "time searched for": f"{sought:.1%}"}


def _later(values, before, after):
    return np.where(np.arange(values.size) < 200, before, after)


BREAKS = {
    "d = 0": lambda rng: simulate(rng, {}, 500),
    "d = 0.4": lambda rng: simulate(rng, {"d": 0.4}, 500),
    "d = 0.2, ar 0.6": lambda rng: simulate(rng, {"d": 0.2, "ar": [0.6]}, 500),
    "d = 0.2, GARCH": lambda rng: simulate(rng, {"d": 0.2}, 500, "GARCH, normal"),
    "d = 0.2, σ triples": lambda rng: _later(y := simulate(rng, {"d": 0.2}, 500), y, 3 * y),
    "d = 0.2, a shift of 1σ": lambda rng: _later(y := simulate(rng, {"d": 0.2}, 500), y, y + 1),
    "d = 0.2, a shift of 4σ": lambda rng: _later(y := simulate(rng, {"d": 0.2}, 500), y, y + 4),
    "d = 0.2, ar from 0 to 0.5": lambda rng: np.append(
        simulate(rng, {"d": 0.2}, 250), simulate(rng, {"d": 0.2, "ar": [0.5]}, 250)
    ),
    "d from 0 to 0.4 at the middle": lambda rng: np.append(
        simulate(rng, {}, 250), simulate(rng, {"d": 0.4}, 250)
    ),
}


def _memory_rejects(rng, name):
    y = BREAKS[name](rng)
    return [memory_break(y, at).pvalue < 0.05 for at in (None, 250)]


def memory_break_rejections():
    for name in BREAKS:
        sought, known = replicate(_memory_rejects, 300, name).mean(0)
        yield {
            "series": name,
            "time searched for": f"{sought:.1%}",
            "at the middle": f"{known:.1%}",
        }


if __name__ == "__main__":
    publish(
        hurst_errors,
        hurst_coverage,
        trend_rejections,
        trend_under_noise,
        trend_break_rejections,
        level_break_rejections,
        memory_break_rejections,
        map_false_discoveries,
        maps_of_real_fields,
    )
