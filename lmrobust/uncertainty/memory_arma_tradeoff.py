"""The ridge along which memory and ARMA terms trade off.

The likelihood is skewed along it, and often has a second mode, so its curvature at the estimate
understates the error. Here the error is the root mean square distance from the estimate, with the
points of the ridge weighted by Whittle's profile likelihood.
"""

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.fitting.coordinates import Coordinates
from lmrobust.fitting.likelihood import Evaluation
from lmrobust.fitting.specification import Specification
from lmrobust.fitting.spectral_criteria import Criterion
from lmrobust.fitting.starts import whittle_criterion

_NEGLIGIBLE = 5.0  # drop in log-likelihood


def _walk(
    criterion: Criterion, spec: Specification, theta: FloatArray, slot: int, step: float
) -> tuple[FloatArray, FloatArray]:
    """The best θ, and the criterion, at evenly spaced values of one memory."""
    box, column = Coordinates(spec, criterion.grid.n), list(spec.free).index(slot)
    thetas, values = [], []
    for direction in (1, -1):
        current = before = theta
        for k in range(direction < 0, 12):
            guess = 2 * current - before
            guess[slot] = theta[slot] + direction * k * step
            if k and not box.low[column] < box.locate(guess)[column] < box.high[column]:
                break
            found = criterion.minimise(spec.fixing({slot: guess[slot]}), guess, 0.2)
            before, current = (current if k else found.theta), found.theta
            thetas.append(current)
            values.append(found.value)
            if found.value > min(values) + _NEGLIGIBLE:
                break
    return np.array(thetas), np.array(values)


def ridge_standard_errors(point: Evaluation, cov: FloatArray) -> FloatArray:
    """Standard errors of θ from the ridge of each of d and D, or zeros if there is none."""
    spec, theta, sample = point.likelihood.spec, point.theta, point.likelihood.sample
    slots, standard_errors = spec.free_lag_memories, np.zeros(theta.size)
    if not slots or not spec.free_arma or len(spec.free_arma) < sum(spec.orders):
        return standard_errors
    series = point.fit.disturbances.copy()
    if sample.gaps.size:
        series[sample.gaps] += point.sigma2**0.5 * point.precision.draw_gaps(
            np.random.default_rng(0)
        )
    criterion = whittle_criterion(
        [series], sample.regressors, spec, point.likelihood.basis
    ).coarse()
    for slot in slots:
        thetas, values = _walk(
            criterion, spec, theta, slot, min(1.2 * cov[slot, slot] ** 0.5, 0.15)
        )
        weights = np.exp(values.min() - values)
        across = np.maximum(cov.diagonal() - cov[slot] ** 2 / cov[slot, slot], 0)
        standard_errors = np.maximum(
            standard_errors, np.sqrt(weights @ (thetas - theta) ** 2 / weights.sum() + across)
        )
    return standard_errors
