"""A profile likelihood, known at some knots: the interval and the test that it gives.

A depth is the square root of a likelihood ratio statistic. It is nearly straight in the parameter,
so a few knots give the whole curve.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import interpolate, optimize

from lmrobust._types import FloatArray
from lmrobust.inference.modes import DEEPEST

TABLE_DEPTH = math.sqrt(2 * DEEPEST)  # to which the knots reach
STEP = 1.5  # of depth, from knot to knot: the trapezoid rule then has a normal's variance to 0.5%
CELLS = 16  # between two knots


def depth_of(lost: FloatArray | float, ratio: float) -> FloatArray:
    """Of so much log-likelihood, with the sandwich's `ratio`. A gain counts as 0."""
    return np.sqrt(2 * np.maximum(lost, 0) / ratio)


@dataclass(frozen=True, eq=False)
class Curve:
    """The log-likelihood that is `lost`, from that at the `top`, at each of the rising `places`.

    `far_loss` gives it beyond them, up to the parameter's `ends`. Statistics are divided by the
    sandwich's `ratio`, which is not in the `standard_error`.
    """

    places: FloatArray
    lost: FloatArray
    top: float
    standard_error: float
    ratio: float
    ends: tuple[float, float]
    far_loss: Callable[[float], float]

    @cached_property
    def edges(self) -> FloatArray:
        """Of the cells between the knots."""
        count = self.places.size
        return np.interp(np.arange(CELLS * (count - 1) + 1) / CELLS, range(count), self.places)

    @cached_property
    def losses(self) -> FloatArray:
        """At the `edges`."""
        if self.places.size < 2:
            return self.lost
        lowest = self.lost.argmin()
        roots = np.sign(self.places - self.places[lowest]) * np.sqrt(self.lost - self.lost[lowest])
        return self.lost[lowest] + interpolate.pchip(self.places, roots)(self.edges) ** 2

    @cached_property
    def depths(self) -> FloatArray:
        """At the `edges`."""
        return depth_of(self.losses, self.ratio)

    def score(self, place: float, centre: float) -> float:
        """The depth of the best value on this place's side of the `centre`, signed as a t ratio."""
        side = np.sign(place - centre)
        beyond = side * (self.edges - place) >= 0
        if not side or beyond.any():
            there = np.interp(place, self.edges, self.depths)
            return float(-side * min(there, self.depths[beyond].min()))
        is_possible = self.ends[0] <= place <= self.ends[1]
        depth = float(depth_of(self.far_loss(place), self.ratio)) if is_possible else np.inf
        if np.isinf(depth):
            depth = abs(place - self.top) / self.standard_error / self.ratio**0.5
        return float(-side * max(depth, TABLE_DEPTH))

    def _limit(self, z: float, side: int) -> float:
        edges, depths = self.edges[::side], self.depths[::side]
        last = np.flatnonzero(depths <= max(z, depths.min()))[-1]
        if last + 1 < edges.size:
            return float(np.interp(z, depths[last : last + 2], edges[last : last + 2]))
        top, inner, end = self.top, edges[-1], self.ends[side > 0]
        while depths[-1] > TABLE_DEPTH and side * (end - inner) > 0:
            outer = top + side * min(2 * abs(inner - top), abs(end - top))
            if abs(self.score(outer, top)) > z:
                precision = 1e-3 * abs(outer - inner)
                return optimize.brentq(
                    lambda place: abs(self.score(place, top)) - z, inner, outer, xtol=precision
                )
            inner = end if abs(outer - end) < 1e-9 else outer
        return float(inner)

    def interval(self, z: float, centre: float) -> tuple[float, float]:
        """The least range that holds the `centre` and every value of a depth below `z`."""
        return min(self._limit(z, -1), centre), max(self._limit(z, 1), centre)
