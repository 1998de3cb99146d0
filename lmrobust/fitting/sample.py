"""The series as an estimator sees it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lmrobust._types import FloatArray, IntArray
from lmrobust.outliers.rule import GIANT
from lmrobust.outliers.search import Findings
from lmrobust.outliers.shapes import AO, IO
from lmrobust.process.core import Process
from lmrobust.process.filters import convolve, difference


class LargeShocks:
    """Innovational outliers, whose residuals are dropped while the path keeps them."""

    def __init__(self, process: Process, findings: Findings) -> None:
        outliers, errors = findings.outliers, findings.scan.with_shocks.errors
        self.at, self.basis, n = outliers.of(IO), process.differences, errors.size
        self.differenced = np.zeros(n)
        self.differenced[process.delta.size - 1 :] = difference(process.delta, errors)
        sizes = outliers.size[outliers.kind == IO]
        self.offsets = sizes - self._residuals(process)
        self.has_giant = bool(np.abs(sizes).max() > GIANT * findings.sigma)

    def _residuals(self, process: Process) -> FloatArray:
        stationary = replace(process, factors=process.on_basis(self.basis).remainder)
        return convolve(stationary.pi(self.differenced.size), self.differenced)[self.at]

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
    shocks: LargeShocks | None = None
    period: int = 1  # of the model's season, or else of the calendar's

    @cached_property
    def gaps(self) -> IntArray:
        return np.flatnonzero(np.isnan(self.y))

    @property
    def n(self) -> int:
        return self.y.size

    def without(self, process: Process, findings: Findings) -> "Sample":
        """The sample with outliers set aside: each as a gap, a dropped shock or a regressor."""
        outliers = findings.outliers
        y = self.y.copy()
        y[outliers.of(AO)] = np.nan
        regressors = findings.scan.design
        shocks = LargeShocks(process, findings) if outliers.of(IO).size else None
        filled = np.where(np.isnan(y), findings.scan.cleaned, y)
        return Sample(y, regressors, filled, shocks, self.period)
