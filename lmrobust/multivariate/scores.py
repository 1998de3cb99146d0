"""The slopes of the FCVAR's log-likelihood. With gaps they are expectations (Fisher's identity)."""

from functools import cached_property

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.multivariate.equation import Equation, terms
from lmrobust.multivariate.gaps import Completion
from lmrobust.multivariate.structure import Structure
from lmrobust.process.filters import convolve


class Terms:
    """The terms of the equation: of the filled series less a `mean`, and of their deviations.

    `series` runs over terms, series, those parts and time. `fixed` is of the deterministic rows.
    """

    def __init__(
        self, d: float, b: float, structure: Structure, mean: FloatArray, data: Completion
    ) -> None:
        (p, n), count = data.filled.shape, len(mean)
        rows = structure.deterministic.rows(n)
        parts = np.concatenate(([data.filled - mean.T @ rows], data.deviations))
        rows = np.vstack((rows, parts.transpose(1, 0, 2).reshape(-1, n)))
        found = terms(d, b, structure.lags, rows)
        self.fixed, self.series = found[:, :count], found[:, count:].reshape(len(found), p, -1, n)

    @property
    def fixed_moments(self) -> FloatArray:
        rows = self.fixed.reshape(-1, self.fixed.shape[-1])
        return rows @ rows.T

    @cached_property
    def moments(self) -> FloatArray:
        """The sums of products of every term of every series."""
        count, p = self.series.shape[:2]
        rows = self.series.reshape(count * p, -1)
        return rows @ rows.T


class Scores:
    """Of an `equation`, from the terms `at` its d, b and mean."""

    def __init__(self, equation: Equation, at: Terms) -> None:
        self.equation, self.at = equation, at
        self.residuals = np.tensordot(equation.coefficients, at.series, 2)
        inverse = equation.whitener.T @ equation.whitener
        self.weighted = np.tensordot(inverse, self.residuals, 1)

    def of_orders_and_mean(self) -> FloatArray:
        """At each time. The slope of Δᵈ in d is log(Δ) Δᵈ."""
        coefficients, n = self.equation.coefficients, self.residuals.shape[-1]
        in_b = np.zeros(coefficients.shape)
        in_b[:, :2] -= coefficients[:, 1:2]
        for lag in range(1, self.equation.lags + 1):
            in_b[:, lag + 1] += lag * coefficients[:, lag + 1]
            in_b[:, lag if lag > 1 else 0] -= lag * coefficients[:, lag + 1]
        minus_log = np.append(0.0, 1 / np.arange(1, n))
        slopes = convolve(minus_log, np.array([self.residuals, np.tensordot(in_b, self.at.series)]))
        back = np.tensordot(coefficients, self.weighted[:, 0], (0, 0))
        of_mean = np.einsum("aqt,ajt->qjt", self.at.fixed, back).reshape(-1, n)
        return np.vstack(((self.weighted * slopes).sum((1, 2)), of_mean))

    def _of_matrices(self, products: FloatArray) -> FloatArray:
        """From the `products` of the weighted residuals with each term of each series."""
        alpha, beta = self.equation.alpha, self.equation.beta
        below = np.einsum("ir,ij...->jr...", alpha, products[:, 1])[self.equation.unnormalised]
        loadings = np.einsum("ij...,jr->ir...", products[:, 1], beta)
        parts = below, loadings, products[:, 2:]
        return np.concatenate([each.reshape(-1, *products.shape[3:]) for each in parts])

    def total(self) -> FloatArray:
        """In the order of the equation's `params`."""
        products = np.tensordot(self.weighted, self.at.series, ((1, 2), (2, 3)))
        return np.append(self.of_orders_and_mean().sum(1), self._of_matrices(products))

    def by_time(self) -> FloatArray:
        products = np.einsum("ist,ajst->iajt", self.weighted, self.at.series)
        return np.vstack((self.of_orders_and_mean(), self._of_matrices(products)))
