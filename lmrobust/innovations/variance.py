"""A conditional variance that follows the season and a GARCH(1, 1)."""

from dataclasses import dataclass

import numpy as np

from lmrobust._types import FloatArray

# One innovation counts for at most five scales, so that a huge one does not blind the filter.
LARGEST_SQUARE = 25.0


@dataclass(frozen=True)
class ConditionalVariance:
    """The scale is √h times the season's factor. h follows a GARCH(1, 1) with capped squares.

    `backcast` stands for the squares before the first. Seasons count from the first observed
    value, and their factors took `seasonal_terms` parameters.
    """

    omega: float = 1.0
    alpha: float = 0.0
    beta: float = 0.0
    backcast: float = 0.0
    seasonal: tuple[float, ...] = (1.0,)
    seasonal_terms: int = 0

    @property
    def is_garch(self) -> bool:
        return self.alpha > 0

    @property
    def is_seasonal(self) -> bool:
        return len(self.seasonal) > 1

    @property
    def first(self) -> float:
        """h at the first time."""
        return (self.omega + self.alpha * self.backcast) / (1 - self.beta)

    def factors(self, start: int, stop: int) -> FloatArray:
        return np.array(self.seasonal)[np.arange(start, stop) % len(self.seasonal)]

    def filter(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """h at each time and the next, and its log's slopes, for residuals over their factors."""
        from lmrobust._kernels.innovations import garch_filter

        squares, slopes = np.empty(x.size + 1), np.empty((x.size, 3))
        params = np.array([self.omega, self.alpha, self.beta])
        garch_filter(x, params, self.backcast, LARGEST_SQUARE, squares, slopes)
        return squares, slopes

    def path(self, residuals: FloatArray) -> FloatArray:
        """The scale of each residual given those before it, and of the next. NaN is a gap."""
        factors = self.factors(0, residuals.size + 1)
        if not self.is_garch:
            return np.sqrt(self.first) * factors
        return np.sqrt(self.filter(residuals / factors[:-1])[0]) * factors
