"""Which types of outlier are sought, and the penalty for each one that is found."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from lmrobust._types import BoolArray
from lmrobust.data.checks import choice, real_number
from lmrobust.outliers.shapes import AO, IO, KINDS, LS, REGRESSOR_KINDS, SHAPES, false_alarms

MOST_OUTLIERS = 0.35  # beyond this share, they are the series
MANY_OUTLIERS = 0.15  # beyond this share, bad values are the less likely explanation
EXTREME = 20.0  # scales: an innovation so large leaks into a Gaussian fit
SHORTEST_SHIFT = 4  # values: fewer at the end could as well be a patch
LOWEST_TRIM = 2.5  # a variance cannot be told from a narrower middle of the normal distribution


@dataclass(frozen=True)
class Rule:
    """With no `critical` value, one clean series in 20 has any outlier.

    The `classical` rule is the papers': innovations are normal, and the largest statistic gives the
    type. Any other asks more of a shift that lasts, since that imitates memory.
    """

    kinds: tuple[int, ...] = (AO, IO, LS)
    critical: float | None = None
    classical: bool = False
    kept: tuple[int, ...] = ()  # the times whose values are real, by the user's word

    def keeping(self, positions: Iterable[int], first: int) -> "Rule":
        """For positions on a time axis whose `first` observed value is the sample's first."""
        return replace(self, kept=tuple(int(at) - first for at in positions if at >= first))

    def is_kept(self, n: int) -> BoolArray:
        return np.isin(np.arange(n), self.kept)

    @property
    def shift_kinds(self) -> list[int]:
        return [kind for kind in self.kinds if kind in REGRESSOR_KINDS]

    def critical_value(self, kind: int, n: int, count: int = 1) -> float:
        """About what the statistic of the last of `count` outliers of this kind must pass."""
        if self.critical is not None:
            return self.critical
        z = -float(special.ndtri(false_alarms(kind) / (2 * n)))
        first = z + (z**3 + z) / (4 * n)  # Fisher's allowance for an estimated σ
        # Each outlier makes the next one likelier: its penalty is less by the log of their count.
        square = max(first**2 - 2 * np.log(max(count - 1, 1)), 1.0)
        return float(np.sqrt(max(square + np.log((1 + square) / (1 + first**2)), 1.0)))


def read_rule(critical: Any, types: Any, season: int) -> Rule:
    names = [
        choice(name, "outlier type", KINDS)
        for name in (types if np.iterable(types) and not isinstance(types, str) else [types])
    ]
    if not names:
        raise ValueError(f"types is empty. Give some of {KINDS}.")
    for name in names:
        if SHAPES[name].needs_season and season == 1:
            raise ValueError(
                f"The outlier type {name!r} needs a seasonal model. Use SARFIMA, or leave it out."
            )
    kinds = tuple(sorted({KINDS.index(name) for name in names}))
    return Rule(kinds, None if critical is None else real_number(critical, "critical", 2))


def kept_variance(critical: float) -> float:
    """Variance of a standard normal, given that it is within `critical` of zero."""
    if not np.isfinite(critical):
        return 1.0
    critical = max(critical, LOWEST_TRIM)
    density = np.exp(-(critical**2) / 2) / np.sqrt(2 * np.pi)
    return float(1 - 2 * critical * density / (2 * special.ndtr(critical) - 1))


def run_survival(so_far: Any, more: Any) -> Any:
    """The probability that a run of bad values lasts so many `more`, given its length `so_far`.

    One in j² reaches a length of j. So the longer a fault has lasted, the longer it may.
    """
    return (so_far / (so_far + more)) ** 2
