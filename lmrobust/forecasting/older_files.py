"""The intervals and standard errors of a fit from a file of format 1 or 2, as it gave them.

They take the parameters as known, and stretch over each likely reading of a late outlier. Paths,
probabilities and totals come from the mixture, as for any other fit.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from lmrobust._types import FloatArray
from lmrobust.fitted import first_format
from lmrobust.fitted.fitted_series import FittedSeries
from lmrobust.forecasting.distribution import ModelDistribution
from lmrobust.innovations.future import SIMULATED_STEPS, NormalFuture, released_paths, shuffled
from lmrobust.outliers.shapes import AO, IO, LS, regressor_rows
from lmrobust.process.prediction import Forecast

_LAST_VALUES = 8
_PRIOR_AO, _PRIOR_OTHER = 1.5, 0.5  # outliers' worth of prior
_RUN_GOES_ON = 0.25  # the chance that an outlier is followed by another of its size
_MISFIT = 0.001  # a reading that fits worse than this p-value yields to the fit's own


class Ending(NamedTuple):
    """Its chance; and its forecast less the fit's, and that forecast's deviation, in units of σ."""

    chance: float
    offset: FloatArray
    deviation: FloatArray


def _readings(series: FittedSeries, time: int, steps: int) -> list[tuple[float, FloatArray]]:
    """Prior odds and shape, from `time` to the last step, of each reading."""
    outliers, n = series.outliers, series.n
    earlier, kinds = outliers.kind[outliers.at < time], np.union1d([AO, IO, LS], outliers.kind)
    dynamics = series.record.dynamics(n - time + steps)
    shapes = regressor_rows(np.zeros(kinds.size, int), kinds, dynamics)
    odds = [(earlier == kind).sum() + (_PRIOR_AO if kind == AO else _PRIOR_OTHER) for kind in kinds]
    readings = list(zip(odds, shapes))
    if n - time > 1:
        run = (np.arange(n - time + steps) < n - time).astype(float)
        readings.append((odds[0] * _RUN_GOES_ON ** (n - time - 1), run))
    return readings


def _endings_from(series: FittedSeries, time: int, own: FloatArray) -> list[Ending]:
    """By generalised least squares on the values from `time`, given those before."""
    n, steps = series.n, own.size
    ahead = series.forecast(n - time + steps, time)
    mean = ahead.mean + series.offsets(n + steps, time)[time:] / series.sigma
    surprise = series.record.disturbances[time:] / series.sigma - mean[: n - time]
    seen, later = np.flatnonzero(~np.isnan(surprise)), slice(n - time, None)
    future = series.future(time).as_released()
    volatility = future.ahead(mean.size)
    early = ahead.errors(np.diag(volatility[: n - time]))
    loadings = np.hstack((early, ahead.gap_loadings * volatility[0]))
    precision, cross = (
        np.linalg.inv(loadings[seen] @ loadings[seen].T),
        loadings[later] @ loadings[seen].T,
    )
    weights, surprise = cross @ precision, surprise[seen]
    variance = future.variance(ahead)[later] - (weights * cross).sum(1)
    found = []
    for odds, shape in _readings(series, time, steps):
        information = shape[seen] @ precision @ shape[seen]
        size = shape[seen] @ precision @ surprise / information
        rest = surprise - size * shape[seen]
        offset = mean[later] + weights @ rest + size * shape[later] - own
        unknown = (shape[later] - weights @ shape[seen]) ** 2 / information
        weight = odds * np.exp(-(rest @ precision @ rest) / 2)
        found.append(Ending(float(weight), offset, np.sqrt(np.abs(variance) + unknown)))
    total = sum(ending.chance for ending in found)
    total += np.exp(-stats.chi2.isf(_MISFIT, max(seen.size - 1, 1)) / 2)
    return [Ending(weight / total, offset, deviation) for weight, offset, deviation in found]


def _endings(series: FittedSeries, mean: FloatArray) -> list[Ending]:
    """The readings beside the fit's own, whose forecast of the disturbances is `mean`."""
    n, times = series.n, series.outliers.at
    late = times[times >= max(n - _LAST_VALUES, series.least_history, 1)] if times.size else times
    if not late.size:
        return []
    own = mean + series.offsets(n + mean.size, n)[n:] / series.sigma
    starts = late[np.diff(late, prepend=-2) > 1].tolist()
    return [ending for time in starts for ending in _endings_from(series, time, own)]


@dataclass(frozen=True, eq=False)
class _Released(ModelDistribution):
    """`own` are the errors' deviations at the fit's reading, and `reported` those over all."""

    future: NormalFuture
    forecast: Forecast | None
    endings: list[Ending]
    own: FloatArray
    reported: FloatArray

    @property
    def simulated_paths(self) -> None:
        return None

    def deviations(self) -> FloatArray:
        return self.sigma * self.reported[self.rows]

    def _simulated(self, ahead: Forecast, scores: FloatArray) -> FloatArray:
        near, future = ahead.head(SIMULATED_STEPS), self.future
        count = released_paths(near.mean.size)
        even = future.quantiles.at(special.ndtri((np.arange(count) + 0.5) / count))
        errors = near.errors(future.in_time(shuffled(even, near.mean.size)) / future.spread)
        share = np.sqrt(near.variance / near.innovation_variance())
        limits = share[:, None] * np.quantile(errors, special.ndtr(scores), axis=1).T
        spread = np.sqrt(future.variance(ahead))[len(limits) - 1 :]
        return np.vstack((limits, np.outer(spread[1:] / spread[0], limits[-1])))

    def at(self, scores: FloatArray) -> FloatArray:
        draws, ahead = self.future.quantiles.at(scores), self.forecast
        limits = np.outer(self.own, draws)
        if ahead is not None and ahead.mean.size > 1 and not self.future.is_normal:
            limits[1 - ahead.mean.size :] = self._simulated(ahead, scores)[1:]
        for chance, offset, deviation in self.endings:
            ours, theirs = limits[-offset.size :], offset[:, None] + np.outer(deviation, draws)
            widest = np.where(scores > 0, np.maximum(ours, theirs), np.minimum(ours, theirs))
            ours[:] = np.where(chance > special.ndtr(-np.abs(scores)), widest, ours)
        return self.on_data_scale(limits, self.rows)


def as_released(
    distribution: ModelDistribution, series: FittedSeries, origin: int, ahead: Forecast | None
) -> ModelDistribution:
    """For a distribution whose last values are those `ahead` of position `origin`."""
    future, endings = series.future(origin).as_released(), []
    own = np.empty(0) if ahead is None else future.variance(ahead)
    if ahead is not None and origin == series.n:
        if series.record.first_format:
            given = series.outliers, series.process, series.n, series.sigma, own.size
            own = own + first_format.last_value_variance(*given)
        else:
            endings = _endings(series, ahead.mean)
    reported = own.copy()
    for chance, offset, deviation in endings:
        reported += chance * np.maximum(offset**2 + deviation**2 - own, 0)
    own, reported = (np.append(distribution.one_step.deviations, v**0.5) for v in (own, reported))
    parts = (getattr(distribution, field.name) for field in fields(distribution))
    return _Released(*parts, future, ahead, endings, own, reported)  # type: ignore[call-arg]
