"""The seasons that a calendar suggests, and those that the data show."""

from typing import Any, NamedTuple

import numpy as np
from pandas.tseries import offsets
from scipy import fft, stats
from statsmodels.tsa.stattools import acf

from lmrobust._types import FloatArray, IntArray
from lmrobust.data.checks import real_number
from lmrobust.data.dataset import Dataset
from lmrobust.data.openings import Openings
from lmrobust.data.timeline import DAY, Timeline
from lmrobust.data.trend import harmonic_names, harmonic_rows
from lmrobust.data.values import observed_span
from lmrobust.models.validation import independent
from lmrobust.outliers.screen import robust_scale, running_median, seasonal_peaks
from lmrobust.process.filters import interpolate

_YEAR = 365.25
_LONGEST_DIFFERENCED = 24  # a longer season has too few cycles for a term at each of its places
_CLIP = 3.0  # robust standard deviations from the running level, so that outliers hide no season
_LEVEL = 0.05  # of the test for a season
_TIED = 1e-6  # of the largest deviation: a smaller one is none
_MOST_PAIRS = 40  # of one period: enough for each day of an hourly week to have its own shape
_MOST_WORK = 1e8  # length times the squared number of harmonics, which keeps a fit to seconds
# Harmonics have a condition number of 2 in their products, where a cycle is seen evenly.
# Beyond this one, some part of it is all but never seen.
_MOST_CONDITION = 100
_NEIGHBOURS = 15  # ordinates on each side of a harmonic, which show the noise there


class Seasons(NamedTuple):
    """`short` is a season to difference, or 1. `harmonics` has the pairs for each period."""

    short: int
    harmonics: dict[float, int]


NO_SEASONS = Seasons(1, {})


def suggested(timeline: Timeline) -> list[float]:
    """A day, a week and a year, as far as the step is shorter."""
    step, own, seconds = timeline.step, timeline.own_season, timeline.seconds
    if own is None or seconds is None:
        return []
    week, year = 7 * DAY / seconds, timeline.year / seconds
    if isinstance(step, offsets.BusinessHour | Openings):
        return [own, len(step.times) if isinstance(step, Openings) else 5 * own]
    if isinstance(step, float):
        return [7, _YEAR] if own > 360 else [own]
    if seconds > 4 * DAY:
        return [year if own == 52 else own]
    if seconds >= DAY:
        return [own, own * timeline.year / DAY / 7]
    return sorted({own, DAY / seconds, week, year})


def read_seasons(s: Any, timeline: Timeline) -> list[float]:
    given = suggested(timeline) if s is None else np.ravel(s).tolist()
    periods = {real_number(period, "Each season in s", 1) for period in given}
    return sorted(period for period in periods if period >= 2)


def noise_scale(deviations: FloatArray) -> float:
    """A robust scale that ties cannot make zero, whether they are exact or not."""
    sizes = np.abs(deviations[~np.isnan(deviations)])
    sizes = sizes[sizes > _TIED * sizes.max()]
    return robust_scale(sizes) if sizes.size else 1.0


def regression_residuals(y: FloatArray, rows: FloatArray) -> FloatArray:
    seen = ~np.isnan(y)
    rows = rows / np.maximum(np.abs(rows).max(1, keepdims=True), 1e-300)
    return y - np.linalg.lstsq(rows[:, seen].T, y[seen], rcond=None)[0] @ rows


def winsorised(data: Dataset, period: float) -> FloatArray:
    """The series without its trend, regression or gaps, and with its wildest values pulled in."""
    span = observed_span(data.y)
    y, rows = data.y[span], data.design("ct", [])[:, span]
    y = regression_residuals(y, rows if len(rows) > 2 else rows[:1])
    filled, lag = interpolate(y), round(period)
    y = y - np.median(filled[lag:] - filled[:-lag]) / lag * rows[1]
    level = running_median(y, int(2 * min(period, 200)))
    rest = interpolate(y) - level
    limit = _CLIP * noise_scale(rest)
    peaks = seasonal_peaks(y, int(period)) if period == int(period) else False
    return level + np.where(peaks, rest, np.clip(rest, -limit, limit))


