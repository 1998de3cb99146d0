"""σ² and the variance of measurement noise, along the profile of their ratio.

The data show the variance of a one-step error well, but may say little of how the two share it.
"""

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.forecasting.conditional_series import fitted_series
from lmrobust.forecasting.record import Record
from lmrobust.inference.profiles import Profile, range_of
from lmrobust.inference.sandwich import variance_of_mean


def variance_scores(profile: Profile, centre: float) -> FloatArray:
    """Each is 0 at one end of the ratio's range."""
    low, high = range_of(profile.likelihood, profile.slot)
    return np.abs([profile.curve.score(high, centre), profile.curve.score(low, centre)])


def variance_limits(record: Record, profile: Profile, centre: float, z: float) -> FloatArray:
    """A row for each. What a ratio leaves of the depth `z` goes to the one-step variance."""
    record, (low, high) = record.as_fitted, profile.curve.interval(z, centre)
    ratios = np.expm1(np.linspace(np.log1p(low), np.log1p(high), 41))
    depths = np.array([profile.curve.score(ratio, centre) for ratio in ratios.clip(low, high)])
    one_step = [record.spec.process(knot.theta).one_step_variance for knot in profile.knots]
    shares = np.interp(ratios, profile.places, one_step) / record.process.one_step_variance
    squares = fitted_series(record).ordinary_residuals ** 2
    squares = squares[~np.isnan(squares)] / np.nanmean(squares)
    reach = np.sqrt(np.maximum(z**2 - depths**2, 0) * variance_of_mean(squares))
    signal = record.sigma2 / shares * np.exp([-reach, reach])
    limits = np.array([[each[0].min(), each[1].max()] for each in (signal, signal * ratios)])
    limits[variance_scores(profile, centre) <= z, 0] = 0.0
    return limits
