"""The average over processes for one series, which may have gaps and censored values.

Those are filled in exactly under the heaviest process, which is then found again, as by EM.
"""

from dataclasses import dataclass

import numpy as np

from lmrobust._types import FloatArray, IntArray
from lmrobust.inference.average import Average, Hidden
from lmrobust.inference.cosines import Columns, Design, cosines
from lmrobust.inference.lattice import Shares
from lmrobust.process.censoring import CensoredValues
from lmrobust.process.core import Process
from lmrobust.process.filters import difference, interpolate
from lmrobust.process.precision import Precision

_PROBES = 16  # directions of the errors in the fillings: with fewer gaps, their power is exact
_SETTLED = 0.01  # a change in the mean of d, or in the log of σ, that ends the rounds
_MOST_ROUNDS = 40


@dataclass(frozen=True, eq=False)
class _Filling:
    """A series with its hidden values `filled`, and the `level` and σ that gave them."""

    filled: FloatArray
    level: FloatArray
    sigma: float
    hidden: Hidden | None = None


def _probes(precision: Precision) -> FloatArray:
    """Rows whose squares add up to the covariance of the errors in the fillings."""
    count, rows = precision.gaps.size, min(precision.gaps.size, _PROBES)
    directions = np.linalg.qr(np.random.default_rng(0).standard_normal((count, rows)))[0]
    probes = np.zeros((rows, precision.n))
    probes[:, precision.gaps] = precision.gap_errors(directions * np.sqrt(count / rows)).T
    return probes


def _refilled(
    y: FloatArray, sides: IntArray, design: Design, process: Process, last: _Filling
) -> _Filling:
    """With one step of generalised least squares, in which a limit is a measurement."""
    rest = np.where(np.isnan(y), last.filled, y) - last.level
    gaps = np.flatnonzero(np.isnan(y) | (sides != 0))
    measured: FloatArray = np.zeros(y.size)
    if sides.any():
        rest, measured = CensoredValues(process, rest / last.sigma, np.isnan(y), sides).measurements
        rest = rest * last.sigma
    precision = Precision(process, y.size, gaps, False, measured=measured[gaps])
    own = design.regressors - design.regressors.mean(1, keepdims=True)
    rows = np.vstack((np.ones((int(not precision.order), y.size)), own / design.sizes[:, None]))
    filled, solved = precision.fill(np.vstack((rest, rows)))
    changes = difference(process.delta, rows)
    seen = np.linalg.pinv(changes @ solved[1:].T, 1e-12, hermitian=True)
    whole = np.linalg.pinv(changes @ precision.solve_differences(rows).T, 1e-12, hermitian=True)
    step = seen @ changes @ solved[0]
    disturbances, level = filled[0] - step @ filled[1:], last.level + step @ rows

    probes, bins = _probes(precision), design.bins
    count = gaps.size - measured @ np.square(probes).sum(0)
    power = bins.sums(np.square(cosines(probes)).sum(0))
    lost = power * np.exp(-process.log_spectrum(bins.freqs))
    squares = difference(process.delta, disturbances) @ (solved[0] - step @ solved[1:])
    sigma = np.sqrt(squares / max(y.size - precision.order - len(rows) - count, 1))
    shown = slice(int(not precision.order), None)
    hidden = Hidden(power, lost * count / lost.sum(), seen[shown, shown], whole[shown, shown])
    return _Filling(level + disturbances, level, float(sigma), hidden)


def average_of(
    y: FloatArray, design: Design, shares: Shares, sides: IntArray | None = None
) -> tuple[Average, FloatArray]:
    """And the series as it was filled. `sides` are -1 and 1 where `y` holds a limit."""
    seen, sides = ~np.isnan(y), np.zeros(y.size, np.int64) if sides is None else sides
    if seen.all() and not sides.any():
        return Average.of(Columns.of(y[None], design), shares), y
    rows = np.vstack((np.ones(y.size), design.regressors / design.sizes[:, None]))
    level = np.linalg.lstsq(rows[:, seen].T, y[seen], rcond=None)[0] @ rows
    filled = level + interpolate(y - level)
    filling = _Filling(filled, level, float(np.std(np.diff(filled - level))))
    average = Average.of(Columns.of(filled[None], design), shares)
    for _ in range(_MOST_ROUNDS):
        last, before = filling, average.mean_memory[0]
        filling = _refilled(y, sides, design, average.lattice.process(average.best[0]), last)
        average = Average.of(Columns.of(filling.filled[None], design), shares, filling.hidden)
        moves = average.mean_memory[0] - before, np.log(filling.sigma / last.sigma) * sides.any()
        if np.abs(moves).max() < _SETTLED:
            break
    return average, filling.filled
