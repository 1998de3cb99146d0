"""Independent innovations of constant variance: normal, or Laplace."""

import numpy as np
from scipy import stats

from lmrobust._types import FloatArray, IntArray
from lmrobust.innovations.estimation import select
from lmrobust.innovations.future import EmpiricalFuture, NormalFuture
from lmrobust.innovations.interface import Innovations, Reference, Weights
from lmrobust.innovations.quantiles import SampleQuantiles


class ConstantInnovations(Innovations):
    """Those that a model class can have for its own."""

    def variance(self, residuals: FloatArray) -> float:
        """The variance at which these residuals are likeliest."""
        raise NotImplementedError

    def variance_terms(self, residuals: FloatArray) -> FloatArray:
        """Terms whose mean varies as `variance` does, to first order."""
        raise NotImplementedError

    def after_fit(self, recursion: str | None) -> Innovations:
        """The innovations after least squares, or least absolute residuals of this `recursion`.

        Such a fit sets the residuals and the intervals. The likelihood stays the model class's.
        """
        fitted = Normal() if recursion is None else Laplace(recursion=recursion)
        if isinstance(fitted, type(self)):
            return fitted
        return type(fitted)(recursion=recursion, scored_by=self)


class Normal(ConstantInnovations):
    @property
    def is_gaussian(self) -> bool:
        return True

    def log_densities(self, residuals: FloatArray) -> FloatArray:
        return -(np.log(2 * np.pi) + residuals**2) / 2

    def future(self, residuals: FloatArray) -> NormalFuture:
        return NormalFuture()

    def variance(self, residuals: FloatArray) -> float:
        return float((residuals**2).mean())

    def variance_terms(self, residuals: FloatArray) -> FloatArray:
        return residuals**2


class Laplace(ConstantInnovations):
    @property
    def reference(self) -> Reference:
        return Reference("Laplace", stats.laplace(0, 0.5**0.5), heavy_tailed=True)

    def log_densities(self, residuals: FloatArray) -> FloatArray:
        return -np.log(2) / 2 - np.sqrt(2) * np.abs(residuals)

    def future(self, residuals: FloatArray) -> NormalFuture:
        return EmpiricalFuture(quantiles=SampleQuantiles(residuals[~np.isnan(residuals)]))

    def weights(self, residuals: FloatArray, dropped: IntArray) -> Weights:
        """Its own density has a corner, and its ratios are too large unless it is the true one."""
        seen = ~np.isnan(residuals)
        tied = np.mean(np.abs(residuals[seen]) < 1e-9) > 1 / 3
        learned = select(residuals, seen, 1, bool(tied))
        return learned.weights(residuals, dropped)._replace(weighs_beta=learned.is_symmetric)

    def centre_of(self, sample: FloatArray) -> float:
        return float(np.median(sample))

    def for_display(self, residuals: FloatArray) -> FloatArray:
        """By the median size, since a few huge residuals would shrink all the others."""
        return residuals / np.nanmedian(np.abs(residuals[residuals != 0])) * np.log(2) / np.sqrt(2)

    def variance(self, residuals: FloatArray) -> float:
        return float(2 * np.abs(residuals).mean() ** 2)

    def variance_terms(self, residuals: FloatArray) -> FloatArray:
        return 4 * np.abs(residuals).mean() * np.abs(residuals)


NORMAL, LAPLACE = Normal(), Laplace(recursion="conditional")
