"""What a release promises: its public surface, and the numbers in the files that it saved.

``python tests/released.py FOLDER`` records both for the lmrobust that is installed. A release gets
one such folder under ``tests/promises``, which is never rewritten.
"""

import inspect
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import lmrobust
from lmrobust import ARFIMA, L1ARMA, SARFIMA, KFactorGARMA, LongMemoryProcess, contaminate

N, STEPS = 96, 6
CLEAN = 20 + LongMemoryProcess(d=0.3).generate_sample(N, rng=0)
FUTURE = {"x": np.linspace(0, 1, STEPS), "kind": list("abcabc")}


def signature(function):
    """Name, kind and default of each parameter."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(instance):
    """The public attributes that this package gives an object, with the methods' signatures."""
    found = dict.fromkeys(name for name in vars(instance) if not name.startswith("_"))
    for owner in type(instance).__mro__:
        for name in vars(owner) if owner.__module__.startswith("lmrobust") else ():
            if not name.startswith("_"):
                is_method = inspect.isroutine(getattr(type(instance), name))
                is_method &= not hasattr(inspect.getattr_static(instance, name), "attrname")
                found[name] = signature(getattr(instance, name)) if is_method else None
    return dict(sorted(found.items()))


def examples():
    """One object of each class that users make or are handed."""
    from lmrobust.sktime import LongMemoryForecaster

    results = ARFIMA(CLEAN).fit()
    objects = [ARFIMA(CLEAN), SARFIMA(CLEAN, s=4), KFactorGARMA(CLEAN), L1ARMA(CLEAN), results]
    objects += [LongMemoryProcess(), results.outliers(), results.get_forecast(), results.summary()]
    objects += [
        lmrobust.dhf(CLEAN, 4),
        lmrobust.select_order(ARFIMA, CLEAN, max_order=(0, 0)),
        lmrobust.backtest(ARFIMA(CLEAN), horizon=1, start=N - 1),
        lmrobust.fit_many(ARFIMA, {"y": CLEAN}),
        LongMemoryForecaster(),
    ]
    return {type(instance).__name__: instance for instance in objects}


def calls():
    """What users call by name. Classes that only the library makes are left out."""
    from lmrobust.sktime import LongMemoryForecaster

    made = (ARFIMA, SARFIMA, KFactorGARMA, L1ARMA, LongMemoryProcess, LongMemoryForecaster)
    public = [getattr(lmrobust, name) for name in lmrobust.__all__]
    return {item.__name__: item for item in (*filter(inspect.isfunction, public), *made)}


def surface():
    return {
        "names": sorted(lmrobust.__all__),
        "calls": {name: signature(item) for name, item in calls().items()},
        "objects": {name: members(instance) for name, instance in examples().items()},
    }


def fits():
    """A fit of each class, and of each kind of content that a file can hold."""
    process = LongMemoryProcess(d=0.2, ar=[0.6])
    dirty = contaminate(
        20 + process.generate_sample(N, rng=1), "IO", at=20, size=14, process=process
    )
    dirty = contaminate(contaminate(dirty, at=[45, N - 1], size=[-12, 6]), "LS", at=70, size=15)
    gappy = np.where(np.isin(np.arange(N), [0, 1, 30, 31, 32, 60, N - 1]), np.nan, CLEAN)
    frame = pd.DataFrame({"y": CLEAN, "x": np.cos(np.arange(N)), "kind": list("abc") * (N // 3)})
    calendars = {
        "hours": pd.date_range("2021-03-25", periods=N, freq="h", tz="Europe/Berlin"),
        "mid-months": pd.date_range("2000-01-01", periods=N, freq="MS") + pd.Timedelta(days=14),
        "holidays": pd.bdate_range("2020-01-01", periods=N + 1).delete(7),
        "quarters": pd.period_range("1700Q1", periods=N, freq="Q"),
        "years": pd.Index(range(1900, 1900 + N), name="year"),
        "labels": pd.Index([f"r{i}" for i in range(N)]),
    }
    heavy = process.generate_sample(
        N, distrvs=lambda size: np.random.default_rng(2).standard_t(2, size)
    )
    return {
        "arfima": ARFIMA(CLEAN, order=(0, 1), trend="ct").fit("mle"),
        "sarfima": SARFIMA(CLEAN, s=4).fit("m-huber_t", tuning=2),
        "garma": KFactorGARMA(CLEAN).fit("whittle-ao"),
        "garma-periods": KFactorGARMA(CLEAN, periods=[np.inf, 7]).fit(),
        "l1arma": L1ARMA(CLEAN, order=(1, 1, 0)).fit(residuals="backcast"),
        "l1arma-robust": L1ARMA(dirty).fit("robust"),
        "formula": ARFIMA.from_formula("y ~ center(x) + kind", frame).fit(),
        "box-cox": ARFIMA(np.exp(CLEAN / 4), box_cox="auto").fit(),
        "gaps": ARFIMA(gappy).fit(),
        "outliers": ARFIMA(dirty, order=(1, 0)).fit(),
        "heavy-tails": ARFIMA(heavy, order=(1, 0)).fit(),
        "extended": ARFIMA(CLEAN[:80]).fit_constrained({"d": 0.3}).extend(CLEAN[80:]),
        "filtered": ARFIMA(dirty).filter([20, 0.8, 2]),
        **{key: ARFIMA(pd.Series(CLEAN, at, name="y")).fit() for key, at in calendars.items()},
    }


def contents(results):
    """What a user reads from results: exact facts, and numbers."""
    future = FUTURE if "center(x)" in results.param_names else None
    frame, table = results.get_forecast(STEPS, future).summary_frame(), results.outliers().table
    facts = {
        "class": type(results.model).__name__,
        "method": results.method,
        "names": results.param_names,
        "fixed": results.fixed_params,
        "counts": [results.nobs, results.nobs_effective, results.df_model],
        "future": list(map(str, frame.index)),
        "outliers": [[str(time), kind] for time, kind in table["type"].items()],
    }
    numbers = {
        "params": results.params,
        "bse": results.bse,
        "conf_int": results.conf_int(),
        "criteria": [results.llf, results.aic, results.bic],
        "box_cox": np.nan if results.box_cox is None else results.box_cox,
        "resid": results.resid[-STEPS:],
        "forecast": frame,
        "outliers": table[["size", "statistic"]],
    }
    return facts, {key: np.ravel(value).astype(float).tolist() for key, value in numbers.items()}


def record(folder):
    folder.mkdir(exist_ok=True)
    saved = {}
    for name, results in fits().items():
        results.save(folder / f"{name}.zip")
        saved[name] = dict(zip(("facts", "numbers"), contents(results)))
    for name, sections in (("surface", surface()), ("contents", saved)):
        blocks = [
            f'"{key}": {json.dumps(part)}'
            if isinstance(part, list)
            else f'"{key}": {{\n'
            + ",\n".join(f' "{k}": {json.dumps(v)}' for k, v in part.items())
            + "\n}"
            for key, part in sections.items()
        ]
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(blocks) + "\n}\n", "utf-8")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
