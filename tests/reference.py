"""Slow, plain versions of the library's mathematics, and the real series, for tests to trust."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, linalg, special, stats

from lmrobust import LongMemoryProcess

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def real_data(name):
    path = DATA / f"{name}.csv"
    if not path.exists():
        pytest.skip(f"{name}.csv is not distributed with the project")
    return pd.read_csv(path)


def uk_gas():
    frame = real_data("uk_gas")
    index = pd.PeriodIndex(frame["quarter"], freq="Q")
    return pd.Series(1 / np.sqrt(frame["therms"].to_numpy()), index, name="gas")


def garch(z):
    """Innovations of unit variance from a GARCH(1, 1) with α = 0.15 and β = 0.83."""
    innovations, variance = np.empty(z.size), 1.0
    for t, value in enumerate(z):
        innovations[t] = np.sqrt(variance) * value
        variance = 0.02 + 0.15 * innovations[t] ** 2 + 0.83 * variance
    return innovations


def quadrature_acovf(poles, lag, ar=(1.0,), ma=(1.0,)):
    """Autocovariance by adaptive quadrature, for a dict of pole frequencies and memories."""
    roots = [(w, m) for w, m in poles.items()]
    roots += [(-w, m) for w, m in poles.items() if 0 < w < np.pi]

    def smooth(w, a, b):
        z = np.exp(-1j * w)
        value = abs(np.polyval(ma[::-1], z) / np.polyval(ar[::-1], z)) ** 2 * np.cos(lag * w)
        for root, m in roots:
            x = w - root
            value *= abs(np.sinc(x / 2 / np.pi) if root in (a, b) else 2 * np.sin(x / 2)) ** (
                -2 * m
            )
        return value / np.pi

    ends = sorted({0.0, np.pi, *poles})
    return sum(
        integrate.quad(
            smooth, a, b, args=(a, b), weight="alg", limit=2000, epsabs=1e-11, epsrel=1e-11,
            wvar=(-2 * poles.get(a, 0), -2 * poles.get(b, 0)),
        )[0]
        for a, b in zip(ends, ends[1:])
    )  # fmt: skip


class Dense:
    """Gaussian algebra on the levels of a series whose differences have autocovariances `acovf`.

    The values that start a differenced series must be observed, and are conditioned on.
    """

    def __init__(self, acovf, delta, y):
        self.y, self.r, n = np.asarray(y, float), len(delta) - 1, len(y)
        operator = linalg.toeplitz(np.r_[delta, np.zeros(n - len(delta))], np.zeros(n))
        operator[: self.r] = np.eye(n)[: self.r]
        inverse = np.linalg.inv(operator)
        self.mean = inverse[:, : self.r] @ self.y[: self.r]
        self.cov = (
            inverse[:, self.r :] @ linalg.toeplitz(acovf[: n - self.r]) @ inverse[:, self.r :].T
        )
        self.seen = np.flatnonzero(~np.isnan(self.y))[self.r :]

    def loglike(self):
        cov, u = self.cov[np.ix_(self.seen, self.seen)], (self.y - self.mean)[self.seen]
        return -0.5 * (np.linalg.slogdet(2 * np.pi * cov)[1] + u @ np.linalg.solve(cov, u))

    def predict(self, at, before=np.inf):
        """Mean and variance at positions `at`, given what was observed before `before`."""
        seen = self.seen[self.seen < before]
        cross = self.cov[np.ix_(seen, at)]
        weights = np.linalg.solve(self.cov[np.ix_(seen, seen)], cross)
        mean = self.mean[at] + (self.y - self.mean)[seen] @ weights
        return mean, np.diag(self.cov)[at] - (cross * weights).sum(0)


def fcvar_matrices(n, d, b, pi, gammas):
    """The dense matrix that takes an FCVAR's values, stacked by time, to its innovations."""

    def difference(order):
        weights = special.binom(order, np.arange(n)) * (-1.0) ** np.arange(n)
        return linalg.toeplitz(weights, np.eye(n)[0])

    whole, lag = difference(d), np.eye(n) - difference(b)
    matrix = np.kron(whole, np.eye(len(pi))) - np.kron(difference(d - b) @ lag, pi)
    for i, gamma in enumerate(gammas, 1):
        matrix -= np.kron(whole @ np.linalg.matrix_power(lag, i), gamma)
    return matrix


def fcvar_sample(noise, d, b, pi, gammas=()):
    """With a row for each time, as the `noise` has."""
    matrix = fcvar_matrices(len(noise), d, b, pi, gammas)
    return linalg.solve_triangular(matrix, noise.ravel(), lower=True).reshape(noise.shape)


def censored_loglike(process, y, sides):
    """The density of the measured values, times the probability of the others' sides given them."""
    cov = linalg.toeplitz(LongMemoryProcess(**process).acovf(y.size))
    hidden, seen = sides != 0, (sides == 0) & ~np.isnan(y)
    weights = np.linalg.solve(cov[np.ix_(seen, seen)], cov[np.ix_(seen, hidden)]).T
    given = cov[np.ix_(hidden, hidden)] - weights @ cov[np.ix_(seen, hidden)]
    signs = -sides[hidden]
    beyond = stats.multivariate_normal(cov=given * np.outer(signs, signs), seed=0)
    probability = beyond.cdf(signs * (y[hidden] - weights @ y[seen]))
    return stats.multivariate_normal(cov=cov[np.ix_(seen, seen)]).logpdf(y[seen]) + np.log(
        probability
    )
