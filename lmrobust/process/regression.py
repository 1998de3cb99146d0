"""Regression with long-memory disturbances and gaps, and the plain fits that start it."""

from dataclasses import dataclass

import numpy as np

from lmrobust._types import BoolArray, FloatArray
from lmrobust.process.filters import difference
from lmrobust.process.precision import Precision

_SETTLED = 1e-3  # of the typical residual: a fit that moves by less is good enough for a start
_WELL_CONDITIONED = 1e-5  # the normal equations then keep 11 digits, at a tenth of an SVD's cost
_UNSEEN = 1e-8  # the typical size of a row that is only rounding error


@dataclass(frozen=True)
class Fit:
    """A regression's coefficients and disturbances u, with their expectation in the gaps."""

    beta: FloatArray
    disturbances: FloatArray
    solved: FloatArray  # Σ⁻¹Δu
    rss: float


class GLS:
    """Generalised least squares on `regressors`, which come in rows of about unit size.

    Differencing hides some combinations of them, such as a constant. Those are the columns of
    `hidden`, and the likelihood says nothing about them.
    """

    def __init__(self, precision: Precision, regressors: FloatArray) -> None:
        self.precision = precision
        k, n = regressors.shape
        self.regressors = regressors
        self.solved = np.empty((0, n - precision.order))
        self.basis, self.hidden = np.empty((k, 0)), np.eye(k)
        if not k:
            return
        self.regressors, solved = precision.fill(regressors)
        differenced = difference(precision.delta, self.regressors)
        if k == 1:
            if (differenced[0] @ differenced[0]) > _UNSEEN**2 * n:
                self.basis = np.abs(differenced @ solved.T) ** -0.5
                self.solved, self.hidden = self.basis * solved, np.empty((1, 0))
            return
        _, sizes, directions = np.linalg.svd(np.linalg.qr(differenced.T, mode="r"))
        seen = sizes > _UNSEEN * np.sqrt(n)
        self.hidden = directions[~seen].T
        if seen.any():
            basis = directions[seen] / sizes[seen, None]
            gram = (basis @ differenced) @ (basis @ solved).T
            values, vectors = np.linalg.eigh((gram + gram.T) / 2)
            # In this basis the coefficients are uncorrelated, with the variance of an innovation.
            self.basis = basis.T @ vectors / np.sqrt(np.abs(values))
            self.solved = self.basis.T @ solved

    def fit(self, y: FloatArray) -> Fit:
        """Regress `y`, which holds any finite values in the gaps."""
        delta = self.precision.delta
        beta = self.basis @ (self.solved @ difference(delta, y))
        (disturbances,), (solved,) = self.precision.fill((y - beta @ self.regressors)[None])
        if self.hidden.size:
            level = self.hidden @ least_squares(self.hidden.T @ self.regressors, disturbances)
            beta, disturbances = beta + level, disturbances - level @ self.regressors
        return Fit(beta, disturbances, solved, float(difference(delta, disturbances) @ solved))


def visible_rows(delta: FloatArray, rows: FloatArray) -> FloatArray:
    """Weights that combine `rows` into all that differencing leaves of them, then orthonormal."""
    if not len(rows):
        return np.empty((0, 0))
    left, sizes, _ = np.linalg.svd(difference(delta, rows), full_matrices=False)
    seen = sizes > _UNSEEN * np.sqrt(rows.shape[1])
    return (left[:, seen] / sizes[seen]).T


def hidden_directions(delta: FloatArray, rows: FloatArray) -> FloatArray:
    """Orthonormal weights that combine `rows` into all that differencing removes."""
    _, sizes, directions = np.linalg.svd(difference(delta, rows).T, full_matrices=False)
    return directions[sizes <= _UNSEEN * np.sqrt(rows.shape[1])]


def is_hidden(hidden: FloatArray, combinations: FloatArray) -> BoolArray:
    """For each combination of some coefficients, whether `hidden` directions leave it open."""
    overlaps = np.square(combinations @ hidden.T).sum(1)
    return overlaps > 1e-12 * np.square(combinations).sum(1)


def with_level(rows: FloatArray) -> FloatArray:
    """A spectrum is blind to the mean, which regressors with no constant would try to explain."""
    if not len(rows) or (np.ptp(rows, axis=1) < 1e-9 * np.abs(rows).max(1)).any():
        return rows
    return np.vstack((np.ones(rows.shape[1]), rows))


def least_squares(rows: FloatArray, y: FloatArray) -> FloatArray:
    """Coefficients of `y`, or of its columns, on `rows` of about unit size.

    They are zero for what the rows cannot show.
    """
    products, least = rows @ rows.T, _UNSEEN**2 * len(y)
    squares = np.linalg.eigvalsh(products) if len(rows) > 1 else products.ravel()
    if len(rows) and squares[0] > max(least, _WELL_CONDITIONED * squares[-1]):
        return rows @ y / squares if len(rows) == 1 else np.linalg.solve(products, rows @ y)
    left, sizes, right = np.linalg.svd(rows, full_matrices=False)
    seen = sizes**2 > least
    return (left[:, seen] / sizes[seen]) @ (right[seen] @ y)


def least_absolute(rows: FloatArray, y: FloatArray) -> FloatArray:
    """Nearly the coefficients of least absolute residuals, by reweighting. Exact for a constant."""
    if len(rows) == 1 and np.ptp(rows) == 0:
        return np.median(y) / rows[:, 0]
    sizes = np.abs(y - np.median(y))
    beta = np.zeros(len(rows))
    for _ in range(40 if len(rows) else 0):
        typical = np.median(sizes) or sizes.mean()
        if typical == 0:
            break
        weighted = rows * (typical / np.maximum(sizes, 1e-3 * typical))
        step = np.linalg.lstsq(weighted @ rows.T, weighted @ (y - beta @ rows), rcond=1e-14)[0]
        beta, moved = beta + step, np.abs(step @ rows).max()
        sizes = np.abs(y - beta @ rows)
        if moved < _SETTLED * typical:
            break
    return beta
