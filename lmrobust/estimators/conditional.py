"""The conditional likelihood of a mean and a stated variance (Baillie, Chung and Tieslau 1996)."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import linalg, optimize

from lmrobust._types import FloatArray
from lmrobust.innovations.stated import StatedParameters, backcast_of
from lmrobust.likelihood.coordinates import Coordinates
from lmrobust.likelihood.optimiser import spend
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Differences, Specification
from lmrobust.process.residuals import from_zeros

_STEP, _CURVATURE_STEP = 1e-7, 1e-4  # for parameters of about unit size
_TOLERANCE = 1e-7  # of the log-likelihood
_RIDGE = 1.0  # added to the information: no first step is longer than about 1
_INSIDE = 1e-6  # a start keeps this far from each bound


@dataclass(frozen=True, eq=False)
class Point:
    """β and θ for the sample, and the `stated` parameters in its units."""

    beta: FloatArray
    theta: FloatArray
    stated: StatedParameters


class Conditional:
    """The likelihood over v: a move of β, the coordinates of θ, and the free variance parameters.

    Residuals are divided by `unit`, so that arch sees them at about unit size. `held` has the fixed
    variance parameters, in the data's units, and NaN for the others. The sample is in `data_unit`s.
    """

    def __init__(
        self,
        sample: Sample,
        spec: Specification,
        basis: Differences,
        start: tuple[FloatArray, FloatArray],
        held: StatedParameters,
        data_unit: float,
        moves_beta: bool,
    ) -> None:
        self.sample, self.spec, self.basis, self.held = sample, spec, basis, held
        self.box, self.model, self.beta = Coordinates(spec, sample.n, basis), held.model, start[0]
        self.data_unit = data_unit
        self.whitened = lru_cache(maxsize=2)(self._whitened)
        x = self.box.locate(start[1])
        rows = self.whitened(tuple(x))
        seen = ~np.isnan(rows[0])
        residuals, design = rows[0] - self.beta @ rows[1:], rows[1:, seen]
        self.unit = float(np.sqrt(np.mean(residuals[seen] ** 2)))
        # What differencing hides stays as it is.
        left, sizes, _ = np.linalg.svd(design[: len(design) * moves_beta], full_matrices=False)
        shown = sizes > 1e-8 * np.sqrt(sample.n)
        self.moves = np.zeros((len(design), shown.sum()))
        self.moves[: len(left)] = left[:, shown] / sizes[shown] * self.unit * np.sqrt(seen.sum())
        self.k, self.free = self.moves.shape[1], np.isnan(held.params)
        first, bounds = self._first_parameters(residuals[seen] / self.unit)
        self.start = np.concatenate((np.zeros(self.k), x, first[self.free]))
        self.low = np.concatenate((np.full(self.k, -np.inf), self.box.low, bounds[self.free, 0]))
        self.high = np.concatenate((np.full(self.k, np.inf), self.box.high, bounds[self.free, 1]))
        a, b = self.model.constraints()
        # A bound on ω alone is among the bounds, and its units may depend on the other parameters.
        rules = a[:, self.free].any(1) & a[:, 1:].any(1)
        self.rules = np.pad(a[rules][:, self.free], ((0, 0), (self.k + x.size, 0)))
        self.floors = b[rules] - a[rules][:, 1:] @ np.nan_to_num(held.params[1:])

    def _first_parameters(self, residuals: FloatArray) -> tuple[FloatArray, FloatArray]:
        process, density = self.model.process, self.model.density
        own = StatedParameters(self.model, process.starting_values(residuals))
        z = residuals / np.sqrt(own.filtered(residuals, process.backcast(residuals))[0])
        bounds = np.array([*process.bounds(residuals), *density.bounds(z)], float)
        return np.concatenate((own.params, density.starting_values(z))), bounds

    def _whitened(self, x: tuple[float, ...]) -> FloatArray:
        """The residuals of the series, with NaN where there is none, and of each regressor."""
        sample, theta = self.sample, self.box.theta(np.array(x))
        process = self.spec.process(theta, self.basis)
        rows = from_zeros(process, np.vstack((sample.filled, sample.regressors)), sample.gaps)[0]
        rows[0, sample.gaps] = np.nan
        return rows[:, process.delta.size - 1 :]

    def _stated(self, v: FloatArray) -> StatedParameters:
        params = self.held.params.copy()
        params[self.free] = v[self.k + self.box.free.size :]
        stated = replace(self.held, params=params)
        return stated if self.free[0] else stated.times(1 / self.unit / self.data_unit)

    def point(self, v: FloatArray) -> Point:
        theta = self.box.theta(v[self.k : self.k + self.box.free.size])
        return Point(self.beta + self.moves @ v[: self.k], theta, self._stated(v).times(self.unit))

    def residuals(self, v: FloatArray) -> FloatArray:
        rows = self.whitened(tuple(v[self.k : self.k + self.box.free.size]))
        return np.asarray(rows[0] - (self.beta + self.moves @ v[: self.k]) @ rows[1:]) / self.unit

    def terms(self, v: FloatArray) -> FloatArray:
        spend(fcalls=1)
        with np.errstate(all="ignore"):
            residuals = self.residuals(v)
            return self._stated(v).log_densities(residuals, backcast_of(self.model, residuals))

    def _steps(self, v: FloatArray, size: float) -> FloatArray:
        steps = size * np.maximum(np.abs(v), 1)
        return np.diag(np.where(v + 2 * steps > self.high, -steps, steps))

    def scores(self, v: FloatArray, step: float = _STEP) -> FloatArray:
        """A row of each time's slope, for each coordinate."""
        here, steps = self.terms(v), self._steps(v, step)
        # θ comes last, so that its residuals are filtered once for all the others.
        order = np.argsort(np.isin(np.arange(v.size) - self.k, np.arange(self.box.free.size)))
        rows = [(self.terms(v + steps[i]) - here) / steps[i, i] for i in order]
        return np.nan_to_num(np.reshape(rows, (v.size, here.size))[np.argsort(order)])

    def feasible(self, v: FloatArray) -> FloatArray:
        """The admissible point nearest to `v`, which fixed parameters may have left outside."""
        v = np.clip(v, self.low + _INSIDE, self.high - _INSIDE)
        if (self.rules @ v >= self.floors).all():
            return v
        found = optimize.minimize(
            lambda w: (w - v) @ (w - v),
            v,
            bounds=optimize.Bounds(self.low, self.high),
            constraints=optimize.LinearConstraint(self.rules, self.floors + _INSIDE),
        )
        if not found.success:
            raise ValueError("The fixed variance parameters admit no model. Fix smaller ones.")
        return np.asarray(found.x)

    def maximum(self, maxiter: int) -> tuple[FloatArray, bool]:
        """SLSQP, as arch uses, in coordinates where the information at the start is the identity.

        It is run again from its answer, until that gains nothing.
        """
        v = self.feasible(self.start)
        for _ in range(4 if v.size else 0):
            before, found = self.terms(v).sum(), self._climb(v, maxiter)
            spend(iterations=found.nit)
            gain = self.terms(found.x).sum() - before
            v = found.x if gain > 0 else v
            if found.success and (found.nit < 15 or gain < 1e-3) or found.nit >= maxiter:
                return v, bool(found.success)
        return v, not v.size

    def _climb(self, v: FloatArray, maxiter: int) -> Any:
        scores = self.scores(v)
        root = linalg.cholesky(scores @ scores.T + _RIDGE * np.eye(v.size))
        axes = linalg.solve_triangular(root, np.eye(v.size))
        rules = np.vstack((self.rules, np.eye(v.size), -np.eye(v.size)))
        floors = np.concatenate((self.floors, self.low, -self.high))
        rules, floors = rules[np.isfinite(floors)], floors[np.isfinite(floors)]

        def at(w: FloatArray) -> FloatArray:
            return np.clip(v + axes @ w, self.low, self.high)

        def objective(w: FloatArray) -> float:
            admitted = self.box.admits(self.box.theta(at(w)[self.k :][: self.box.free.size]))
            value = -self.terms(at(w)).sum() if admitted else np.inf
            return float(value) if np.isfinite(value) else 1e12

        found = optimize.minimize(
            objective,
            np.zeros(v.size),
            jac=lambda w: -axes.T @ (self.scores(at(w)) if w.any() else scores).sum(1),
            method="SLSQP",
            constraints=optimize.LinearConstraint(rules @ axes, floors - rules @ v),
            options={"maxiter": maxiter, "ftol": _TOLERANCE},
        )
        found.x = at(found.x)
        return found

    def covariance(self, v: FloatArray, sandwich: bool) -> FloatArray:
        """Of v: the inverse curvature, or Bollerslev and Wooldridge's (1992) sandwich."""
        scores, ridge = self.scores(v, 10 * _STEP), 1e-4 * np.eye(v.size)
        outer, steps = scores @ scores.T + ridge, self._steps(v, _CURVATURE_STEP)
        moved = [(scores - self.scores(v + h, 10 * _STEP)).sum(1) / h.sum() for h in steps]
        curvature = np.reshape(moved, outer.shape)
        curvature = (curvature + curvature.T) / 2 + ridge
        # At a bound, or at the kink of an absolute value, there may be no curvature to speak of.
        if v.size and linalg.eigvalsh(curvature, outer).min() < 0.02:
            curvature = outer
        bread = np.linalg.inv(curvature)
        return np.asarray(bread @ outer @ bread if sandwich else bread)
