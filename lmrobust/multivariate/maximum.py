"""The maxima of the likelihood of complete data: reduced-rank regression inside a search.

Given d, b and the level, the rest is Johansen's (1995) regression. A grid over d and b, with the
level fitted at each point, finds the modes. Then a gradient search climbs each.
"""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage, optimize

from lmrobust._types import FloatArray
from lmrobust.multivariate.equation import Equation, Structure
from lmrobust.multivariate.gaps import Completion
from lmrobust.multivariate.scores import Scores, Terms

LOWEST, HIGHEST = 0.01, 2.0  # of d and b: at b = 0 the lag operator L vanishes
_GRID = np.array([0.02, *np.arange(0.1, 1.45, 0.1), 1.6, 1.8])
_SWITCHES = 8  # between the level and the rest, at each point of the grid
_CLIMBED = 4  # modes at the most
_WORTH_CLIMBING = 8.0  # of log-likelihood: a top between points of the grid may be so much higher
_RIDGE = 1e-13  # of each moment, so that rounding cannot make their matrix indefinite
_FLAT = 1e-2  # the slope of the log-likelihood, over about a standard error, at a maximum


class Maximum(NamedTuple):
    equation: Equation
    value: float  # the log-likelihood, but for a constant
    converged: bool


class _Regression(NamedTuple):
    """Each has a leading axis if the moments have. `coefficients` are as in `Equation`, flat."""

    value: FloatArray
    coefficients: FloatArray
    sigma: FloatArray
    relations: FloatArray


def _transposed(matrices: FloatArray) -> FloatArray:
    return np.swapaxes(matrices, -1, -2)


def _reduced_rank(moments: FloatArray, p: int, rank: int, n: int) -> _Regression:
    """With the lags first and the left side last, one Cholesky factor holds every regression."""
    size = moments.shape[-1]
    moments = moments * (1 + _RIDGE * np.eye(size))
    order = np.r_[2 * p : size, p : 2 * p, :p]
    root = np.linalg.cholesky(moments[..., order[:, None], order])
    levels, changes = slice(size - 2 * p, size - p), slice(size - p, size)
    explained = np.linalg.solve(root[..., changes, changes], root[..., changes, levels])
    _, singular, directions = np.linalg.svd(explained)
    directions = _transposed(directions)[..., :rank]
    relations = np.linalg.solve(_transposed(root[..., levels, levels]), directions)
    pi = root[..., changes, levels] @ directions @ _transposed(relations)
    known = np.concatenate((np.broadcast_to(np.eye(p), pi.shape), -pi), -1)
    right = moments[..., 2 * p :, : 2 * p] @ _transposed(known)
    gamma = _transposed(np.linalg.solve(moments[..., 2 * p :, 2 * p :], right))
    residual = known[..., :p] @ root[..., changes, levels.start :]
    residual -= pi @ root[..., levels, levels.start :]
    logdet = 2 * np.log(np.diagonal(root, 0, -2, -1)[..., changes]).sum(-1)
    value = -n / 2 * (logdet + np.log1p(singular[..., rank:] ** 2).sum(-1))
    sigma = residual @ _transposed(residual) / n
    return _Regression(value, np.concatenate((known, -gamma), -1), sigma, relations)


def _level_information(coefficients: FloatArray, sigma: FloatArray, ones: FloatArray) -> FloatArray:
    """`coefficients` has its three axes, and `ones` the moments of the terms of a constant."""
    weighted = np.einsum("...ik,...kaj->...iaj", np.linalg.inv(sigma), coefficients)
    mixed = np.einsum("...ab,...ibl->...ial", ones, coefficients)
    return np.einsum("...iaj,...ial->...jl", weighted, mixed)


def _limits(structure: Structure) -> tuple[float, float]:
    """Of a free order. b may not pass d: with d below b, the lags can stand in for a whole Δᵇ."""
    return structure.b or LOWEST, structure.d or HIGHEST


