"""Bring a series and its regressors to unit size for the estimators, and their results back."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import linalg

from lmrobust._types import FloatArray, IntArray
from lmrobust.inference.estimate import Covariance, Estimate
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Specification
from lmrobust.outliers.marks import Outliers
from lmrobust.outliers.screen import robust_scale, rough_fill

_ROUNDING = 1e-6  # of the large deviations: a far smaller one is no measured difference


def _tied_at(centre: float, y: FloatArray) -> FloatArray:
    """Noise that only breaks the ties there would set the scale. A fill value counts only once."""
    sizes = np.abs(y - centre)
    if np.mean(sizes < _ROUNDING * np.nanmax(sizes)) <= 0.5:  # Most series are spared the sort.
        return y
    large = np.quantile(np.unique(sizes[~np.isnan(sizes)]), 0.95, method="lower")
    is_tied = sizes < _ROUNDING * large
    return np.where(is_tied, centre, y) if is_tied.mean() > 0.5 else y


class Scaling:
    """y and the `design` rows whose `beta` is NaN, as the estimators see them.

    The other rows are held at their `beta`. If the first row is a free constant, all is centred.
    """

    def __init__(
        self,
        y: FloatArray,
        design: FloatArray,
        beta: FloatArray,
        season: int,
        period: int = 1,
        sides: IntArray | None = None,
    ) -> None:
        free, self._season, self._period = np.isnan(beta), season, period
        self._sides = sides
        self.offset = np.where(free, 0.0, beta)
        zeros = np.flatnonzero(y == 0)
        y, rows, mixing = y - self.offset @ design, design[free], np.eye(free.sum())
        centre = float(np.median(y[~np.isnan(y)]))
        y = _tied_at(centre, y)
        self.unit = robust_scale(y - centre) or 1.0
        if free[:1].any() and (rows[0] == 1).all():
            means = np.concatenate(([0.0], rows[1:].mean(1)))
            rows, mixing[0] = rows - means[:, None], mixing[0] - means
            y, self.offset[0] = y - centre, centre
        sizes = np.sqrt(np.einsum("ij,ij->i", rows, rows) / y.size)
        self.y, self.regressors = y / self.unit, rows / sizes[:, None]
        self._zero = float(self.y[zeros[0]]) if zeros.size else np.nan
        self.to_beta = np.zeros((beta.size, len(rows)))
        self.to_beta[free] = mixing * self.unit / sizes

    @cached_property
    def sample(self) -> Sample:
        filled = rough_fill(self.y, self._season)
        return Sample(self.y, self.regressors, filled, None, self._period, self._zero, self._sides)

    def beta(self, estimate: Estimate) -> FloatArray:
        return self.offset + self.to_beta @ estimate.beta[: len(self.regressors)]

    def scaled_beta(self, beta: FloatArray) -> FloatArray:
        free = self.to_beta.any(1)
        return np.linalg.solve(self.to_beta[free], (beta - self.offset)[free])

    def outliers(self, estimate: Estimate) -> Outliers | None:
        if estimate.outliers is None:
            return None
        sizes = estimate.outliers.size.copy()
        sizes[estimate.outliers.in_regression] = estimate.beta[len(self.regressors) :]
        return replace(estimate.outliers, size=sizes * self.unit)

    def criterion(self, estimate: Estimate) -> float | None:
        if estimate.criterion is None:
            return None
        value, terms = estimate.criterion
        return value + terms * float(np.log(self.unit))

    def covariance(
        self,
        scaled: Callable[[], Covariance],
        spec: Specification,
        theta: FloatArray,
        sigma2: float,
    ) -> Covariance:
        """The covariance of `Record.params`."""
        slopes, slots = np.ones(theta.size), list(spec.cycle_slots)
        covariance, k = scaled(), len(self.regressors)
        # At a frequency of 0 or π the cosine is flat, and its curvature carries the error.
        standard_errors = np.sqrt(covariance.matrix.diagonal()[k:][slots])
        slopes[slots] = -np.minimum(
            np.sin(theta[slots]) + standard_errors * np.abs(np.cos(theta[slots])), 1
        )
        jacobian = linalg.block_diag(np.diag(slopes), self.unit**2)
        if spec.noise:
            jacobian[-2:, -2:] = [[0, self.unit**2], [sigma2, theta[-1] * self.unit**2]]
        jacobian = linalg.block_diag(self.to_beta, np.delete(jacobian, spec.absent, 0))
        return replace(covariance, matrix=jacobian @ covariance.matrix @ jacobian.T)
