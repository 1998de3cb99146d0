"""The table of nodes: the restricted likelihood, explored once for a fit.

A node is a value of θ, with its log-likelihood and the regression at it. The modes come first, and
then the knots of each parameter's profile. Each part is made when it is first needed.
"""

from contextlib import suppress
from functools import cached_property, partial

import numpy as np
from scipy import special

from lmrobust._types import FloatArray
from lmrobust.inference.information import inverse_information
from lmrobust.inference.modes import (
    DEEPEST,
    TOLERANCE,
    Node,
    RoughModes,
    best_given,
    climbed,
    log_weight,
)
from lmrobust.inference.profiles import Mode, Profile
from lmrobust.inference.sandwich import Sandwich, sandwich_at
from lmrobust.likelihood.optimiser import Optimum
from lmrobust.likelihood.restricted import Point, RestrictedLikelihood
from lmrobust.likelihood.starts import start_points
from lmrobust.process.core import InadmissibleError

LEAST_WEIGHT = 1e-3  # of a node: a smaller one moves no usual quantile
_MOST_OWN_SHARE = 0.5  # of estimates that the likelihood rejects, as a spectral method's may be
_FAR_TOLERANCE = 0.5  # twice the log-likelihood that may be left where a test rejects anyway


def mode_at(point: Point) -> Mode:
    """As if it were one, with the expected information."""
    node = Node(point.theta, point.value, point.conditional)
    return Mode(node, covariance_of(point, point.information())[0])


def covariance_of(point: Point, information: FloatArray) -> tuple[FloatArray, list[int]]:
    """Of θ, from the `information` on a point's coordinates; and the slots that it leaves open."""
    box = point.likelihood.box
    jacobian = box.theta_and_jacobian(point.x)[1]
    covariance, flat = inverse_information(information, box.reach)
    return jacobian.T @ covariance @ jacobian, box.free[flat].tolist()


