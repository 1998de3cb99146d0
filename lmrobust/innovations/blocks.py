"""Runs of the fit's own residuals, from the same time of the year, as innovations.

A learned variance fits the many calm values. Independent draws from it are too wild in the rare
storms, where real residuals partly cancel, and a transform makes that exponential. Runs keep that,
and an autocorrelation that follows the season: the hybrid bootstrap of Srinivas and Srinivasan
(2005).
"""

from dataclasses import dataclass

import numpy as np

from lmrobust._types import FloatArray, IntArray

_LENGTH = 4.0  # times the cube root of the number of residuals: a flood and its recession fit in
# A block starts at one of so many times, the nearest in season. A forecast needs enough of them for
# smooth quantiles. A record needs few, so that each month keeps its own moments.
STARTS_OF_A_FORECAST, STARTS_OF_A_RECORD = 1_000, 60
_NARROWEST = 1 / 24  # of the period, for those times: a flood is not tied to its date


@dataclass(frozen=True, eq=False)
class Blocks:
    """Of the `residuals`, in which NaN is a gap. The season comes round after `period` steps."""

    residuals: FloatArray
    period: float = 1.0

    @property
    def length(self) -> int:
        return int(_LENGTH * np.cbrt(self.residuals.size))

    @property
    def deviation(self) -> float:
        return float(np.sqrt(np.nanmean(self.residuals**2)))

    def season_of(self, start: int) -> int:
        """Positions of one season draw on nearly the same blocks."""
        return int(start % self.period / self.period / _NARROWEST)

    def choosers(self, steps: int) -> IntArray:
        """A step for each block that so many may hold."""
        return np.minimum(np.arange(0, steps + self.length, self.length), steps - 1)

    def drawn(self, levels: FloatArray, start: int, steps: int, starts: int) -> FloatArray:
        """`steps` rows from position `start`. Each block is chosen by a row of uniform `levels`.

        The paths' blocks end at different steps, or else their quantiles would show the joins.
        """
        n, ahead = self.residuals.size, np.arange(steps)[:, None]
        period = self.period if self.period <= n else 1.0
        cycles = int(n / period)
        cycle, place = np.divmod(levels * cycles, 1.0)
        window = period * np.clip(starts / n, _NARROWEST, 1.0)
        blocks = (ahead + np.arange(levels.shape[1]) % self.length) // self.length
        moves = np.take_along_axis(cycle * period + (place - 0.5) * window, blocks, 0)
        times = (start + ahead + moves) % (cycles * period)
        return self.residuals[np.rint(times).astype(np.intp) % n]
