"""The one rule that puts times on a grid: each may stray from it by under a tenth of a step."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lmrobust._types import IntArray
from lmrobust.data.checks import RowError

STRAY = 0.1  # of a step
ROUNDING = 0.4  # of a step: as much as three decimals of a year can be off from a day
_ONE_STEP = 1.6  # times a short distance: a longer one spans a gap
_SPARSEST = 50  # times of a grid for each row. A sparser one is too large to build


class Grid(NamedTuple):
    """The time at `positions[j]` belongs at `origin + positions[j] * step`."""

    positions: IntArray
    step: Any
    origin: Any


def require_room(positions: IntArray) -> None:
    if positions[-1] > _SPARSEST * (positions.size + 20):
        raise RowError(row=np.diff(positions).argmax() + 1)


def steps_by_one(positions: IntArray) -> bool:
    """Whether the commonest distance is one step. Otherwise the grid is finer than the series."""
    distances, counts = np.unique(np.diff(positions), return_counts=True)
    return bool(distances[counts.argmax()] == 1)


def _roundest(value: float, within: float, units: Sequence[int], base: int = 0) -> Any:
    """`value`, moved by no more than `within` so that `base + value` is in the largest unit."""
    moved = (unit * round((base % unit + value) / unit) - base % unit for unit in units)
    near = (each for each in moved if abs(each - value) <= within)
    return next(near, round(value) if units else value)


def find_grid(
    ticks: np.ndarray, stray: float = STRAY, units: Sequence[int] = (), slack: float = 0.0
) -> Grid:
    """Of rising `ticks`, which may `stray` by that share of a step, or else by `slack` ticks.

    The step and the origin are as round as they can be, in these falling `units`.
    """
    elapsed, distances = ticks - ticks[0], np.diff(ticks)
    step = np.quantile(distances, 0.25, method="lower") if distances.size else 1
    if is_exact := not (distances % step).any():
        positions = np.round(elapsed / step).astype(np.int64)
    else:
        counts = distances / distances[distances < _ONE_STEP * step].mean()
        positions = np.append(0, np.maximum(counts.round(), 1).cumsum()).astype(np.int64)
    require_room(positions)
    if is_exact:
        return Grid(positions, np.asarray(step).item(), ticks[0].item())
    step = np.polyfit(positions, elapsed.astype(float), 1)[0].item()
    step = _roundest(step, STRAY * step / positions[-1], units)
    strays = elapsed - step * positions
    jumps = np.abs(np.diff(strays)) / step
    if jumps.max() > ROUNDING or np.ptp(strays) >= 2 * max(stray * step, slack):
        raise RowError(row=np.argmax(jumps > jumps.max() / 2) + 1)
    low, middle, high = np.quantile(strays, [0.25, 0.5, 0.75]).tolist()
    first = ticks[0].item()
    return Grid(positions, step, first + _roundest(middle, 1.5 * (high - low), units, first))
