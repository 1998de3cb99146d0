"""Intervals that hold every rival to an estimate, and that allow for the error in the memory."""

from dataclasses import replace
from typing import cast

import numpy as np
from scipy import optimize, special

from lmrobust._types import FloatArray
from lmrobust.inference.estimate import Covariance
from lmrobust.inference.information import Z, rescaled
from lmrobust.inference.optima import Optima, log_width
from lmrobust.inference.profiles import LEVELS, Ridge
from lmrobust.likelihood.coordinates import Coordinates
from lmrobust.likelihood.restricted import Point, RestrictedLikelihood
from lmrobust.likelihood.specification import Differences
from lmrobust.process.regression import visible_rows

# Of the usual interval's half-width. What lies less far out is no rival, but the profile's skew.
_FAR = 1.25
_OTHER_MEMORY = 0.4  # so far off, a memory is a rival however wide the usual interval is
USUAL = int(np.abs(LEVELS - Z).argmin())


def ridge_slots(optima: Optima) -> list[int]:
    """The memories that some free AR or MA term can stand in for."""
    spec, free = optima.spec, set(optima.spec.free_arma)
    seasonal = any(free & set(part.slots) for part in spec.polynomials[2:])
    return [slot for slot in spec.free_lag_memories if free and (seasonal or not slot)]


def _far(standard_errors: FloatArray, z: float) -> FloatArray:
    """How far from the estimate a memory must be to count as its rival."""
    return np.minimum(_FAR * standard_errors, _OTHER_MEMORY / Z) * z


def may_have_rival(optima: Optima, standard_errors: FloatArray) -> bool:
    """A quick look, which spares most long series the exact profile."""
    distances = _far(standard_errors, LEVELS[-1])
    return not all(optima.is_plain(slot, distances[slot]) for slot in ridge_slots(optima))


def rival_ranges(
    ridges: list[Ridge], theta: FloatArray, standard_errors: FloatArray, inflation: float
) -> FloatArray:
    """At each of the `LEVELS`, the range of each entry of θ, or NaN where it has no rival.

    The likelihood ratio is too large by the square of `inflation`.
    """
    optima, ranges = ridges[0].optima, np.full((LEVELS.size, theta.size, 2), np.nan)
    spec, slots = optima.spec, [ridge.slot for ridge in ridges]
    rows = [*spec.free_lag_memories, *spec.free_arma]
    box = Coordinates(spec, optima.n)
    bounds = np.tile([-np.inf, np.inf], (theta.size, 1))
    for part in spec.polynomials:
        if len(part.slots) == 1 and part.slots[0] in rows:
            bounds[part.slots[0]] = box.high[list(spec.free).index(part.slots[0])] * np.array(
                [-1, 1]
            )
    for level, z in enumerate(LEVELS):
        found = np.array([ridge.theta_ranges(z * inflation) for ridge in ridges])
        low = np.minimum(np.maximum(found[..., 0].min(0), bounds[:, 0]), theta)
        high = np.maximum(np.minimum(found[..., 1].max(0), bounds[:, 1]), theta)
        reach = np.maximum(high - theta, theta - low)
        peaks = sum(ridges[0].depth(each) < z * inflation for each in optima.all)
        if peaks > 1 or (reach > _far(standard_errors, z))[slots].any():
            ranges[level, rows] = np.column_stack((low, high))[rows]
    return ranges


def with_ranges(
    covariance: Covariance, params: FloatArray, ranges: FloatArray, farthest: FloatArray
) -> Covariance:
    """Each standard error reaches the farther end of its range, so that no t test rejects that.

    The correlations lean towards the `farthest` rival, for the sake of joint tests.
    """
    reach = np.abs(ranges[USUAL] - params[:, None]).max(1) / Z
    matrix = covariance.matrix
    if not np.isnan(reach).all():
        away = np.where(np.isnan(reach), 0.0, farthest - params) / Z
        standard_errors = np.where(np.isnan(reach), np.sqrt(matrix.diagonal()), reach)
        matrix = rescaled(matrix + np.outer(away, away), standard_errors)
    return replace(covariance, matrix=matrix, ranges=ranges)


