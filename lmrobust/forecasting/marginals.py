"""The distribution of each of several values on its own. Levels are normal scores."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from lmrobust._types import FloatArray, IntArray
from lmrobust.innovations.quantiles import SCORES, Quantiles, SampleQuantiles, interpolated

_FARTHEST = 37.0  # the score of the smallest level that a float can hold
_MOST_EVALUATIONS = 200_000  # values of a distribution function, within which a table is made finer
_FEWEST_KNOTS, _MOST_KNOTS = 57, 281  # for each mode of a mixture
_EVEN_LEVELS = 1_024  # of a sample's table, so that a jump between two modes is well placed
_MOST_STEPS, _SOLVED = 60, 1e-9  # of the search for a quantile, and its error over the scale
_FAR_SCORES = np.array([3.0, 4.0, 5.0, 6.0, 7.0])


class Marginals(Protocol):
    def at(self, scores: FloatArray) -> FloatArray:
        """A row for each value, with its quantiles at these scores."""

    def scores_of(self, values: FloatArray) -> FloatArray:
        """The inverse. `values` has a row for each."""


@dataclass(frozen=True, eq=False)
class Scaled:
    """Each value is its `centre`, plus its `scale` times a draw from the `quantiles`.

    Those are the same for all the values, or else have a row for each.
    """

    centre: FloatArray
    scale: FloatArray
    quantiles: Quantiles | Marginals

    def at(self, scores: FloatArray) -> FloatArray:
        return self.centre[:, None] + self.scale[:, None] * self.quantiles.at(scores)

    def scores_of(self, values: FloatArray) -> FloatArray:
        distances, scale = values - self.centre[:, None], self.scale[:, None]
        certain = np.where(distances >= 0, np.inf, -np.inf)
        return self.quantiles.scores_of(np.divide(distances, scale, certain, where=scale > 0))


@dataclass(frozen=True, eq=False)
class Table:
    """Each row has rising `values`, and their `scores`."""

    values: FloatArray
    scores: FloatArray

    def at(self, scores: FloatArray) -> FloatArray:
        return np.array([np.interp(scores, *row) for row in zip(self.scores, self.values)])

    def scores_of(self, values: FloatArray) -> FloatArray:
        return np.array([interpolated(*row) for row in zip(values, self.values, self.scores)])


@dataclass(frozen=True, eq=False)
class LastShape(Quantiles):
    """The last of some `marginals`, less a `centre` and over a `scale`."""

    marginals: Table
    centre: float
    scale: float

    def at(self, scores: FloatArray) -> FloatArray:
        values = np.interp(scores, self.marginals.scores[-1], self.marginals.values[-1])
        return (values - self.centre) / self.scale

    def scores_of(self, values: FloatArray) -> FloatArray:
        table = self.marginals
        return interpolated(self.centre + self.scale * values, table.values[-1], table.scores[-1])


@dataclass(frozen=True, eq=False)
class Joined:
    """Of `size` values. Each piece gives those of its rows, in place of any earlier piece's."""

    size: int
    pieces: list[tuple[IntArray, Marginals]]

    def at(self, scores: FloatArray) -> FloatArray:
        found = np.empty((self.size, scores.size))
        for rows, piece in self.pieces:
            found[rows] = piece.at(scores)
        return found

    def scores_of(self, values: FloatArray) -> FloatArray:
        found = np.empty(values.shape)
        for rows, piece in self.pieces:
            found[rows] = piece.scores_of(values[rows])
        return found


def pooled(parts: Iterable[tuple[float, FloatArray]]) -> FloatArray:
    """The scores of a mixture, from the probability and the scores of each of its parts."""
    below: FloatArray | float = 0.0
    above: FloatArray | float = 0.0
    for probability, scores in parts:
        tail = special.ndtr(-np.abs(scores))
        is_high = scores >= 0
        signed = np.copysign(tail, 0.5 - is_high)
        below = below + probability * (is_high + signed)
        above = above + probability * (~is_high - signed)
    scores = np.sign(np.subtract(above, below)) * special.ndtri(np.minimum(below, above).clip(0, 1))
    return scores.clip(-_FARTHEST, _FARTHEST)


