"""The series as an estimator sees it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lmrobust._types import FloatArray, IntArray
from lmrobust.process.core import Process
from lmrobust.process.filters import convolve, difference


class InnovationOutliers:
    """Outliers of these `sizes` in a series' `level`. The path keeps them, without residuals."""

    def __init__(
        self, process: Process, level: FloatArray, at: IntArray, sizes: FloatArray
    ) -> None:
        self.at, self.basis = at, process.differences
        self.differenced = np.zeros(level.size)
        self.differenced[process.delta.size - 1 :] = difference(process.delta, level)
        self.offsets = sizes - self._residuals(process)

    def _residuals(self, process: Process) -> FloatArray:
        weights = process.on_basis(self.basis).pi(self.differenced.size, differenced=True)
        return convolve(weights, self.differenced)[self.at]

    def effect(self, process: Process) -> FloatArray:
        """What they add to the series, if `process` is the truth."""
        impulses = np.zeros(self.differenced.size)
        impulses[self.at] += self.offsets + self._residuals(process)
        return convolve(impulses, process.psi(impulses.size))


@dataclass(frozen=True, eq=False)
class Sample:
    """A series of about unit size, NaN in its gaps, with regressors in rows of about unit size.

    `filled` is the series with a guess in each gap.
    """

    y: FloatArray
    regressors: FloatArray
    filled: FloatArray
    innovation_outliers: InnovationOutliers | None = None
    period: int = 1  # of the model's season, or else of the calendar's
    zero: float = np.nan  # where the data's 0 lies
    sides: IntArray | None = None  # -1 and 1 where `y` is a limit, with the value below or above

    @cached_property
    def gaps(self) -> IntArray:
        return np.flatnonzero(np.isnan(self.y))

    @property
    def n(self) -> int:
        return self.y.size
