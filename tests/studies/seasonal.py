"""Zamprogno's (2004) tables beside ours, the size of the unit-root tests, and UK gas."""

import warnings

import numpy as np
from harness import DAMAGE, publish, replicate, simulate
from reference import uk_gas
from statsmodels.tsa.arima.model import ARIMA

from lmrobust import SARFIMA, dhf, fracint, fractional_unit_root, hegy

ESTIMATES = [
    (0.3, 4, 120, "gph_t", "0.312 / 0.0164"),
    (0.3, 4, 120, "sp_t", "0.322 / 0.0101"),
    (0.3, 4, 480, "gph_t", "0.303 / 0.0028"),
    (0.3, 4, 480, "sp_t", "0.309 / 0.0018"),
    (0.3, 4, 480, "gph_1", "0.303 / 0.0110"),
    (0.3, 4, 480, "sp_1", "0.319 / 0.0065"),
    (0.7, 4, 480, "gph_t", "0.725 / 0.0034"),
    (0.7, 4, 480, "whittle", "0.691 / 0.0020"),
    (1.0, 4, 480, "gph_t", "0.994 / 0.0025"),
    (1.0, 4, 480, "whittle", "0.967 / 0.0024"),
    (0.3, 12, 240, "gph_t", "0.304 / 0.0109"),
    (0.3, 12, 240, "whittle", "0.091 / 0.0505"),
    (0.7, 12, 240, "gph_t", "0.734 / 0.0125"),
    (0.7, 12, 240, "whittle", "0.524 / 0.0377"),
    (1.0, 12, 240, "gph_t", "0.990 / 0.0092"),
    (1.0, 12, 240, "whittle", "0.786 / 0.0510"),
]
# For each D, with d = 0.3 and n = 240: his mean / MSE of d and D by GPH_T, and of D by GPH_2.
JOINT = {
    0.1: ("0.306 / 0.0057", "0.100 / 0.0070", "0.095 / 0.0579"),
    0.3: ("0.311 / 0.0056", "0.304 / 0.0071", "0.300 / 0.0623"),
    0.7: ("0.389 / 0.0293", "0.683 / 0.0109", "0.728 / 0.0585"),
    0.9: ("0.434 / 0.0499", "0.761 / 0.0498", "0.874 / 0.0582"),
}
POWER = {
    "dhf": (0.23, 0.32),
    "hegy zero": (0.12, 0.16),
    "hegy pi": (0.13, 0.16),
    "hegy 2pi*1/4": (0.08, 0.12),
    "gph_1": (0.08, 0.09),
    "gph_t": (0.19, 0.36),
    "sp_t": (0.33, 0.54),
    "whittle": (0.36, 0.63),
}


def _cell(found, truth):
    return f"{found.mean():.3f} / {np.mean((found - truth) ** 2):.4f}"


def rigid(rng, D, s, n, method):
    """On an exact simulation, and on his: a filter from zeros, less its first 300 values."""
    his = fracint(rng.standard_normal(n + 300), 0, D=D, s=s)[300:]
    models = (SARFIMA(y, s=s) for y in (simulate(rng, {"D": D, "s": s}, n), his))
    return [model.fit_constrained({"d": 0}, method=method).process.D for model in models]


def seasonal_estimates():
    for D, s, n, method, published in ESTIMATES:
        exact, his = (_cell(each, D) for each in replicate(rigid, 300, D, s, n, method).T)
        row = {"D": D, "s": s, "n": n, "method": f"`{method}`"}
        yield row | {"exact series": exact, "his series": his, "published": published}


def jointly(rng, D):
    model = SARFIMA(simulate(rng, {"d": 0.3, "D": D, "s": 4}, 240), s=4)
    return [model.fit(method).params[1:3] for method in ("gph_t", "robust", "gph_0", "gph_2")]


def joint_seasonal_estimates():
    for D, published in JOINT.items():
        whole, default, first, last = replicate(jointly, 200, D).transpose(1, 2, 0)
        yield {
            "D": D,
            "d, `gph_t`": f"{_cell(whole[0], 0.3)} ({published[0]})",
            "D, `gph_t`": f"{_cell(whole[1], D)} ({published[1]})",
            "d, default": _cell(default[0], 0.3),
            "D, default": _cell(default[1], D),
            "d + D, `gph_0`": _cell(first.sum(0), 0.3 + D),
            "D, `gph_2`": f"{_cell(last[1], D)} ({published[2]})",
        }


def pvalues(y, s, test):
    if test == "hegy":
        return hegy(y, s, "cts", 0).pvalue[["zero", f"2pi*1/{s}", "seasonal", "all"]].to_numpy()
    if test.startswith("hegy"):
        return hegy(y, s, "n", 0).pvalue[test.split()[1]]
    if test.startswith("dhf"):
        return dhf(
            y, s, *{"dhf": ("n", 0), "dhf, c": ("c", 0), "dhf, cs, AIC": ("cs", "aic")}[test]
        ).pvalue
    return fractional_unit_root(y, s, test).pvalue


def rejects(rng, s, n, D, test, damage="none"):
    return pvalues(DAMAGE[damage](simulate(rng, {"D": D, "s": s}, n), rng), s, test) < 0.05