def _on_the_grid(
    data: Completion, structure: Structure
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The free orders at each point, the best level there, and the log-likelihood."""
    (p, n), count, lags = data.filled.shape, len(structure.free_orders), structure.lags
    points = np.array(list(product(_GRID, repeat=count))).clip(*_limits(structure))
    allowed = [b <= d or not count for d, b in map(structure.orders, points)]
    parts = []
    for point in points:
        at = Terms(*structure.orders(point), lags, np.zeros(p), data)
        parts.append((at.moments, at.series[:, :, 0] @ at.constant.T, at.constant @ at.constant.T))
    moments, crossed, ones = map(np.array, zip(*parts))
    # The level is near the first row if the series wander, and near their mean if they do not.
    level = np.array([data.filled[:, 0], data.filled.mean(1)])[:, None].repeat(len(points), 1)
    for _ in range(_SWITCHES):
        halfway = crossed - np.einsum("gab,sgi->sgaib", ones, level) / 2
        change = np.einsum("sgaib,sgj->sgaibj", halfway, level).reshape(2, *moments.shape)
        fit = _reduced_rank(moments - change - _transposed(change), p, structure.rank, n)
        coefficients = fit.coefficients.reshape(2, len(points), p, lags + 2, p)
        products = fit.coefficients @ crossed.reshape(len(points), -1, lags + 2)
        right = np.einsum("sgiaj,sgia->sgj", coefficients, np.linalg.solve(fit.sigma, products))
        information = _level_information(coefficients, fit.sigma, ones)
        level = np.linalg.solve(information, right[..., None])[..., 0]
    best = level[fit.value.argmax(0), np.arange(len(points))]
    return points, best, np.where(allowed, fit.value.max(0), -np.inf)


def _grid_starts(data: Completion, structure: Structure) -> list[tuple[FloatArray, FloatArray]]:
    """The free orders and the level at the top of each mode of the grid, the highest first."""
    points, levels, values = _on_the_grid(data, structure)
    surface = values.reshape((_GRID.size,) * points.shape[1] or 1)
    tops = np.flatnonzero(ndimage.maximum_filter(surface, 3, mode="nearest") == surface)
    tops = tops[np.argsort(-values[tops])][:_CLIMBED]
    return [(points[i], levels[i]) for i in tops if values[i] > values.max() - _WORTH_CLIMBING]


def _profile(
    data: Completion, structure: Structure, free: FloatArray, level: FloatArray
) -> tuple[Equation, float, Terms]:
    (p, n), rank, (d, b) = data.filled.shape, structure.rank, structure.orders(free)
    at = Terms(d, b, structure.lags, level, data)
    fit = _reduced_rank(at.moments, p, rank, n)
    below = np.linalg.solve(fit.relations[:rank].T, fit.relations[rank:].T).T
    alpha, gamma = -fit.coefficients[:, p : p + rank], -fit.coefficients[:, 2 * p :]
    equation = Equation(d, b, level, alpha, np.vstack((np.eye(rank), below)), gamma, fit.sigma)
    return equation, float(fit.value), at


def _climb(data: Completion, structure: Structure, free: FloatArray, level: FloatArray) -> Maximum:
    """In coordinates whose unit is about a standard error."""
    count, unit = free.size, 1 / np.sqrt(data.filled.shape[1])
    start, _, at = _profile(data, structure, free, level)
    information = _level_information(start.coefficients, start.sigma, at.constant @ at.constant.T)
    axes = np.linalg.inv(np.linalg.cholesky(information))

    def profile(x: FloatArray) -> tuple[Equation, float, Terms]:
        return _profile(data, structure, unit * x[:count], level + x[count:] @ axes)

    def loss(x: FloatArray) -> tuple[float, FloatArray]:
        equation, value, at = profile(x)
        slopes = Scores(equation, at).of_orders_and_level().sum(1)
        return -value, -np.append(unit * structure.free_orders @ slopes[:2], axes @ slopes[2:])

    low, high = ([limit] * count for limit in np.divide(_limits(structure), unit))
    bounds = optimize.Bounds(low + [-np.inf] * level.size, high + [np.inf] * level.size)
    options = {"gtol": _FLAT / 100, "ftol": 1e-14, "maxiter": 300}
    x = np.append(free / unit, np.zeros(level.size))
    found = optimize.minimize(loss, x, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    slope = np.abs(np.clip(found.x - found.jac, bounds.lb, bounds.ub) - found.x).max()
    equation, value, _ = profile(found.x)
    if count == 2 and equation.b > equation.d:
        return _climb(data, replace(structure, same_order=True), free.mean(keepdims=True), level)
    return Maximum(equation, value, bool(slope < _FLAT))


def nearest_maximum(data: Completion, structure: Structure, start: Equation) -> Maximum:
    own = structure.free_orders.argmax(1)
    return _climb(data, structure, np.array([start.d, start.b])[own], start.level)


def maxima(data: Completion, structure: Structure) -> list[Maximum]:
    """The highest first."""
    found = [_climb(data, structure, *start) for start in _grid_starts(data, structure)]
    return sorted(found, key=lambda each: -each.value)


def _holding(structure: Structure, row: FloatArray, order: float) -> Structure:
    """With one of its free orders fixed."""
    d, b = (order if moves else own for moves, own in zip(row, (structure.d, structure.b)))
    return replace(structure, d=d, b=b)


def profiles(data: Completion, structure: Structure, best: Equation) -> list[FloatArray]:
    """For each free order, a row of its values, and one of the log-likelihood lost at each."""
    free, found = np.array([best.d, best.b])[structure.free_orders.argmax(1)], []
    top = _profile(data, structure, free, best.level)[1]
    points, levels, values = _on_the_grid(data, structure)
    for j, row in enumerate(structure.free_orders):
        orders, lost = np.unique(points[:, j]), []
        for order in orders:
            i = int(np.where(points[:, j] == order, values, -np.inf).argmax())
            value = values[i]
            if value > top - best.level.size * _WORTH_CLIMBING:
                held = _holding(structure, row, order)
                value = _climb(data, held, np.delete(points[i], j), levels[i]).value
            lost.append(max(top - value, 0.0))
        place = np.searchsorted(orders, free[j])
        found.append(np.insert([orders, lost], place, [free[j], 0.0], axis=1))
    return found
