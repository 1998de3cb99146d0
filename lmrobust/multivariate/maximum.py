"""The maxima of the likelihood of complete data: reduced-rank regression inside a search.

Given d, b and the mean, the rest is Johansen's (1995) regression. A grid over d and b, with the
mean fitted at each point, finds the modes. Then a gradient search climbs each.
"""

from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage, optimize

from lmrobust._types import FloatArray
from lmrobust.multivariate.equation import Equation
from lmrobust.multivariate.gaps import Completion
from lmrobust.multivariate.scores import Scores, Terms
from lmrobust.multivariate.structure import Structure, basis

LOWEST, HIGHEST = 0.01, 2.0  # of d and b: at b = 0 the lag operator L vanishes
_GRID = np.array([0.02, *np.arange(0.1, 1.45, 0.1), 1.6, 1.8])
_SWITCHES = 8  # between the mean and the rest, at each point of the grid
_CLIMBED = 4  # modes at the most
_WORTH_CLIMBING = 8.0  # of log-likelihood: a top between points of the grid may be so much higher
_RIDGE = 1e-13  # of each moment, so that rounding cannot make their matrix indefinite
_FLAT = 1e-2  # the slope of the log-likelihood, over about a standard error, at a maximum


class Maximum(NamedTuple):
    equation: Equation
    value: float  # the log-likelihood, but for a constant
    converged: bool


class Grid(NamedTuple):
    """The free orders at each point, the best mean there, and the log-likelihood."""

    points: FloatArray
    means: FloatArray
    values: FloatArray


class _Regression(NamedTuple):
    """Each has a leading axis if the moments have. `coefficients` are as in `Equation`, flat."""

    value: FloatArray
    coefficients: FloatArray
    sigma: FloatArray
    relations: FloatArray


def _transposed(matrices: FloatArray) -> FloatArray:
    return np.swapaxes(matrices, -1, -2)


@lru_cache(maxsize=32)
def _rotation(structure: Structure, p: int) -> tuple[FloatArray, slice, slice]:
    """The terms in the order of their regressions, and the places of two blocks among them.

    First come the lags, and any changes that do not adjust. Then the levels that may enter the
    relations, the changes that adjust to them, and the levels that are left out.
    """
    (entering, left_out), (adjusting, exogenous) = (
        basis(zeros, p) for zeros in (structure.beta_zeros, structure.alpha_zeros)
    )
    changes, levels, lags = np.split(np.eye(p * (structure.lags + 2)), [p, 2 * p])
    blocks = lags, exogenous @ changes, entering @ levels, adjusting @ changes, left_out @ levels
    ends = np.cumsum(list(map(len, blocks)))
    return np.vstack(blocks), slice(*ends[1:3]), slice(*ends[2:4])


def _reduced_rank(moments: FloatArray, p: int, structure: Structure, n: int) -> _Regression:
    """With the terms in the right order, one Cholesky factor holds every regression."""
    (rotation, levels, changes), lagged = _rotation(structure, p), p * structure.lags
    moments = moments * (1 + _RIDGE * np.eye(len(rotation)))
    root = np.linalg.cholesky(rotation @ moments @ rotation.T)
    explained = np.linalg.solve(root[..., changes, changes], root[..., changes, levels])
    directions = _transposed(np.linalg.svd(explained)[2])[..., : structure.rank]
    relations = np.linalg.solve(_transposed(root[..., levels, levels]), directions)
    relations = rotation[levels, p : 2 * p].T @ relations
    pi = rotation[changes, :p].T @ root[..., changes, levels] @ directions @ _transposed(relations)
    coefficients = np.zeros((*pi.shape[:-1], len(rotation)))
    coefficients[..., :p], coefficients[..., p : 2 * p] = np.eye(p), -pi
    parts = coefficients @ rotation.T @ root
    if lagged:
        on_lags = _transposed(root[..., :lagged, :lagged]), _transposed(parts[..., :lagged])
        coefficients[..., 2 * p :] = -_transposed(np.linalg.solve(*on_lags))
    sigma = parts[..., lagged:] @ _transposed(parts[..., lagged:]) / n
    return _Regression(-n / 2 * np.linalg.slogdet(sigma)[1], coefficients, sigma, relations)


def _mean_information(form: FloatArray, fixed: FloatArray, p: int) -> FloatArray:
    """From the likelihood's quadratic `form` in the terms, and the moments of the `fixed` ones."""
    lead, count = form.shape[:-2], form.shape[-1] // p
    rows = fixed.shape[-1] // count
    fixed = fixed.reshape(*fixed.shape[:-2], count, rows, count, rows).swapaxes(-2, -3)
    form = form.reshape(*lead, count, p, count, p).swapaxes(-2, -3).reshape(*lead, -1, p * p)
    found = _transposed(fixed.reshape(*fixed.shape[:-4], count**2, rows**2)) @ form
    return found.reshape(*lead, rows, rows, p, p).swapaxes(-2, -3).reshape(*lead, rows * p, -1)


def _form(coefficients: FloatArray, sigma: FloatArray) -> FloatArray:
    return _transposed(coefficients) @ np.linalg.solve(sigma, coefficients)


def limits(structure: Structure) -> tuple[float, float]:
    """Of a free order. b may not pass d: with d below b, the lags can stand in for a whole Δᵇ."""
    return structure.b or LOWEST, structure.d or HIGHEST


def _first_means(data: Completion, structure: Structure) -> FloatArray:
    """Least squares for series that do not wander, and for series that do."""
    rows, y = structure.deterministic.rows(data.filled.shape[1]), data.filled
    pairs = (rows, y), (np.diff(rows, prepend=0), np.diff(y, prepend=0))
    return np.array([np.linalg.solve(x @ x.T, x @ own.T) for x, own in pairs])


