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
from pandas.tseries.holiday import USFederalHolidayCalendar
from reference import garch

import lmrobust
from lmrobust import (
    ARFIMA,
    L1ARMA,
    SARFIMA,
    AutoARFIMA,
    KFactorGARMA,
    LongMemoryProcess,
    contaminate,
)

N, STEPS = 96, 6
SHAPES = ("AO", "IO", "LS", "TC", "SLS")
CLEAN = 20 + LongMemoryProcess(d=0.3).generate_sample(N, rng=0)
MONTHS = pd.period_range("1990-01", periods=N, freq="M")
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
    from lmrobust.sktime import FractionalDifferencer, LongMemoryForecaster

    results = ARFIMA(CLEAN).fit()
    objects = [ARFIMA(CLEAN), SARFIMA(CLEAN, s=4), KFactorGARMA(CLEAN), L1ARMA(CLEAN), results]
    objects += [LongMemoryProcess(), results.outliers(), results.get_forecast(), results.summary()]
    objects += [
        lmrobust.dhf(CLEAN, 4),
        results.lr_test({"d": 0}),
        lmrobust.select_order(ARFIMA, CLEAN, max_order=(0, 0)),
        lmrobust.backtest(ARFIMA(CLEAN), horizon=1, start=N - 1),
        lmrobust.fit_many(ARFIMA, {"y": CLEAN}),
        lmrobust.backtest_many(ARFIMA, {"y": CLEAN}, horizon=1, windows=1),
        lmrobust.hurst(CLEAN),
        lmrobust.trend_test(CLEAN),
        lmrobust.memory_break(CLEAN, N // 2),
        lmrobust.rolling(ARFIMA(CLEAN), N),
        LongMemoryForecaster(),
        FractionalDifferencer(),
        AutoARFIMA(CLEAN),
        AutoARFIMA(CLEAN).fit(),
    ]
    pair = np.cumsum(CLEAN - 20)[:, None] + np.random.default_rng(1).normal(size=(N, 2))
    model, memory = (
        lmrobust.FCVAR(pair, 0),
        lmrobust.joint_memory(np.random.default_rng(2).normal(size=(N, 2)), "lw"),
    )
    objects += [model, joint := model.fit(), joint.outliers(), joint.get_forecast()]
    objects += [memory, memory.test_equal(), lmrobust.select_coint_rank(pair, 0)]
    objects += [joint.lr_test({"d": 1}), lmrobust.select_lags(pair, 0, method="mle")]
    return {type(instance).__name__: instance for instance in objects}


def calls():
    """What users call by name. Classes that only the library makes are left out."""
    from lmrobust.sktime import FractionalDifferencer, LongMemoryForecaster

    made = (ARFIMA, SARFIMA, KFactorGARMA, L1ARMA, AutoARFIMA, LongMemoryProcess)
    made += (LongMemoryForecaster, FractionalDifferencer)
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
    half_hours = pd.date_range("2021-03-01", periods=48 * N, freq="30min")
    half_hours = half_hours[half_hours.dayofweek < 5]
    calendars = {
        "hours": pd.date_range("2021-03-25", periods=N, freq="h", tz="Europe/Berlin"),
        "mid-months": pd.date_range("2000-01-01", periods=N, freq="MS") + pd.Timedelta(days=14),
        "holidays": pd.bdate_range("2020-01-01", periods=N + 1).delete(7),
        "quarters": pd.period_range("1700Q1", periods=N, freq="Q"),
        "years": pd.Index(range(1900, 1900 + N), name="year"),
        "labels": pd.Index([f"r{i}" for i in range(N)]),
        "office-hours": half_hours[half_hours.indexer_between_time("9:00", "11:30")][:N],
    }
    working = pd.offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar())
    open_days = pd.Index(list(pd.date_range("2018-09-04", "2021-11-22", freq=working)))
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
        "closed-days": ARFIMA(pd.Series(np.resize(CLEAN, len(open_days)), open_days)).fit("mle"),
        "lag-lists": ARFIMA(CLEAN, order=([2], [1]), trend=[1, 0, 1]).fit("mle"),
        "harmonics": ARFIMA(CLEAN, harmonics={7.5: 2}).fit(),
        "late-outlier": ARFIMA(contaminate(CLEAN, "LS", at=N - 2, size=9)).fit(),
        "temporary-change": ARFIMA(contaminate(CLEAN, "TC", at=90, size=30)).fit(types=SHAPES[:4]),
        "seasonal-shift": SARFIMA(contaminate(CLEAN, "SLS", at=30, size=7, s=4), s=4).fit(
            types=SHAPES
        ),
        "noise-floor": ARFIMA(CLEAN).fit("lw-shifts"),
        **fits_of_innovations(),
        "text-dates": ARFIMA(pd.Series(CLEAN, MONTHS.strftime("15/%m/%Y"))).fit("mle"),
        "decimal-years": ARFIMA(pd.Series(CLEAN, (1990 + np.arange(N) / 12).round(3))).fit("mle"),
        "fixed-zone": ARFIMA(pd.Series(CLEAN, calendars["hours"].tz_convert("+05:30"))).fit("mle"),
        "kept": ARFIMA(dirty).fit(keep=[45]),
        "late-appended": ARFIMA(CLEAN[:90]).fit().append(CLEAN[90:] + [0, 0, 9, 0, 0, 0]),
        **automatic_fits(),
        **joint_fits(),
        **panels(),
    }


