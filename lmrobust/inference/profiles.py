"""The profile of the restricted likelihood in one parameter: its knots and their weights."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lmrobust._types import BoolArray, FloatArray
from lmrobust.inference.curves import CELLS, STEP, TABLE_DEPTH, Curve, depth_of
from lmrobust.inference.modes import TOLERANCE, Node, best_given, log_width
from lmrobust.likelihood.restricted import RestrictedLikelihood
from lmrobust.likelihood.specification import NOISE
from lmrobust.process.core import InadmissibleError

_STEEPEST = 2.2  # of depth: a step that rises by more has met a wall, and is halved
_MOST_HALVINGS, _MOST_KNOTS = 6, 30  # on one side of a mode
_LONGEST_STEP = 0.3  # of a parameter: a second mode is a unit away, and must not be stepped over
_KNOT_TOLERANCE = 0.3  # twice the log-likelihood that a knot may leave to an unchecked step
_SAME = 0.02  # of log-likelihood: two branches that are so near are one
_GRID = 0.05  # between the values of a whole curve


class Mode(NamedTuple):
    """A local maximum, with the `covariance` of θ that its curvature gives."""

    node: Node
    covariance: FloatArray

    def spread(self, slot: int | None) -> FloatArray:
        """Rows of independent errors in θ, each of one standard error, given one entry of it."""
        covariance = self.covariance
        if slot is not None:
            covariance = (
                covariance - np.outer(covariance[slot], covariance[slot]) / covariance[slot, slot]
            )
        values, vectors = np.linalg.eigh(covariance)
        return (vectors * np.sqrt(np.abs(values))).T[values > 1e-14][::-1]

    @property
    def standard_errors(self) -> FloatArray:
        return np.sqrt(self.covariance.diagonal())


def range_of(likelihood: RestrictedLikelihood, slot: int) -> tuple[float, float]:
    """Of one entry of θ, whatever the others are."""
    spec, box = likelihood.spec, likelihood.box
    for part in spec.polynomials:
        if slot in part.slots and len(part.slots) > 1:
            most = math.comb(len(part.slots), part.slots.index(slot) + 1)
            return -most, most
    if spec.names[slot] == NOISE:  # The box holds its share of the two variances.
        return 0.0, float(box.theta(np.append(box.locate(spec.blank())[:-1], box.high[-1]))[-1])
    if spec.free_lag_memories == [0, 1] and not slot:  # The box holds d + D and D.
        return float(box.low[0] - box.high[1]), float(box.high[0] - box.low[1])
    place = box.free.tolist().index(slot)
    return float(box.low[place]), float(box.high[place])


class _Path:
    """From a mode outward. Each knot is sought on the line through the last two."""

    def __init__(self, likelihood: RestrictedLikelihood, mode: Mode, slot: int) -> None:
        self.likelihood, self.mode, self.slot, self.last = likelihood, mode, slot, mode.node
        self.slope = mode.covariance[slot] / mode.covariance[slot, slot]

    def at(self, place: float, tolerance: float = _KNOT_TOLERANCE) -> Node | None:
        guess = self.last.theta + self.slope * (place - self.last.theta[self.slot])
        frequencies = self.likelihood.spec.free_frequencies
        guess[frequencies] = self.last.theta[frequencies]
        held, standard_errors = {self.slot: place}, self.mode.standard_errors
        with suppress(InadmissibleError):
            return best_given(self.likelihood, guess, held, standard_errors, tolerance)
        return None

    def move_to(self, knot: Node) -> None:
        change, self.last = knot.theta - self.last.theta, knot
        if abs(change[self.slot]) > 1e-6:
            self.slope = change / change[self.slot]


@dataclass(frozen=True, eq=False)
class Profile:
    """The `modes` come by falling weight. Statistics are divided by the sandwich's `ratio`.

    Beyond the knots, the criterion is that of `far_value`, at one value of the parameter.
    """

    likelihood: RestrictedLikelihood
    modes: list[Mode]
    slot: int
    ratio: float
    far_value: Callable[[float], float]

    @property
    def top(self) -> Node:
        return self.modes[0].node

    def depth(self, value: FloatArray | float, of: Node | None = None) -> FloatArray:
        """Below the heaviest mode, or another. A higher point counts as 0."""
        return depth_of(np.subtract(value, (of or self.top).value), self.ratio)

    def _places(self, knots: list[Node]) -> FloatArray:
        return np.array([knot.theta[self.slot] for knot in knots])

    def _is_under(self, knot: Node, branch: list[Node], margin: float) -> bool:
        """Whether a `branch` is more likely at the knot's place, by a `margin` of depth."""
        depths = self.depth(np.array([each.value for each in branch]))
        there = np.interp(knot.theta[self.slot], self._places(branch), depths, np.inf, np.inf)
        return bool(there + margin < self.depth(knot.value))

    def _walk(self, mode: Mode, side: int, earlier: list[list[Node]]) -> Iterator[Node]:
        """Until the likelihood has fallen far enough, the range ends, or a branch is met."""
        path, slot, halvings = _Path(self.likelihood, mode, self.slot), self.slot, 0
        step = STEP * mode.standard_errors[slot] * np.sqrt(self.ratio)
        end = range_of(self.likelihood, slot)[side > 0]
        is_ratio = self.likelihood.spec.names[slot] == NOISE
        for _ in range(_MOST_KNOTS):
            last = path.last
            longest = _LONGEST_STEP * (2 + 2 * last.theta[slot] if is_ratio else 1)
            step = min(step, longest, room := side * (end - last.theta[slot]))
            if room < 1e-6:
                return
            knot = path.at(end if step == room else last.theta[slot] + side * step)
            before, after = self.depth(
                np.array([last.value, knot.value if knot else np.inf]), mode.node
            )
            if after - before > _STEEPEST and halvings < _MOST_HALVINGS:
                step, halvings = step / 2, halvings + 1
                continue
            if knot is None or any(self._is_under(knot, each, -0.05) for each in earlier):
                return
            yield knot
            if self.depth(knot.value) > TABLE_DEPTH:
                return
            path.move_to(knot)
            step *= STEP / max(abs(after - before), STEP / 2)

    @cached_property
    def knots(self) -> list[Node]:
        """By rising place. They span all that a test at 1% cannot reject."""
        branches: list[list[Node]] = []
        for mode in self.modes:
            below, above = (list(self._walk(mode, side, branches)) for side in (-1, 1))
            branches.append([*below[::-1], mode.node, *above])
        knots = [
            knot
            for branch in branches
            for knot in branch
            if not any(self._is_under(knot, each, 0.05) for each in branches if each is not branch)
        ]
        knots.sort(key=lambda knot: knot.value)
        return [knots[i] for i in np.unique(self._places(knots).round(6), return_index=True)[1]]

    @cached_property
    def places(self) -> FloatArray:
        return self._places(self.knots)

    @cached_property
    def _values(self) -> FloatArray:
        return np.array([knot.value for knot in self.knots])

    @cached_property
    def curve(self) -> Curve:
        top, slot, far_value = self.top, self.slot, self.far_value
        return Curve(
            self.places,
            self._values - top.value,
            top.theta[slot],
            self.modes[0].standard_errors[slot],
            self.ratio,
            range_of(self.likelihood, slot),
            lambda place: far_value(place) - top.value,
        )

    @cached_property
    def _is_valley(self) -> BoolArray:
        """For each two neighbouring knots: the data reject both, so no walk went between them."""
        rejected = self.depth(self._values) > TABLE_DEPTH
        return rejected[1:] & rejected[:-1]

    @cached_property
    def _log_widths(self) -> FloatArray:
        return np.array([log_width(self.likelihood.spec, knot.theta) for knot in self.knots])

    @cached_property
    def log_masses(self) -> FloatArray:
        """Of each cell: its likelihood times its share of a flat prior on θ. A valley has none."""
        logs = np.interp(self.curve.edges, self.places, self._log_widths)
        logs -= self.curve.losses / self.ratio
        masses = (logs[1:] + logs[:-1]) / 2 + np.log(np.diff(self.curve.edges))
        return np.where(np.repeat(self._is_valley, CELLS), -np.inf, masses)

    @cached_property
    def knot_log_masses(self) -> FloatArray:
        """The same for each knot, by the trapezoid rule."""
        spans = np.pad(np.diff(self.places) * ~self._is_valley, 1)
        logs = self._log_widths - (self._values - self.top.value) / self.ratio
        return logs + np.log(np.maximum((spans[1:] + spans[:-1]) / 2, 1e-12))


