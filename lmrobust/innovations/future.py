"""The innovations as seen from one time, in units of σ. Intervals and simulations ask these."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import signal, special

from lmrobust._types import FloatArray
from lmrobust.innovations.blocks import STARTS_OF_A_FORECAST, STARTS_OF_A_RECORD, Blocks
from lmrobust.innovations.quantiles import NORMAL_QUANTILES, Quantiles, SampleQuantiles
from lmrobust.innovations.variance import LARGEST_SQUARE, ConditionalVariance
from lmrobust.process.core import Process
from lmrobust.process.prediction import Forecast
from lmrobust.process.simulation import driven_paths, gaussian_paths

SIMULATED_STEPS = 1_000  # of a forecast: further on, its errors keep the shape that they have
_MOST_GROWTH = 4.0  # of a learned variance, beyond the largest that the series has had
_REACH_OF_TRANSFORMED = 1.1  # times the largest innovation so far
_ALIKE = 0.2  # of the log variance: so little changes a forecast's shape less than simulation does
_FORGOTTEN = 0.05  # the share of the present variance that is left when blocks take over


def shuffled(values: FloatArray, steps: int) -> FloatArray:
    """For each step, a row of these `values` in a seeded order."""
    return np.random.default_rng(0).permuted(np.tile(values, (steps, 1)), axis=1)


@dataclass(frozen=True, eq=False)
class NormalFuture:
    """Normal innovations.

    In every kind, an innovation is its standard deviation times a draw from the `quantiles`.
    """

    quantiles: Quantiles = NORMAL_QUANTILES
    is_normal: ClassVar[bool] = True  # and so are all sums of them

    def given(self, residuals: FloatArray, origin: int) -> "NormalFuture":
        """The same model, from position `origin` of a series with these `residuals`."""
        return self

    @property
    def state(self) -> tuple[int, ...]:
        """From two times in the same state, the errors of a forecast have nearly the same shape."""
        return ()

    def next_deviation(self, residuals: FloatArray) -> float:
        """The standard deviation of the innovation that follows these `residuals`."""
        return 1.0

    def bounded(self, residuals: FloatArray, period: float) -> "NormalFuture":
        """For a series whose values grow exponentially with these innovations."""
        return self

    def past(self, n: int) -> FloatArray:
        """The standard deviation of each of the series' `n` innovations, given those before it."""
        return np.ones(n)

    def ahead(self, steps: int) -> FloatArray:
        """The standard deviation of each coming innovation."""
        return np.ones(steps)

    def variance(self, ahead: Forecast) -> FloatArray:
        """Of the errors of a forecast from this time."""
        squares = self.ahead(ahead.mean.size) ** 2
        return ahead.innovation_variance(squares) + squares[0] * (ahead.gap_loadings**2).sum(1)

    def in_time(self, draws: FloatArray, early: int = 0) -> FloatArray:
        """Innovations from draws of the `quantiles`, in a row for each step.

        A record from no data starts `early`, by the length of its burn-in.
        """
        return draws

    def paths(
        self, process: Process, rng: np.random.Generator, count: int, size: int
    ) -> FloatArray:
        """`count` rows of `size` values of `process`, from no data."""
        if self.is_normal:
            return gaussian_paths(process, size, count, rng)

        def draw(length: int) -> FloatArray:
            draws = self.quantiles.drawn(rng.standard_normal((length, count)))
            return self.in_time(draws, length - size).T

        return driven_paths(process, size, draw)


@dataclass(frozen=True, eq=False)
class EmpiricalFuture(NormalFuture):
    """Innovations that are distributed as the residuals of the fit."""

    quantiles: SampleQuantiles = SampleQuantiles(np.zeros(1))
    is_normal: ClassVar[bool] = False

    def bounded(self, residuals: FloatArray, period: float) -> NormalFuture:
        return replace(self, quantiles=replace(self.quantiles, reach=_REACH_OF_TRANSFORMED))