def fits_of_innovations():
    """Each feature that the default fit can learn, and models that the user states."""
    rng, n = np.random.default_rng(3), 360
    volatile = lmrobust.fracint(garch(rng.standard_t(5, n)), 0.2)
    months = pd.period_range("1990-01", periods=n, freq="M")
    seasonal = pd.Series(rng.normal(0, np.exp(np.cos(np.arange(n) * np.pi / 6))), months)
    rain = rng.gamma(0.7, 5, n) * (rng.random(n) < 0.4)
    return {
        "learned-garch": ARFIMA(contaminate(volatile, at=100, size=300)).fit(),
        "learned-season": ARFIMA(seasonal).fit(),
        "learned-skew": ARFIMA(rng.lognormal(size=n)).fit(),
        "learned-ties": ARFIMA(rain).fit(),
        "learned-two-step": ARFIMA(volatile).fit("m-huber"),
        "learned-appended": ARFIMA(volatile[:300]).fit().append(volatile[300:]),
        "stated-garch": ARFIMA(volatile, volatility="garch", distribution="t").fit(),
        "stated-egarch": ARFIMA(volatile, volatility="egarch").fit("whittle"),
        "stated-tail": ARFIMA(volatile, distribution="skewt").fit("mle"),
    }


def automatic_fits():
    sales = pd.Series(CLEAN + 5 * np.cos(np.arange(N) * np.pi / 6), MONTHS)
    days = pd.date_range("2020-01-01", periods=4 * N)
    paydays = pd.Series(np.resize(CLEAN, days.size) + 12 * (days.day == 1), days)
    return {
        "auto": AutoARFIMA(contaminate(sales, at=40, size=200)).fit(),
        "auto-naive": AutoARFIMA(np.full(N, 3.0)).fit(),
        "auto-effects": AutoARFIMA(paydays).fit(),
        "auto-launch": AutoARFIMA(sales.where(np.arange(N) > 9, 0)[:-3]).fit().append(sales[-3:]),
    }


def joint_fits():
    noise = np.random.default_rng(1).normal(size=(N, 2))
    pair = pd.DataFrame(np.cumsum(CLEAN - 20)[:, None] + noise, MONTHS, ["a", "b"])
    dirty = pair.copy()
    dirty.iloc[30, 0], dirty.iloc[60, 1] = np.nan, 90
    return {
        "fcvar": lmrobust.FCVAR(dirty, 1).fit(),
        "fcvar-mle": lmrobust.FCVAR(pair, 0).fit("mle"),
    }


def panels():
    """With series that are too short to fit, so that their rows wait."""
    wide = pd.DataFrame({"a": CLEAN, 7: CLEAN[::-1], "late": np.nan}, MONTHS)
    wide.iloc[-3:, 2] = CLEAN[:3]
    rows = wide.assign(late=np.nan).set_axis(list("abc"), axis=1).to_timestamp()
    rows = rows.reset_index(names="month").melt("month", var_name="shop").assign(size=2)
    return {
        "panel-wide": lmrobust.fit_many(ARFIMA, wide, order=(1, 0), harmonics={12: 1}),
        "panel-long": lmrobust.fit_many(AutoARFIMA, rows, by=["shop", "size"], time="month"),
    }


def _outliers(table):
    return [[str(time), kind] for time, kind in table["type"].items()]


def _automatic_contents(results):
    forecast = pd.Series(results.get_forecast(STEPS).summary_frame()["mean"])
    facts = {
        "members": list(results.members.index),
        "future": list(map(str, forecast.index)),
        "outliers": list(map(str, results.outliers().table.index)),
    }
    numbers = {
        "points": forecast,
        "members": results.members,
        "resid": np.asarray(results.resid)[-STEPS:],
    }
    return facts, numbers | {"endog": results.resid + results.fittedvalues}


def _model_contents(results):
    future = FUTURE if "center(x)" in results.param_names else None
    forecast = results.get_forecast(STEPS, future).summary_frame()["mean"]
    model, table = results.model, results.outliers().table
    facts = {
        "class": type(model).__name__,
        "model": repr(model),
        "method": results.method,
        "names": results.param_names,
        "fixed": results.fixed_params,
        "nobs": [results.nobs, results.nobs_effective],
        "future": list(map(str, forecast.index)),
        "outliers": _outliers(table),
    }
    numbers = {
        "endog": model.endog,
        "exog": [] if model.exog is None else model.exog,
        "params": results.params,
        "bse": results.bse,
        "cov": results.cov_params(),
        "box_cox": np.nan if results.box_cox is None else results.box_cox,
        "resid": np.asarray(results.resid)[-STEPS:],
        "points": forecast,
        "outliers": table[["size", "statistic"]],
    }
    return facts, numbers


def _joint_contents(results):
    forecast, table = results.forecast(STEPS), results.outliers().table
    facts = {
        "method": results.method,
        "names": list(results.params.index),
        "future": list(map(str, forecast.index)),
        "outliers": list(map(str, table.index)),
    }
    numbers = {"params": results.params, "cov": results.cov_params(), "points": forecast}
    return facts, numbers | {"endog": results.resid + results.fittedvalues}


def _panel_contents(results):
    """A series that waits is given the rows that it lacks, which shows that its own were kept."""
    (name,) = results.errors
    later = pd.period_range(MONTHS[-1] + 1, periods=N, freq="M")
    grown = results.append({name: pd.Series(CLEAN, later if name == "late" else later.start_time)})
    facts = {
        "keys": list(map(repr, results)),
        "errors": [repr(name), str(results.errors[name])],
        "nobs": [each.nobs for each in grown.values()],
    }
    return facts, {"params": results.params, "points": results.forecast(STEPS)}


def contents(results):
    """What a file keeps: exact facts, and numbers. Intervals and criteria follow today's method."""
    read = {
        lmrobust.AutoResults: _automatic_contents,
        lmrobust.FCVARResults: _joint_contents,
        lmrobust.ManyResults: _panel_contents,
    }.get(type(results), _model_contents)
    facts, numbers = read(results)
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