def limits_at(
    z: float, params: FloatArray, standard_errors: FloatArray, ranges: FloatArray
) -> FloatArray:
    """Intervals from `standard_errors`, or from the `ranges`, between which they are straight."""
    limits = params[:, None] + np.outer(standard_errors, [-z, z])
    for row in np.flatnonzero(~np.isnan(ranges).all((0, 2))):
        usual = np.outer(LEVELS * standard_errors[row], [1, 1])
        own = (ranges[:, row] - params[row]) * [-1, 1]
        # The standard error is that of the usual level's range, and must not widen a lower level.
        if not np.isnan(own[USUAL, 0]):
            usual = np.outer(LEVELS / Z, own[USUAL])
        reach = np.where(np.isnan(own), usual, own)
        reach[USUAL:] = np.maximum.accumulate(reach[USUAL:])
        reach[USUAL::-1] = np.minimum.accumulate(reach[USUAL::-1])
        ends = [np.interp(z, [0, *LEVELS], [0, *side]) for side in reach.T]
        limits[row] = params[row] + np.multiply(ends, [-1, 1]) * max(z / LEVELS[-1], 1)
    return limits


def _once_differenced(likelihood: RestrictedLikelihood) -> Differences:
    top = likelihood.top
    return Differences(min(top.zero, likelihood.spec.least_differences.zero + 1), top.seasonal)


def visible_coefficients(likelihood: RestrictedLikelihood, to_beta: FloatArray) -> np.ndarray:
    """Which entries of β have a meaning on both sides of ½, as a constant has not."""
    delta = likelihood.delta(_once_differenced(likelihood))
    seen = np.linalg.qr(visible_rows(delta, likelihood.sample.regressors).T)[0]
    sizes = np.linalg.norm(to_beta, axis=1)
    return np.linalg.norm(to_beta - to_beta @ seen @ seen.T, axis=1) < 1e-6 * sizes


def regression_factors(ridge: Ridge, theta: FloatArray, to_beta: FloatArray) -> FloatArray:
    """How much wider some coefficients' intervals are for the error in the memory.

    Given θ, each has a Student t distribution. Those are mixed by the weight of each θ, and the
    interval is the one about the estimate that holds 95% of the mixture.
    """
    likelihood, maps = ridge.optima.likelihood, {}

    def moments(point: Point) -> tuple[FloatArray, FloatArray]:
        if (basis := point.likelihood.basis) not in maps:
            maps[basis] = to_beta @ likelihood.to_beta(basis)
        rows, regression = maps[basis], point.regression
        variances = np.einsum("ij,jk,ik->i", rows, regression.covariance, rows)
        return rows @ regression.coefficients, np.sqrt(np.maximum(variances, 1e-300))

    most, own = _once_differenced(likelihood).zero, likelihood.at(theta)
    kept = [each for each in ridge.points if cast(Point, each.point).likelihood.basis.zero <= most]
    if len(kept) < 2 or own.likelihood.basis.zero > most:
        return np.ones(len(to_beta))
    logs = np.array([log_width(likelihood.spec, each.theta) - each.value for each in kept])
    weights = np.exp(logs - logs.max()) * np.gradient([each.theta[ridge.slot] for each in kept])
    (centre, unit), dof = moments(own), own.regression.dof
    means, deviations = np.transpose([moments(cast(Point, each.point)) for each in kept], (1, 2, 0))

    def shortfall(factor: float, j: int) -> float:
        offsets = np.abs(means[j] - centre[j])
        half = Z * factor * unit[j]
        tails = special.stdtr(dof, (np.array([offsets, -offsets]) - half) / deviations[j])
        return float(tails.sum(0) @ weights / weights.sum() - 0.05)

    factors = [
        optimize.brentq(shortfall, 1e-3, 1e3, (j,), 1e-3)
        if shortfall(1e3, j) < 0 < shortfall(1e-3, j)
        else 1.0
        for j in range(len(to_beta))
    ]
    # The estimate's own σ² took no account of the coefficients.
    return np.array(factors) * np.sqrt(1 + own.regression.coefficients.size / dof)