@dataclass(frozen=True, eq=False)
class LearnedFuture(EmpiricalFuture):
    """The learned scale times draws from the standardized residuals.

    `scale` is the filter's path over the series and one step on, `size` the root mean square of
    the fit's residuals over that, and `origin` the position of the next innovation. With
    `blocks`, those make a whole record, and take over in a forecast once a GARCH has forgotten the
    present variance.
    """

    model: ConditionalVariance = ConditionalVariance()
    scale: FloatArray = field(default_factory=lambda: np.ones(1))
    size: float = 1.0
    origin: int = 0
    blocks: Blocks | None = None

    def bounded(self, residuals: FloatArray, period: float) -> NormalFuture:
        future = replace(self, quantiles=replace(self.quantiles, reach=_REACH_OF_TRANSFORMED))
        if not (self.model.is_garch or self.model.is_seasonal):
            return future
        x = residuals / self._factors(residuals.size, self.origin)
        deviations = self.scale[:-1] / self.model.factors(0, residuals.size)
        centre = self.quantiles.sample.mean() * deviations.mean()
        return replace(future, blocks=Blocks(x - np.nanmean(x) + centre, period))

    def given(self, residuals: FloatArray, origin: int) -> NormalFuture:
        origin = min(max(origin, 0), residuals.size)
        return replace(self, scale=self.model.path(residuals), origin=origin)

    @property
    def state(self) -> tuple[int, ...]:
        level = round(np.log(self._recursion[0]) / _ALIKE)
        season = 0 if self.blocks is None else self.blocks.season_of(self.origin)
        return level, self.origin % len(self.model.seasonal), season

    def next_deviation(self, residuals: FloatArray) -> float:
        return self.size * float(self.model.path(residuals)[-1])

    @cached_property
    def _recursion(self) -> tuple[float, float, float]:
        """The next h; the mean capped square; and α, low enough that h has a finite mean."""
        model, origin = self.model, self.origin
        mean = float(np.minimum((self.size * self.quantiles.sample) ** 2, LARGEST_SQUARE).mean())
        first = float(self.scale[origin] / model.factors(origin, origin + 1)[0]) ** 2
        return first, mean, min(model.alpha, (1 - model.beta) / max(mean, 1e-12))

    @cached_property
    def _ceiling(self) -> float:
        """Of h."""
        return _MOST_GROWTH * np.max(self.scale / self.model.factors(0, self.scale.size)) ** 2

    def _factors(self, steps: int, early: int = 0) -> FloatArray:
        start = self.origin - early
        return self.size * self.model.factors(start, start + steps)

    def past(self, n: int) -> FloatArray:
        return self.size * self.scale[:n]

    def ahead(self, steps: int) -> FloatArray:
        (first, mean, alpha), model = self._recursion, self.model
        inputs = np.concatenate(([first], np.full(steps - 1, model.omega)))
        squares = signal.lfilter([1.0], [1.0, -(alpha * mean + model.beta)], inputs)
        deviations = np.sqrt(np.minimum(squares, self._ceiling))
        if self.blocks is not None and model.is_garch:
            deviations[self._steps_to_forget :] = self.blocks.deviation
        return deviations * self._factors(steps)

    def _growths(self, draws: FloatArray) -> FloatArray:
        """What each draw multiplies h by."""
        squares = np.minimum((self.size * draws) ** 2, LARGEST_SQUARE)
        return self.model.beta + self._recursion[2] * squares

    @cached_property
    def _steps_to_forget(self) -> int:
        """The steps in which a typical path forgets the present variance."""
        decay = -np.log(self._growths(self.quantiles.sample).clip(1e-12)).mean()
        slowest = 1 / self.quantiles.sample.size
        return int(np.ceil(-np.log(_FORGOTTEN) / max(decay, slowest)))

    def _filtered(self, draws: FloatArray) -> FloatArray:
        """The draws times √h, which follows them."""
        x, squares = draws.copy(), np.full(draws.shape[1], self._recursion[0])
        for row, growth in zip(x, self._growths(draws)):
            row *= np.sqrt(squares)
            squares = np.minimum(self.model.omega + growth * squares, self._ceiling)
        return x

    def _runs(self, blocks: Blocks, draws: FloatArray, start: int, starts: int) -> FloatArray:
        """Blocks in place of the `draws`, which choose them and fill their gaps."""
        if not len(draws):
            return draws
        levels = special.ndtr(self.quantiles.scores_of(draws[blocks.choosers(len(draws))]))
        runs = blocks.drawn(levels, start, len(draws), starts)
        return np.where(np.isnan(runs), blocks.deviation * draws, runs)

    def _towards_blocks(self, blocks: Blocks, draws: FloatArray) -> FloatArray:
        near, far = draws[: self._steps_to_forget], draws[self._steps_to_forget :]
        largest = _REACH_OF_TRANSFORMED * np.nanmax(np.abs(blocks.residuals))
        largest = max(largest, np.sqrt(LARGEST_SQUARE * self._recursion[0]))
        runs = self._runs(blocks, far, self.origin + len(near), STARTS_OF_A_FORECAST)
        return np.vstack((self._filtered(near).clip(-largest, largest), runs))

    def in_time(self, draws: FloatArray, early: int = 0) -> FloatArray:
        if self.blocks is not None and early:
            x = self._runs(self.blocks, draws, self.origin - early, STARTS_OF_A_RECORD)
        elif not self.model.is_garch:
            x = draws * np.sqrt(self._recursion[0])
        elif self.blocks is not None:
            x = self._towards_blocks(self.blocks, draws)
        else:
            x = self._filtered(draws)
        return x * self._factors(len(draws), early)[:, None]
