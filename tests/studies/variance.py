"""Forecasts of a daily variance, against the HAR regression."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from arch.data import nasdaq, sp500
from harness import publish
from joblib import Parallel, delayed
from reference import DATA

from lmrobust import ARFIMA, backtest

HORIZONS, FIRST = (1, 5, 22), 1000


def _series():
    spy = pd.read_csv(DATA / "spy_variance.csv", index_col=0, parse_dates=True)["variance"]
    found = {"SPY, realised": spy}
    for name, source, first, last in (
        ("NASDAQ", nasdaq, "2013", "2018"),
        ("NASDAQ", nasdaq, "2005", "2010"),
        ("S&P 500", sp500, "1999", "2004"),
    ):
        prices = source.load()[first:last]
        ranges = np.log(prices["High"] / prices["Low"]) ** 2 / np.log(16)
        found[f"{name}'s range, {first} to {last}"] = ranges
    return found


def _har(logs):
    """The forecasts of the log, with the `factor` that makes their exponentials means."""
    means = sm.add_constant(pd.DataFrame({k: logs.rolling(k).mean() for k in (1, 5, 22)}))
    for h in HORIZONS:
        fit = sm.OLS(logs[:FIRST].shift(-h), means[:FIRST], missing="drop").fit()
        rows = {"origin": logs.index, "horizon": h, "forecast": fit.predict(means)}
        yield pd.DataFrame(rows).assign(factor=np.exp(fit.resid).mean())


def _row(name, variance, loss):
    har, plan = pd.concat(_har(np.log(variance))), {"start": variance.index[FIRST], "horizon": 22}
    y, power = (variance, 0) if loss == "qlike" else (np.log(variance), None)
    model = ARFIMA(y, box_cox=power, noise=True)
    if loss == "qlike":
        har["forecast"] = np.exp(har["forecast"]) * har["factor"]
    found = backtest(model, refit=False, bias_adjust=True, **plan).compare(har, loss)
    cells = {f"{h} ahead": f"{x.ratio:.3f} ({x.pvalue:.2f})" for h, x in found.iterrows()}
    return {"series": name, "loss": "QLIKE" if loss == "qlike" else "squared, in the log"} | cells


def against_har():
    cases = [(*each, loss) for each in _series().items() for loss in ("squared", "qlike")]
    yield from Parallel(2)(delayed(_row)(*case) for case in cases)


if __name__ == "__main__":
    publish(against_har)
