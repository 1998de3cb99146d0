"""A regression and its memory, averaged over every process of the lattice by its probability.

It answers the calls that take no order, for one series or for the many cells of a field.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy import interpolate

from lmrobust._types import FloatArray, IntArray
from lmrobust.inference.cosines import Added, Columns, Regressions, Spectra, from_cosines
from lmrobust.inference.lattice import HIGHEST, LOWEST, Lattice, Shares
from lmrobust.inference.mixtures import StudentMixture

_WIDEST_STEP = 1.7  # standard errors of d: a sum in such steps has a normal's integral to 0.3%
_DEPTH = 11.0  # of log weight: nodes below that move no p-value near 0.1%
_SLACK = 0.8  # of the information times the squared step: what a cell's centre may be too low by
_ALIKE = 0.4  # of a coefficient's log deviation: nodes so near are one part of its mixture
_FINER = 8  # places in each cell of d, at which its density is interpolated
_LAGS = 20  # at which changing variance adds to the error in d. Later ones have 3% of the weight


class Hidden(NamedTuple):
    """What one series lacks, whose hidden values stand at their expectations under a pilot process.

    For each bin, the `power` of the errors in those, and the count of values that is `lost`. The
    coefficients have the covariance `seen` there, and would have had the `whole` one.
    """

    power: FloatArray
    lost: FloatArray
    seen: FloatArray
    whole: FloatArray


def log_likelihoods(
    regressions: Regressions, hidden: Hidden | None, added: Added | None = None
) -> FloatArray:
    """For each node and series, or with each of some `added` regressors at its best size.

    Hidden values enter exactly at the pilot process, and to first order about it. That leaves the
    curvature of a whole series, which is scaled down by the share that is lost.
    """
    spectra, squares = regressions.spectra, regressions.squares
    if added is not None:
        squares = squares * (1 - regressions.shares_explained(added))
    lost = 0.0 if hidden is None else float(spectra.shares @ hidden.lost)
    logs = (lost - regressions.dof) / 2 * np.log(squares) - spectra.volumes[:, None]
    if hidden is None:
        return logs
    logs -= lost / 2 * np.log(spectra.weights @ hidden.power)[:, None]
    return logs * (1 - lost / spectra.count)


def refined(first: Spectra, logs_at: Callable[[Spectra], FloatArray]) -> tuple[Spectra, FloatArray]:
    """The nodes that resolve d, and their log weights, from some columns of log-likelihoods.

    Cells are halved in turn. Each column drops those that it rejects, whatever the others keep.
    """
    spectra, dropped = first, np.zeros(1)
    while True:
        lattice = spectra.lattice
        logs = logs_at(spectra) + (lattice.log_priors[:, None] + dropped)
        coarseness = first.design.bins.information * lattice.step**2
        if coarseness < _WIDEST_STEP**2:
            return spectra, logs
        is_kept = logs > logs.max(0) - _DEPTH - _SLACK * coarseness
        lattice, parents = lattice.only(is_kept.any(1)).halved()
        dropped = np.where(is_kept[is_kept.any(1)], 0.0, -np.inf)[parents]
        spectra = Spectra(first.design, lattice, first.shares)


def _sums_by(groups: IntArray, count: int) -> FloatArray:
    return (groups == np.arange(count)[:, None]) * 1.0


@dataclass(frozen=True, eq=False)
class Memory:
    """That of d: the `masses` of equal cells from `start`, a column for each series."""

    start: float
    step: float
    masses: FloatArray

    @cached_property
    def _below(self) -> FloatArray:
        """At the edges of finer cells. The root of a density is smooth enough for a spline."""
        count = len(self.masses)
        spline = interpolate.CubicSpline(np.arange(count) + 0.5, np.sqrt(self.masses))
        return np.asarray(spline((np.arange(_FINER * count) + 0.5) / _FINER) ** 2).cumsum(0)

    def share_below(self, memory: float) -> float:
        """For the first series."""
        below = np.append(0.0, self._below[:, 0] / self._below[-1, 0])
        edges = self.start + self.step / _FINER * np.arange(below.size)
        return float(np.interp(memory, edges, below))

    def quantile(self, level: float) -> FloatArray:
        below, columns = self._below / self._below[-1], np.arange(self.masses.shape[1])
        cells = (below < level).sum(0)
        before = below[cells - 1, columns] * (cells > 0)
        inside = (level - before) / (below[cells, columns] - before)
        return np.asarray(self.start + self.step / _FINER * (cells + inside))


@dataclass(frozen=True, eq=False)
class Average:
    """`log_weights` has a row for each node of the `regressions`, and a column for each series."""

    regressions: Regressions
    log_weights: FloatArray
    hidden: Hidden | None = None

    @classmethod
    def of(cls, columns: Columns, shares: Shares, hidden: Hidden | None = None) -> "Average":
        at = lru_cache(maxsize=1)(partial(Regressions, columns))
        first = columns.design.first(shares)
        spectra, logs = refined(first, lambda each: log_likelihoods(at(each), hidden))
        return cls(at(spectra), logs, hidden)

    @property
    def columns(self) -> Columns:
        return self.regressions.columns

    @property
    def lattice(self) -> Lattice:
        return self.regressions.spectra.lattice

    @cached_property
    def weights(self) -> FloatArray:
        weights = np.exp(self.log_weights - self.log_weights.max(0))
        return weights / weights.sum(0)

    @cached_property
    def mean_memory(self) -> FloatArray:
        return self.lattice.memories @ self.weights

    @property
    def without_short_memory(self) -> FloatArray:
        """Its probability."""
        return np.asarray(self.weights[self.lattice.dimensions == 0].sum(0))

    @cached_property
    def best(self) -> IntArray:
        """The heaviest node of each series."""
        return np.asarray(self.log_weights.argmax(0))

    @cached_property
    def in_full(self) -> Regressions:
        """With every cosine at its full weight, as the regression needs."""
        spectra = self.regressions.spectra
        if spectra.shares[-1] == 1:
            return self.regressions
        whole = Spectra(spectra.design, spectra.lattice, np.ones(spectra.shares.size))
        return Regressions(self.columns, whole)

    @cached_property
    def residuals(self) -> tuple[FloatArray, FloatArray]:
        """At each series' `best` node: rows of its residuals' cosines, and of their precisions."""
        design, regressions = self.columns.design, self.in_full
        coefficients = regressions.coefficients[self.best, 1:, np.arange(self.best.size)]
        precisions = np.repeat(regressions.spectra.weights[self.best], design.bins.counts, 1)
        return self.columns.values - coefficients @ design.rows[1:], precisions

    @cached_property
    def _dof(self) -> float:
        return self.in_full.dof - (0.0 if self.hidden is None else float(self.hidden.lost.sum()))

    @cached_property
    def variances(self) -> FloatArray:
        """σ², by all the cosines or by those that the weights rest on, whichever gives more."""
        own, full = self.regressions, self.in_full
        if own is full:
            return full.squares / self._dof
        lost = 0.0 if self.hidden is None else own.spectra.shares @ self.hidden.lost
        units = full.spectra.weights[:, :1] / own.spectra.weights[:, :1]
        return np.maximum(full.squares / self._dof, units * own.squares / (own.dof - lost))

    def coefficient(self, combination: FloatArray) -> StudentMixture:
        """The distribution of a `combination` of the regression's coefficients, in each series."""
        row = np.append(0.0, combination / self.columns.design.sizes)
        means = row @ self.in_full.coefficients
        factors = self.in_full.spectra.inverses @ row @ row
        if (hidden := self.hidden) is not None:
            factors *= max(row[1:] @ hidden.seen @ row[1:] / (row[1:] @ hidden.whole @ row[1:]), 1)
        groups, which = np.unique(np.floor(np.log(factors) / 2 / _ALIKE), return_inverse=True)
        sums, weighted = _sums_by(which, groups.size), self.weights * means
        weights = sums @ self.weights
        is_used = weights.max(1) > 1e-9
        totals = np.maximum(weights, 1e-300)
        centres = sums @ weighted / totals
        squares = sums @ (self.weights * self.variances * factors[:, None] + weighted * means)
        deviations = np.sqrt(np.where(weights > 1e-200, squares / totals - centres**2, 1.0))
        centres += self.columns.origin @ row[1:]
        return StudentMixture(weights[is_used], centres[is_used], deviations[is_used], self._dof)

    @cached_property
    def sandwich_ratios(self) -> FloatArray:
        """What clustered volatility does to the variance of d. Lag j has the weight 1 / j²."""
        residuals, precisions = self.residuals
        squares = from_cosines(residuals * np.sqrt(precisions)) ** 2
        squares /= squares.mean(1, keepdims=True)
        lags = np.arange(1, min(_LAGS, squares.shape[1] // 4) + 1)
        products = [np.mean(squares[:, lag:] * squares[:, :-lag], 1) for lag in lags]
        return np.maximum(np.average(products, 0, 1 / lags**2), 1.0)

    @cached_property
    def memory(self) -> Memory:
        return self._memory_by(self.weights)

    @property
    def memory_under_short_memory(self) -> Memory:
        """Given that there is some. Where no such node is left, the others stand in."""
        return self._memory_by(self.weights * (self.lattice.dimensions > 0)[:, None] + 1e-300)

    def _memory_by(self, weights: FloatArray) -> Memory:
        """Over the cells that any node is in, and some more. It allows for the sandwich."""
        cells, step = self.lattice.memory_cells, self.lattice.step
        low, high = max(cells.min() - 8, 0), min(cells.max() + 9, round((HIGHEST - LOWEST) / step))
        masses = _sums_by(cells - low, high - low) @ weights
        return Memory(LOWEST + low * step, step, masses ** (1 / self.sandwich_ratios))

    def memory_likelihood(self, memories: FloatArray) -> FloatArray:
        """Its log at these d, for one series, with the short memory averaged out.

        Where the finer cells were dropped, it is that of the first lattice.
        """
        first = self.columns.design.first(self.lattice.shares)
        rough = log_likelihoods(Regressions(self.columns, first), self.hidden)[:, 0]
        found = _by_memory(first.lattice, rough + first.lattice.log_priors, memories)
        finer = _by_memory(self.lattice, self.log_weights[:, 0], memories)
        found = np.where(
            finer > finer.max() - _DEPTH / 2, finer, np.minimum(found, finer.max() - _DEPTH / 2)
        )
        return np.asarray(found / self.sandwich_ratios[0])


def _by_memory(lattice: Lattice, log_weights: FloatArray, memories: FloatArray) -> FloatArray:
    """Summed in each cell of d, without its prior, and then at the `memories`."""
    logs, (places, cells) = (
        log_weights - lattice.log_densities,
        np.unique(lattice.memories.round(9), return_inverse=True),
    )
    tops = np.full(places.size, -np.inf)
    np.maximum.at(tops, cells, logs)
    sums = tops + np.log(np.bincount(cells, np.exp(logs - tops[cells])))
    nearest = np.abs(memories[:, None] - places).min(1)
    return np.where(
        nearest < lattice.step,
        interpolate.Akima1DInterpolator(places, sums)(memories.clip(*places[[0, -1]])),
        -np.inf,
    )
