"""The standard normal numbers behind paths: random for a user, and evenly spread for a quantile."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special
from scipy.stats import qmc

from lmrobust._types import FloatArray

_MOST_PATHS, _FEWEST_PATHS = 2**15, 2**11
_MOST_VALUES = 2**22  # in all the paths behind a table of quantiles, unless they are the fewest
# The coordinates of Sobol's points that serve each purpose. Any more numbers are pseudo-random.
_COORDINATES = {"part": (0, 1), "innovations": (1, 25), "scale": (25, 26), "unknowns": (26, 32)}


def even_count(steps: int) -> int:
    """How many evenly spread paths of this length stand for their distribution."""
    return int(np.clip(2 ** int(np.log2(_MOST_VALUES / steps)), _FEWEST_PATHS, _MOST_PATHS))


@cache
def _sobol_scores() -> FloatArray:
    size = max(stop for _, stop in _COORDINATES.values())
    points = qmc.Sobol(size, seed=0).random(_MOST_PATHS)
    return np.ascontiguousarray(special.ndtri(points.clip(1e-12)).T)


@dataclass(frozen=True)
class Draws:
    """For `count` paths. With no `rng` they are scrambled Sobol points, from the `first` on."""

    count: int
    rng: np.random.Generator | None = None
    first: int = 0

    def normals(self, purpose: str, rows: int) -> FloatArray:
        if self.rng is not None:
            return self.rng.standard_normal((rows, self.count))
        start, stop = _COORDINATES[purpose]
        even = _sobol_scores()[start : min(start + rows, stop), self.first :][:, : self.count]
        rest = np.random.default_rng(start + self.first).standard_normal(
            (rows - len(even), self.count)
        )
        return np.vstack((even, rest))


def even_batches(steps: int) -> list[Draws]:
    """The evenly spread paths of this length, so many at a time that memory stays bounded."""
    count, size = even_count(steps), 2 ** int(np.log2(max(2 * _MOST_VALUES / steps, 1)))
    return [Draws(min(size, count), None, first) for first in range(0, count, size)]
