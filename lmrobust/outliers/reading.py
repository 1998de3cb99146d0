"""A series' one-step residuals under one process, with some values and shifts set aside."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lmrobust._types import BoolArray, FloatArray, IntArray
from lmrobust.outliers.screen import rough_fill
from lmrobust.outliers.shapes import Dynamics, regressor_rows
from lmrobust.process.core import Process
from lmrobust.process.regression import least_squares
from lmrobust.process.whitening import NONE, whiten

_LIFE_RATIO = 2.5  # between neighbouring exponentials, which then hold a power law to about 1e-4


@dataclass(frozen=True, eq=False)
class Reading:
    """`y` is NaN in its gaps. `shifts` gives the kind of each outlier that is a regressor.

    `giants` are the times of huge real shocks. The first `past` regressors stand for the wake of
    any that came before the first value.
    """

    process: Process
    y: FloatArray
    regressors: FloatArray
    season: int
    aside: BoolArray
    shifts: dict[int, int]
    giants: IntArray = field(default_factory=lambda: NONE)
    past: int = 0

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
        errors, variances, initial = whiten(self.process, rows, gaps, self.giants)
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

    def with_past(self) -> "Reading":
        """Allow for such a wake. Whatever its age, a few exponentials make its power law."""
        n, own = self.y.size, self.regressors
        lives = _LIFE_RATIO ** np.arange(np.log(n) / np.log(_LIFE_RATIO) + 1)
        rows = np.exp(-np.arange(n) / lives[:, None])
        basis = np.linalg.qr(np.vstack((own, rows)).T)[0][:, len(own) :].T * np.sqrt(n)
        return replace(self, regressors=np.vstack((basis, own)), past=len(basis))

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
