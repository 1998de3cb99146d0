"""The equation of an FCVAR (Johansen and Nielsen 2012), at given parameters.

With L = 1 - Δᵇ and Y = X - μ, it is Δᵈ Y = αβ' Δ^(d-b) L Y + Σ Γᵢ Δᵈ Lⁱ Y + ε, from zeros. The mean
μ has a level, and may have a drift and a season. Time is the last axis of every array, and the
series the one before it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from lmrobust._types import FloatArray
from lmrobust.multivariate.structure import Structure
from lmrobust.process.filters import fractional_weights


def terms(d: float, b: float, lags: int, y: FloatArray) -> FloatArray:
    """Δᵈ y, Δ^(d-b) L y, and Δᵈ Lⁱ y for each lag i, along a new first axis."""
    n = y.shape[-1]
    size = fft.next_fast_len(2 * n - 1, real=True)
    weights = [fractional_weights(order, n) for order in (d, d - b, b)]
    whole, partial, fractional = fft.rfft(weights, size)
    transform = fft.rfft(y, size)
    found = [fft.irfft(each * transform, size)[..., :n] for each in (whole, partial - whole)]
    lagged = found[0]
    for _ in range(lags):
        lagged = fft.irfft((1 - fractional) * fft.rfft(lagged, size), size)[..., :n]
        found.append(lagged)
    return np.array(found)


def filtered(weights: FloatArray, x: FloatArray) -> FloatArray:
    """The series `x` through a filter whose `weights` are matrices, starting from zeros."""
    n = x.shape[-1]
    size = fft.next_fast_len(2 * n - 1, real=True)
    products = np.einsum("ijf,...jf->...if", fft.rfft(weights[..., :n], size), fft.rfft(x, size))
    return fft.irfft(products, size)[..., :n]


@dataclass(frozen=True, eq=False)
class Equation:
    d: float
    b: float
    mean: FloatArray  # a row for each deterministic term
    alpha: FloatArray
    beta: FloatArray
    gamma: FloatArray  # the matrices of the lags, side by side
    sigma: FloatArray  # the innovations' covariance
    structure: Structure

    @property
    def lags(self) -> int:
        return self.structure.lags

    @property
    def level(self) -> FloatArray:
        return self.mean[0]

    @property
    def unnormalised(self) -> list[int]:
        """The series whose rows of β are not those of the identity."""
        pivots = self.structure.pivots(self.level.size)
        return [j for j in range(self.level.size) if j not in pivots]

    def path(self, n: int) -> FloatArray:
        """μ, at the first `n` times."""
        return self.mean.T @ self.structure.deterministic.rows(n)

    @cached_property
    def coefficients(self) -> FloatArray:
        """Of the `terms` in each innovation, by equation, term and series."""
        p = self.level.size
        return np.hstack((np.eye(p), -self.alpha @ self.beta.T, -self.gamma)).reshape(p, -1, p)

    @cached_property
    def whitener(self) -> FloatArray:
        return np.linalg.inv(np.linalg.cholesky(self.sigma))

    def weights(self, n: int) -> FloatArray:
        """The first `n` matrices of the filter that gives the innovations."""
        impulse = terms(self.d, self.b, self.lags, np.eye(1, n)[0])
        return self.coefficients.transpose(0, 2, 1) @ impulse

    def residuals(self, y: FloatArray) -> FloatArray:
        own = terms(self.d, self.b, self.lags, y - self.path(y.shape[-1]))
        return np.tensordot(self.coefficients, own, 2)

    def responses(self, n: int) -> FloatArray:
        """The inverse of `weights`: by series, innovation and lag."""
        p = self.level.size
        earlier = self.weights(n)[..., :0:-1].transpose(0, 2, 1).reshape(p, -1)
        found = np.tile(np.eye(p), (n, 1))
        with np.errstate(over="ignore", invalid="ignore"):
            for t in range(1, n):
                found[t * p : (t + 1) * p] = -earlier[:, -t * p :] @ found[: t * p]
        return found.reshape(n, p, p).transpose(1, 2, 0)

    @property
    def is_explosive(self) -> bool:
        """Whether a root in L, beside the common trends', is from a B inside the unit circle."""
        p, rank = self.beta.shape
        padded = np.hstack((-np.eye(p) - self.alpha @ self.beta.T, self.gamma, np.zeros((p, p))))
        companion = np.eye(p * (self.lags + 1), k=-p)
        companion[:p] = padded[:, p:] - padded[:, :-p]
        inverses = np.linalg.eigvals(companion).astype(complex)
        inverses = inverses[np.argsort(np.abs(inverses - 1))][p - rank :]
        powers = 1 - 1 / inverses[np.abs(inverses) > 1e-9]  # (1 - B)ᵇ at each root
        angles = np.angle(powers) / self.b
        # 1 - B is inside the unit circle about 1 where its size is below twice its angle's cosine.
        largest = (2 * np.cos(angles.clip(-np.pi / 2, np.pi / 2))) ** self.b
        return bool(((np.abs(angles) < np.pi / 2) & (np.abs(powers) < largest)).any())

    @property
    def params(self) -> FloatArray:
        """d, b, the mean, β but for its identity, α and Γ."""
        matrices = self.mean, self.beta[self.unnormalised], self.alpha, self.gamma
        return np.concatenate(([self.d, self.b], *(each.ravel() for each in matrices)))

    def with_params(self, params: FloatArray) -> "Equation":
        (p, rank), beta = self.beta.shape, self.beta.copy()
        sizes = np.cumsum([self.mean.size, (p - rank) * rank, p * rank])
        mean, others, alpha, gamma = np.split(params[2:], sizes)
        beta[self.unnormalised] = others.reshape(p - rank, rank)
        matrices = mean.reshape(-1, p), alpha.reshape(p, rank), beta, gamma.reshape(p, -1)
        return Equation(float(params[0]), float(params[1]), *matrices, self.sigma, self.structure)

    def in_units(self, centre: FloatArray, unit: FloatArray) -> "Equation":
        """That of the series ``centre + unit * y``."""
        ratios, pivots = unit[:, None] / unit, self.structure.pivots(unit.size)
        return replace(
            self,
            mean=unit * self.mean + centre * np.eye(len(self.mean), 1),
            alpha=self.alpha * ratios[:, pivots],
            beta=self.beta / ratios[:, pivots],
            gamma=self.gamma * np.tile(ratios, self.lags),
            sigma=self.sigma * np.outer(unit, unit),
        )
