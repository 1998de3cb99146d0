"""The restricted likelihood of many series and many processes at once, on the cosine transform.

That transform is blind to the mean, and leaves the values of any of these processes nearly
uncorrelated. What it leaves is mostly a random slope, which the likelihood takes in as one more
regressor. So each process costs a few products with binned squares, at any length.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from lmrobust._types import FloatArray, IntArray
from lmrobust.inference.lattice import Lattice, Shares

_WIDEST, _FEWEST_BINS = 0.08, 48  # a bin's width over its frequency; and the bins up to π
# In the weights, the k-th cosine beyond so many counts as this over k. No model of one term is
# right at every frequency, and a spectrum's far end must not decide what is said of its near end.
_LOWEST = 512
_REMEMBERED = 50_000  # values of a design


@dataclass(frozen=True, eq=False)
class Bins:
    """Of the cosines of `n` values, but for the mean's. Each starts at its place in `edges`."""

    n: int
    edges: IntArray

    @cached_property
    def counts(self) -> IntArray:
        return np.diff(self.edges, append=self.n - 1)

    @cached_property
    def freqs(self) -> FloatArray:
        return np.pi / self.n * (self.edges + (self.counts + 1) / 2)

    @cached_property
    def shares(self) -> FloatArray:
        return np.minimum(_LOWEST * np.pi / self.n / self.freqs, 1.0)

    @cached_property
    def information(self) -> float:
        """On d, with no short memory."""
        slopes, counts = np.log(2 * np.sin(self.freqs / 2)), self.shares * self.counts
        return float(2 * counts @ (slopes - np.average(slopes, weights=counts)) ** 2)

    @cached_property
    def _parts(self) -> list[slice]:
        return [
            slice(*pair) for pair in zip(self.edges.tolist(), (self.edges + self.counts).tolist())
        ]

    def sums(self, x: FloatArray) -> FloatArray:
        return np.add.reduceat(x, self.edges, -1)

    def products(self, rows: FloatArray, others: FloatArray) -> FloatArray:
        """For each bin, of each of the `rows` with each of the `others`."""
        return np.array([rows[:, part] @ others[:, part].T for part in self._parts])


@lru_cache(maxsize=256)
def bins_of(n: int) -> Bins:
    edges = [0]
    while (edge := edges[-1] + max(int(min(_WIDEST * edges[-1], n / _FEWEST_BINS)), 1)) < n - 1:
        edges.append(edge)
    return Bins(n, np.array(edges))


def cosines(rows: FloatArray) -> FloatArray:
    return fft.dct(rows, norm="ortho")[..., 1:]


def from_cosines(coefficients: FloatArray) -> FloatArray:
    return fft.idct(np.insert(coefficients, 0, 0.0, -1), norm="ortho")


@dataclass(frozen=True, eq=False)
class Design:
    """Rows of `regressors`, beside a constant. They must be independent."""

    regressors: FloatArray
    _first: dict[tuple[int, ...], "Spectra"] = field(default_factory=dict, init=False)

    @property
    def bins(self) -> Bins:
        return bins_of(self.regressors.shape[1])

    @cached_property
    def _scaled(self) -> tuple[FloatArray, FloatArray]:
        rows = cosines(np.vstack((np.arange(self.bins.n), self.regressors)))
        sizes = np.linalg.norm(rows, axis=1)
        return rows / sizes[:, None], sizes[1:]

    @property
    def rows(self) -> FloatArray:
        """The cosines of the random slope and then of the regressors, each of unit length."""
        return self._scaled[0]

    @property
    def sizes(self) -> FloatArray:
        return self._scaled[1]

    @cached_property
    def products(self) -> FloatArray:
        return self.bins.products(self.rows, self.rows)

    @cached_property
    def least_squares(self) -> FloatArray:
        """From cosines to the coefficients of the regressors' `rows`."""
        return np.linalg.solve(self.products.sum(0)[1:, 1:], self.rows[1:])

    def first(self, shares: Shares) -> "Spectra":
        """On the first lattice, which all series share."""
        if (key := tuple(shares)) not in self._first:
            lattice = Lattice.first(self.bins.n, shares)
            self._first[key] = Spectra(self, lattice, self.bins.shares)
        return self._first[key]


@lru_cache(maxsize=8)
def _remembered(content: bytes, shape: tuple[int, int]) -> Design:
    return Design(np.frombuffer(content).reshape(shape))


def design_of(regressors: FloatArray) -> Design:
    """The latest small ones are kept, since the cells of a field nearly all have the same."""
    if regressors.size + regressors.shape[1] > _REMEMBERED:
        return Design(regressors)
    return _remembered(regressors.astype(float).tobytes(), regressors.shape)


