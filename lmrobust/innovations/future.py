"""The innovations as seen from one time, in units of σ. Intervals and simulations ask these."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import signal, stats

from lmrobust._types import FloatArray
from lmrobust.innovations.variance import LARGEST_SQUARE, ConditionalVariance
from lmrobust.process.core import Process
from lmrobust.process.prediction import Forecast
from lmrobust.process.simulation import driven_paths, gaussian_paths

# Paths behind a simulated interval: the most, the most values in all of them, and their length.
_MOST_PATHS, _MOST_VALUES, SIMULATED_STEPS = 20_000, 5e6, 1_000


@dataclass(frozen=True, eq=False)
class NormalFuture:
    """Normal innovations, `spread` times as large as σ says. Paths resample a `pool`, if any."""

    spread: float = 1.0
    pool: FloatArray | None = None

    def past(self, n: int) -> FloatArray:
        """The standard deviation of each of the series' `n` innovations, given those before it."""
        return np.full(n, self.spread)

    def ahead(self, steps: int) -> FloatArray:
        """The standard deviation of each coming innovation."""
        return np.full(steps, self.spread)

    def quantiles(self, alpha: float) -> FloatArray:
        """The limits for one innovation, in its standard deviations."""
        return stats.norm.ppf([alpha / 2, 1 - alpha / 2])

    def variance(self, ahead: Forecast) -> FloatArray:
        """Of the errors of a forecast from this time."""
        squares = self.ahead(ahead.mean.size) ** 2
        return ahead.innovation_variance(squares) + squares[0] * (ahead.gap_loadings**2).sum(1)

    def limits(self, deviations: FloatArray, ahead: Forecast | None, alpha: float) -> FloatArray:
        """Limits for errors with these `deviations`. The last of them are `ahead`, if any."""
        return np.outer(deviations, self.quantiles(alpha))

    def draw(self, rng: np.random.Generator, count: int, size: int) -> FloatArray:
        """`count` rows of the next `size` innovations."""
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


class EmpiricalFuture(NormalFuture):
    """Innovations that are drawn from the `pool`, for the intervals too."""

    def _quantiles(self, levels: FloatArray) -> FloatArray:
        assert self.pool is not None
        return np.quantile(self.pool, levels, method="weibull")

    def _even_draws(self, steps: int) -> FloatArray:
        """For each step, evenly spaced quantiles in a seeded order."""
        count = int(min(_MOST_VALUES / steps, _MOST_PATHS))
        grid = self._quantiles((np.arange(count) + 0.5) / count)
        return np.random.default_rng(0).permuted(np.tile(grid, (steps, 1)), axis=1)

    def _in_time(self, draws: FloatArray, early: int = 0) -> FloatArray:
        """Innovations from draws of the pool, with a row for each step from `early` before."""
        return draws

    def quantiles(self, alpha: float) -> FloatArray:
        return self._quantiles(np.array([alpha / 2, 1 - alpha / 2]))

    def limits(self, deviations: FloatArray, ahead: Forecast | None, alpha: float) -> FloatArray:
        limits = super().limits(deviations, ahead, alpha)
        steps = 0 if ahead is None else ahead.mean.size
        if ahead is not None and steps > 1:
            near = ahead.head(SIMULATED_STEPS)
            errors = near.errors(self._in_time(self._even_draws(near.mean.size)))
            share = np.sqrt(near.variance / near.innovation_variance())
            simulated = share[:, None] * np.quantile(errors, [alpha / 2, 1 - alpha / 2], axis=1).T
            if steps > len(simulated):
                # Further on, the errors keep the shape that they have by then.
                spread = np.sqrt(self.variance(ahead))[len(simulated) - 1 :]
                simulated = np.vstack((simulated, np.outer(spread[1:] / spread[0], simulated[-1])))
            later = min(steps - 1, len(limits))
            limits[-later:] = simulated[-later:]
        return limits


@dataclass(frozen=True, eq=False)
class LearnedFuture(EmpiricalFuture):
    """The learned scale times draws from the standardized residuals.

    `scale` is the filter's path over the series and one step on, `size` the root mean square of
    the residuals over that, and `origin` the position of the next innovation.
    """

    model: ConditionalVariance = ConditionalVariance()
    scale: FloatArray = field(default_factory=lambda: np.ones(1))
    size: float = 1.0
    origin: int = 0

    @cached_property
    def _recursion(self) -> tuple[float, float, float]:
        """The next h; the mean capped square; and α, low enough that h cannot explode."""
        assert self.pool is not None
        model, origin = self.model, self.origin
        mean = float(np.minimum((self.size * self.pool) ** 2, LARGEST_SQUARE).mean())
        first = float(self.scale[origin] / model.factors(origin, origin + 1)[0]) ** 2
        return first, mean, min(model.alpha, (1 - model.beta) / max(mean, 1e-12))

    def _factors(self, steps: int, early: int = 0) -> FloatArray:
        start = self.origin - early
        return self.size * self.model.factors(start, start + steps)

    def past(self, n: int) -> FloatArray:
        return self.size * self.scale[:n]

    def ahead(self, steps: int) -> FloatArray:
        (first, mean, alpha), model = self._recursion, self.model
        inputs = np.concatenate(([first], np.full(steps - 1, model.omega)))
        squares = signal.lfilter([1.0], [1.0, -(alpha * mean + model.beta)], inputs)
        return np.sqrt(squares) * self._factors(steps)

    def _in_time(self, draws: FloatArray, early: int = 0) -> FloatArray:
        (first, _, alpha), model = self._recursion, self.model
        innovations = draws * self._factors(len(draws), early)[:, None]
        if not model.is_garch:
            return innovations * np.sqrt(first)
        squares = np.full(draws.shape[1], first)
        for row, draw in zip(innovations, draws):
            row *= np.sqrt(squares)
            growth = model.beta + alpha * np.minimum((self.size * draw) ** 2, LARGEST_SQUARE)
            squares = model.omega + growth * squares
        return innovations

    def draw(self, rng: np.random.Generator, count: int, size: int, early: int = 0) -> FloatArray:
        return self._in_time(super().draw(rng, count, size).T, early).T

    def paths(
        self, process: Process, rng: np.random.Generator, count: int, size: int
    ) -> FloatArray:
        return driven_paths(
            process, size, lambda length: self.draw(rng, count, length, length - size)
        )
