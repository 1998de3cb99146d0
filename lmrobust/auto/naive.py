"""The forecast for a series that no model can be fitted to: too short, or with no noise."""

from dataclasses import dataclass

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.process.filters import interpolate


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

    def predict(self, stop: int, origin: int) -> tuple[FloatArray, FloatArray, int]:
        """Predictions up to `stop` that use no value from `origin` on, their deviations, and the
        degrees of freedom of those.
        """
        seen, lag = np.flatnonzero(~np.isnan(self.y)), self.lag
        origin = max(min(origin, int(seen[-1]) + 1), int(seen[0]) + lag)
        whole = interpolate(self.y)[seen[0] : seen[-1] + 1]
        changes, count = whole[lag:] - whole[:-lag], max(seen.size - lag, 1)
        drift = float(changes.mean()) if changes.size else 0.0
        # One change shows no noise, and one value no change: then their own size stands in.
        variance = changes.var(ddof=1) if changes.size > 1 else (drift or whole[0]) ** 2
        variance *= max(changes.size / count, 1) ** 2
        drift *= drift**2 / (drift**2 + variance / count) if drift else 0.0
        mean = np.resize(interpolate(self.y), max(stop, origin))
        mean[lag:origin], steps = mean[: origin - lag] + drift, np.ones(mean.size)
        ahead = np.arange(mean.size - origin)
        steps[origin:] = ahead // lag + 1
        mean[origin:] = interpolate(self.y)[origin - lag + ahead % lag] + drift * steps[origin:]
        deviations = np.sqrt(variance * steps * (1 + steps / count))
        return mean[:stop], deviations[:stop], max(count - 1, 1)