class Nodes:
    """About a first `theta`, and any further `starts`.

    With a `sandwich`, or under weights, ratios are scaled by that.
    """

    def __init__(
        self,
        likelihood: RestrictedLikelihood,
        theta: FloatArray,
        sandwich: bool = False,
        starts: tuple[FloatArray, ...] = (),
    ) -> None:
        self.likelihood, self.spec, self.theta = likelihood, likelihood.spec, theta
        self._has_sandwich = sandwich or likelihood.weighting is not None
        self._starts = starts
        self._curvatures: dict[Optimum[Point], tuple[FloatArray, list[int]]] = {}
        self._points: dict[bytes, Point] = {}
        self._profiles: dict[int, Profile] = {}

    def at(self, theta: FloatArray) -> Point:
        if (key := theta.round(14).tobytes()) not in self._points:
            self._points[key] = self.likelihood.at(theta)
        return self._points[key]

    @cached_property
    def own(self) -> Optimum[Point]:
        """The mode nearest to the first θ."""
        box = self.likelihood.box
        start = box.theta(box.locate(self.theta))
        return self.likelihood.minimise(start, TOLERANCE, self.at(start))

    @cached_property
    def sandwich(self) -> Sandwich | None:
        return sandwich_at(self.likelihood, self.own.point) if self._has_sandwich else None

    @cached_property
    def ratios(self) -> FloatArray:
        """For each entry of θ, its variance over what the likelihood's curvature says."""
        return np.ones(self.theta.size) if self.sandwich is None else self.sandwich.theta

    @cached_property
    def _rough(self) -> RoughModes:
        return RoughModes(self.likelihood, self.theta)

    @cached_property
    def modes(self) -> list[Optimum[Point]]:
        """By falling weight. Those that a test at 1% plainly rejects may be left out."""
        starts = self._rough.plausible(DEEPEST * self.ratios.max()) if self.spec.free_arma else []
        starts += self._starts
        if self.spec.free_frequencies:
            starts += start_points(self.likelihood.sample, self.spec)
        return climbed(self.likelihood, self.own, starts)

    @property
    def top(self) -> Optimum[Point]:
        """The heaviest mode."""
        return self.modes[0]

    @cached_property
    def mode_weights(self) -> FloatArray:
        return special.softmax([log_weight(self.spec, mode) for mode in self.modes])

    def _curvature(self, mode: Optimum[Point]) -> tuple[FloatArray, list[int]]:
        if mode not in self._curvatures:
            self._curvatures[mode] = covariance_of(mode.point, mode.point.curvature())
        return self._curvatures[mode]

    @property
    def unidentified(self) -> list[int]:
        """The slots of θ in which the heaviest mode is nearly flat."""
        return self._curvature(self.top)[1]

    def with_curvature(self, drop: float = np.inf) -> list[Mode]:
        """The modes within a `drop` of the heaviest."""
        near = [mode for mode in self.modes if mode.value < self.top.value + drop]
        return [Mode(Node.of(mode), self._curvature(mode)[0]) for mode in near]

    def covariance_at(self, mode: Optimum[Point]) -> FloatArray:
        return self._curvature(mode)[0] * np.sqrt(np.outer(self.ratios, self.ratios))

    def covariance_about(self, theta: FloatArray) -> FloatArray:
        """That at each mode, mixed by weight about θ."""
        total = np.zeros((theta.size, theta.size))
        for mode, weight in zip(self.modes, self.mode_weights):
            local = self.covariance_at(mode if weight > LEAST_WEIGHT else self.top)
            total += weight * (local + np.outer(mode.theta - theta, mode.theta - theta))
        return total

    def profile(self, slot: int) -> Profile:
        if slot not in self._profiles:
            ratio, far_value = self.ratios[slot], partial(self._far_value, slot)
            modes = self.with_curvature(DEEPEST * ratio)
            self._profiles[slot] = Profile(self.likelihood, modes, slot, ratio, far_value)
        return self._profiles[slot]

    @cached_property
    def main_profile(self) -> Profile | None:
        """That of the first memory, along which the weights lie. The rest of θ is near normal."""
        slots = [*self.spec.free_memories, *self.spec.free_arma]
        return self.profile(slots[0]) if slots else None

    def value_given(self, held: dict[int, float], tolerance: float) -> float:
        """The lowest criterion with these entries of θ, or infinity if none is admissible."""
        (top, *_), slots = self.with_curvature(DEEPEST), list(held)
        misses = np.array(list(held.values())) - top.node.theta[slots]
        moves = np.linalg.solve(top.covariance[np.ix_(slots, slots)], misses)
        starts: list[FloatArray] = [top.node.theta + moves @ top.covariance[slots]]
        frequencies = self.spec.free_frequencies
        starts[0][frequencies] = top.node.theta[frequencies]
        if set(self.spec.free_arma) - set(held) or self.spec.free_arma and self.spec.free_memories:
            starts = self._rough.best_given([*starts, top.node.theta], held) or starts
        with suppress(InadmissibleError):
            return best_given(
                self.likelihood, starts[0], held, top.standard_errors, tolerance
            ).value
        return np.inf

    def _far_value(self, slot: int, place: float) -> float:
        """Or that of a mode which lies beyond the `place`."""
        side = np.sign(place - self.top.theta[slot])
        beyond = [mode.value for mode in self.modes if side * (mode.theta[slot] - place) > 0]
        return min([self.value_given({slot: place}, _FAR_TOLERANCE), *beyond])

    def statistic(self, held: dict[int, float]) -> float:
        """The likelihood ratio statistic for several entries of θ together."""
        drop = max(self.value_given(held, TOLERANCE) - self.top.value, 0.0)
        return float(2 * drop / self.ratios[list(held)].mean())

    def own_share(self, point: Point | None) -> float:
        """The weight of a method's estimates beside the nodes. It grows as they are rejected."""
        drop = DEEPEST if point is None else np.clip(point.value - self.top.value, 0, DEEPEST)
        share = float(_MOST_OWN_SHARE * (drop / DEEPEST) ** 2)
        return share * (share > LEAST_WEIGHT)
