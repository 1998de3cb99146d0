"""Mixtures over the nodes: of a coefficient of the regression, and of any function of θ."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special, stats

from lmrobust._types import FloatArray
from lmrobust.inference.information import Z
from lmrobust.inference.nodes import Nodes, mode_at
from lmrobust.inference.profiles import Profile
from lmrobust.likelihood.conditional import Conditional
from lmrobust.likelihood.coordinates import Coordinates
from lmrobust.likelihood.restricted import RestrictedLikelihood
from lmrobust.process.regression import is_hidden

_DRAWS = 1024  # evenly spread ones, which put a 95% limit within 3% of its distance
_NEAR, _MOST_STEPS = 1e-4, 100  # a normal score so near is within 1e-8 after its Newton step
_NEVER = 1e3  # a memory beyond any range


@dataclass(frozen=True, eq=False)
class StudentMixture:
    """At each node a coefficient has a Student t distribution.

    The nodes come first. Any further axis is of separate series, which each get their own answer.
    """

    weights: FloatArray
    means: FloatArray
    deviations: FloatArray
    dof: FloatArray | float

    def tail(self, value: Any, side: int) -> Any:
        """The probability beyond a `value`: below it on the `side` -1, and above it on 1."""
        scores = side * (self.means - value) / self.deviations
        return (self.weights * special.stdtr(self.dof, scores)).sum(0)

    def _density(self, value: Any) -> Any:
        scores, dof = (self.means - value) / self.deviations, np.minimum(self.dof, 1e9)
        logs = -(dof + 1) / 2 * np.log1p(scores**2 / dof) - special.betaln(dof / 2, 0.5)
        return (self.weights * np.exp(logs) / np.sqrt(dof) / self.deviations).sum(0)

    def beyond(self, level: float, side: int) -> Any:
        """The value that has this `tail`, by Newton's steps in the normal score, in a bracket."""
        own = side * self.means - self.deviations * special.stdtrit(self.dof, level)
        own = np.where(self.weights > 0, own, np.nan)
        low, high, x = np.nanmin(own, 0), np.nanmax(own, 0), np.nansum(self.weights * own, 0)
        for _ in range(_MOST_STEPS):
            score = special.ndtri(np.clip(self.tail(side * x, side), 1e-300, 1 - 1e-16))
            excess = score - special.ndtri(level)
            low, high = np.where(excess > 0, x, low), np.where(excess > 0, high, x)
            with np.errstate(all="ignore"):
                onward = x + excess * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi) / self._density(
                    side * x
                )
            x = np.where((low <= onward) & (onward <= high), onward, (low + high) / 2)
            if np.abs(excess).max() < _NEAR:
                break
        return side * x[()]

    def interval(self, alpha: float) -> tuple[Any, Any]:
        return self._usual if alpha == 0.05 else self._interval(alpha)

    def _interval(self, alpha: float) -> tuple[Any, Any]:
        return self.beyond(alpha / 2, -1), self.beyond(alpha / 2, 1)

    @cached_property
    def _usual(self) -> tuple[Any, Any]:
        return self._interval(0.05)

    @property
    def mean(self) -> Any:
        return (self.weights * self.means).sum(0)

    @property
    def standard_error(self) -> Any:
        """The half-width of the 95% interval, over 1.96."""
        return (self._usual[1] - self._usual[0]) / 2 / Z

    @property
    def pvalue(self) -> Any:
        """Two-sided, for a value of zero."""
        return np.minimum(2 * np.minimum(self.tail(0.0, -1), self.tail(0.0, 1)), 1.0)

    def column(self, j: int) -> "StudentMixture":
        """That of one series."""
        return StudentMixture(self.weights[:, j], self.means[:, j], self.deviations[:, j], self.dof)

    def moved(self, shift: float, factor: float) -> "StudentMixture":
        return StudentMixture(self.weights, self.means + shift, self.deviations * factor, self.dof)

    def with_part(self, weight: float, mean: float, deviation: float) -> "StudentMixture":
        weights = np.append((1 - weight) * self.weights, weight)
        means, deviations = np.append(self.means, mean), np.append(self.deviations, deviation)
        return StudentMixture(weights, means, deviations, self.dof) if weight else self


