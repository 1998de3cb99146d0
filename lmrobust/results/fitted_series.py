"""A series under fitted parameters: its likelihood, its residuals, and what comes next."""

from functools import cached_property

import numpy as np

from lmrobust._kernels.threads import single_blas
from lmrobust._types import BoolArray, FloatArray
from lmrobust.outliers.marks import Outliers, mask
from lmrobust.outliers.screen import rough_fill
from lmrobust.outliers.shapes import AO, IO
from lmrobust.process.filters import difference
from lmrobust.process.precision import Precision
from lmrobust.process.prediction import Forecast, forecast, one_step, opening_forecast
from lmrobust.process.residuals import counted, recursive_residuals
from lmrobust.results import first_format
from lmrobust.results.record import Record
from lmrobust.shocks.future import NormalShocks, ObservedShocks, OwnShocks
from lmrobust.shocks.laws import LAPLACE, Law
from lmrobust.spectra.estimates import Periodogram


class FittedSeries:
    """The regression's errors from the first observed one to the last, in units of σ.

    Additive outliers count as gaps and level shifts are taken out, but large shocks stay.
    """

    def __init__(self, record: Record) -> None:
        errors = record.errors
        self.record, self.process, self.n = record, record.process, errors.size
        self.sigma = float(np.sqrt(record.sigma2))
        self.outliers = outliers = record.outliers or Outliers()
        self.shifts = self.level_shifts(self.n, self.n)
        self.errors = (errors - self.shifts) / self.sigma
        self.errors[outliers.of(AO)] = np.nan
        self.gaps = np.flatnonzero(np.isnan(self.errors))

    def level_shifts(self, stop: int, origin: int) -> FloatArray:
        """Up to position `stop`, the effect of the shifts that had begun before `origin`."""
        known = self.outliers.in_regression & (self.outliers.at < origin)
        if not known.any():
            return np.zeros(stop)
        return self.outliers.only(known).effect(self.record.dynamics(max(stop, self.n)))[:stop]

    @property
    def changes_scale(self) -> bool:
        """Whether the shocks may have another deviation than σ."""
        return self.record.shocks is not None or self.record.stated is not None

    @property
    def law(self) -> Law:
        """What the residuals are compared with. Least absolute ones imply Laplace's law."""
        return self.record.spec.law if self.record.residuals is None else LAPLACE

    def _conditioned(self, errors: FloatArray) -> tuple[Precision, FloatArray, FloatArray]:
        with single_blas():
            precision = Precision(self.process, errors.size, np.flatnonzero(np.isnan(errors)))
            filled, solved = precision.fill(rough_fill(errors, self.record.spec.season)[None])
        return precision, filled[0], solved[0]

    @cached_property
    def _whole(self) -> tuple[Precision, FloatArray, FloatArray]:
        return self._conditioned(self.errors)

    @property
    def filled(self) -> FloatArray:
        return self._whole[1]

    @cached_property
    def _exact(self) -> tuple[FloatArray, FloatArray, BoolArray]:
        return one_step(*self._whole[:2])

    def _recursive(self, kind: str) -> tuple[FloatArray, BoolArray]:
        start = rough_fill(self.errors, self.record.spec.season)
        shocks, filled = recursive_residuals(self.process, start, self.gaps, kind)
        return filled - shocks, counted(self.process, self.n, self.gaps, kind)

    @cached_property
    def one_step(self) -> tuple[FloatArray, FloatArray, BoolArray]:
        """Predictions, their variances, and the times that have a residual."""
        predicted, variances, initial = self._exact
        if self.record.residuals is None:
            return predicted, variances, ~initial & ~np.isnan(self.errors)
        predicted, used = self._recursive(self.record.residuals)
        return predicted, variances, used

    @cached_property
    def smoothed(self) -> tuple[FloatArray, FloatArray]:
        variances = np.zeros(self.n)
        if self.gaps.size:
            variances[self.gaps] = self._whole[0].gap_variances()
        return self.filled, variances

    @cached_property
    def shocks(self) -> FloatArray:
        """Standardised residuals, with NaN where there is none."""
        predicted, variances, used = self.one_step
        shocks = np.where(used, self.errors - predicted, np.nan)
        return shocks if self.record.residuals else shocks / np.sqrt(np.where(used, variances, 1))

    @cached_property
    def ordinary_shocks(self) -> FloatArray:
        """`shocks` without those that were set aside."""
        return np.where(mask(self.outliers.of(IO), self.n), np.nan, self.shocks)

    @cached_property
    def reported_shocks(self) -> FloatArray:
        """`ordinary_shocks` over their own deviations, at each time that the results report."""
        shocks = np.full(self.record.setup.data.y.size, np.nan)
        shocks[self.record.setup.span] = self.ordinary_shocks
        if self.changes_scale:
            shocks[self.record.setup.span] /= self.future(self.n).past(self.n)
        return shocks[self.record.skip :]

    def future(self, origin: int) -> NormalShocks:
        """The shocks that intervals and simulations expect from position `origin` on."""
        record = self.record
        if record.shocks is not None:
            return OwnShocks.of(record.shocks, self.shocks, min(max(origin, 0), self.n))
        spread = (
            first_format.spread(self.outliers, self.ordinary_shocks) if record.first_format else 1.0
        )
        if record.residuals is None and not self.outliers.of(IO).size:
            return NormalShocks(spread)
        pool = self.shocks[~np.isnan(self.shocks)]
        return (ObservedShocks if record.residuals else NormalShocks)(spread, pool)

    def log_densities(self) -> tuple[FloatArray, BoolArray]:
        """Each time's term of the log-likelihood, and the times that have one."""
        law, deviations = self.record.spec.law, np.ones(self.n)
        if law.residuals:
            predicted, used = self._recursive(self.record.residuals or law.residuals)
        else:
            predicted, variances, initial = self._exact
            used = ~initial & ~np.isnan(self.errors)
            deviations[used] = np.sqrt(variances[used])
        terms = law.log_density((self.errors - predicted) / deviations)
        terms -= np.log(self.sigma * deviations)
        used = used & ~mask(self.outliers.of(IO), self.n)
        return np.where(used, terms, 0.0), used

    def loglike(self) -> tuple[float, BoolArray]:
        """The log-likelihood, and the times that it is the density of."""
        if self.record.spec.law.residuals or self.outliers.of(IO).size:
            terms, used = self.log_densities()
            return float(terms.sum()), used
        precision, filled, solved = self._whole
        quadratic = difference(precision.delta, filled) @ solved
        constant = precision.nobs * (np.log(2 * np.pi) + 2 * np.log(self.sigma))
        used = ~np.isnan(self.errors)
        used[np.flatnonzero(used)[: precision.order]] = False
        return float(-(constant + precision.logdet + quadratic) / 2), used

    @cached_property
    def least_history(self) -> int:
        """The fewest values that a forecast can start from."""
        initial = self._exact[2] if self.gaps.size else np.arange(self.n) < self._whole[0].order
        return int(np.flatnonzero(initial).max(initial=-1)) + 1

    def forecast(self, steps: int, origin: int | None = None) -> Forecast:
        """The `steps` values from position `origin`, or from the end, given those before."""
        if origin == self.process.delta.size - 1:
            return opening_forecast(self.process, self.errors[:origin], steps)
        whole = origin is None or origin == self.n
        precision, filled, _ = self._whole if whole else self._conditioned(self.errors[:origin])
        with single_blas():
            return forecast(precision, filled, steps)

    def backcast(self, steps: int) -> tuple[FloatArray, FloatArray]:
        """Mean and variance of the `steps` values before the first."""
        past = forecast(*self._conditioned(self.errors[::-1])[:2], steps)
        return past.mean[::-1], past.variance[::-1]

    def spectra(self) -> tuple[tuple[FloatArray, FloatArray], tuple[FloatArray, FloatArray]]:
        """Frequencies and ordinates of the periodogram of the levels, and of the fitted spectrum.

        The periodogram is taken after differencing, which keeps the poles from leaking.
        """
        process, z = self.process, self.sigma * difference(self.process.delta, self.filled)
        harmonics = np.arange(1, z.size // 2 + 1)
        freqs = 2 * np.pi * harmonics / z.size
        gain = np.abs(np.polyval(process.delta, np.exp(1j * freqs))) ** 2
        kept = gain > 1e-20
        fine = np.union1d(np.geomspace(freqs[0], np.pi, 200), np.linspace(freqs[0], np.pi, 2000))
        fitted = self.sigma**2 / (2 * np.pi) * np.exp(process.log_spectrum(fine, 0.5 / z.size))
        return (freqs[kept], Periodogram()(z, harmonics[kept]) / gain[kept]), (fine, fitted)