def knot_scores(work: int, sets: int = 1) -> FloatArray:
    """Those at which to tabulate, if each takes so much `work`, and so many `sets` interleave."""
    count = max(min(_MOST_EVALUATIONS // work, _MOST_KNOTS // sets), _FEWEST_KNOTS)
    return np.linspace(SCORES[0], SCORES[-1], count)


def mixed(
    probabilities: FloatArray, centres: FloatArray, scales: FloatArray, quantiles: Quantiles
) -> Marginals:
    """Of a mixture of `Scaled` parts, whose `probabilities` have a row for each group of like ones.

    `centres` and `scales` have one more axis, for the values.
    """
    if probabilities.size == 1:
        return Scaled(centres[0, 0], scales[0, 0], quantiles)
    shares = (probabilities / probabilities.sum(1, keepdims=True))[..., None]
    draws = quantiles.drawn(knot_scores(centres.size * len(probabilities)))
    knots = [
        (share * centre).sum(0)[:, None] + np.outer((share * scale).sum(0), draws)
        for share, centre, scale in zip(shares, centres, scales)
    ]
    for sign in (-1, 1):
        far = sign * (centres[..., None] + scales[..., None] * quantiles.drawn(sign * _FAR_SCORES))
        knots.append(sign * far.max((0, 1)))
    values = np.sort(np.hstack(knots))
    scores = pooled(
        (float(probability), Scaled(centres[at], scales[at], quantiles).scores_of(values))
        for at, probability in np.ndenumerate(probabilities)
    )
    return Table(values, np.maximum.accumulate(scores, 1))


@dataclass(frozen=True, eq=False)
class Solved:
    """A mixture of like `Scaled` parts, in rows, with no table: each quantile is solved for."""

    weights: FloatArray
    centres: FloatArray
    scales: FloatArray
    quantiles: Quantiles

    def scores_of(self, values: FloatArray) -> FloatArray:
        parts = (Scaled(*pair, self.quantiles) for pair in zip(self.centres, self.scales))
        return pooled(zip(self.weights.tolist(), (part.scores_of(values) for part in parts)))

    def at(self, scores: FloatArray) -> FloatArray:
        """By secants, on the scale on which one part is a line, or else by bisection."""
        wanted = self.quantiles.drawn(scores.clip(SCORES[0], SCORES[-1]))
        of_parts = self.centres[..., None] + self.scales[..., None] * wanted
        low, high, values = (
            of_parts.min(0),
            of_parts.max(0),
            np.tensordot(self.weights, of_parts, 1),
        )
        scale = (self.weights @ self.scales)[:, None]
        slopes, before = scale + 0 * values, None
        for _ in range(_MOST_STEPS):
            misses = self.quantiles.drawn(self.scores_of(values)) - wanted
            low, high = np.where(misses < 0, values, low), np.where(misses > 0, values, high)
            is_open = (np.abs(misses) > _SOLVED) & (high - low > _SOLVED * scale)
            if not is_open.any():
                break
            if before is not None:
                np.divide(values - before[0], misses - before[1], slopes, where=misses != before[1])
            before, moved = (values, misses), values - slopes * misses
            moved = np.where((low < moved) & (moved < high), moved, (low + high) / 2)
            values = np.where(is_open, moved, values)
        return values


def sampled(paths: FloatArray) -> Table:
    """From a row of draws of each value."""
    even = special.ndtri(np.arange(1, _EVEN_LEVELS) / _EVEN_LEVELS)
    scores = np.concatenate((SCORES[even[0] > SCORES][::5], even, SCORES[even[-1] < SCORES][::5]))
    values = np.array([SampleQuantiles(row).at(scores) for row in paths])
    return Table(values, np.broadcast_to(scores, values.shape))
