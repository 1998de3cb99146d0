"""The weight of each member, by how well it has lately forecast, and their weighted forecast."""

import numpy as np

from lmrobust._types import FloatArray, IntArray
from lmrobust.forecasting.conditional_series import fitted_series
from lmrobust.forecasting.fitted_series import FittedSeries
from lmrobust.forecasting.record import Record

_STEPS = 6  # of the forecasts that are scored: a wrong drift hardly shows in one
_RECENT = 0.25  # of the series: the age at which an error counts 1 / e
# A weight is a normal likelihood of so many errors, in units of the best. A tenth more error gives
# two thirds of the weight, and half as much again a twelfth. So members of like merit are averaged,
# and an ended trend is dropped.
_EVIDENCE = 4
_ENOUGH = 100  # values. Fewer say little about the members, and the evidence falls as their square
_MEAN_SIZE = np.sqrt(2 / np.pi)  # of a normal error, in standard deviations
_LEAST = 1e-4  # of the best weight. A smaller one is none, so that no vast value shows through it


def _deviations(series: FittedSeries, steps: int) -> FloatArray:
    """Of its errors at each of so many steps, from a long past."""
    return np.asarray(series.sigma * np.sqrt(np.cumsum(series.process.psi(steps) ** 2)))


def _recent_error(member: Record, ages: FloatArray) -> float:
    """Its absolute errors on the data's scale. Those of several steps add up the one-step ones.

    At each step they are no less than the member itself expects, so intervals that are too wide
    lose it weight.
    """
    series, setup = fitted_series(member), member.setup
    innovations = np.nan_to_num(series.disturbances - series.one_step[0]) * series.sigma
    y, values, errors = setup.data.y[setup.span], setup.values[setup.span], np.zeros(series.n)
    counted, total = np.isfinite(ages), 0.0
    shares = np.exp(-ages[counted] / (_RECENT * series.n))
    psi = series.process.psi(_STEPS)
    for step, deviation in enumerate(_deviations(series, _STEPS)):
        errors[step:] += psi[step] * innovations[: series.n - step]
        with np.errstate(over="ignore"):
            made = np.abs(y - setup.transform.backward(values - errors))
            spread = setup.transform.backward(values + deviation * series.volatility) - y
        total += max(shares @ made[counted], _MEAN_SIZE * (shares @ spread[counted]))
    return float(total)


def weights_of(members: list[Record]) -> FloatArray:
    """On the times that all of them predict, without the outliers."""
    all_series = [fitted_series(member) for member in members]
    counted = np.all([~np.isnan(series.ordinary_residuals) for series in all_series], 0)
    ages = np.where(counted, np.arange(counted.size)[::-1], np.inf)
    errors = np.array([_recent_error(member, ages) for member in members]).clip(1e-300, 1e300)
    ratios = errors / np.maximum(errors.min(), errors / 10)  # so that no weight underflows
    evidence = _EVIDENCE * min(counted.sum() / _ENOUGH, 1) ** 2
    weights = np.exp(-evidence * ratios**2 / 2)
    weights[weights < _LEAST * weights.max()] = 0.0
    return weights / weights.sum()


def _half_widths(member: Record, centres: FloatArray, ahead: IntArray) -> FloatArray:
    """Of a band of one standard deviation about each of its `centres`, on the data's scale."""
    series, steps = fitted_series(member), np.maximum(ahead, 1)
    deviations = _deviations(series, int(steps.max()))
    with np.errstate(over="ignore"):
        ends = member.setup.transform.backward(centres + np.outer([-1, 1], deviations[steps - 1]))
    return np.ptp(ends.clip(max=1e300), axis=0) / 2


def centre_of(
    members: list[Record], weights: FloatArray, points: FloatArray, ahead: IntArray
) -> FloatArray:
    """Close to the mixture's median. Each member has a row of `points`, so many steps `ahead`.

    A member moves the median by its density there. So its weight is divided by its spread about the
    mean, and one that grows without bound cannot take the forecast with it.
    """
    points = points.clip(max=1e300)
    widths = [
        _half_widths(member, member.setup.transform.forward(own), ahead)
        for member, own in zip(members, points)
    ]
    spreads = np.hypot(widths, points - weights @ points).clip(1e-300, 1e300)
    shares = weights[:, None] * (spreads.min(0) / spreads)
    return (shares * points).sum(0) / shares.sum(0)
