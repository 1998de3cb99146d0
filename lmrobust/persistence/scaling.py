"""Statistics that grow as a power of the scale, and the Hurst exponent that their slope implies."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.process.gaussian_noise import GaussianNoise
from lmrobust.process.simulation import gaussian_paths

# The H at which the slope is simulated. It is taken as straight between them, and beyond them.
_GRID = np.array([0.02, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.98])
_SIMULATED = 1_000_000  # values at each H, and at once
_FEWEST_PATHS, _MOST_PATHS = 60, 1_000  # 60 put an error of an eighth of its own into an estimate
_SCALES = 12


def _boxes(rows: FloatArray, k: int) -> FloatArray:
    """From the start, without the rest."""
    count = rows.shape[1] // k
    return rows[:, : count * k].reshape(len(rows), count, k)


def _centred(boxes: FloatArray) -> FloatArray:
    return boxes - boxes.mean(-1, keepdims=True)


def _fluctuation(rows: FloatArray, k: int) -> FloatArray:
    """The root mean square of the running sum about a line in each box (Peng and others 1994)."""
    sums, time = _centred(_boxes(rows, k).cumsum(2)), _centred(np.arange(float(k)))
    squares = np.einsum("ijk,ijk->ij", sums, sums) - (sums @ time) ** 2 / (time @ time)
    return np.sqrt(np.maximum(squares.mean(1), 0) / k)


def _rescaled_range(rows: FloatArray, k: int) -> FloatArray:
    """The mean over the boxes that vary (Hurst 1951)."""
    boxes = _centred(_boxes(rows, k))
    deviations = np.sqrt(np.einsum("ijk,ijk->ij", boxes, boxes) / k)
    varies = deviations > 1e-12 * deviations.max()
    ratios = np.ptp(boxes.cumsum(2), axis=2) / np.where(varies, deviations, np.inf)
    return ratios.sum(1) / np.maximum(varies.sum(1), 1)


def _variance_of_means(rows: FloatArray, k: int) -> FloatArray:
    return _boxes(rows, k).mean(2).var(1, ddof=1)


class Statistic(NamedTuple):
    """H is `offset` plus `factor` times its slope. The scales may be as short as the `least`.

    The longest usual scale leaves the `fewest_boxes`, since fewer add more noise than reach. A
    box's mean is one number, so the climacogram needs more of them than the others do.
    """

    label: str
    at: Callable[[FloatArray, int], FloatArray]
    least: int
    usual_least: int
    offset: float = 0.0
    factor: float = 1.0
    fewest_boxes: int = 10

    def usual_scales(self, n: int) -> tuple[int, ...]:
        longest = max(n // self.fewest_boxes, 2 * self.usual_least)
        scales = np.geomspace(self.usual_least, longest, _SCALES).round()
        return tuple(np.unique(scales).astype(int).tolist())

    def values(self, rows: FloatArray, scales: tuple[int, ...]) -> FloatArray:
        """A row for each series, and a column for each scale."""
        return np.transpose([self.at(rows, k) for k in scales])

    def textbook(self, values: FloatArray, scales: tuple[int, ...]) -> FloatArray:
        logs = _centred(np.log(scales))
        return np.asarray(self.offset + self.factor * np.log(values) @ logs / (logs @ logs))


STATISTICS = {
    "dfa": Statistic("Fluctuation", _fluctuation, 3, 4),
    "rs": Statistic("Rescaled range", _rescaled_range, 3, 6),
    "climacogram": Statistic("Variance of the means", _variance_of_means, 1, 1, 1.0, 0.5, 20),
}


@lru_cache(maxsize=256)
def _moments(method: str, n: int, scales: tuple[int, ...], point: int) -> tuple[float, float]:
    """Of the textbook estimate. Every point of the grid has the same draws, so they are smooth."""
    statistic, noise = STATISTICS[method], GaussianNoise(hurst=float(_GRID[point]))
    count, batch = np.clip(_SIMULATED // n, _FEWEST_PATHS, _MOST_PATHS), max(_SIMULATED // n, 1)
    rng, estimates = np.random.default_rng(n), []
    for start in range(0, count, batch):
        paths = gaussian_paths(noise, n, min(batch, count - start), rng)
        estimates += list(statistic.textbook(statistic.values(paths, scales), scales))
    return float(np.mean(estimates)), float(np.std(estimates, ddof=1))


def implied(method: str, n: int, scales: tuple[int, ...], textbook: float, z: float) -> float:
    """The H at which the `textbook` estimate would be `z` standard deviations above its mean."""

    def excess(point: int) -> float:
        mean, deviation = _moments(method, n, scales, point)
        return mean + z * deviation - textbook

    low = int(np.clip(np.searchsorted(_GRID, textbook) - 1, 0, _GRID.size - 2))
    while low > 0 and excess(low) > 0:
        low -= 1
    while low < _GRID.size - 2 and excess(low + 1) < 0:
        low += 1
    rise = max(excess(low + 1) - excess(low), 1e-9)
    return float(_GRID[low] - excess(low) / rise * (_GRID[low + 1] - _GRID[low]))
