"""A fitted series with censored values. Predictions are of the true values."""

from functools import cached_property

import numpy as np

from lmrobust._kernels.threads import single_blas
from lmrobust._types import BoolArray, FloatArray, IntArray
from lmrobust.forecasting.fitted_series import FittedSeries
from lmrobust.likelihood.restricted import most_differences
from lmrobust.outliers.marks import mask
from lmrobust.outliers.screen import rough_fill
from lmrobust.outliers.shapes import IO
from lmrobust.process.censoring import CensoredValues, cut_normal
from lmrobust.process.core import Process
from lmrobust.process.precision import Precision

SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(24)
WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


class CensoredSeries(FittedSeries):
    """Its `disturbances` hold the limits."""

    @property
    def _sides(self) -> IntArray:
        return self.record.setup.data.sides[self.record.setup.span]

    def _values_of(self, process: Process, disturbances: FloatArray) -> CensoredValues:
        filled = rough_fill(disturbances, self.record.spec.season)
        return CensoredValues(process, filled, np.isnan(disturbances), self._sides)

    def _for_a_pattern(self, disturbances: FloatArray) -> FloatArray:
        """The limits would flatten it. So they are drawn, by a process that is blind to it."""
        spec = self.record.spec
        blind = self.process.on_basis(spec.factors_of(most_differences(spec)))
        with single_blas():
            drawn = self._values_of(blind, disturbances / self.sigma).draw(np.random.default_rng(0))
        return np.where(np.isnan(disturbances), np.nan, self.sigma * drawn)

    @cached_property
    def censored(self) -> CensoredValues:  # type: ignore[override]
        return self._values_of(self.process, self.disturbances)

    def _conditioned(self, part: slice) -> tuple[Precision, FloatArray, FloatArray]:
        with single_blas():
            return self.censored.whole if part == slice(None) else self.censored.conditioned(part)

    @cached_property
    def _exact(self) -> tuple[FloatArray, FloatArray, BoolArray]:
        found, values = self.censored.filtered, self.censored.values
        predicted = np.where(found.initial, self.filled, values - found.errors[0])
        variances = np.where(found.initial, self.censored.variances, found.variances)
        return predicted, variances, found.initial

    @cached_property
    def _own_predictions(self) -> tuple[FloatArray, FloatArray, BoolArray]:
        return self._predictions(None)

    @cached_property
    def smoothed(self) -> tuple[FloatArray, FloatArray]:
        mean, variances, at = self.filled.copy(), self.censored.variances.copy(), self.censored.at
        values = self.censored.beyond_limits(SCORES[:, None])
        mean[at] = WEIGHTS @ values
        variances[at] = WEIGHTS @ (values - mean[at]) ** 2
        return mean, variances

    @cached_property
    def residuals(self) -> FloatArray:
        """At a limit, a seeded draw of what lies beyond it (Dunn and Smyth 1996).

        The seed is the first measured value's, so that no one draw's quirks are every series'.
        """
        setup = self.record.setup
        first = setup.data.y[setup.span][(self._sides == 0) & ~np.isnan(self.record.disturbances)][
            :1
        ]
        rng = np.random.default_rng(first.view(np.uint64))
        (predicted, deviations, used), at = self._own_predictions, self.censored.at
        limits = np.where(used, self.disturbances - predicted, np.nan) / deviations
        scores = rng.standard_normal(self.n)[at]
        limits[at] = cut_normal(0 * scores, 0 * scores + 1, limits[at], self._sides[at], scores)
        return limits

    @cached_property
    def beyond_limits(self) -> FloatArray:
        found = self.censored.filtered
        is_censored = (self.censored.sides != 0) & found.used
        return (found.variances * found.slopes - found.errors[0]) * is_censored

    def log_densities(self) -> tuple[FloatArray, BoolArray]:
        found = self.censored.filtered
        used = found.used & ~mask(self.outliers.of(IO), self.n)
        return (found.log_densities - np.log(self.sigma) * (self._sides == 0)) * used, used

    def loglike(self) -> tuple[float, BoolArray]:
        terms, used = self.log_densities()
        return float(terms.sum()), used

    @cached_property
    def least_history(self) -> int:
        return int(np.flatnonzero(self._exact[2]).max(initial=-1)) + 1
