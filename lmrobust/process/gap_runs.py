"""The gaps' block G of the precision, factored in quadratic time when they lie in a few runs.

Inside a run, a step down a diagonal of G adds a term of rank two. Each run's start adds two more.
"""

import numpy as np
from scipy import fft

from lmrobust._types import FloatArray, IntArray
from lmrobust.process.filters import correlate

_SHORTEST_MEAN_RUN = 150  # below this, LAPACK's cubic factoring is the faster
_WORST_CONDITION = 1e8  # above this, rounding here spoils the slope of log det G


def _starts(gaps: IntArray) -> IntArray:
    """The places in `gaps` at which a run of consecutive positions begins."""
    return np.flatnonzero(np.diff(gaps, prepend=gaps[0] - 2) > 1)


def suits_runs(generators: FloatArray, gaps: IntArray) -> bool:
    """Whether `cholesky_of_runs` is both fast and accurate for these gaps."""
    if gaps.size < _SHORTEST_MEAN_RUN * _starts(gaps).size:
        return False
    # G's eigenvalues are near the inverse spectrum, on a grid that is as fine as the gaps are many.
    step = -(-generators.shape[1] // (4 * gaps.size))
    gains = np.abs(fft.rfft(generators[0], 4 * gaps.size * step)[step :: 2 * step]) ** 2
    return bool(gains.max() < _WORST_CONDITION * gains.min())


def _column(generators: FloatArray, gaps: IntArray, gap: int) -> FloatArray:
    """G's column for the position `gap`."""
    a, b = (correlate(row, np.pad(row[: row.size - gap], (gap, 0))) for row in generators)
    return (a - b)[gaps]


def cholesky_of_runs(generators: FloatArray, gaps: IntArray, width: int) -> FloatArray | None:
    """`width` diagonals of G's factor, as LAPACK's lower band. None if G is not positive."""
    from lmrobust._kernels.displacement import schur_cholesky

    starts = _starts(gaps)
    steps = generators.take(generators.shape[1] - gaps, axis=1, mode="clip")
    steps[:, starts] = 0.0
    plus, minus = [steps[1]], [steps[0]]
    for start in starts:
        change = _column(generators, gaps, gaps[start])
        size = np.sqrt(abs(change[start]))
        if start:
            change[1:] -= _column(generators, gaps, gaps[start - 1])[:-1]
        change[starts] /= 2  # as each entry between two starts is counted from both
        own = np.where(np.arange(gaps.size) == start, size, 0.0)
        plus.append((own + change / size) / np.sqrt(2))
        minus.append((own - change / size) / np.sqrt(2))
    columns = np.zeros((gaps.size, width))
    return columns.T if schur_cholesky(np.array(plus), np.array(minus), columns) else None
