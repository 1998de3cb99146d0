"""The DHF and HEGY regressions, for many series at once.

Every variable in them is a combination of lags of the series. So the cross-products of the lags
are enough, and those take one pass over the series for each lag.
"""

from dataclasses import dataclass

import numpy as np

from lmrobust._types import FloatArray, IntArray

TRENDS = {
    "n": "none",
    "c": "constant",
    "ct": "constant, trend",
    "cs": "seasonal dummies",
    "cts": "seasonal dummies, trend",
}


def deterministic_basis(trend: str, n: int, s: int) -> FloatArray:
    """Orthonormal columns that span the deterministic terms."""
    time = np.arange(n)
    levels = s if "s" in trend else int("c" in trend)
    columns = (time[:, None] % max(levels, 1) == np.arange(levels)).astype(float)
    return np.linalg.qr(np.column_stack((columns, time / n)) if "t" in trend else columns)[0]


def _lag_products(y: FloatArray, depth: int, basis: FloatArray) -> FloatArray:
    """Cross-products of lags 0 to `depth` of each row, less their fit on `basis`."""
    n = y.shape[1]
    lags = [y[:, depth - j : n - j] for j in range(depth + 1)]
    products = np.empty((len(y), depth + 1, depth + 1))
    products[:, 0] = products[:, :, 0] = np.stack(
        [np.einsum("rt,rt->r", lags[0], x) for x in lags], 1
    )
    head, tail = y[:, depth - 1 :: -1], y[:, : n - depth - 1 : -1]
    for i in range(depth):
        edges = head[:, i, None] * head - tail[:, i, None] * tail
        products[:, i + 1, 1:] = products[:, i, :-1] + edges
    fitted = np.stack([x @ basis for x in lags], 1)
    return products - fitted @ fitted.transpose(0, 2, 1)


@dataclass(frozen=True)
class Regression:
    """The seasonal difference on lagged levels, its own lags and deterministic terms.

    `lags` is a count, or "aic" or "bic" to choose one up to `most_lags`.
    """

    hegy: bool
    s: int
    trend: str
    lags: int | str
    most_lags: int

    @property
    def names(self) -> list[str]:
        if not self.hegy:
            return ["t"]
        pairs = [f"2pi*{v}/{self.s}" for v in range(1, (self.s + 1) // 2)]
        return ["zero", *["pi"] * (self.s % 2 == 0), *pairs, "seasonal", "all"]

    @property
    def t_count(self) -> int:
        """How many of the statistics are t ratios. They come first, and the rest are F."""
        return 1 + (self.hegy and self.s % 2 == 0)

    def _levels(self) -> FloatArray:
        """Weights on lags 1 to s. Each of HEGY's keeps one frequency, and filters out the rest."""
        s, lag = self.s, np.arange(1, self.s + 1)
        if not self.hegy:
            return np.eye(s)[-1:]
        angles = [2 * np.pi * v / s * lag for v in range(1, (s + 1) // 2)]
        waves = [wave(angle) for angle in angles for wave in (np.cos, np.sin)]
        return np.array([np.ones(s), *[(-1.0) ** lag] * (s % 2 == 0), *waves])

    def _moments(self, y: FloatArray, lags: int) -> tuple[FloatArray, int]:
        """Cross-products of (levels, lagged differences, difference), and the free observations."""
        depth, levels = self.s + lags, self._levels()
        differences = np.eye(lags + 1, depth + 1) - np.eye(lags + 1, depth + 1, self.s)
        weights = np.vstack((np.pad(levels, ((0, 0), (1, lags))), np.roll(differences, -1, 0)))
        basis = deterministic_basis(self.trend, y.shape[1] - depth, self.s)
        return weights @ _lag_products(y, depth, basis) @ weights.T, len(basis) - basis.shape[1]

    def chosen_lags(self, y: FloatArray) -> IntArray:
        """The number of lags for each row. A criterion compares them on one sample."""
        if isinstance(self.lags, int):
            return np.full(len(y), self.lags)
        last = np.linalg.cholesky(self._moments(y, self.most_lags)[0])[:, -1, len(self._levels()) :]
        rss, n = np.cumsum(last[:, ::-1] ** 2, 1)[:, ::-1], y.shape[1] - self.s - self.most_lags
        penalty = (2 if self.lags == "aic" else np.log(n)) * np.arange(self.most_lags + 1)
        return (n * np.log(rss) + penalty).argmin(1)

    def _estimates(self, y: FloatArray, lags: int) -> tuple[FloatArray, FloatArray]:
        moments, free = self._moments(y, lags)
        inverse = np.linalg.inv(moments[:, :-1, :-1])
        beta = np.einsum("rij,rj->ri", inverse, moments[:, :-1, -1])
        rss = moments[:, -1, -1] - np.einsum("ri,ri->r", beta, moments[:, :-1, -1])
        if not (rss > 1e-11 * moments[:, -1, -1]).all():
            raise np.linalg.LinAlgError
        return beta, inverse * (rss / (free - beta.shape[1]))[:, None, None]

    def _statistics_with(self, y: FloatArray, lags: int) -> FloatArray:
        (beta, cov), count = self._estimates(y, lags), len(self._levels())
        columns = [beta[:, i] / np.sqrt(np.abs(cov[:, i, i])) for i in range(self.t_count)]
        pairs = [slice(i, i + 2) for i in range(self.t_count, count, 2)]
        for part in [*pairs, slice(1, count), slice(0, count)] if self.hegy else []:
            weighted = np.linalg.solve(cov[:, part, part], beta[:, part, None])[..., 0]
            columns.append((beta[:, part] * weighted).mean(1))
        # With s = 4 these are the t ratios of HEGY's π₃ and π₄, whose filter is minus the sine's.
        for k, i in enumerate(range(self.t_count, count)):
            columns.append((-1) ** k * beta[:, i] / np.sqrt(np.abs(cov[:, i, i])))
        return np.column_stack(columns)

    def statistics(self, y: FloatArray) -> FloatArray:
        """For each row of `y`: those of the `names`, then each pair's cosine's and sine's t."""
        size = len(self.names) + len(self._levels()) - self.t_count
        lags, statistics = self.chosen_lags(y), np.empty((len(y), size))
        for count in np.unique(lags):
            statistics[lags == count] = self._statistics_with(y[lags == count], int(count))
        return statistics