def over_the_grid(data: Completion, structure: Structure) -> Grid:
    (p, n), count, size = data.filled.shape, len(structure.free_orders), structure.lags + 2
    points = np.array(list(product(_GRID, repeat=count))).clip(*limits(structure))
    allowed = [b <= d or not count for d, b in map(structure.orders, points)]
    first, parts = _first_means(data, structure), []
    for point in points:
        at = Terms(*structure.orders(point), structure, first[0], data)
        crossed = at.series[:, :, 0].reshape(-1, n) @ at.fixed.reshape(-1, n).T
        parts.append((at.moments, crossed, at.fixed_moments))
    moments, crossed, fixed = map(np.array, zip(*parts))
    moves = (first - first[0])[:, None].repeat(len(points), 1)
    for _ in range(_SWITCHES):
        spread = np.einsum("ab,sgqi->sgaqbi", np.eye(size), moves)
        spread = spread.reshape(2, len(points), -1, size * p)
        change = (crossed - _transposed(spread) @ fixed / 2) @ spread
        fit = _reduced_rank(moments - change - _transposed(change), p, structure, n)
        form = _form(fit.coefficients, fit.sigma)
        right = np.einsum(
            "sgajaq->sgqj", (form @ crossed).reshape(2, len(points), size, p, size, -1)
        )
        information = _mean_information(form, fixed, p)
        moves = np.linalg.solve(information, right.reshape(2, len(points), -1, 1))
        moves = moves.reshape(right.shape)
    best = first[0] + moves[fit.value.argmax(0), np.arange(len(points))]
    return Grid(points, best, np.where(allowed, fit.value.max(0), -np.inf))


def _profile(
    data: Completion, structure: Structure, free: FloatArray, mean: FloatArray
) -> tuple[Equation, float, Terms]:
    (p, n), (d, b) = data.filled.shape, structure.orders(free)
    at, pivots = Terms(d, b, structure, mean, data), structure.pivots(p)
    fit = _reduced_rank(at.moments, p, structure, n)
    beta = np.linalg.solve(fit.relations[pivots].T, fit.relations.T).T
    beta[pivots] = np.eye(structure.rank)
    _, minus_pi, minus_gamma = np.split(fit.coefficients, [p, 2 * p], 1)
    matrices = 0.0 - minus_pi[:, pivots], beta + 0.0, -minus_gamma, fit.sigma
    return Equation(d, b, mean, *matrices, structure), float(fit.value), at


def climb(data: Completion, structure: Structure, free: FloatArray, mean: FloatArray) -> Maximum:
    """In coordinates whose unit is about a standard error."""
    (p, n), count = data.filled.shape, free.size
    unit, (start, _, at) = 1 / np.sqrt(n), _profile(data, structure, free, mean)
    form = _form(start.coefficients.reshape(p, -1), start.sigma)
    axes = np.linalg.inv(np.linalg.cholesky(_mean_information(form, at.fixed_moments, p)))

    def profile(x: FloatArray) -> tuple[Equation, float, Terms]:
        moved = mean + (x[count:] @ axes).reshape(mean.shape)
        return _profile(data, structure, unit * x[:count], moved)

    def loss(x: FloatArray) -> tuple[float, FloatArray]:
        equation, value, at = profile(x)
        slopes = Scores(equation, at).of_orders_and_mean().sum(1)
        return -value, -np.append(unit * structure.free_orders @ slopes[:2], axes @ slopes[2:])

    low, high = ([limit] * count for limit in np.divide(limits(structure), unit))
    bounds = optimize.Bounds(low + [-np.inf] * mean.size, high + [np.inf] * mean.size)
    options = {"gtol": _FLAT / 10, "ftol": 1e-14, "maxiter": 300}
    x = np.append(free / unit, np.zeros(mean.size))
    found = optimize.minimize(loss, x, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    slope = np.abs(np.clip(found.x - found.jac, bounds.lb, bounds.ub) - found.x).max()
    equation, value, _ = profile(found.x)
    if count == 2 and equation.b > equation.d:
        top = climb(data, replace(structure, same_order=True), free.mean(keepdims=True), mean)
        return top._replace(equation=replace(top.equation, structure=structure))
    return Maximum(equation, value, bool(slope < _FLAT))


def nearest_maximum(data: Completion, structure: Structure, start: Equation) -> Maximum:
    own = structure.free_orders.argmax(1)
    free = np.array([start.d, start.b])[own].clip(*limits(structure))
    return climb(data, structure, free, start.mean)


def is_degenerate(equation: Equation) -> bool:
    """Whether a search with lags ended on the lower bound of b, which is no maximum.

    Towards b = 0 the lags' matrices grow without limit, and fit the noise of a short sample.
    """
    structure = equation.structure
    return bool(structure.lags) and structure.b is None and equation.b < LOWEST * 1.01


def maxima(data: Completion, structure: Structure) -> list[Maximum]:
    """From the top of each mode of the grid that may be the best. The highest come first."""
    points, means, values = over_the_grid(data, structure)
    surface = values.reshape((_GRID.size,) * points.shape[1] or 1)
    tops = np.flatnonzero(ndimage.maximum_filter(surface, 3, mode="nearest") == surface)
    found, lowest = [], -np.inf
    for i in tops[np.argsort(-values[tops])][:_CLIMBED]:
        if values[i] > lowest:
            found.append(climb(data, structure, points[i], means[i]))
            if not is_degenerate(found[-1].equation):
                lowest = max(lowest, values[i] - _WORTH_CLIMBING)
    return sorted(found, key=lambda each: -each.value)
