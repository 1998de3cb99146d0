"""The inverse covariance of the levels of a series, with differencing and gaps.

Complete levels have the precision Q = Δ'Σ⁻¹Δ. A gap is a dummy regressor, so everything about
gaps goes through G, the rows and columns of Q at the gaps.
"""

from functools import cached_property

import numpy as np
from scipy import linalg

from lmrobust._types import FloatArray, IntArray
from lmrobust.process.core import InadmissibleError, Process
from lmrobust.process.filters import correlate, difference
from lmrobust.process.gap_runs import cholesky_of_runs, suits_runs
from lmrobust.process.toeplitz import Toeplitz, inverse_generators

# The most (values, gaps) for which G is kept whole: in a search, and in what is reported.
_WHOLE = {False: (3_000, 300), True: (30_000, 4_000)}
_BAND_ENTRIES = 30_000_000


def longest_run(positions: IntArray) -> int:
    """Length of the longest run of consecutive positions."""
    breaks = np.flatnonzero(np.diff(positions) > 1)
    return int(np.diff(np.concatenate(([-1], breaks, [positions.size - 1]))).max())


class Precision:
    """The precision of `n` levels of `process`, of which those at `gaps` are not observed.

    With many gaps only a band of G is kept. That makes `logdet` approximate; all else is still
    solved to rounding error, by conjugate gradients.

    A gap may be `measured` with some precision, which adds to the diagonal of G. `fill` then takes
    the value that stands there as the measurement.
    """

    def __init__(
        self,
        process: Process,
        n: int,
        gaps: IntArray,
        final: bool = True,
        toeplitz: Toeplitz | None = None,
        measured: FloatArray | None = None,
    ) -> None:
        self.measured = np.zeros(gaps.size) if measured is None else measured
        self.process, self.n, self.gaps, self.delta = process, n, gaps, process.delta
        self.order = self.delta.size - 1
        self.toeplitz = toeplitz or Toeplitz(process, n - self.order)
        self.nobs = n - self.order - gaps.size
        self.whole = n <= _WHOLE[final][0] and gaps.size <= _WHOLE[final][1]
        self._tolerance = 1e-19 if final or self.whole else 1e-14
        self.logdet = self.toeplitz.logdet
        if gaps.size:
            self.cholesky = self._cholesky(self.generators, gaps.size)
            self.gap_logdet = 2 * float(np.log(self.cholesky[0]).sum())
            self.logdet += self.gap_logdet

    @cached_property
    def generators(self) -> FloatArray:
        toeplitz = self.toeplitz
        return inverse_generators(toeplitz.predictor, toeplitz.variances[-1], self.delta)

    @cached_property
    def _band_shape(self) -> tuple[int, int]:
        """How many neighbouring gaps, and how many lags, the band of G covers."""
        gaps = self.gaps
        width, reach = gaps.size, self.n
        if not self.whole:
            lags = 2 * longest_run(gaps) + 2 * (self.order + self.process.ar.size)
            reach = 512 + lags
            within = int((np.searchsorted(gaps, gaps + lags) - np.arange(gaps.size)).max())
            width = min(gaps.size, 48 + within, max(_BAND_ENTRIES // gaps.size, 48))
        return width, min(reach, int((gaps[width - 1 :] - gaps[: gaps.size - width + 1]).max()) + 1)

    def _band(self, generators: FloatArray) -> FloatArray:
        from lmrobust._kernels.displacement import gap_band

        width, reach = self._band_shape
        band = np.zeros((width, self.gaps.size))
        gap_band(generators, self.gaps, np.zeros(reach), band)
        band[0] += self.measured
        return band

    @cached_property
    def band(self) -> FloatArray:
        return self._band(self.generators)

    @cached_property
    def _in_runs(self) -> bool:
        is_whole = self._band_shape[0] == self.gaps.size and not self.measured.any()
        return is_whole and suits_runs(self.generators, self.gaps)

    def _cholesky(self, generators: FloatArray, needed: int) -> FloatArray:
        """At least the `needed` diagonals of G's factor, or all of those in the band."""
        if self._in_runs:
            factor = cholesky_of_runs(generators, self.gaps, needed)
            if factor is not None:
                return factor
        return self._factor(self.band if generators is self.generators else self._band(generators))

    def _factor(self, band: FloatArray) -> FloatArray:
        # Cutting a band out of G can cost it its positive definiteness; a ridge restores it.
        for ridge in (0.0,) if self.whole else (0.0, 1e-8, 1e-6, 1e-4, 1e-2):
            loaded = np.vstack((band[:1] * (1 + ridge), band[1:])) if ridge else band
            factor, failed = linalg.lapack.dpbtrf(loaded, lower=1)
            if not failed:
                return factor
        raise InadmissibleError(
            "The observed values do not determine those in the gaps: some season is never "
            "observed, or a gap is too long. Fit a stretch of the series with fewer gaps."
        )

    def gap_logdet_at(self, column: FloatArray) -> float:
        """log det G for the covariance matrix whose inverse has this first `column`."""
        if not column[0] > 0:
            raise InadmissibleError("The process is too near to deterministic. Try fewer terms.")
        generators = inverse_generators(column / column[0], 1 / column[0], self.delta)
        return 2 * float(np.log(self._cholesky(generators, 1)[0]).sum())

    def solve_differences(self, x: FloatArray) -> FloatArray:
        """Σ⁻¹Δx."""
        return self.toeplitz.solve(difference(self.delta, x))

    def to_levels(self, z: FloatArray) -> FloatArray:
        """Δ'z."""
        if not self.order:
            return z
        return correlate(self.delta, np.concatenate((np.zeros((*z.shape[:-1], self.order)), z), -1))

    def _at_gaps(self, values: FloatArray) -> FloatArray:
        x = np.zeros((*values.shape[:-1], self.n))
        x[..., self.gaps] = values
        return x

    def _band_solve(self, rows: FloatArray) -> FloatArray:
        return linalg.lapack.dpbtrs(self.cholesky, rows.T, lower=1)[0].T

    def fill(self, rows: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each row with its conditional expectation in the gaps, and Σ⁻¹Δ times that.

        The rows come with any finite values in the gaps, ideally near the answer.
        """
        solved = self.solve_differences(rows)
        if not self.gaps.size:
            return rows, solved
        rows = rows.copy()
        size = np.abs(np.einsum("ij,ij->i", difference(self.delta, rows), solved))
        residual = -self.to_levels(solved)[:, self.gaps]
        direction = self._band_solve(residual)
        progress = np.einsum("ij,ij->i", residual, direction)
        for _ in range(1 if self.whole else 300):
            live = np.flatnonzero(progress > self._tolerance * size)
            if not live.size:
                break
            move = self.solve_differences(self._at_gaps(direction[live]))
            image = self.to_levels(move)[:, self.gaps] + self.measured * direction[live]
            step = (progress[live] / np.einsum("ij,ij->i", direction[live], image))[:, None]
            rows[np.ix_(live, self.gaps)] += step * direction[live]
            solved[live] += step * move
            residual[live] -= step * image
            improved = self._band_solve(residual[live])
            before, progress[live] = progress[live], np.einsum("ij,ij->i", residual[live], improved)
            direction[live] = improved + (progress[live] / before)[:, None] * direction[live]
        return rows, solved

    def gap_block(self, start: int, stop: int) -> FloatArray:
        """Lower Cholesky factor of G for gaps `start` to `stop`, as if the others were known."""
        size = stop - start
        band = self.cholesky if start == 0 else self._factor(self.band[:, start:stop])
        block = np.zeros((size, size))
        for k in range(min(band.shape[0], size)):
            block.ravel()[k * size :: size + 1] = band[k, : size - k]
        return block

    def gap_variances(self) -> FloatArray:
        """Variance of each missing value, given all that was observed."""
        count, width = self.gaps.size, self._band_shape[0]
        variances = np.empty(count)
        for start in range(0, count, 2 * width):
            low, high = max(start - width, 0), min(start + 3 * width, count)
            inverse = linalg.lapack.dtrtri(self.gap_block(low, high), lower=1)[0]
            variances[start : start + 2 * width] = (inverse**2).sum(0)[start - low :][: 2 * width]
        return variances

    def gap_errors(self, normal: FloatArray) -> FloatArray:
        """The missing values' deviations from their expectations, for columns of standard ones."""
        return np.asarray(linalg.lapack.dtbtrs(self.cholesky, normal, uplo="L", trans="T")[0])

    def draw_gaps(self, rng: np.random.Generator) -> FloatArray:
        return self.gap_errors(rng.standard_normal((self.gaps.size, 1)))[:, 0]