def moments_at(
    likelihood: RestrictedLikelihood, given: Conditional, rows: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The means and variances of the combinations of β in these `rows`."""
    beta, covariance = likelihood.beta_of(given)
    return rows @ beta, np.maximum(np.einsum("ij,jk,ik->i", rows, covariance, rows), 1e-300)


def memory_limits(likelihood: RestrictedLikelihood, rows: FloatArray) -> FloatArray:
    """The memory at zero from which each combination has no meaning: ½ for a constant."""
    limits = np.full(len(rows), _NEVER)
    for zero, hidden in reversed(list(enumerate(likelihood.hidden))):
        limits[is_hidden(hidden, rows)] = zero - 0.5
    return limits


def _straight(places: FloatArray, knots: FloatArray, values: FloatArray) -> FloatArray:
    """Straight between the knots, and on as far again beyond them."""
    if knots.size > 1:
        knots, values = (np.pad(each, 1, "reflect", reflect_type="odd") for each in (knots, values))
    return np.interp(places, knots, values)


def coefficient_mixtures(nodes: Nodes, rows: FloatArray) -> Iterator[StudentMixture | None]:
    """Of each combination of β, over the cells of the main profile in which it has a meaning.

    Its variance has a pole at its limit of memory. That is divided out before it is interpolated.
    """
    likelihood, profile = nodes.likelihood, nodes.main_profile
    places: FloatArray
    edges: FloatArray
    if profile is None or len(profile.knots) < 2:
        points, places = [nodes.top.point.conditional], np.zeros(1)
        edges, masses = np.zeros(2), np.ones(1)
    else:
        points, places = [knot.given for knot in profile.knots], profile.places
        edges, masses = profile.curve.edges, special.softmax(profile.log_masses)
    means, variances = np.transpose([moments_at(likelihood, p, rows) for p in points], (1, 2, 0))
    memories = np.array([sum(nodes.spec.lag_memories(point.theta)) for point in points])
    differences = np.array([point.basis.zero for point in points])
    at_edges, centres = np.interp(edges, places, memories), (edges[1:] + edges[:-1]) / 2
    low, high = np.sort([at_edges[1:], at_edges[:-1]], axis=0)
    dof = np.inf if nodes.spec.sigma2 else points[0].dof
    for limit, mean, variance in zip(memory_limits(likelihood, rows), means, variances):
        weights = masses * np.clip((limit - low) / (high - low + 1e-12), 0, 1)
        known, used = differences < limit, weights > 0
        if not (known.any() and used.any()):
            yield None
            continue
        logs = np.log(variance[known] * (limit - memories[known]))
        room = (limit - (low + np.minimum(high, limit)) / 2)[used]
        yield StudentMixture(
            weights[used] / weights.sum(),
            np.interp(centres[used], places[known], mean[known]),
            np.sqrt(np.exp(_straight(centres[used], places[known], logs)) / room),
            dof,
        )


def even_scores(size: int) -> FloatArray:
    """Rows of standard normal numbers that are evenly spread, and the same at each call."""
    return special.ndtri(stats.qmc.Sobol(size, seed=0).random(_DRAWS))


def draws_along(profile: Profile, scores: FloatArray) -> FloatArray:
    """Rows of θ: a place by the profile's weights, and the rest normal given that."""
    below = np.append(0.0, special.softmax(profile.log_masses).cumsum())
    places = np.interp(special.ndtr(scores[:, 0]), below, profile.curve.edges)
    thetas = np.array([knot.theta for knot in profile.knots])
    draws = np.column_stack([np.interp(places, profile.places, column) for column in thetas.T])
    nearest = np.abs(places[:, None] - profile.places).argmin(1)
    for i in np.unique(nearest):
        spread = mode_at(profile.likelihood.at(profile.knots[i].given.theta)).spread(
            profile.slot
        ) * np.sqrt(profile.ratio)
        draws[nearest == i] += scores[nearest == i, 1 : 1 + len(spread)] @ spread
    return draws


def in_range(box: Coordinates, draws: FloatArray) -> list[FloatArray]:
    """Each brought into the model's range, or left out if no box holds that."""
    return [theta for draw in draws if box.admits(theta := box.theta(box.locate(draw)))]
