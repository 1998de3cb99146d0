"""The predictive distribution of an automatic fit: that of a member, drawn by its weight."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.forecasting.distribution import Distribution, ModelDistribution
from lmrobust.forecasting.draws import Draws
from lmrobust.forecasting.marginals import Table, knot_scores, pooled


@dataclass(frozen=True, eq=False)
class MemberMixture(Distribution):
    """No value is below the `floor`."""

    members: list[ModelDistribution]
    weights: FloatArray
    floor: float

    @property
    def steps(self) -> int:
        return max(member.steps for member in self.members)

    @property
    def simulated_paths(self) -> None:
        return None

    @cached_property
    def _table(self) -> Table:
        scores = knot_scores(self.members[0].rows.size * len(self.members) ** 2, len(self.members))
        values = np.hstack([member.at(scores) for member in self.members])
        values = np.sort(values.clip(self.floor, 1e300))
        return Table(values, np.maximum.accumulate(self.scores_of(values), 1))

    def at(self, scores: FloatArray) -> FloatArray:
        if len(self.members) == 1:
            return np.maximum(self.members[0].at(scores), self.floor)
        return self._table.at(scores)

    def scores_of(self, values: FloatArray) -> FloatArray:
        parts = (member.scores_of(values) for member in self.members)
        return np.where(values < self.floor, -np.inf, pooled(zip(self.weights.tolist(), parts)))

    def paths(self, draws: Draws) -> FloatArray:
        if draws.rng is None:
            ends = np.round(self.weights.cumsum() * draws.count)
            chosen = np.searchsorted(ends[:-1], np.arange(draws.count), "right")
        else:
            chosen = draws.rng.choice(self.weights.size, draws.count, p=self.weights)
        paths = np.empty((self.members[0].rows.size, draws.count))
        for j, count in zip(*np.unique(chosen, return_counts=True)):
            paths[:, chosen == j] = self.members[j].paths(replace(draws, count=int(count)))
        return np.maximum(paths, self.floor)
