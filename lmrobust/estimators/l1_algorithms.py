"""The five algorithms of Pino (1990, §3.2) for minimising a sum of absolute residuals."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy import optimize

from lmrobust._types import FloatArray
from lmrobust.likelihood.optimiser import spend

Solution = tuple[FloatArray, bool]

# The mean absolute residual, of about 1, that a linear program may still promise at a minimum.
_AT_A_MINIMUM = 1e-6
_NEARBY = 1e-3  # of the longest step: so near, the residuals' curvature does not count
_GROWTH = 3.0  # of the bound on a step, after one that was taken whole
_WIDTHS = 0.1 ** np.arange(1, 8)  # of the rounding of |r|, from Tishler and Zang's first one down
_EXTRAPOLATED = 3  # earlier minima that predict the next: more would magnify their errors


class Problem(Protocol):
    """Residuals of about unit size, over a box. They are infinite where `v` is inadmissible."""

    low: FloatArray
    high: FloatArray
    reach: FloatArray

    def residuals(self, v: FloatArray) -> FloatArray: ...

    def jacobian(self, v: FloatArray, residuals: FloatArray) -> FloatArray: ...


def criterion(problem: Problem, v: FloatArray) -> float:
    return float(np.abs(problem.residuals(v)).sum())


def _linear_program(
    problem: Problem, v: FloatArray, share: float = 1.0
) -> tuple[FloatArray, float, float]:
    """The step that minimises the linearised criterion, the criterion, and the gain promised.

    The step is at most that `share` of the longest. The gain is NaN if the solver fails.

    Only residuals near zero can change sign, so the program starts with those, and takes in any
    others that its solution turns. HiGHS solves its dual, which has one row for each parameter.
    """
    r = problem.residuals(v)
    jacobian = problem.jacobian(v, r)
    norms = np.sqrt((jacobian**2).sum(1)) + 1e-12
    jacobian = jacobian / norms[:, None]
    low = np.maximum(problem.low - v, -share * problem.reach) * norms
    high = np.minimum(problem.high - v, share * problem.reach) * norms
    nearness, eye = np.abs(r) / (np.abs(jacobian).sum(0) + 1e-300), np.eye(v.size)
    working = nearness <= np.quantile(nearness, min(1, (15 * v.size + 2 * r.size**0.5) / r.size))
    while True:
        count = int(working.sum())
        bounds = np.array([(-1, 1)] * count + [(0, np.inf)] * (2 * v.size))
        solution = optimize.linprog(
            -np.concatenate((r[working], low, -high)),
            A_eq=np.hstack((jacobian[:, working], -eye, eye)),
            b_eq=-jacobian[:, ~working] @ np.sign(r[~working]),
            bounds=bounds,
            method="highs-ds",
            options={"presolve": False, "dual_feasibility_tolerance": 1e-9},
        )
        if not solution.success:
            return np.zeros(v.size), np.abs(r).sum(), np.nan
        step = solution.eqlin.marginals
        moved = r + step @ jacobian
        turned = np.flatnonzero(~working & (moved * r < 0))
        if not turned.size:
            return step / norms, np.abs(r).sum(), np.abs(r).sum() - np.abs(moved).sum()
        working[turned[np.argsort(nearness[turned])[:count]]] = True


def _at_a_minimum(problem: Problem, v: FloatArray) -> bool:
    """Whether the linearised criterion has no more to give nearby (Pino 1990, lemma 3.2)."""
    _, value, promised = _linear_program(problem, v, _NEARBY)
    return bool(promised < _AT_A_MINIMUM * value)


def _gauss_newton(
    problem: Problem, v: FloatArray, maxiter: int, length: Callable[..., float]
) -> Solution:
    """A step that had to be cut back bounds the next, or they would zigzag in a curved valley."""
    share = 1.0
    for _ in range(maxiter):
        step, value, promised = _linear_program(problem, v, share)
        if not promised > 1e-11 * value:
            return v, not np.isnan(promised)
        spend(iterations=1)
        taken = length(v, step, value, promised)
        v = np.clip(v + taken * step, problem.low, problem.high)
        share = float(np.clip(_GROWTH * taken * share, _NEARBY, 1.0))
        if value - criterion(problem, v) < 1e-12 * value:
            break
    return v, _at_a_minimum(problem, v)


def osborne_watson(problem: Problem, v: FloatArray, maxiter: int) -> Solution:
    """Linear programs, each followed by a search along its step."""

    def length(v: FloatArray, step: FloatArray, value: float, promised: float) -> float:
        def along(t: float) -> float:
            return min(criterion(problem, v + t * step), 2 * value)

        return min((1.0, optimize.minimize_scalar(along, bounds=(0, 1)).x, 0.0), key=along)

    return _gauss_newton(problem, v, maxiter, length)


def anderson_osborne(problem: Problem, v: FloatArray, maxiter: int) -> Solution:
    """Linear programs, each step cut back until it gives a share of the gain that it promised."""

    def length(v: FloatArray, step: FloatArray, value: float, promised: float) -> float:
        for t in 0.3 ** np.arange(12):
            if value - criterion(problem, v + t * step) >= 0.1 * t * promised:
                return float(t)
        return 0.0

    return _gauss_newton(problem, v, maxiter, length)


def _smoothed(
    problem: Problem,
    v: FloatArray,
    maxiter: int,
    loss: Callable[[FloatArray, float], tuple[FloatArray, FloatArray]],
    extrapolates: bool = False,
) -> Solution:
    """Quasi-Newton on a smooth `loss`, with its slope, whose rounding of |r| shrinks to nothing."""
    norms = np.sqrt((problem.jacobian(v, problem.residuals(v)) ** 2).sum(1)) + 1e-6
    ceiling, bounds = (
        2 * criterion(problem, v),
        optimize.Bounds(problem.low * norms, problem.high * norms),
    )

    def objective(w: FloatArray, width: float) -> tuple[float, FloatArray]:
        r = problem.residuals(w / norms)
        if not np.isfinite(r).all():
            return ceiling, np.zeros(w.size)
        values, slopes = loss(r, width)
        return values.sum(), problem.jacobian(w / norms, r) @ slopes / norms

    options = {"maxiter": maxiter, "ftol": 1e-14, "gtol": 1e-7}
    minima: list[FloatArray] = []
    for k, width in enumerate(_WIDTHS):
        if extrapolates and k > 1:
            known = min(k, _EXTRAPOLATED)
            guess = _extrapolated(_WIDTHS[k - known : k], minima[-known:], width)
            guess = np.clip(guess, problem.low, problem.high)
            v = min((v, guess), key=lambda point: criterion(problem, point))
        found = optimize.minimize(
            objective, v * norms, (width,), "L-BFGS-B", True, bounds=bounds, options=options
        )
        spend(iterations=found.nit)
        minima.append(v := found.x / norms)
    return v, _at_a_minimum(problem, v)


def _extrapolated(widths: FloatArray, minima: list[FloatArray], width: float) -> FloatArray:
    """Fiacco and McCormick (1966): the minimum is nearly a polynomial in the width, which is √ε."""
    powers = np.vander(widths / widths[0], increasing=True)
    return (width / widths[0]) ** np.arange(widths.size) @ np.linalg.solve(powers, minima)


def el_attar(problem: Problem, v: FloatArray, maxiter: int) -> Solution:
    """El-Attar, Vidyasagar and Dutta: |r| becomes √(r² + ε)."""

    def loss(r: FloatArray, width: float) -> tuple[FloatArray, FloatArray]:
        values = np.hypot(r, width)
        return values, r / values

    return _smoothed(problem, v, maxiter, loss, extrapolates=True)


def tishler_zang(problem: Problem, v: FloatArray, maxiter: int) -> Solution:
    """Within ε of zero, |r| becomes a quartic that joins it with two continuous derivatives."""

    def loss(r: FloatArray, width: float) -> tuple[FloatArray, FloatArray]:
        u = np.clip(r / width, -1, 1)
        values = np.where(np.abs(r) < width, width * (3 + 6 * u**2 - u**4) / 8, np.abs(r))
        return values, u * (3 - u**2) / 2

    return _smoothed(problem, v, maxiter, loss)


def reweighted(problem: Problem, v: FloatArray, steps: int, floor: float, gain: float) -> Solution:
    """Gauss-Newton steps with weights 1 / max(|r|, floor), until one gains less than `gain`."""
    r = problem.residuals(v)
    for _ in range(steps):
        jacobian, value = problem.jacobian(v, r), np.abs(r).sum()
        weighted = jacobian / np.maximum(np.abs(r), floor)
        slope = weighted @ r
        weighted[(v <= problem.low) & (slope > 0) | (v >= problem.high) & (slope < 0)] = 0.0
        moving = weighted.any(1)
        gram = weighted @ jacobian.T * moving + np.diag(0.01 / problem.reach**2)
        step = -np.linalg.solve(gram, slope * moving)
        step /= max(np.abs(step / problem.reach).max(), 1)
        spend(iterations=1)
        # The weights overstate the curvature, so a longer step is tried first.
        for t in (1.8, 1, 0.3, 0.05):
            trial = np.clip(v + t * step, problem.low, problem.high)
            moved = problem.residuals(trial)
            if np.abs(moved).sum() < value:
                v, r = trial, moved
                break
        if value - np.abs(r).sum() < gain:
            return v, True
    return v, False


def schlossmacher(problem: Problem, v: FloatArray, maxiter: int) -> Solution:
    """Iteratively reweighted least squares."""
    # A residual that reaches zero too soon gets a weight that holds it there. So the floor falls.
    for floor in _WIDTHS:
        v = reweighted(problem, v, maxiter, floor, 1e-3 * floor)[0]
    return v, _at_a_minimum(problem, v)


ALGORITHMS: dict[str, Callable[[Problem, FloatArray, int], Solution]] = {
    "osborne-watson": osborne_watson,
    "anderson-osborne": anderson_osborne,
    "el-attar": el_attar,
    "tishler-zang": tishler_zang,
    "schlossmacher": schlossmacher,
}
