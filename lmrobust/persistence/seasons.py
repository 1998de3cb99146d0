"""The seasons that the questions of persistence and trend allow for.

Their harmonics are regressors whether the series has them or not. That costs a few values' worth of
information, far from the frequencies that matter, and lets the cells of a field share one design.
"""

from typing import Any

import numpy as np
from scipy import fft, ndimage, special

from lmrobust._types import BoolArray, FloatArray
from lmrobust.auto.seasons import read_seasons
from lmrobust.data.timeline import Timeline
from lmrobust.data.trend import Harmonics
from lmrobust.process.filters import interpolate

_NEIGHBOURS = 41  # ordinates, whose median is the noise beside a peak
_FALSE_PEAKS = 0.002  # the share of series in which chance gives a peak
_WORTH = 0.35  # of a neighbour in that median, against one in a mean. Some are there twice
_FEWEST_CYCLES = 6  # of a season that the index does not suggest
_MOST_PAIRS = 12  # of one period: every month, or every hour of a day, has its own level
_MOST_CELLS = 2e7  # the length times the number of harmonics


def peaks(rows: FloatArray) -> BoolArray:
    """The ordinates of each row's periodogram that stand far above their neighbours."""
    changes = np.diff(rows)
    power = np.abs(fft.rfft(changes)[:, 1:]) ** 2
    power += 1e-12 * power.mean(1, keepdims=True) + 1e-300
    # A power law is divided out, since the median at either end lags behind a slope.
    logs = np.log(np.sin(np.pi * np.arange(1, power.shape[1] + 1) / changes.shape[1]))
    logs -= logs.mean()
    power *= np.exp(-np.outer(np.log(power) @ logs / (logs @ logs), logs))
    noise = ndimage.median_filter(power, (1, _NEIGHBOURS), mode="mirror") / np.log(2)
    dof = 2 * _WORTH * min(_NEIGHBOURS, logs.size)
    found = np.pad(
        power > special.fdtri(2, dof, 1 - _FALSE_PEAKS / logs.size) * noise, ((0, 0), (1, 0))
    )
    found[:, :_FEWEST_CYCLES] = False
    return np.asarray(found)


def _sharpest_cycle(y: FloatArray) -> list[float]:
    """The period of the first peak, if there is any. The others are its harmonics."""
    if not (found := np.flatnonzero(peaks((y := interpolate(y))[None])[0])).size:
        return []
    changes, n = np.diff(y), y.size - 1
    fine = np.abs(fft.rfft(changes - changes.mean(), 16 * n))[16 * (found[0] - 1) :][:33]
    period = n / (found[0] - 1 + fine.argmax() / 16)
    return [float(round(period)) if abs(n / round(period) - n / period) < 0.25 else max(period, 2)]


def seeks_a_cycle(s: Any, timeline: Timeline) -> bool:
    """If neither `s` nor the index names a season, each series' own periodogram may."""
    return s is None and not read_seasons(s, timeline)


def harmonics_for(periods: list[float], n: int) -> Harmonics:
    """For each period that comes round twice. Together they take at most a third of the values."""
    periods = [period for period in periods if n >= 2 * period]
    most = min(_MOST_PAIRS, int(min(n / 3, _MOST_CELLS / n) / 2 / max(len(periods), 1)))
    return [(period, max(min(int(period / 2), most), 1)) for period in periods]


def harmonics_of(y: FloatArray, s: Any, timeline: Timeline) -> Harmonics:
    periods = _sharpest_cycle(y) if seeks_a_cycle(s, timeline) else read_seasons(s, timeline)
    return harmonics_for(periods, y.size)