def _has_season(y: FloatArray, s: int) -> bool:
    """Whether the seasons' means differ, or the changes are correlated at lag s, as if they moved.

    The means are compared by an F test, beside a trend and the value before.
    """
    if not np.ptp(np.diff(y)) > 1e-9 * np.ptp(y):
        return False
    time = np.arange(1.0, y.size)
    # A trend that bends would correlate the changes at every lag.
    changes = regression_residuals(np.diff(y), np.vander(time, 3).T)
    if acf(changes, nlags=s)[s] > stats.norm.isf(_LEVEL / 4) / np.sqrt(y.size):
        return True
    plain = np.vstack((np.ones(time.size), time, y[:-1]))
    seasonal = np.vstack((plain, time % s == np.arange(1, s)[:, None]))
    without, left = (np.sum(regression_residuals(y[1:], rows) ** 2) for rows in (plain, seasonal))
    dof = time.size - len(seasonal)
    return bool((without - left) / (s - 1) > stats.f.isf(_LEVEL, s - 1, dof) * left / max(dof, 1))


def _pairs(y: FloatArray, period: float, shorter: list[float]) -> int:
    """The count of harmonics that AIC picks, each against the noise at its own frequency.

    That there is a season at all costs log n more, so that noise seldom gets one.
    """
    changes = np.diff(y) - np.diff(y).mean()
    n, noise = changes.size, np.abs(fft.rfft(changes)[1:]) ** 2
    most, gains = min(int(period / 2), _MOST_PAIRS, int(np.sqrt(_MOST_WORK / n) / 4) + 1), [0.0]
    for k in range(1, most + 1):
        if any(abs((k * other / period + 0.5) % 1 - 0.5) < 1e-9 for other in shorter):
            gains.append(0.0)
            continue
        place = round(k * n / period)
        near = np.median(noise[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS]) / np.log(2)
        power = abs(changes @ np.exp(2j * np.pi * k / period * np.arange(n))) ** 2
        gains.append(power / max(near, 1e-12 * noise.mean(), 1e-300) - 2)
    totals = np.cumsum(gains)
    return int(totals.argmax()) if totals.max() > np.log(n) else 0


def _pairs_if_partly_seen(y: FloatArray, seen: IntArray, period: float, count: int) -> int | None:
    """None unless a part of each cycle is never `seen`.

    Harmonics swing wildly over that part, so of the `count` pairs only those that BIC picks stay.
    """
    waves = np.vstack([np.ones(seen.size), *harmonic_rows([(period, count)], seen)])
    if np.linalg.cond(waves @ waves.T) < _MOST_CONDITION:
        return None
    about_level, costs = (y - running_median(y, int(2 * period)))[seen], []
    for pairs in range(len(independent(waves, True)) // 2 + 1):
        rows = waves[: 2 * pairs + 1]
        squares = np.sum(regression_residuals(about_level, rows) ** 2) + 1e-300
        costs.append(seen.size * np.log(squares) + len(rows) * np.log(seen.size))
    return int(np.argmin(costs))


def unseen_waves(data: Dataset, harmonics: dict[float, int]) -> tuple[str, ...]:
    """Those that add nothing at the times observed, as half a pair does if six weekdays are."""
    pairs, seen = list(harmonics.items()), np.flatnonzero(~np.isnan(data.y))
    kept = independent(
        np.vstack([np.ones(seen.size), *harmonic_rows(pairs, data.phase + seen)]), True
    )
    return tuple(name for j, name in enumerate(harmonic_names(pairs), 1) if j not in kept)


def find_seasons(data: Dataset, periods: list[float]) -> Seasons:
    span, short = observed_span(data.y), 1
    harmonics: dict[float, int] = {}
    n, seen = span.stop - span.start, np.flatnonzero(~np.isnan(data.y[span]))
    for period in (period for period in periods if n >= 2 * period):
        y = winsorised(data, period)
        whole = period == int(period) and period <= _LONGEST_DIFFERENCED and n >= 3 * period
        if short == 1 and whole:
            count = int(period / 2) * _has_season(y, int(period))
        else:
            count = _pairs(y, period, list(harmonics))
        if (fewer := _pairs_if_partly_seen(y, seen, period, count)) is not None:
            count = fewer
        elif count and short == 1 and whole:
            short = int(period)
        if count:
            harmonics[period] = count
    return Seasons(short, harmonics)
