"""`SARFIMA(y, s=s)` by each method, on seasonal series of the M3 and Tourism competitions."""

import warnings

import numpy as np
from competitions import cases
from harness import SHARE, publish
from joblib import Parallel, delayed

from lmrobust import SARFIMA

METHODS = ("mle", "robust", "whittle", "gph", "gph_t", "sp", "sp_t", "m-bisquare_t", "qn-parzen")


def forecast_errors(case):
    warnings.simplefilter("ignore")
    model = SARFIMA(case.train, s=case.season)

    def error(method):
        try:
            return np.abs(model.fit(method).forecast(case.test.size) - case.test).mean()
        except ValueError:  # Qn refuses a heavily tied series
            return np.nan

    return [error(method) for method in METHODS]


def seasonal_forecasts():
    seasonal = [case for case in cases("report" if SHARE == 1 else "design") if case.season > 1]
    errors = np.array(Parallel(-1)(map(delayed(forecast_errors), seasonal[: int(120 * SHARE)])))
    for method, ratios in zip(METHODS[1:], (errors[:, 1:] / errors[:, :1]).T):
        yield {
            "method": f"`{method}`",
            "error over `mle`'s": f"{np.exp(np.nanmean(np.log(ratios))):.2f}",
            "over twice": f"{np.mean(ratios > 2):.0%}",
            "refused": int(np.isnan(ratios).sum()),
        }


if __name__ == "__main__":
    publish(seasonal_forecasts)
