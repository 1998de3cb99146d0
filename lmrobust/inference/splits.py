"""A series that is cut in two: where, and whether the sides can have one memory."""

from functools import reduce

import numpy as np
from scipy import interpolate, special

from lmrobust._types import FloatArray, IntArray
from lmrobust.inference.average import Average
from lmrobust.inference.lattice import HIGHEST, LOWEST, PLAIN, Lattice
from lmrobust.process.core import Process
from lmrobust.process.factors import Factor
from lmrobust.process.filters import interpolate as filled
from lmrobust.process.whitening import whiten

_MEMORIES = np.linspace(LOWEST + 0.025, HIGHEST - 0.025, 391)  # at which likelihoods are compared
# For each unit of the range of a split's log odds. It gives white noise 5% of false alarms.
_FURTHER_TRIES = 1 / 3


def beginnings(y: FloatArray, lengths: IntArray, memories: FloatArray) -> FloatArray:
    """The exact log-likelihood of the first so many values' differences, at each plain memory."""
    rows, gaps = filled(y)[None], np.flatnonzero(np.isnan(y))
    found = np.empty((memories.size, lengths.size))
    for j, d in enumerate(memories.tolist()):
        (errors,), variances, initial = whiten(
            Process((Factor(d),), basis=(Factor(1),)), rows, gaps
        )
        used = ~initial & ~np.isnan(y)
        variances = np.where(used, variances, 1.0)
        terms = used, np.log(variances), used * errors**2 / variances
        counts, logs, squares = (each.cumsum()[lengths - 1] for each in terms)
        found[j] = special.gammaln(counts / 2) - (counts * np.log(squares + 1e-300) + logs) / 2
    return found


def likeliest_split(y: FloatArray, places: IntArray) -> int:
    """Each side has its own level, variance and memory. A change of short memory moves that too."""
    y, memories = y / np.nanstd(y), Lattice.first(y.size, {PLAIN: 1.0}).memories
    finer = interpolate.CubicSpline(memories, np.eye(memories.size))(_MEMORIES[5:-5:4])
    sides = beginnings(y, places, memories), beginnings(y[::-1], y.size - places, memories)
    heights = [reduce(np.maximum, (row @ side for row in finer)) for side in sides]
    return int(places[np.add(*heights).argmax()])


def one_memory_statistic(sides: list[Average]) -> float:
    """Twice the log-likelihood that the `sides` lose by one d, each with its own short memory."""
    curves = [side.memory_likelihood(_MEMORIES) for side in sides]
    return float(2 * (sum(curve.max() for curve in curves) - np.sum(curves, 0).max()))


def split_pvalue(statistic: float, share: float) -> float:
    """For a split that was sought in this middle `share` of the series.

    A χ² would be too small: a short memory that changes passes in part for a change of d.
    """
    length = 2 * np.log((1 + share) / (1 - share))
    return float(min((1 + _FURTHER_TRIES * length) * np.exp(-statistic / 2), 1.0))
