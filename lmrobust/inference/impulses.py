"""Limits for a function of θ, such as an impulse response."""

from collections.abc import Callable

import numpy as np
from scipy import stats

from lmrobust._types import FloatArray
from lmrobust.inference.profiles import Ridge
from lmrobust.likelihood.coordinates import Coordinates
from lmrobust.likelihood.specification import Specification

Function = Callable[[FloatArray], FloatArray]
_DRAWS = 1024  # evenly spread ones, which put a 95% limit within 3% of its distance


def _factor(cov: FloatArray) -> FloatArray:
    values, vectors = np.linalg.eigh(cov)
    return (vectors * np.sqrt(np.maximum(values, 0))).T[::-1]


def over_draws(
    function: Function,
    spec: Specification,
    theta: FloatArray,
    cov: FloatArray,
    alpha: float,
    n: int,
) -> FloatArray:
    """Quantiles over normal draws of θ, each brought into the model's range."""
    if not spec.free.size:
        return np.column_stack((function(theta),) * 2)
    box, points = Coordinates(spec, n), stats.qmc.Sobol(theta.size, seed=0).random(_DRAWS)
    draws = (box.theta(box.locate(theta + e)) for e in stats.norm.ppf(points) @ _factor(cov))
    values = [function(draw) for draw in draws if box.admits(draw)]
    return np.quantile(values, [alpha / 2, 1 - alpha / 2], axis=0).T


def over_ridges(
    function: Function, ridges: list[Ridge], alpha: float, inflation: float
) -> FloatArray:
    """The range over all θ that the profile likelihood cannot reject."""
    found, step = [], 1e-4
    for ridge in ridges:
        values, standard_errors = np.array([function(point.theta) for point in ridge.points]), []
        for point, value, cov in zip(ridge.points, values, ridge.covariances):
            slopes = [(function(point.theta + step * row) - value) / step for row in _factor(cov)]
            standard_errors.append(np.linalg.norm(slopes, axis=0))
        found.append(
            ridge.ranges(values, np.array(standard_errors), inflation * stats.norm.isf(alpha / 2))
        )
    return np.column_stack((np.min(found, 0)[:, 0], np.max(found, 0)[:, 1]))
