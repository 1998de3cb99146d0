"""Series that repeat one value, such as dry days, or take few, such as counts."""

from dataclasses import dataclass

import numpy as np

from lmrobust._types import BoolArray, FloatArray
from lmrobust.spectra.qn import usual_step

# From half, a Cauchy likelihood is unbounded at a scale of zero. It misleads somewhat sooner.
_TIED_SHARE = 0.4
# A rarer value is an atom too if it is far commoner than the next, which rounding never makes it.
_ATOM_SHARE, _ABOVE_THE_NEXT = 0.15, 3
_DIGITS = 6  # of a series of unit size: values that differ only beyond them are the same
_GOLDEN = (np.sqrt(5) - 1) / 2  # its multiples fill the unit interval evenly


@dataclass(frozen=True, eq=False)
class Ties:
    """`repeated` marks the tied values, and `resolution` is the step between distinct ones."""

    repeated: BoolArray
    resolution: float

    @property
    def present(self) -> bool:
        return bool(self.repeated.any())

    def spread_out(self, residuals: FloatArray) -> FloatArray:
        """The residuals with no gaps from rounding, and NaN for the tied values."""
        jitter = self.resolution * (np.arange(residuals.size) * _GOLDEN % 1 - 0.5)
        return np.where(self.repeated, np.nan, residuals + jitter)


def _atom(values: FloatArray) -> BoolArray:
    """Where the commonest value is, if it is so common that no density can stand for it."""
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if not counts.size:
        return np.zeros(values.size, bool)
    most, second = -np.sort(-np.append(counts, 0))[:2]
    stands_out = most > _ATOM_SHARE * counts.sum() and most > _ABOVE_THE_NEXT * max(second, 2)
    return (values == distinct[counts.argmax()]) & (stands_out or most > _TIED_SHARE * counts.sum())


def find_ties(y: FloatArray) -> Ties:
    """Ties at one value, or in the changes, as in a price that seldom moves."""
    changes = np.diff(y, prepend=np.nan).round(_DIGITS)
    values = max(y.round(_DIGITS), changes, key=lambda values: _atom(values).sum())
    return Ties(_atom(values), usual_step(values))
