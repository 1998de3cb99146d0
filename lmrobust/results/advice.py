"""Notes on how a model might suit its series better."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from lmrobust.fitted.fitted_series import FittedSeries
from lmrobust.fitted.pattern import NO_PATTERN

_NEAR_ONE = 0.7  # a memory from which a coefficient rests mostly on the changes
_WIDE_RANGE = 1.5  # of the highest level over the lowest: with less, a transform is nearly a line
_LEVEL = 0.01  # of the test that the residuals grow with the level


def _pattern_notes(series: FittedSeries) -> Iterator[str]:
    record, pattern = series.record, series.pattern
    if pattern is not NO_PATTERN:
        found = ["seasonal means"] * pattern.is_seasonal + ["a drift"] * bool(pattern.drift)
        found += [] if pattern.theta is None else [f"a d of {pattern.theta[0]:.2f}"]
        yield (
            "This method cannot see a fixed season or a drift, and the series has one. So the "
            f"residuals and forecasts use {' and '.join(found)}, which the parameters and the "
            'likelihood do not show. Compare with method="robust".'
        )
    elif record.spec.seasonal_slots and not record.seeks_pattern:
        pattern = series.pattern_of(series.sigma * series.disturbances)
    if pattern.drift:
        yield f'The series drifts by {pattern.drift:.3g} a step. A trend may help: try trend="ct".'


def _season_notes(series: FittedSeries) -> Iterator[str]:
    season, own = series.record.spec.season, series.record.setup.data.timeline.own_season
    if season > 1 and own and own > 1 and season % own and not _is_usual(season, own):
        yield f"s is {season}, but the calendar's season is {own}. Check s, or leave it out."


def _is_usual(season: int, own: int) -> bool:
    """Daily values have a week and a year, and weekly ones a year of 52 or 53."""
    return own in (5, 7) and season >= 250 or own == 52 and season == 53


def _transform_notes(series: FittedSeries) -> Iterator[str]:
    setup, sizes = series.record.setup, np.abs(series.ordinary_residuals)
    y, seen = setup.data.y[setup.span], ~np.isnan(sizes)
    if setup.power is not None or setup.variance or seen.sum() < 20 or not np.nanmin(y) > 0:
        return
    level = (y - series.sigma * (series.disturbances - series.one_step[0]))[seen]
    low, high = np.quantile(level, [0.1, 0.9])
    if not (high > _WIDE_RANGE * low > 0 and np.ptp(sizes[seen]) > 0):
        return
    if stats.spearmanr(level, sizes[seen], alternative="greater").pvalue < _LEVEL:
        yield 'The residuals grow with the level. A transform may help: try box_cox="auto".'


def _regressor_notes(series: FittedSeries) -> Iterator[str]:
    record = series.record
    if record.setup.data.exog_names and sum(record.spec.lag_memories(record.theta)) > _NEAR_ONE:
        yield (
            "The memory is near 1 or above, so a regressor's coefficient is its short-run effect: "
            "that of its changes on the series' changes. It is no long-run relation of the levels."
        )


def advice_of(series: FittedSeries) -> Iterator[str]:
    for notes in (_pattern_notes, _season_notes, _transform_notes, _regressor_notes):
        yield from notes(series)
