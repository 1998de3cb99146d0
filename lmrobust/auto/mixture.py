"""The predictive distribution of an automatic fit: that of a member, drawn at random."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import stats

from lmrobust._types import FloatArray
from lmrobust.forecasting.distribution import Distribution, ModelDistribution
from lmrobust.forecasting.draws import Draws
from lmrobust.forecasting.marginals import Table, knot_scores, pooled

# The members of an older file allow for the error in their parameters by this rule. The error in a
# drift adds h / n of the variance at step h, and that in the memory adds about as much.
_PARAMETER_ERRORS = 2.0


@dataclass(frozen=True, eq=False)
class MemberMixture(Distribution):
    """Each value is held between its entries of `low` and `high`."""

    members: list[ModelDistribution]
    low: FloatArray
    high: FloatArray

    def held(self, values: FloatArray) -> FloatArray:
        return np.clip(values, self.low[:, None], self.high[:, None])

    @property
    def steps(self) -> int:
        return max(member.steps for member in self.members)

    @property
    def simulated_paths(self) -> None:
        return None

    @cached_property
    def _table(self) -> Table:
        scores = knot_scores(self.low.size * len(self.members) ** 2)
        values = np.sort(self.held(np.hstack([member.at(scores) for member in self.members])))
        return Table(values, np.maximum.accumulate(self._unheld_scores(values), 1))

    def _unheld_scores(self, values: FloatArray) -> FloatArray:
        return pooled((1 / len(self.members), each.scores_of(values)) for each in self.members)

    def at(self, scores: FloatArray) -> FloatArray:
        if len(self.members) == 1:
            return self.held(self.members[0].at(scores))
        return self._table.at(scores)

    def scores_of(self, values: FloatArray) -> FloatArray:
        scores = np.where(
            values < self.low[:, None], -np.inf, self._unheld_scores(self.held(values))
        )
        return np.where(values >= self.high[:, None], np.inf, scores)

    def paths(self, draws: Draws) -> FloatArray:
        size, rng = len(self.members), draws.rng
        if rng is None:
            return self.held(np.hstack([m.paths(Draws(draws.count // 2)) for m in self.members]))
        chosen, paths = rng.integers(size, size=draws.count), np.empty((self.low.size, draws.count))
        for j in np.unique(chosen):
            paths[:, chosen == j] = self.members[j].paths(Draws(int((chosen == j).sum()), rng))
        return self.held(paths)


@dataclass(frozen=True, eq=False)
class ReleasedMixture(MemberMixture):
    """The limits of a file of format 2: the mean of the members', widened by how far they differ.

    Each member has `counts` of residuals and degrees of freedom, and each row its steps `ahead`.
    """

    points: FloatArray
    counts: list[tuple[int, int]]
    ahead: FloatArray
    floor: float

    def _limits(self, member: ModelDistribution, j: int, scores: FloatArray) -> FloatArray:
        count, dof = self.counts[j]
        wider = np.sqrt(count / dof * (1 + _PARAMETER_ERRORS * self.ahead / count))
        errors = np.outer(member.deviations() * wider, stats.t.ppf(stats.norm.cdf(scores), dof))
        with np.errstate(over="ignore"):
            return self.held(member.transform.backward(member.centre[member.rows, None] + errors))

    def at(self, scores: FloatArray) -> FloatArray:
        mean = self.points.mean(0)[:, None]
        limits = np.mean([self._limits(each, j, scores) for j, each in enumerate(self.members)], 0)
        distances = np.sqrt((limits - mean) ** 2 + np.outer(self.points.var(0), scores**2))
        return np.maximum(mean + np.sign(scores) * distances, self.floor)
