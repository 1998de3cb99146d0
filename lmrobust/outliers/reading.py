"""A series' one-step residuals under one process, with some values and shifts set aside."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lmrobust._types import BoolArray, FloatArray
from lmrobust.outliers.screen import rough_fill
from lmrobust.outliers.shapes import Dynamics, regressor_rows
from lmrobust.process.core import Process
from lmrobust.process.regression import least_squares
from lmrobust.process.whitening import whiten


@dataclass(frozen=True, eq=False)
class Reading:
    """`y` is NaN in its gaps. `shifts` gives the kind of each outlier that is a regressor."""

    process: Process
    y: FloatArray
    regressors: FloatArray
    season: int
    aside: BoolArray
    shifts: dict[int, int]

    @cached_property
    def dynamics(self) -> Dynamics:
        return Dynamics(self.process.psi(self.y.size), self.season)

    @cached_property
    def design(self) -> FloatArray:
        if not self.shifts:
            return self.regressors
        times, kinds = np.array(sorted(self.shifts.items())).T
        return np.vstack((self.regressors, regressor_rows(times, kinds, self.dynamics)))

    @cached_property
    def kept(self) -> FloatArray:
        return np.where(self.aside, np.nan, self.y)

    @cached_property
    def filled(self) -> FloatArray:
        return rough_fill(self.kept, self.season)

    @cached_property
    def _white(self) -> tuple[FloatArray, FloatArray, BoolArray]:
        rows, gaps = np.vstack((self.filled, self.design)), np.flatnonzero(np.isnan(self.kept))
        errors, variances, initial = whiten(self.process, rows, gaps)
        errors[0] += np.where(self.aside, self.y - self.filled, 0.0)
        variances[initial] = 1.0
        return errors / np.sqrt(variances), variances, ~initial & ~np.isnan(self.y)

    @property
    def white_design(self) -> FloatArray:
        return self._white[0][1:]

    @property
    def variances(self) -> FloatArray:
        """Of each one-step error, for unit shocks."""
        return self._white[1]

    @property
    def judged(self) -> BoolArray:
        """The times that have a residual, whether they are set aside or not."""
        return self._white[2]

    @cached_property
    def used(self) -> BoolArray:
        return self.judged & ~self.aside

    def residuals(self, beta: FloatArray) -> FloatArray:
        """Each value less its prediction, over that error's deviation for unit shocks."""
        return np.where(self.judged, self._white[0][0] - beta @ self.white_design, np.nan)

    def regress(self, beta: FloatArray, weights: FloatArray) -> FloatArray:
        """Weighted least squares. What differencing hides stays as it is in `beta`."""
        used = self.used
        if not beta.size:
            return beta
        root = np.sqrt(weights[used] / weights[used].mean())
        rows, errors = self.white_design[:, used] * root, self.residuals(beta)[used] * root
        return beta + least_squares(rows, errors)
