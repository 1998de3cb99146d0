"""The shocks that are yet to come, in units of σ: intervals and simulations ask these."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from lmrobust._types import FloatArray
from lmrobust.process.core import Process
from lmrobust.process.prediction import Forecast
from lmrobust.process.simulation import driven_paths, gaussian_paths

# Paths behind a simulated interval: the most, the fewest, and the most values in all of them.
_MOST_PATHS, _FEWEST_PATHS, _MOST_VALUES = 20_000, 2_000, 2e7


@dataclass(frozen=True, eq=False)
class NormalShocks:
    """Normal shocks, `spread` times as large as σ says. Simulations resample a `pool`, if any."""

    spread: float = 1.0
    pool: FloatArray | None = None

    def limits(self, deviations: FloatArray, ahead: Forecast | None, alpha: float) -> FloatArray:
        """Limits for errors with these `deviations`. The last of them are `ahead`, if any."""
        return np.outer(deviations, stats.norm.ppf([alpha / 2, 1 - alpha / 2]))

    def draw(self, rng: np.random.Generator, count: int, size: int) -> FloatArray:
        """`count` rows of `size` shocks."""
        if self.pool is not None:
            return rng.choice(self.pool, (count, size))
        return self.spread * rng.standard_normal((count, size))

    def paths(
        self, process: Process, rng: np.random.Generator, count: int, size: int
    ) -> FloatArray:
        """`count` rows of `size` values of `process`, from no data."""
        if self.pool is not None:
            return driven_paths(process, size, lambda length: self.draw(rng, count, length))
        return self.spread * gaussian_paths(process, size, count, rng)


class ObservedShocks(NormalShocks):
    """Shocks that are drawn from the `pool`, for the intervals too."""

    def limits(self, deviations: FloatArray, ahead: Forecast | None, alpha: float) -> FloatArray:
        assert self.pool is not None
        levels = [alpha / 2, 1 - alpha / 2]
        limits = np.outer(deviations, np.quantile(self.pool, levels, method="weibull"))
        steps = 0 if ahead is None else ahead.mean.size
        if ahead is not None and steps > 1:
            count = int(np.clip(_MOST_VALUES / steps, _FEWEST_PATHS, _MOST_PATHS))
            grid = np.quantile(self.pool, (np.arange(count) + 0.5) / count, method="weibull")
            shocks = np.random.default_rng(0).permuted(np.tile(grid, (steps, 1)), axis=1)
            share = np.sqrt(ahead.variance / (ahead.loadings**2).sum(1))
            simulated = share[:, None] * np.quantile(ahead.loadings @ shocks, levels, axis=1).T
            later = min(steps - 1, len(limits))
            limits[-later:] = simulated[-later:]
        return limits
