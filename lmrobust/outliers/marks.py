"""A set of outliers."""

from dataclasses import dataclass, field, replace

import numpy as np

from lmrobust._types import BoolArray, FloatArray, IntArray
from lmrobust.outliers.rule import kept_variance
from lmrobust.outliers.shapes import REGRESSOR_KINDS, Dynamics, effect_of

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
