"""A set of outliers."""

from dataclasses import dataclass, field, replace

import numpy as np

from lmrobust._types import BoolArray, FloatArray, IntArray
from lmrobust.outliers.rule import kept_variance
from lmrobust.outliers.shapes import AO, REGRESSOR_KINDS, Dynamics, effect_of

_CHANCE_RUN = 3  # outliers in a row, which chance gives where a tenth of the values are wrong

UNMARKED = -1
COLUMNS = ("at", "kind", "size", "statistic", "additive")


@dataclass(frozen=True, eq=False)
class Outliers:
    """Outliers at rising positions. `additive` is each one's probability of being a bad value."""

    at: IntArray = field(default_factory=lambda: np.empty(0, np.int64))
    kind: IntArray = field(default_factory=lambda: np.empty(0, np.int64))
    size: FloatArray = field(default_factory=lambda: np.empty(0))
    statistic: FloatArray = field(default_factory=lambda: np.empty(0))
    additive: FloatArray = field(default_factory=lambda: np.empty(0))
    critical: float = np.inf

    @property
    def kept_variance(self) -> float:
        """The share of σ² that is left, as the largest ordinary innovations go with outliers."""
        return kept_variance(self.critical) if self.at.size else 1.0

    def of(self, kind: int) -> IntArray:
        return self.at[self.kind == kind]

    @property
    def near_critical(self) -> IntArray:
        """The times of the AO that could be the largest of many small ones.

        They are in no long run, and no gap as wide as the critical value lies below any in theirs.
        If most are twice that value, few can be below it, and none counts.
        """
        at, sizes = self.of(AO), np.abs(self.statistic[self.kind == AO])
        if not at.size:
            return at
        steps = np.sort(np.append(sizes, [self.critical, np.inf]))
        last = steps[np.argmax(np.diff(steps) > self.critical)]
        runs = np.unique(at - np.arange(at.size), return_inverse=True)[1]
        is_near = (np.bincount(runs) <= _CHANCE_RUN) & (np.bincount(runs, sizes > last) == 0)
        near = is_near[runs]
        return at[near & (2 * (sizes[near] < 2 * self.critical).sum() > near.sum())]

    def marks(self, n: int) -> IntArray:
        """The kind at each of `n` times, or `UNMARKED`."""
        marks = np.full(n, UNMARKED)
        marks[self.at] = self.kind
        return marks

    def impulses(self, kind: int, n: int) -> FloatArray:
        impulses = np.zeros(n)
        impulses[self.of(kind)] = self.size[self.kind == kind]
        return impulses

    @property
    def in_regression(self) -> BoolArray:
        """Which of them a fit takes as regressors."""
        return np.asarray(np.equal.outer(self.kind, REGRESSOR_KINDS).any(1))

    def only(self, chosen: BoolArray) -> "Outliers":
        return replace(self, **{name: getattr(self, name)[chosen] for name in COLUMNS})

    def effect(self, dynamics: Dynamics) -> FloatArray:
        """What all of them add to the series."""
        effect = np.zeros(dynamics.psi.size)
        for kind in np.unique(self.kind):
            effect += effect_of(kind, self.impulses(kind, effect.size), dynamics)
        return effect


def mask(at: IntArray, n: int) -> BoolArray:
    selected = np.zeros(n, bool)
    selected[at] = True
    return selected
