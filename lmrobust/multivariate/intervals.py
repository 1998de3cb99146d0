"""The intervals and tests of an FCVAR's parameters, from the profile likelihood of d and of b.

Another parameter is taken as normal given the order, about its estimate there. So its interval is
wide wherever that of the order is, as it is with a lag too many.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import ndimage

from lmrobust._types import FloatArray, IntArray
from lmrobust.inference.curves import STEP, TABLE_DEPTH, Curve
from lmrobust.multivariate.estimation import Fit, estimated, settled
from lmrobust.multivariate.information import Information
from lmrobust.multivariate.maximum import Grid, climb, limits, nearest_maximum, over_the_grid

_KNOT_TOLERANCE = 0.02  # of log-likelihood, in one step of EM
_REACH = 2.0  # times the table's loss: the grid's is rough, and too high with gaps
_SAME_PLACE = 1e-4
_NEAREST = 0.03  # a point of the grid adds nothing to a knot that is nearer


def _held(y: FloatArray, fit: Fit, row: FloatArray, place: float) -> Fit:
    held = fit.equation.structure.holding(row, place)
    return settled(y, held, nearest_maximum(fit.data, held, fit.equation), _KNOT_TOLERANCE)


def _loss(y: FloatArray, fit: Fit, row: FloatArray, highest: float, place: float) -> float:
    return highest - _held(y, fit, row, place).data.llf


def _knots(
    y: FloatArray, fit: Fit, grid: Grid, j: int, step: float, ratio: float
) -> dict[float, Fit]:
    """Some `step`s from the estimate, and the points of the grid that the data may allow."""
    structure = fit.equation.structure
    row, (points, means, values) = structure.free_orders[j], grid
    orders = np.unique(points[:, j])
    best = [np.where(points[:, j] == order, values, -np.inf).argmax() for order in orders]
    is_near = values[best] > values.max() - _REACH * ratio * TABLE_DEPTH**2 / 2
    top = float(fit.equation.params[row.argmax()])
    knots = {top: fit}
    for place in (top + step * np.array([-2, -1, 1, 2])).clip(*limits(structure)):
        if all(abs(place - other) > _SAME_PLACE for other in knots):
            knots[float(place)] = _held(y, fit, row, place)
    for i in np.compress(ndimage.binary_dilation(is_near), best):
        if all(abs(points[i, j] - other) > min(step / 3, _NEAREST) for other in knots):
            held = structure.holding(row, points[i, j])
            found = climb(fit.data, held, np.delete(points[i], j), means[i])
            knots[float(points[i, j])] = settled(y, held, found, _KNOT_TOLERANCE)
    return dict(sorted(knots.items()))


@dataclass(frozen=True, eq=False)
class _Profile:
    """Of the order that moves some `slots`. `params` has every parameter at each edge."""

    slots: IntArray
    curve: Curve
    params: FloatArray
    errors: FloatArray  # the standard errors, given the order

    def interval(self, z: float) -> FloatArray:
        """The lower and the upper limit of each parameter."""
        curve, inside = self.curve, self.curve.depths <= max(z, self.curve.depths.min())
        room = np.sqrt((z**2 - curve.depths[inside, None] ** 2).clip(0)) * self.errors
        found = np.array([(self.params[inside] - room).min(0), (self.params[inside] + room).max(0)])
        found[:, self.slots] = np.array(curve.interval(z, curve.top))[:, None]
        return found

    def depths(self, places: FloatArray, estimates: FloatArray) -> FloatArray:
        """The least z at which each interval reaches its place, from the side of its estimate."""
        distances = (np.sign(estimates - places) * (self.params - places)).clip(0)
        found = np.hypot(self.curve.depths[:, None], distances / self.errors.clip(1e-100)).min(0)
        found[self.slots] = abs(self.curve.score(places[self.slots[0]], estimates[self.slots[0]]))
        return found


@dataclass(frozen=True, eq=False)
class Intervals:
    """Of the `fit` to the scaled series `y`."""

    y: FloatArray
    fit: Fit
    information: Information
    robust: bool

    def _profile(self, j: int, fit: Fit, grid: Grid, highest: float) -> _Profile:
        """In the model of a `fit`, whose losses are counted from the `highest` log-likelihood."""
        structure, information, best = fit.equation.structure, self.information, self.fit.equation
        row, inverse = structure.free_orders[j], information.inverse
        slot = int(row.argmax())
        error, ratio = float(np.sqrt(inverse[slot, slot])), float(information.ratios[slot])
        knots = _knots(self.y, fit, grid, j, STEP * error * np.sqrt(ratio), ratio)
        lost = np.array([max(highest - knot.data.llf, 0.0) for knot in knots.values()])
        top, far_loss = float(fit.equation.params[slot]), partial(_loss, self.y, fit, row, highest)
        curve = Curve(np.array(list(knots)), lost, top, error, ratio, limits(structure), far_loss)
        room = (0, 0), (0, best.gamma.shape[1] - fit.equation.gamma.shape[1])
        equations = (knot.equation for knot in knots.values())
        at_knots = np.array([replace(x, gamma=np.pad(x.gamma, room)).params for x in equations])
        params = np.column_stack([np.interp(curve.edges, curve.places, x) for x in at_knots.T])
        explained = inverse[slot] ** 2 / inverse[slot, slot] / inverse.diagonal().clip(1e-300)
        errors = information.errors * np.sqrt((1 - explained).clip(0))
        return _Profile(np.flatnonzero(row), curve, params, errors)

    @cached_property
    def shorter(self) -> list[tuple[Fit, float]]:
        """The fit with a lag fewer, if it is a rival, and what AIC gives it for its parameters.

        With a lag too many, half the memory gives the same model, and its lags fit some noise. The
        likelihood ratio at the true d is then far above χ². So an order stands if either model has
        it. The papers' intervals are kept unless AIC would drop the lag, and `robust` ones are not.
        """
        structure, credit = self.fit.equation.structure, len(self.y) ** 2
        if not structure.lags or "lags" in structure.chosen:
            return []
        fit = estimated(self.y, replace(structure, lags=structure.lags - 1), [self.fit.equation])
        behind = self.fit.data.llf - fit.data.llf - credit
        return [(fit, credit)] if behind < TABLE_DEPTH**2 * self.robust else []

    @cached_property
    def _profiles(self) -> list[_Profile]:
        found = []
        for fit, credit in [(self.fit, 0.0), *self.shorter]:
            structure, highest = fit.equation.structure, self.fit.data.llf - credit
            grid = over_the_grid(fit.data, structure)
            found += [
                self._profile(j, fit, grid, highest) for j in range(len(structure.free_orders))
            ]
        return found

    def limits(self, z: float) -> FloatArray:
        """A row of lower limits, and one of upper limits."""
        params, errors = self.fit.equation.params, self.information.errors
        found = [each.interval(z) for each in self._profiles if each.curve.depths.min() <= z]
        rows = np.vstack([params, *(found or [params - z * errors, params + z * errors])])
        return np.where(errors > 0, [rows.min(0), rows.max(0)], params)

    def scores(self, places: FloatArray) -> FloatArray:
        """The z at which each interval reaches the parameter's place, signed as a t ratio."""
        params, errors = self.fit.equation.params, self.information.errors
        wald = (params - places) / np.where(errors > 0, errors, np.nan)
        found = [each.depths(places, params) for each in self._profiles]
        return np.sign(wald) * np.min(found, 0) if found else wald
