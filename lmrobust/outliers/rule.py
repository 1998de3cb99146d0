"""What counts as an outlier, and which of two kinds it is."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from lmrobust._types import FloatArray, IntArray
from lmrobust.data.checks import choice, real_number
from lmrobust.outliers.shapes import AO, IO, KINDS, LS, REGRESSOR_KINDS, SHAPES

FALSE_ALARMS = 0.05  # the share of clean series that get any report
MOST_OUTLIERS = 0.35  # beyond this share, they are the series
MUCH = 0.15  # of the values: beyond this share, errors are the less likely explanation
GIANT = 20.0  # scales: a shock so large leaks into a Gaussian fit, and its type is beyond doubt
TIE = 1e-6  # evidence that only breaks a tie, for the simpler kind
LOWEST_TRIM = 2.5  # a variance cannot be told from a narrower middle of the normal distribution
_SHIFT_MARGIN = 6.0  # twice the log of odds of 20 to 1 against a level shift
PRIOR_AO, PRIOR_IO = 1.5, 0.5  # flags' worth of prior: a lone one is likelier a bad value
_EM_STEPS = 30  # each about halves the error in the share


@dataclass(frozen=True)
class Rule:
    """With no `critical` value, one clean series in 20 has any outlier.

    An `adaptive` rule lowers that value as outliers are found (Benjamini and Hochberg 1995), lets
    them vote on each other's kind, and asks more of a level shift.
    """

    kinds: tuple[int, ...] = (AO, IO, LS)
    critical: float | None = None
    adaptive: bool = False

    def margin(self, kind: int) -> float:
        """By how much a shift's squared statistic must beat that of an AO or IO.

        A lasting one imitates memory, so it needs more.
        """
        return _SHIFT_MARGIN if self.adaptive and SHAPES[KINDS[kind]].lasting else TIE

    @property
    def shift_kinds(self) -> list[int]:
        return [kind for kind in self.kinds if kind in REGRESSOR_KINDS]

    def threshold(self, count: IntArray | int, tests: float, dof: int) -> FloatArray:
        """The value that the weakest of `count` outliers must pass, among so many `tests`."""
        if self.critical is not None:
            return np.full(np.shape(count), self.critical)
        share = FALSE_ALARMS * (count if self.adaptive else np.ones_like(count)) / tests
        return -special.stdtrit(max(dof, 2), np.minimum(share, 0.5) / 2)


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


def chance_additive(evidence: FloatArray, among: FloatArray) -> FloatArray:
    """Posterior of AO, from log likelihood ratios of AO to IO. EM gives its share `among` flags."""
    prior = PRIOR_AO + PRIOR_IO
    share = PRIOR_AO / prior
    for _ in range(_EM_STEPS):
        expected = special.expit(among + special.logit(share)).sum()
        share = (expected + PRIOR_AO) / (among.size + prior)
    return special.expit(evidence + special.logit(share))