def unit_root_size():
    plain = ["dhf", "dhf, c", "dhf, cs, AIC", "hegy", "gph_t", "sp_t", "whittle"]
    cases = [(test, "none", 1500) for test in plain] + [("gph_t", "5% ±10", 100)]
    for test, damage, count in cases + [
        (t, "5% ±10", 200) for t in ("m-bisquare_t", "qn-parzen_t")
    ]:
        row = {"test": test, "outliers": damage, "series": count}
        for s in (4, 7, 12):
            rates = np.atleast_1d(replicate(rejects, count, s, 240, 1, test, damage).mean(0))
            row[f"s={s}"] = ", ".join(f"{100 * rate:.1f}" for rate in rates)
        yield row


def rejects_its_null(rng, s, method, null):
    y = simulate(rng, {"D": null, "s": s}, 240)
    return fractional_unit_root(y, s, method, null).pvalue < 0.05


def unit_root_nulls():
    for method in ("gph_t", "sp_t", "whittle", "m-bisquare_t", "m-l1_t", "qn-parzen_t"):
        row = {"test": method}
        for s, null in ((4, 0), (4, 0.4), (7, 0.5), (12, 0.8), (4, 1.25)):
            rate = replicate(rejects_its_null, 2000, s, method, null).mean()
            row[f"null {null}, s={s}"] = f"{100 * rate:.1f}"
        yield row


def unit_root_power():
    for test, published in POWER.items():
        row = {"test": test}
        for n, paper in zip((240, 480), published):
            row[f"n={n}"] = f"{replicate(rejects, 1000, 4, n, 0.9, test).mean():.2f}"
            row[f"published, n={n}"] = f"{paper:.2f}"
        yield row


def unit_root_critical_values():
    y = uk_gas()
    plain, constant = (hegy(y, trend=trend, lags=0).critical_values["5%"] for trend in "nc")
    rows = [
        ("DHF", dhf(y, trend="n", lags=0).critical_values["5%"], -1.87),
        ("DHF, constant", dhf(y, lags=0).critical_values["5%"], -2.00),
        ("HEGY zero", plain["zero"], -1.91),
        ("HEGY zero, constant", constant["zero"], -2.83),
        ("HEGY pi", plain["pi"], -1.92),
        ("HEGY pair", plain["2pi*1/4"], 3.09),
        ("fractional, gph_t", fractional_unit_root(y, method="gph_t").critical_values["5%"], -1.63),
    ]
    dhf_row, fractional = (
        dhf(y, trend="n", lags=0).percentiles,
        fractional_unit_root(y, method="gph_t").percentiles,
    )
    for level, *published in (("2.5%", -2.17, -1.97), ("95%", 1.47, 1.42), ("99%", 2.19, 2.03)):
        rows += [
            (f"DHF, {level}", dhf_row[level], published[0]),
            (f"fractional, gph_t, {level}", fractional[level], published[1]),
        ]
    return [{"test": name, "ours": f"{a:.2f}", "published": f"{b:.2f}"} for name, a, b in rows]


def two_steps(past):
    """Zamprogno's own way."""
    memory = SARFIMA(past).fit("gph_t").params[["d", "D"]]
    return SARFIMA(past, order=(3, 3)).fit_constrained(memory, method="mle")


def uk_gas_forecasts():
    y = uk_gas()
    models = {
        "SARFIMA(3, d, 3), memory by `gph_t`, then `mle`": two_steps,
        "SARFIMA(0, d, 1), `gph_t`": lambda past: SARFIMA(past, order=(0, 1)).fit("gph_t"),
        "SARFIMA(0, d, 0), default": lambda past: SARFIMA(past).fit(),
        "SARFIMA(0, d, 1), default": lambda past: SARFIMA(past, order=(0, 1)).fit(),
        "SARIMA(2, 1, 2)(1, 0, 0)": lambda past: ARIMA(
            past, order=(2, 1, 2), seasonal_order=(1, 0, 0, 4)
        ).fit(),
        "SARIMA(0, 1, 1)(0, 1, 1)": lambda past: ARIMA(
            past, order=(0, 1, 1), seasonal_order=(0, 1, 1, 4)
        ).fit(),
    }
    for name, fit in models.items():
        with warnings.catch_warnings(action="ignore"):
            # statsmodels' search needs values of about unit size.
            errors = [
                ((fit(100 * y[:t]).forecast(12) / 100 - y[t : t + 12]) ** 2).mean()
                for t in range(64, 97, 8)
            ]
        yield {
            "model": name,
            "1984 to 1986": f"{1e6 * errors[-1]:.2f}",
            "5 origins": f"{1e6 * np.mean(errors):.2f}",
        }
    yield {"model": "published SARFIMA", "1984 to 1986": "6.08"}
    yield {"model": "published SARIMA", "1984 to 1986": "6.94"}


if __name__ == "__main__":
    publish(
        seasonal_estimates,
        joint_seasonal_estimates,
        unit_root_size,
        unit_root_nulls,
        unit_root_power,
        unit_root_critical_values,
        uk_gas_forecasts,
    )
