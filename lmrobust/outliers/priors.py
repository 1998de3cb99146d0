"""How often outliers come, and in what sizes, as far as those found so far can tell."""

import numpy as np

from lmrobust._types import FloatArray

_LOG_RANGE = 7.0  # with nothing known, a size is equally likely in each of three decades
_UNKNOWN = 2.0  # outliers' worth of belief in that, beside the sizes that were seen
_LEAST_SPREAD = 0.2  # of the log sizes: even equal errors of 5σ differ so much, by their shocks


def outlier_prior(count: float, n: int, sizes: FloatArray, chances: FloatArray) -> FloatArray:
    """The `prior` of the sweep's kernel, for `count` outliers among `n` values.

    Their sizes are like `sizes`, each of which is an outlier's with some chance.
    """
    logs, total = np.log(np.maximum(np.abs(sizes), 1.0)), float(chances.sum())
    mean = chances @ logs / max(total, 1e-9)
    spread = np.sqrt((chances @ (logs - mean) ** 2 + _UNKNOWN) / (total + _UNKNOWN))
    spread, known = max(spread, _LEAST_SPREAD), total / (total + _UNKNOWN)
    densities = known / (spread * np.sqrt(2 * np.pi)), (1 - known) / _LOG_RANGE
    return np.array([np.log(n / count), mean, spread, *densities, 0.0])


def flat_prior(cost: float) -> FloatArray:
    """The same cost for every size, as a stated critical value implies."""
    return np.array([cost, 0.0, 1.0, 0.0, 0.0, cost])
