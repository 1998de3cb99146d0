"""A quasi-Newton search in a box, started from the criterion's information matrix.

scipy's bounded optimisers cannot take that matrix, and need several times as many evaluations.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np
from scipy.linalg import lapack

from lmrobust._types import FloatArray
from lmrobust.process.core import InadmissibleError

_effort: ContextVar[dict[str, int] | None] = ContextVar("effort", default=None)


@contextmanager
def counting_effort(earlier: dict[str, int] | None = None) -> Iterator[dict[str, int]]:
    """The ``iterations`` and evaluations (``fcalls``) of all the searches inside the block."""
    effort = earlier or {"iterations": 0, "fcalls": 0}
    token = _effort.set(effort)
    try:
        yield effort
    finally:
        _effort.reset(token)


def spend(iterations: int = 0, fcalls: int = 0) -> None:
    if (effort := _effort.get()) is not None:
        effort["iterations"] += iterations
        effort["fcalls"] += fcalls


class Box:
    """The range of each coordinate, and its `reach`: the longest sensible step along it."""

    def __init__(self, low: FloatArray, high: FloatArray, reach: FloatArray) -> None:
        self.low, self.high, self.reach = low, high, reach

    def theta(self, x: FloatArray) -> FloatArray:
        """The parameters at these coordinates."""
        return x

    def locate(self, theta: FloatArray) -> FloatArray:
        """The point of the box nearest to them."""
        return np.minimum(np.maximum(theta, self.low), self.high)


class Point(Protocol):
    """A criterion at one point. Its derivatives are only computed if the point is accepted."""

    @property
    def value(self) -> float: ...

    def gradient(self) -> FloatArray: ...

    def information(self) -> FloatArray: ...


P = TypeVar("P", bound=Point, covariant=True)


@dataclass(frozen=True, eq=False)
class Optimum(Generic[P]):
    theta: FloatArray
    value: float
    converged: bool
    point: P


def _newton_step(hessian: FloatArray, gradient: FloatArray, x: FloatArray, box: Box) -> FloatArray:
    """The Newton step in the coordinates that are not pressed against a bound."""
    at_low, at_high = x <= box.low, x >= box.high
    if not np.count_nonzero(at_low | at_high):
        _, step, failed = lapack.dposv(hessian, -gradient)
        return -gradient / np.abs(hessian.diagonal()) if failed else step
    free = ~(at_low & (gradient > 0) | at_high & (gradient < 0))
    while True:
        step, moving = np.zeros(x.size), free.nonzero()[0]
        if not moving.size:
            return step
        block, descent = hessian.take(moving, 0).take(moving, 1), -gradient[moving]
        _, solved, failed = lapack.dposv(block, descent)
        step[moving] = np.linalg.lstsq(block, descent, rcond=1e-16)[0] if failed else solved
        outward = at_low & (step < 0) | at_high & (step > 0)
        if not np.count_nonzero(outward):
            return step
        free &= ~outward


def minimise(
    criterion: Callable[[FloatArray], P],
    box: Box,
    start: FloatArray,
    tolerance: float,
    maxiter: int = 200,
    extrapolates: bool = False,
) -> Optimum[P]:
    """Search from θ = `start` until twice the gain that is left is below `tolerance`.

    If it `extrapolates`, θ and the value are those that one more step is expected to give.
    """
    x = box.locate(start)
    point = criterion(x)
    spend(fcalls=1)
    if not x.size:
        return Optimum(box.theta(x), point.value, True, point)
    ridge = np.diag(0.01 / box.reach**2)
    gradient, hessian, fresh = point.gradient(), point.information() + ridge, True
    for _ in range(maxiter):
        step = _newton_step(hessian, gradient, x, box)
        decrement = -float(gradient @ step)
        if decrement < tolerance and extrapolates:
            onward = np.minimum(np.maximum(x + step, box.low), box.high) - x
            gain = min(float(gradient @ onward + onward @ hessian @ onward / 2), 0.0)
            return Optimum(box.theta(x + onward), point.value + gain, True, point)
        if decrement < tolerance:
            break
        spend(iterations=1)
        length = 1 / float(np.abs(step / box.reach).max(initial=1.0))
        for _ in range(12):
            trial = np.minimum(np.maximum(x + length * step, box.low), box.high)
            spend(fcalls=1)
            try:
                moved = criterion(trial)
                if moved.value < point.value + 1e-4 * min(float(gradient @ (trial - x)), 0.0):
                    new_gradient = moved.gradient()
                    break
            except InadmissibleError:
                pass
            length /= 3
        else:
            if fresh or decrement < 1e-3:
                break
            hessian, fresh = point.information() + ridge, True
            continue
        fresh = point.value - moved.value > 2
        if fresh:
            hessian = moved.information() + ridge
        else:
            hessian = _damped_bfgs(hessian, trial - x, new_gradient - gradient)
        x, point, gradient = trial, moved, new_gradient
    return Optimum(box.theta(x), point.value, bool(decrement < max(tolerance, 1e-2)), point)


def _damped_bfgs(hessian: FloatArray, step: FloatArray, change: FloatArray) -> FloatArray:
    """Powell's (1978) update, which stays positive definite where the criterion is not convex."""
    image = hessian @ step
    expected, found = step @ image, step @ change
    if not expected > 0:
        return hessian
    if found < 0.2 * expected:
        share = 0.8 * expected / (expected - found)
        change, found = share * change + (1 - share) * image, 0.2 * expected
    return hessian + change[:, None] * (change / found) - image[:, None] * (image / expected)
