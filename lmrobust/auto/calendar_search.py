"""Find the dates on which a series stands out again and again."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from lmrobust._types import BoolArray, FloatArray, IntArray
from lmrobust.auto.seasons import Seasons, noise_scale, regression_residuals
from lmrobust.data.calendar_effects import KINDS, NO_CODE, CalendarEffect
from lmrobust.data.dataset import Dataset
from lmrobust.data.time_kinds import dates_of
from lmrobust.outliers.screen import neighbours_median

_REACH = 8  # dates on each side that give the level: an effect that lasts a week cannot move it
_REGULAR = 0.75  # the share of its dates on which an effect must show
# The median of its dates, in standard errors of a mean. Of the thousand dates that are tried,
# normal noise then gives about one in a hundred series an effect.
_CLEAR = 5.0
_BY_CHANCE = 0.01  # for each kind: that so many large values share a date, whatever their tail
_MOST_EFFECTS = 40  # each is a regressor


class _Candidate(NamedTuple):
    """`gain` is by how much its `size` lowers the absolute deviations of its `dates`."""

    gain: float
    effect: CalendarEffect
    dates: BoolArray
    size: float


def _candidates(z: FloatArray, kind: str, codes: IntArray) -> list[_Candidate]:
    """Those of one kind. `z` has each date's deviation, in units of the noise."""
    groups = pd.Series(z).groupby(codes)
    # Of two middle values, the nearer to zero: otherwise one error would make its two dates clear.
    low, high = (groups.quantile(0.5, interpolation=side) for side in ("lower", "higher"))
    sizes, counts = low.clip(lower=0) + high.clip(upper=0), groups.size()
    clear = sizes[(counts > 1) & (sizes.abs() * counts**0.5 > _CLEAR) & (sizes.index != NO_CODE)]
    others, found = ~np.isin(codes, clear.index), []
    for code, size in clear.items():
        dates, heights = codes == code, np.sign(size) * z
        shown = int(np.ceil(_REGULAR * dates.sum()))
        lowest = np.sort(heights[dates])[-shown]
        as_high = shown + np.count_nonzero(heights[others] >= lowest)
        chance = stats.hypergeom.sf(shown - 1, z.size, as_high, dates.sum()) * counts.size
        gain = np.abs(z[dates]).sum() - np.abs(z[dates] - size).sum()
        if lowest > 0 and chance < _BY_CHANCE:
            found.append(_Candidate(float(gain), CalendarEffect(kind, int(code)), dates, size))
    return found


def _deviations(data: Dataset, seasons: Seasons, dates: pd.DatetimeIndex) -> pd.Series:
    """Of each date from the regression, the seasons and the level around it."""
    y = np.log(data.y) if np.nanmin(data.y) > 0 else data.y
    # Harmonics of a year could take up a part of the very peak, and leave ripples.
    waves = [(s, k if s == seasons.short else min(k, 4)) for s, k in seasons.harmonics.items()]
    rest = regression_residuals(y, data.design("ct", waves))
    daily = pd.Series(rest, dates.normalize()).groupby(level=0).mean().dropna()
    deviations = daily - neighbours_median(daily.to_numpy(), _REACH)
    return deviations / noise_scale(deviations.to_numpy())


def find_effects(data: Dataset, seasons: Seasons) -> tuple[CalendarEffect, ...]:
    """The strongest is taken out first, and then the others are judged again."""
    dates = dates_of(data.timeline.times)
    if dates is None or np.count_nonzero(~np.isnan(data.y)) <= 2 * _REACH:
        return ()
    step = max((dates[-1] - dates[0]) / (len(dates) - 1) / pd.Timedelta(days=1), 1)
    kinds = [name for name, kind in KINDS.items() if kind.days <= step + 0.01 < 1.5 * kind.days]
    if not kinds or (step > 7 and seasons.short > 1) or dates[-1] - dates[0] < pd.Timedelta("60D"):
        return ()
    deviations = _deviations(data, seasons, dates)
    codes, z = {kind: KINDS[kind].codes(deviations.index) for kind in kinds}, deviations.to_numpy()
    effects: list[CalendarEffect] = []
    while len(effects) < _MOST_EFFECTS:
        found = [each for kind in kinds for each in _candidates(z, kind, codes[kind])]
        if not found:
            break
        most = max(each.gain for each in found)
        best = next(each for each in found if np.isclose(each.gain, most))
        z = z - best.size * best.dates
        effects.append(best.effect)
    return tuple(dict.fromkeys(effects))