def whole_curve(
    likelihood: RestrictedLikelihood, modes: list[Mode], slot: int
) -> tuple[FloatArray, FloatArray]:
    """Places over the whole range and near each mode, and the lowest criterion at each."""
    low, high = range_of(likelihood, slot)
    spacing = _GRID * max((high - low) // 5, 1)
    grid = np.round(spacing * np.arange(np.floor(low / spacing), np.ceil(high / spacing) + 1), 10)
    for mode in modes:
        standard_error = mode.standard_errors[slot]
        near = np.arange(-4, 4.1, 0.5) if standard_error < 2 * spacing else np.zeros(1)
        grid = np.append(grid, mode.node.theta[slot] + standard_error * near)
    grid = np.unique(grid.clip(low, high))
    values = np.full(grid.size, np.inf)
    for mode in modes:
        centre = np.abs(grid - mode.node.theta[slot]).argmin()
        for side in (np.arange(centre, grid.size), np.arange(centre)[::-1]):
            path = _Path(likelihood, mode, slot)
            for i in side:
                knot = path.at(grid[i], TOLERANCE)
                if knot is None or abs(knot.value - values[i]) < _SAME:
                    break  # the range has ended, or another mode's branch has come this way
                values[i] = min(values[i], knot.value)
                path.move_to(knot)
    return grid[np.isfinite(values)], values[np.isfinite(values)]
