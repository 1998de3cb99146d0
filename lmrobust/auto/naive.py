"""The forecast for a series that no model can be fitted to: too short, or with no noise."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from lmrobust._types import FloatArray, IntArray
from lmrobust.data.boxcox import BoxCox
from lmrobust.forecasting.distribution import Deferred, ModelDistribution, OneStep
from lmrobust.forecasting.mixture import Mixture, as_the_fit_classifies, at_the_estimates
from lmrobust.innovations.future import NormalFuture
from lmrobust.innovations.quantiles import student_quantiles
from lmrobust.process.filters import interpolate
from lmrobust.process.prediction import Forecast


def exact_lag(y: FloatArray, periods: list[float]) -> int | None:
    """The lag at which the series changes by the same amount every time, if there is one."""
    for lag in (1, *(int(period) for period in periods if period == int(period))):
        changes = (y[lag:] - y[:-lag])[~np.isnan(y[lag:] - y[:-lag])]
        if changes.size > lag and np.ptp(changes) <= 1e-12 * np.nanmax(np.abs(y)):
            return lag
    return None


@dataclass(frozen=True, eq=False)
class Naive:
    """A random walk at a `lag`, with as much of its drift as stands out from the noise."""

    y: FloatArray
    lag: int

    @property
    def label(self) -> str:
        return "the last value" if self.lag == 1 else f"the value {self.lag} steps back"

    def distribution(
        self, start: int, stop: int, origin: int, rows: IntArray | slice, uncertain: bool
    ) -> ModelDistribution:
        """Of the `rows` from `start` to `stop`, by no value from `origin` on."""
        seen, lag = np.flatnonzero(~np.isnan(self.y)), self.lag
        origin = max(min(origin, int(seen[-1]) + 1), int(seen[0]) + lag)
        unit = float(np.nanmax(np.abs(self.y))) or 1.0  # so that no square underflows
        whole = interpolate(self.y)[seen[0] : seen[-1] + 1] / unit
        changes, count = whole[lag:] - whole[:-lag], max(seen.size - lag, 1)
        drift = float(changes.mean()) if changes.size else 0.0
        # One change shows no noise, and one value no change: then their own size stands in.
        variance = changes.var(ddof=1) if changes.size > 1 else (drift or whole[0]) ** 2
        variance *= max(changes.size / count, 1) ** 2
        drift *= unit * drift**2 / (drift**2 + variance / count) if drift else 0.0
        mean = np.resize(interpolate(self.y), max(stop, origin))
        mean[lag:origin], steps = mean[: origin - lag] + drift, np.ones(mean.size)
        ahead = np.arange(mean.size - origin)
        steps[origin:] = ahead // lag + 1
        mean[origin:] = interpolate(self.y)[origin - lag + ahead % lag] + drift * steps[origin:]
        begin, dof = min(start, origin), max(count - 1, 1) if uncertain else np.inf
        error = steps / np.sqrt(count) * uncertain
        deviations = np.hypot(1, error[begin : min(origin, stop)])
        one_step = OneStep(deviations, student_quantiles(dof), np.empty((0, 4)))
        walk = Deferred(partial(_walk, lag, error[origin:stop], dof)) if stop > origin else None
        kept, sigma = np.arange(start - begin, stop - begin)[rows], unit * float(np.sqrt(variance))
        return ModelDistribution(mean[begin:stop], sigma, BoxCox(), one_step, walk, kept)


def _walk(lag: int, drift_errors: FloatArray, dof: float) -> Mixture:
    windows, delta = np.zeros((2, drift_errors.size)), np.zeros(lag + 1)
    windows[0, 0], delta[0], delta[-1] = 1.0, 1.0, -1.0
    ahead = Forecast(windows[1], np.empty((drift_errors.size, 0)), windows, delta)
    drift = at_the_estimates(ahead)._replace(loadings=drift_errors[:, None])
    return Mixture([as_the_fit_classifies(ahead, NormalFuture())], [drift], dof)
