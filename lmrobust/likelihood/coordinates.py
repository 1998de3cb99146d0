"""Coordinates in which the admissible parameters are a box.

Memory is measured at the poles (d + D and D), and a polynomial by its partial autocorrelations.
"""

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.likelihood.optimiser import Box
from lmrobust.likelihood.specification import Differences, Specification
from lmrobust.process.core import InadmissibleError
from lmrobust.process.factors import is_edge

HALF = 0.4999


def to_partials(coefficients: FloatArray) -> FloatArray:
    partials = coefficients.copy()
    for k in range(partials.size - 1, 0, -1):
        last = partials[k] = min(max(partials[k], -0.9999), 0.9999)
        partials[:k] = (partials[:k] + last * partials[k - 1 :: -1]) / (1 - last**2)
    return partials


class Coordinates(Box):
    """The free part of θ for a series of length `n`.

    With a `basis`, the box holds only memory that is stationary after that differencing.
    """

    def __init__(self, spec: Specification, n: int, basis: Differences | None = None) -> None:
        self.spec, self.free, self._blank = spec, spec.free, spec.blank()
        size = self._blank.size
        low, high, reach = np.full(size, -np.inf), np.full(size, np.inf), np.full(size, 0.3)
        self._joint = len(spec.free_lag_memories) > 1
        self._bound_memories(low, high, basis)
        for slot in spec.cycle_slots:
            low[slot], high[slot], reach[slot] = 0.2 / n, np.pi - 0.2 / n, np.pi / n
            given = slot in spec.fixed
            limit = HALF / 2 if given and is_edge(spec.fixed[slot]) else HALF
            low[slot + 1], high[slot + 1] = -limit if given else 0.0, limit
        whole, self.partial = [], []
        for part in spec.polynomials:
            held = sum(slot in spec.fixed for slot in part.slots)
            if part.slots and not held:
                # With memory to stand in for a unit root, AR terms need not come so near one.
                limit = 0.999 if part.sign < 0 and spec.free_memories else 0.9999
                start, stop = part.slots.start, part.slots.stop
                low[start:stop], high[start:stop] = -limit, limit
                whole.append((start, stop, part.sign))
            elif held < len(part.slots):
                self.partial.append(part)
        self._whole, self._identity = np.array(whole, np.int64), np.eye(size)
        self._noise = spec.noise and size - 1 not in spec.fixed
        if self._noise:
            low[-1], high[-1] = 0.0, 0.999
        super().__init__(low[self.free], high[self.free], reach[self.free])

    def _bound_memories(self, low: FloatArray, high: FloatArray, basis: Differences | None) -> None:
        spec = self.spec
        top = np.array(spec.most_differences if basis is None else basis)
        floor = np.maximum(np.array(basis or (0, 0)), spec.least_differences)
        bottom, top = np.maximum(floor - 1.25, -HALF), top + HALF
        d, D = spec.lag_memories(self._blank)
        shifts = 0.0 if self._joint else D, 0.0
        for slot in spec.memory_slots:
            low[slot], high[slot] = bottom[slot] - shifts[slot], top[slot] - shifts[slot]
        for slot in spec.seasonal_slots:
            if 0 in spec.fixed and basis is not None:
                high[slot] = max(min(top[slot], top[0] - d), low[slot])

    def theta(self, x: FloatArray) -> FloatArray:
        return self.theta_and_jacobian(x)[0]

    def theta_and_jacobian(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """θ at `x`, and its derivatives with a row for each coordinate."""
        theta, jacobian = self._blank.copy(), self._identity.copy()
        theta[self.free] = x
        if self._joint:
            theta[0] -= theta[1]
            jacobian[1, 0] = -1.0
        if self._whole.size:
            from lmrobust._kernels.polynomials import from_partials

            from_partials(self._whole, theta, jacobian)
        if self._noise:
            theta[-1], jacobian[-1, -1] = x[-1] / (1 - x[-1]), (1 - x[-1]) ** -2
        return theta, jacobian.take(self.free, 0)

    def locate(self, theta: FloatArray) -> FloatArray:
        x = theta.copy()
        if self._joint:
            x[0] += x[1]
        for start, stop, sign in self._whole.tolist():
            x[start:stop] = to_partials(-sign * theta[start:stop])
        if self._noise:
            x[-1] = theta[-1] / (1 + theta[-1])
        return super().locate(x[self.free])

    def admits(self, theta: FloatArray) -> bool:
        """Whether the partly fixed polynomials, which no box can hold, have no unit root."""
        return all(
            np.abs(to_partials(-part.at(theta)[part.lag :: part.lag])).max() < 0.9999
            for part in self.partial
        )

    def require_admitted(self, theta: FloatArray) -> None:
        if not self.admits(theta):
            raise InadmissibleError("The fixed ARMA terms give a unit root. Fix smaller ones.")
