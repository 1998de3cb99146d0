"""Null distributions by seeded simulation, and what is read from them."""

from collections.abc import Callable

import numpy as np

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray

LEVELS = {"1%": 0.01, "5%": 0.05, "10%": 0.1}
_PERCENTS = (1, 2.5, 5, 10, 90, 95, 97.5, 99)
PERCENTILES = {f"{percent}%": percent / 100 for percent in _PERCENTS}


def simulate(
    draw: Callable[[int, np.random.Generator], FloatArray], cost: float, size: int
) -> FloatArray:
    """Sorted columns of the statistics that ``draw(count, rng)`` gives in rows.

    There are 4,000 to 40,000 rows, by the `cost` of one in nanoseconds; each needs `size` numbers.
    """
    total, rng = int(np.clip(8e8 / cost, 4_000, 40_000)), np.random.default_rng(0)
    batch = max(1, 500_000 // size)
    with single_blas():
        parts = [draw(min(batch, total - done), rng) for done in range(0, total, batch)]
    return np.sort(np.concatenate(parts), axis=0)


def percentiles_of(null: FloatArray) -> FloatArray:
    return np.quantile(null, list(PERCENTILES.values()), axis=0).T


def read_off(null: FloatArray, statistic: float, upper: bool) -> tuple[float, FloatArray]:
    """The p-value of `statistic` in one tail of the sorted `null`, and the critical values."""
    below, levels = int(np.searchsorted(null, statistic)), np.array(list(LEVELS.values()))
    pvalue = (1 + (null.size - below if upper else below)) / (1 + null.size)
    return pvalue, np.quantile(null, 1 - levels if upper else levels)
