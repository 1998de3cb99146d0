"""How the intervals of a fit from a file of format 1 allow for its outliers.

Such a fit did not learn its innovations. These rules keep the forecasts that it gave when saved.
"""

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.outliers.marks import Outliers
from lmrobust.outliers.shapes import AO, IO
from lmrobust.process.core import Process
from lmrobust.uncertainty.information import Z

_LARGEST_INNOVATION = 10.0  # in units of σ; anything larger is not expected again
_HALF_OF_A_TAIL = 1.3  # critical values, within which lies about half of a Student tail beyond one


def spread(outliers: Outliers, ordinary: FloatArray) -> float:
    """How much wider than σ says the intervals are, for IO and outliers that continue a tail."""
    points = outliers.only(~outliers.in_regression)
    if not points.at.size:
        return 1.0
    sizes = np.abs(points.statistic)
    tail = sizes.argsort().argsort() < 2 * (sizes < _HALF_OF_A_TAIL * outliers.critical).sum()
    real = np.minimum(sizes[tail | (points.kind == IO)], _LARGEST_INNOVATION)
    innovations = np.concatenate((ordinary[~np.isnan(ordinary)], real))
    return max(
        float(np.quantile(np.abs(innovations), 0.95)) / Z,
        float(np.mean(innovations**2) ** 0.5),
        1.0,
    )


def last_value_variance(
    outliers: Outliers, process: Process, n: int, sigma: float, steps: int
) -> FloatArray:
    """Variance to add to forecasts if the last value was set aside, but may be real."""
    if not (outliers.of(AO) == n - 1).any():
        return np.zeros(steps)
    size = min(abs(outliers.size[-1]) / sigma, _LARGEST_INNOVATION)
    return (1 - outliers.additive[-1]) * (size * process.psi(steps + 1)[1:]) ** 2
