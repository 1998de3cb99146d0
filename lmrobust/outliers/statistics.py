"""SODA's statistics, exact for the finite sample.

An outlier adds w x to the series: a spike, the ψ-weights or a step. With P the precision of what
was observed, less the regression, its size is x'Py / x'Px and its statistic x'Py / √(x'Px).
"""

import numpy as np
from scipy import linalg, special, stats
from scipy.sparse.linalg import LinearOperator, cg

from lmrobust._types import FloatArray, IntArray
from lmrobust.outliers.rule import kept_variance
from lmrobust.outliers.shapes import (
    AO,
    IO,
    LS,
    REGRESSOR_KINDS,
    Dynamics,
    effect_of,
    regressor_rows,
)
from lmrobust.process.core import Process
from lmrobust.process.filters import convolve, correlate
from lmrobust.process.precision import Precision, longest_run
from lmrobust.process.regression import GLS
from lmrobust.process.toeplitz import Toeplitz, inverse_generators
from lmrobust.process.whitening import gap_memory

_WHOLE = (3_000, 1_000_000)  # the most values, and values times gaps, that are taken at once
_CHUNK = 512
_FALSE_ALARMS = 0.05  # the share of clean series that get any report


class Shapes:
    """Outliers of some `kinds` under one process, and what does not depend on the gaps.

    Arrays have a row for each entry of the table of shapes, up to the last that is needed.
    """

    def __init__(
        self, process: Process, n: int, season: int = 1, kinds: tuple[int, ...] = (AO, IO, LS)
    ) -> None:
        self.process, self.n, self.kinds = process, n, range(max(LS, *kinds) + 1)
        self.toeplitz = toeplitz = Toeplitz(process, n - process.delta.size + 1)
        self.psi = process.psi(n)
        self.dynamics = Dynamics(self.psi, season)
        spike = inverse_generators(toeplitz.predictor, toeplitz.variances[-1], process.delta)
        self.generators = self._filtered(spike)
        self.information = self._inner(self.generators, self.generators)

    def _filtered(self, x: FloatArray) -> FloatArray:
        return np.stack([effect_of(kind, x, self.dynamics) for kind in self.kinds])

    @staticmethod
    def _inner(left: FloatArray, right: FloatArray) -> FloatArray:
        """x'Qz for two shapes that start at the same time, for every time."""
        products = left * right
        return np.cumsum(products[..., 0, :] - products[..., 1, :], -1)[..., ::-1]

    def project(self, x: FloatArray) -> FloatArray:
        """The product of `x` with each shape at each time."""
        return self._filtered(x[..., ::-1])[..., ::-1]

    def correlation(self, first: int, second: int) -> float:
        """Correlation of two kinds' statistics at one time, in the middle of the series."""
        middle = self.n // 2
        inner = self._inner(self.generators[first], self.generators[second])[middle]
        return float(inner / np.sqrt(self.information[[first, second], middle].prod()))

    def _with_the_next(self, kind: int) -> float:
        """Correlation of one kind's statistics at neighbouring times, from their difference."""
        change = np.diff(self.generators[kind], prepend=0.0)
        return (
            1
            - float(self._inner(change, change)[self.n // 2] / self.information[kind, self.n // 2])
            / 2
        )

    def tests_per_time(self, kinds: tuple[int, ...]) -> float:
        """How many independent tests the statistics at one time amount to (Hunter 1976)."""
        z = stats.norm.isf((_FALSE_ALARMS / 2) / self.n)

        def share(rho: float) -> float:
            rho = min(abs(rho), 1.0)
            return (
                2
                * special.owens_t(z, np.sqrt((1 - rho) / (1 + rho)))
                * self.n
                / (_FALSE_ALARMS / 2)
            )

        total = 0.0
        for i, kind in enumerate(kinds):
            links = [self.correlation(other, kind) for other in kinds[:i]]
            links += [self._with_the_next(kind)] if kind in REGRESSOR_KINDS else []
            total += min(map(share, links), default=1.0)
        return max(total, 1 / self.n)

    def critical(self, kinds: tuple[int, ...], observed: int, dof: int) -> float:
        """The value that some statistic passes in 1 clean series out of 20."""
        share = min(_FALSE_ALARMS / (observed * self.tests_per_time(kinds)), 0.5)
        return -float(special.stdtrit(max(dof, 2), share / 2))


class Scan:
    """Sizes and statistics for every time and kind, given the outliers in `marks`.

    At a marked time they are those of that outlier given the others, as if it were of each kind.
    `shifts` are the times of those that are regressors. The statistics are for unit innovations.
    `y` holds any finite values at `gaps`.
    """

    def __init__(
        self, shapes: Shapes, y: FloatArray, gaps: IntArray, regressors: FloatArray, marks: IntArray
    ) -> None:
        self.shapes, n = shapes, shapes.n
        self.additive, self.innovation_outliers = (
            np.flatnonzero(marks == AO),
            np.flatnonzero(marks == IO),
        )
        self.shifts = np.flatnonzero(np.isin(marks, REGRESSOR_KINDS))
        kinds = marks[self.shifts]
        unseen = np.union1d(gaps, self.additive)
        self.precision = Precision(shapes.process, n, unseen, False, shapes.toeplitz)
        self.design = np.vstack((regressors, regressor_rows(self.shifts, kinds, shapes.dynamics)))
        self.gls = GLS(self.precision, self.design)
        start = y.copy()
        start[self.additive] = np.interp(self.additive, *self._clean(y, unseen))
        self.first_fit = self.gls.fit(start)
        self.fit = self.first_fit
        scores = shapes.project(self.precision.to_levels(self.fit.solved))
        io_sizes = self._io_sizes(scores[IO, self.innovation_outliers])
        own = scores[:, self.innovation_outliers]
        path: FloatArray = np.zeros(n)
        if self.innovation_outliers.size:
            path = self._path(io_sizes)
            self.fit = self.gls.fit(start - path)
            scores = shapes.project(self.precision.to_levels(self.fit.solved))
        self.dof = self.precision.nobs - self.innovation_outliers.size - self.gls.basis.shape[1]

        self.sizes = np.zeros(n)
        cleaned = self.fit.disturbances + self.fit.beta @ self.design + path
        self.sizes[self.additive] = (y - cleaned)[self.additive]
        self.sizes[self.innovation_outliers] = io_sizes
        self.sizes[self.shifts] = self.fit.beta[len(regressors) :]

        information = self._information(scores)
        scores[:, self.innovation_outliers] = own
        tiny = 1e-7 * shapes.information.max(1, keepdims=True) / n**0.5
        self.statistics = scores / np.sqrt(np.maximum(information, tiny)) * (information > tiny)
        self.statistics[:, gaps] = 0.0
        self.statistics[LS, 0] = 0.0
        standard_errors = np.sqrt((self.gls.basis[len(regressors) :] ** 2).sum(1))
        hidden = np.abs(self.gls.hidden[len(regressors) :]).sum(1) > 1e-6
        self.statistics[:, self.shifts] = 0.0
        self.statistics[kinds, self.shifts] = self.sizes[self.shifts] / np.where(
            hidden, np.inf, standard_errors
        )

    def sigma(self, critical: float) -> float:
        """The innovations' deviation. The largest ordinary ones went with any outliers."""
        marked = self.additive.size + self.innovation_outliers.size + self.shifts.size
        trimmed = kept_variance(critical) if marked else 1.0
        return float(np.sqrt(max(self.fit.rss, 1e-200) / max(self.dof, 1) / trimmed))

    @staticmethod
    def _clean(y: FloatArray, unseen: IntArray) -> tuple[IntArray, FloatArray]:
        seen = np.delete(np.arange(y.size), unseen)
        return seen, y[seen]

    def _path(self, sizes: FloatArray) -> FloatArray:
        impulses = np.zeros(self.shapes.n)
        impulses[self.innovation_outliers] = sizes
        return convolve(impulses, self.shapes.psi)

    def _io_sizes(self, scores: FloatArray) -> FloatArray:
        """Joint sizes of the IO. Their shapes are nearly orthonormal, so few steps are needed."""

        def product(sizes: FloatArray) -> FloatArray:
            solved = self.gls.fit(self._path(sizes)).solved
            return correlate(self.shapes.psi, self.precision.to_levels(solved))[
                self.innovation_outliers
            ]

        if not scores.size:
            return scores
        rest = max(self.fit.rss - float(scores @ scores), 1e-6 * self.fit.rss)
        sigma = np.sqrt(rest / self.precision.nobs)
        operator = LinearOperator((scores.size, scores.size), product, dtype=float)
        return cg(
            operator,
            scores,
            atol=min(1e-4 * np.abs(scores).max(), 1e-3 * sigma) * scores.size**0.5,
            maxiter=25,
        )[0]

    def _information(self, scores: FloatArray) -> FloatArray:
        """x'Px for every time and kind. Also adds to `scores` what each marked AO would show."""
        loadings = self.shapes.project(self.precision.to_levels(self.gls.solved))
        information = self.shapes.information - (loadings**2).sum(1)
        if not self.precision.gaps.size:
            return information
        lost, variances, unexplained = self._near_gaps()
        information -= lost
        at, marked = self.additive, np.searchsorted(self.precision.gaps, self.additive)
        leverage = self.gls.basis.T @ (self.design - self.gls.regressors)[:, at]
        variance = variances[marked] + (leverage**2).sum(0)
        seen = unexplained[:, marked] - (loadings[:, :, at] * leverage).sum(1)
        scores[:, at] += seen * self.sizes[at] / variance
        information[:, at] += seen**2 / variance
        return information

    def _near_gaps(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """What gaps take from x'Qx; their variances; and the error in filling a shape's own start.

        A long series is taken in chunks, each with the gaps within reach of it.
        """
        from lmrobust._kernels.displacement import gap_rows

        shapes, precision, n = self.shapes, self.precision, self.shapes.n
        gaps, count = precision.gaps, len(shapes.kinds)
        exact = n <= _WHOLE[0] and n * gaps.size <= _WHOLE[1]
        reach = n if exact else 2 * gap_memory(shapes.process, gaps[:0], n)[1]
        chunk, margin = (n, 0) if exact else (_CHUNK, reach + longest_run(gaps))
        rows = np.empty((count, gaps.size, 2 * reach + 1))
        for kind, generators in enumerate(shapes.generators):
            padded = np.hstack((np.zeros((2, reach)), generators))
            gap_rows(shapes.generators[AO], padded, gaps, np.zeros(2 * reach + 1), rows[kind])
        lost, variances, unexplained = (
            np.zeros((count, n)),
            np.empty(gaps.size),
            np.empty((count, gaps.size)),
        )
        for start in range(0, n, chunk):
            stop = min(start + chunk, n)
            low, a, b, high = np.searchsorted(gaps, (start - margin, start, stop, stop + margin))
            if low == high:
                continue
            near = np.zeros((count, high - low, stop - start))
            for i, gap in enumerate(gaps[low:high].tolist()):
                left, right = max(gap - reach, start), min(gap + reach + 1, stop)
                if left < right:
                    backward = rows[:, low + i, gap + reach + 1 - right : gap + reach + 1 - left]
                    near[:, i, left - start : right - start] = backward[:, ::-1]
            inverse = linalg.lapack.dtrtri(precision.gap_block(low, high), lower=1)[0]
            whitened = inverse @ near
            lost[:, start:stop] = np.einsum("kgt,kgt->kt", whitened, whitened)
            own = inverse[:, a - low : b - low]
            variances[a:b] = (own**2).sum(0)
            unexplained[:, a:b] = (own * whitened[:, :, gaps[a:b] - start]).sum(1)
        return lost, variances, unexplained
