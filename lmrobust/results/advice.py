"""Notes on how a model might suit its series better."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import stats

from lmrobust._kernels.threads import single_blas
from lmrobust.forecasting.fitted_series import FittedSeries
from lmrobust.forecasting.pattern import NO_PATTERN, SPECTRAL_BLINDNESS, find_pattern
from lmrobust.likelihood.spectral_criteria import Grid, all_harmonics
from lmrobust.process.regression import least_squares
from lmrobust.spectra.estimates import Periodogram

_NEAR_ONE = 0.7  # a memory from which a coefficient rests mostly on the changes
_WIDE_RANGE = 1.5  # of the highest level over the lowest: with less, a transform is nearly a line
_LEVEL = 0.01  # of each test behind a note


def _pattern_notes(series: FittedSeries) -> Iterator[str]:
    record, pattern = series.record, series.pattern
    if pattern is not NO_PATTERN:
        found = ["seasonal means"] * pattern.is_seasonal + ["a drift"] * bool(pattern.drift)
        found = found or ["a level"]
        own = "" if pattern.theta is None else f", with a d of {pattern.theta[0]:.2f}"
        yield (
            f"The series has {' and '.join(found)}, which the parameters do not show: the memory "
            f"is estimated apart from those. The residuals and forecasts use them{own}."
        )
    elif record.spec.seasonal_slots and not record.seeks_pattern:
        with single_blas():
            disturbances = series.sigma * series.disturbances
            pattern = find_pattern(disturbances, record.spec, record.theta, SPECTRAL_BLINDNESS)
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


def _median_notes(series: FittedSeries) -> Iterator[str]:
    if series.record.setup.power not in (None, 1):
        yield (
            "After the Box-Cox transform, forecasts are medians, and their sum is no forecast of "
            "a total. For means, pass bias_adjust=True. For totals, see get_forecast().aggregate()."
        )


def _sign_notes(series: FittedSeries) -> Iterator[str]:
    """The first limit is taken at the estimates, with the regression where it ends."""
    record, setup = series.record, series.record.setup
    if setup.power is not None or not np.nanmin(setup.data.y) > 0:
        return
    future, ahead = series.last_future, series.forecast(1, series.n)
    level = record.beta @ setup.design[:, setup.span.stop - 1]
    level += series.offsets(series.n + 1, series.n)[-1]
    error = np.sqrt(future.variance(ahead)) * future.quantiles.at(stats.norm.ppf([0.025]))
    if level + series.sigma * (ahead.mean[0] + error[0]) < 0:
        yield (
            "The series is positive, but the next value's 95% interval reaches below zero. To keep "
            "forecasts positive, use box_cox=0."
        )


def _regressor_notes(series: FittedSeries) -> Iterator[str]:
    record = series.record
    if record.setup.data.exog_names and sum(record.spec.lag_memories(record.theta)) > _NEAR_ONE:
        yield (
            "The memory is near 1 or above, so a regressor's coefficient is its short-run effect: "
            "that of its changes on the series' changes. It is no long-run relation of the levels."
        )


def _noise_notes(series: FittedSeries) -> Iterator[str]:
    """The score test of a noise floor of zero, on the periodogram of the residuals."""
    record = series.record
    if record.process.noise or record.intervals == "mixture" or not record.spec.free_memories:
        return
    z = series.ordinary_residuals / series.volatility
    spec, harmonics = replace(record.spec, noise=True), all_harmonics(record.spec, z.size)
    grid, starts = Grid.coarse(spec, z.size, harmonics)
    if harmonics.size < 2 * spec.free.size + 10:
        return
    ordinates = np.add.reduceat(Periodogram()(np.nan_to_num(z), harmonics), starts) / grid.weights
    slopes = grid.log_spectrum(np.append(record.theta, 0.0))[1][spec.free]
    rows = np.vstack((np.ones(starts.size), slopes)) * np.sqrt(grid.weights)
    own = rows[-1] - least_squares(rows[:-1], rows[-1]) @ rows[:-1]
    excess = (ordinates / np.average(ordinates, weights=grid.weights) - 1) * np.sqrt(grid.weights)
    if own @ excess > stats.norm.isf(_LEVEL) * max(np.linalg.norm(own), 1e-6):
        yield (
            "The residuals look as they do when white noise lies over the memory, which pulls d "
            "down. If the series is measured with error, try noise=True."
        )


def advice_of(series: FittedSeries) -> Iterator[str]:
    on_transforms = _transform_notes, _median_notes, _sign_notes
    for notes in (_pattern_notes, _season_notes, _noise_notes, *on_transforms, _regressor_notes):
        yield from notes(series)
