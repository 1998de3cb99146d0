"""What a user, or the data, choose of an FCVAR."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import linalg

from lmrobust._types import FloatArray
from lmrobust.data.trend import harmonic_names, harmonic_rows

Rows = tuple[tuple[float, ...], ...]
_ROUNDING = 1e-11  # of an entry of a unit vector: a smaller one is zero


@dataclass(frozen=True)
class Deterministic:
    """The terms of the series' mean: a level, perhaps a `drift`, and the pairs of each period."""

    drift: bool = False
    harmonics: tuple[tuple[float, int], ...] = ()

    @property
    def names(self) -> list[str]:
        return ["level", *["trend"] * self.drift, *harmonic_names(list(self.harmonics))]

    def rows(self, n: int) -> FloatArray:
        return _rows(self, n)


@lru_cache(maxsize=4)
def _rows(terms: Deterministic, n: int) -> FloatArray:
    time = np.arange(float(n))
    return np.array([time**0, *[time] * terms.drift, *harmonic_rows(list(terms.harmonics), time)])


def _at_right_angles(rows: Rows | FloatArray, size: int) -> FloatArray:
    """Orthonormal rows that span all the vectors at right angles to these."""
    if not len(rows):
        return np.eye(size)
    found = linalg.null_space(np.array(rows), _ROUNDING).T
    return np.where(np.abs(found) < _ROUNDING, 0.0, found)


@lru_cache(maxsize=32)
def basis(zeros: Rows, p: int) -> tuple[FloatArray, FloatArray]:
    """Orthonormal rows that span what the `zeros` allow, and others that span the rest."""
    allowed = _at_right_angles(zeros, p)
    return allowed, _at_right_angles(allowed, p)


@dataclass(frozen=True)
class Structure:
    """`d` and `b` are None where they are to be estimated.

    Under a hypothesis, each row of `beta_zeros` times β is zero, and so for α. They are for the
    scaled series. `chosen` names what the data choose, among "lags", "trend" and "season".
    """

    lags: int
    rank: int
    same_order: bool = True
    d: float | None = None
    b: float | None = None
    deterministic: Deterministic = Deterministic()
    beta_zeros: Rows = ()
    alpha_zeros: Rows = ()
    chosen: tuple[str, ...] = ()

    @cached_property
    def free_orders(self) -> FloatArray:
        """A row for each free order, with its effect on d and on b."""
        if self.same_order or (self.b is None and not (self.lags or self.rank)):
            return np.ones((int(self.d is None), 2))  # With no lag and no relation, b has no role.
        return np.eye(2)[[self.d is None, self.b is None]]

    def orders(self, free: FloatArray) -> tuple[float, float]:
        d, b = free @ self.free_orders + np.array([self.d or 0.0, self.b or 0.0])
        return float(d), float(b or d)

    def holding(self, row: FloatArray, order: float) -> "Structure":
        """With one of its `free_orders` fixed."""
        d, b = (order if moves else own for moves, own in zip(row, (self.d, self.b)))
        return replace(self, d=d, b=b)

    def with_drift(self, drift: bool) -> "Structure":
        return replace(self, deterministic=replace(self.deterministic, drift=drift))

    def at_rank(self, rank: int) -> "Structure":
        """With no hypothesis on α or β."""
        return replace(self, rank=rank, beta_zeros=(), alpha_zeros=())

    def pivots(self, p: int) -> list[int]:
        """The series on which the relations are normalised: the first that may enter them."""
        if not self.beta_zeros:
            return list(range(self.rank))
        allowed = basis(self.beta_zeros, p)[0]
        ranks = [np.linalg.matrix_rank(allowed[:, : j + 1], _ROUNDING) for j in range(p)]
        return np.flatnonzero(np.diff(ranks, prepend=0))[: self.rank].tolist()

    def free_params(self, p: int) -> FloatArray:
        """A row for each free parameter, with its effect on the equation's `params`."""
        pivots, relations = self.pivots(p), np.eye(self.rank)
        allowed = basis(self.beta_zeros, p)[0]
        beta = np.delete(_at_right_angles(allowed[:, pivots].T, len(allowed)) @ allowed, pivots, 1)
        return linalg.block_diag(
            self.free_orders,
            np.eye(p * len(self.deterministic.names)),
            np.kron(np.where(np.abs(beta) < _ROUNDING, 0.0, beta), relations),
            np.kron(basis(self.alpha_zeros, p)[0], relations),
            np.eye(p * p * self.lags),
        )
