"""Other readings of an outlier among the last values, which forecasts must allow for.

A bad value, a real innovation and a new level all start alike. Each is weighed by how well it fits
the few values since, and by how often its kind has come before.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from lmrobust._types import FloatArray
from lmrobust.outliers.shapes import AO, IO, LS, regressor_rows
from lmrobust.results.fitted_series import FittedSeries

LAST_VALUES = 8  # by then a run of outliers is under a thousandth as likely as a shift
_PRIOR_AO, _PRIOR_OTHER = 1.5, 0.5  # outliers' worth of prior: a lone one is likelier a bad value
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
    volatility = series.future(time).ahead(mean.size)
    early = ahead.errors(np.diag(volatility[: n - time]))
    loadings = np.hstack((early, ahead.gap_loadings * volatility[0]))
    precision, cross = (
        np.linalg.inv(loadings[seen] @ loadings[seen].T),
        loadings[later] @ loadings[seen].T,
    )
    weights, surprise = cross @ precision, surprise[seen]
    variance = series.future(time).variance(ahead)[later] - (weights * cross).sum(1)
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


def endings(series: FittedSeries, mean: FloatArray) -> list[Ending]:
    """The readings beside the fit's own, whose forecast of the disturbances is `mean`."""
    n, times = series.n, series.outliers.at
    late = times[times >= max(n - LAST_VALUES, series.least_history, 1)] if times.size else times
    if not late.size:
        return []
    own = mean + series.offsets(n + mean.size, n)[n:] / series.sigma
    starts = late[np.diff(late, prepend=-2) > 1].tolist()
    return [ending for time in starts for ending in _endings_from(series, time, own)]


def widest_limits(
    limits: FloatArray, others: list[Ending], quantiles: FloatArray, alpha: float
) -> FloatArray:
    """`limits`, whose last rows are forecasts, stretched over each ending too likely for a tail."""
    for chance, offset, deviation in others:
        if chance > alpha / 2:
            theirs = (offset[:, None] + np.outer(deviation, quantiles))[-len(limits) :]
            ours = limits[-len(theirs) :]
            ours[:, 0], ours[:, 1] = np.minimum(ours, theirs)[:, 0], np.maximum(ours, theirs)[:, 1]
    return limits


def draw_offsets(others: list[Ending], rng: np.random.Generator, count: int) -> FloatArray | float:
    """What to add to each of `count` simulated paths, so that they follow the endings' chances."""
    if not others:
        return 0.0
    offsets = np.array([*(ending.offset for ending in others), 0 * others[0].offset])
    bounds = np.cumsum([ending.chance for ending in others])
    return offsets[np.searchsorted(bounds, rng.random(count) * max(bounds[-1], 1.0))]