@dataclass(frozen=True, eq=False)
class Spectra:
    """What the nodes of a `lattice` make of a `design`, with each bin at its share."""

    design: Design
    lattice: Lattice
    shares: FloatArray

    @cached_property
    def count(self) -> float:
        return float(self.shares @ self.design.bins.counts)

    @cached_property
    def weights(self) -> FloatArray:
        """For each node and bin. Each spectrum is scaled so that its log determinant is 0."""
        bins = self.design.bins
        spectra = self.lattice.spectra(bins.freqs)
        units = np.exp(np.log(spectra) @ (self.shares * bins.counts) / self.count)
        return units[:, None] * self.shares / spectra

    @cached_property
    def _normal_equations(self) -> tuple[FloatArray, FloatArray]:
        moments = np.tensordot(self.weights, self.design.products, 1)
        variances = self.lattice.first_excess / self.weights[:, 0] / self.design.rows[0, 0] ** 2
        # The random slope's variance is mostly negative, and must leave the whole one positive.
        variances = np.maximum(variances, -0.7 / moments[:, 0, 0])
        variances += 1e-9 / moments[:, 0, 0] * np.where(variances < 0, -1, 1)
        moments[:, 0, 0] += 1 / variances
        logs = np.linalg.slogdet(moments)[1] + np.log(np.abs(variances))
        return np.linalg.inv(moments), logs / 2

    @property
    def inverses(self) -> FloatArray:
        """For each node, the covariance of the coefficients over σ²."""
        return self._normal_equations[0]

    @property
    def volumes(self) -> FloatArray:
        """What integrating out the regression takes from each log-likelihood."""
        return self._normal_equations[1]


@dataclass(frozen=True, eq=False)
class Columns:
    """Series that share a `design`. `values` has a row of cosines for each.

    Those are of the residuals of least squares, whose coefficients are the `origin`.
    """

    design: Design
    values: FloatArray
    origin: FloatArray

    @classmethod
    def of(cls, rows: FloatArray, design: Design) -> "Columns":
        """From complete series, in `rows`."""
        values = cosines(rows - rows.mean(1, keepdims=True))
        origin = values @ design.least_squares.T
        return cls(design, values - origin @ design.rows[1:], origin)

    @cached_property
    def squares(self) -> FloatArray:
        return self.design.bins.sums(self.values**2).T

    @cached_property
    def products(self) -> FloatArray:
        return self.design.bins.products(self.design.rows, self.values)


@dataclass(frozen=True, eq=False)
class Regressions:
    """Generalised least squares of each of the `columns`, at each node. Series come last."""

    columns: Columns
    spectra: Spectra

    @cached_property
    def _solved(self) -> tuple[FloatArray, FloatArray]:
        weights = self.spectra.weights
        moments = np.tensordot(weights, self.columns.products, 1)
        coefficients = self.spectra.inverses @ moments
        squares = weights @ self.columns.squares - np.einsum("ijk,ijk->ik", moments, coefficients)
        return coefficients, np.maximum(squares, 1e-280)

    @property
    def coefficients(self) -> FloatArray:
        """Of the design's `rows`, less the `origin`."""
        return self._solved[0]

    @property
    def squares(self) -> FloatArray:
        return self._solved[1]

    @property
    def dof(self) -> float:
        return self.spectra.count - len(self.columns.design.regressors)

    def shares_explained(self, added: "Added") -> FloatArray:
        """Of the `squares`, for each node, by each of the `added` regressors alone."""
        weights = self.spectra.weights
        moments = np.tensordot(weights, added.with_design, 1)
        whole = weights @ added.squares
        own = whole - np.einsum("ijk,ijk->ik", moments, self.spectra.inverses @ moments)
        products = weights @ added.with_series
        products -= (moments * self.coefficients).sum(1)
        shares = products**2 / np.where(own > 1e-9 * whole, own, np.inf) / self.squares
        return np.asarray(np.minimum(shares, 1 - 1e-15))


class Added(NamedTuple):
    """For each bin, the products of some further regressors, which come last."""

    squares: FloatArray
    with_design: FloatArray
    with_series: FloatArray

    @classmethod
    def of(cls, batches: Iterable[FloatArray], columns: Columns) -> "Added":
        """From `batches` of rows: any number for one series, or one row for each series."""
        bins, parts = columns.design.bins, []
        for rows in map(cosines, batches):
            with_design = bins.products(columns.design.rows, rows)
            parts.append((bins.sums(rows**2).T, with_design, bins.sums(rows * columns.values).T))
        return cls(*(np.concatenate(each, -1) for each in zip(*parts)))
