"""Coverage with estimated parameters, on real seasonal series and after a change; and rivers."""

import warnings

import numpy as np
import pandas as pd
from competitions import cases
from harness import SHARE, publish, replicate, simulate
from joblib import Parallel, delayed
from reference import DATA
from seasonal_forecasts import METHODS

from lmrobust import ARFIMA, SARFIMA

FLOW = DATA / "susquehanna.csv"


def covered(rng, n, d, trend):
    """At 1 and n/2 steps: by default, and with the parameters taken as known."""
    y = simulate(rng, {"d": d}, n + n // 2) + 0.05 * np.arange(n + n // 2) * (trend == "ct")
    fit, inside = ARFIMA(y[:n], trend=trend).fit(), []
    for uncertain in (None, False):
        low, high = fit.get_forecast(n // 2, parameter_uncertainty=uncertain).conf_int().T
        inside += list(((low <= y[n:]) & (y[n:] <= high))[[0, -1]])
    return inside


def coverage_with_estimates():
    for trend in ("c", "ct"):
        for d in (0.0, 0.3, 0.6, 1.0):
            row = {"trend": f"`{trend}`", "d": d}
            for n in (60, 140):
                first, far, _, known = replicate(covered, 1000, n, d, trend).mean(0)
                row |= {f"n {n}, 1 step": f"{first:.1%}"}
                row |= {f"n {n}, n/2 steps": f"{far:.1%} ({known:.0%})"}
            yield row


def interval_scores(case):
    """For each method, with and without the parameters' error: coverage, and the interval score."""
    warnings.simplefilter("ignore")
    model, y, rows = SARFIMA(case.train, s=case.season), case.test, []
    for method in METHODS:
        try:
            fit = model.fit(method)
        except ValueError:  # Qn refuses a heavily tied series
            rows.append(np.full((2, 2), np.nan))
            continue
        pair = []
        for uncertain in (True, False):
            low, high = fit.get_forecast(y.size, parameter_uncertainty=uncertain).conf_int().T
            misses = np.maximum(low - y, 0) + np.maximum(y - high, 0)
            pair.append((np.mean(misses == 0), np.mean(high - low + 40 * misses)))
        rows.append(pair)
    return rows


def coverage_on_seasonal_series():
    seasonal = [case for case in cases("report" if SHARE == 1 else "design") if case.season > 1]
    rows = np.array(Parallel(-1)(map(delayed(interval_scores), seasonal[: int(120 * SHARE)])))
    for method, found in zip(METHODS, rows.transpose(1, 2, 3, 0)):
        (inside, score), (inside_if_known, score_if_known) = found
        ratio = np.exp(np.nanmean(np.log(score / score_if_known)))
        yield {
            "method": f"`{method}`",
            "covered": f"{np.nanmean(inside):.0%}",
            "with known parameters": f"{np.nanmean(inside_if_known):.0%}",
            "interval score, over that": f"{ratio:.2f}",
        }


def after_a_change(rng, d, back):
    """Whether the next value is covered: by a fit, and by a fit from before that was appended."""
    y = simulate(rng, {"d": d}, 201)
    y[200 - back :] += 10 * rng.choice((-1, 1))
    fits = ARFIMA(y[:200]).fit(), ARFIMA(y[:190]).fit().append(y[190:200])
    limits = (fit.get_forecast(1).conf_int()[0] for fit in fits)
    return [low <= y[200] <= high for low, high in limits]


def after_a_lone_error(rng, d):
    y = simulate(rng, {"d": d}, 200)
    spoiled = y + 10 * rng.choice((-1, 1)) * (np.arange(200) == 197)
    after, usual = (np.ptp(ARFIMA(z).fit().get_forecast(1).conf_int()) for z in (spoiled, y))
    return after / usual


def coverage_after_a_change():
    for d in (0.0, 0.3, 0.7, 1.0):
        row = {"d": d}
        for back in (1, 2, 3, 6):
            fitted, appended = replicate(after_a_change, 200, d, back).mean(0)
            row[f"in the last {back}"] = f"{fitted:.0%} ({appended:.0%})"
        ratios = replicate(after_a_lone_error, 200, d)
        yield row | {"width after a lone error": f"{ratios.mean():.2f}"}


def _by_month(values, statistic):
    return values.groupby(values.index.month).apply(lambda each: statistic(each.to_numpy()))


def river_records():
    daily = pd.read_csv(FLOW, index_col=0, parse_dates=True).squeeze()
    monthly = daily.resample("MS").mean()
    for name, y, period, order in (
        ("monthly", monthly, 12, (1, 0)),
        ("monthly", monthly, 12, (0, 0)),
        ("daily", daily, 365.25, (2, 1)),
        ("daily", daily, 365.25, (1, 1)),
    ):
        fit = ARFIMA(y, order=order, harmonics={period: 3}, box_cox=0).fit()
        records = fit.simulate(y.size, repetitions=max(int(300 * SHARE), 2), rng=0)
        row = {"flow": name, "order": str(order), "d": f"{fit.process.d:.2f}"}
        for label, statistic in (("mean", np.mean), ("deviation of logs", _log_deviation)):
            ratios = _by_month(records, statistic) / _by_month(y, statistic)
            row[label] = f"{ratios.min():.2f} to {ratios.max():.2f}"
        yield row


def _log_deviation(values):
    return np.log(values).std()


if __name__ == "__main__":
    publish(
        coverage_with_estimates,
        coverage_on_seasonal_series,
        coverage_after_a_change,
        river_records,
    )
