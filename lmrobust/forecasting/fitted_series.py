"""A series under fitted parameters: its likelihood, its residuals, and what comes next."""

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from lmrobust._kernels.threads import single_blas
from lmrobust._types import BoolArray, FloatArray
from lmrobust.estimators.methods import find_method
from lmrobust.forecasting.pattern import NO_PATTERN, Pattern, find_pattern, with_own_memory
from lmrobust.forecasting.record import Record
from lmrobust.innovations.future import NormalFuture
from lmrobust.likelihood.restricted import most_differences
from lmrobust.outliers.marks import Outliers, mask
from lmrobust.outliers.screen import rough_fill
from lmrobust.outliers.shapes import AO, IO
from lmrobust.process.censoring import CensoredValues
from lmrobust.process.filters import difference
from lmrobust.process.precision import Precision
from lmrobust.process.prediction import Forecast, forecast, one_step, opening_forecast
from lmrobust.process.residuals import counted, recursive_residuals
from lmrobust.spectra.estimates import Periodogram


def _is_spectral(record: Record) -> bool:
    return find_method(record.method, record.spec).is_spectral


def _pattern_of(record: Record, disturbances: FloatArray) -> Pattern:
    with single_blas():
        if _is_spectral(record):
            return with_own_memory(disturbances, record.spec, record.theta)
        return find_pattern(disturbances, record.spec, record.theta, most_differences(record.spec))


class FittedSeries:
    """The regression's disturbances from the first observed one to the last, in units of σ.

    Additive outliers count as gaps, and level shifts and any `pattern` are taken out. Innovation
    outliers stay. After new values, the pattern and the innovations are those of the series
    as it was `fitted`.
    """

    censored: CensoredValues | None = None

    def __init__(self, record: Record, fitted: "FittedSeries | None" = None) -> None:
        disturbances, self.fitted = record.disturbances, fitted or self
        self.record, self.process, self.n = record, record.process, disturbances.size
        self.innovations = record.innovations
        self.sigma = float(np.sqrt(record.sigma2))
        self.outliers = outliers = record.outliers or Outliers()
        self.shifts = self.level_shifts(self.n, self.n)
        disturbances = disturbances - self.shifts
        disturbances[outliers.of(AO)] = np.nan
        self.pattern = NO_PATTERN
        if record.seeks_pattern:
            self.pattern = (
                fitted.pattern if fitted else _pattern_of(record, self._for_a_pattern(disturbances))
            )
            disturbances -= self.pattern.values(self.n)
            self.sigma = min(self.sigma, float(np.sqrt(self.pattern.variance)))
            if self.pattern.theta is not None:
                self.process = record.spec.process(self.pattern.theta)
        self.disturbances = disturbances / self.sigma
        self.gaps = np.flatnonzero(np.isnan(self.disturbances))

    def _for_a_pattern(self, disturbances: FloatArray) -> FloatArray:
        return disturbances

    @cached_property
    def beyond_limits(self) -> FloatArray:
        """From each limit to the expectation of its value, as that was when it came."""
        return np.zeros(self.n)

    def with_record(self, record: Record) -> "FittedSeries":
        """For a record that leaves the residuals as they are, so that none is computed again."""
        series = record.derived["series"] = copy(self)
        series.record, series.outliers = record, record.outliers or Outliers()
        return series

    @property
    def as_stated(self) -> "FittedSeries":
        """What `llf` is the density of. A spectral method's σ² has the pattern in it."""
        if self.pattern is NO_PATTERN or not _is_spectral(self.record):
            return self
        return FittedSeries(replace(self.record, seeks_pattern=False))

    @property
    def outlier_theta(self) -> FloatArray:
        """That by which to judge outliers, in a series that still has any pattern."""
        return (self.record if self.pattern is NO_PATTERN else self.record.searched).theta

    def offsets(self, stop: int, origin: int) -> FloatArray:
        """All that is taken out of the disturbances: the pattern and the `level_shifts`."""
        return self.pattern.values(stop) + self.level_shifts(stop, origin)

    def level_shifts(self, stop: int, origin: int) -> FloatArray:
        """Up to position `stop`, the effect of the shifts that had begun before `origin`."""
        known = self.outliers.in_regression & (self.outliers.at < origin)
        if not known.any():
            return np.zeros(stop)
        return self.outliers.only(known).effect(self.record.dynamics(max(stop, self.n)))[:stop]

    def _conditioned(self, part: slice) -> tuple[Precision, FloatArray, FloatArray]:
        disturbances = self.disturbances[part]
        with single_blas():
            precision = Precision(
                self.process, disturbances.size, np.flatnonzero(np.isnan(disturbances))
            )
            filled, solved = precision.fill(rough_fill(disturbances, self.record.spec.season)[None])
        return precision, filled[0], solved[0]

    @cached_property
    def _whole(self) -> tuple[Precision, FloatArray, FloatArray]:
        return self._conditioned(slice(None))

    @property
    def filled(self) -> FloatArray:
        return self._whole[1]

    @property
    def expected_noise(self) -> FloatArray:
        """The measurement noise in each value, given all of them."""
        precision, _, solved = self._whole
        return self.process.noise * precision.to_levels(solved)

    @cached_property
    def _exact(self) -> tuple[FloatArray, FloatArray, BoolArray]:
        return one_step(*self._whole[:2])

    def _predictions(self, recursion: str | None) -> tuple[FloatArray, FloatArray, BoolArray]:
        """By this recursion: predictions, their errors' deviations, and the times that have one."""
        if recursion is None:
            predicted, variances, initial = self._exact
            used = ~initial & ~np.isnan(self.disturbances)
            return predicted, np.sqrt(np.where(used, variances, 1.0)), used
        start = rough_fill(self.disturbances, self.record.spec.season)
        residuals, filled = recursive_residuals(self.process, start, self.gaps, recursion)
        used = counted(self.process, self.n, self.gaps, recursion)
        return filled - residuals, np.ones(self.n), used

    @cached_property
    def _own_predictions(self) -> tuple[FloatArray, FloatArray, BoolArray]:
        return self._predictions(self.innovations.recursion)

    @cached_property
    def one_step(self) -> tuple[FloatArray, FloatArray, BoolArray]:
        """Predictions, their variances, and the times that have a residual."""
        predicted, _, used = self._own_predictions
        return predicted, self._exact[1], used

    @cached_property
    def smoothed(self) -> tuple[FloatArray, FloatArray]:
        variances = np.zeros(self.n)
        if self.gaps.size:
            variances[self.gaps] = self._whole[0].gap_variances()
        return self.filled, variances

    @cached_property
    def residuals(self) -> FloatArray:
        """One-step errors over their deviations for unit innovations; NaN where there is none."""
        predicted, deviations, used = self._own_predictions
        return np.where(used, self.disturbances - predicted, np.nan) / deviations

    @cached_property
    def ordinary_residuals(self) -> FloatArray:
        """`residuals` without those of the innovation outliers."""
        return np.where(mask(self.outliers.of(IO), self.n), np.nan, self.residuals)

    @cached_property
    def standardized_residuals(self) -> FloatArray:
        """`ordinary_residuals` over their own deviations, at each time that the results report."""
        residuals = np.full(self.record.setup.data.y.size, np.nan)
        residuals[self.record.setup.span] = self.ordinary_residuals / self.volatility
        return residuals[self.record.skip :]

    @cached_property
    def volatility(self) -> FloatArray:
        """The standard deviation of each innovation, given those before it."""
        if not self.innovations.has_own_scale:
            return np.ones(self.n)
        return self.future(self.n).past(self.n)

    @cached_property
    def last_future(self) -> NormalFuture:
        """The innovations after the last value."""
        if self.fitted is not self:
            return self.fitted.last_future.given(self.residuals, self.n)
        future = self.innovations.future(self.residuals)
        if not self.record.setup.transform.is_explosive:
            return future
        return future.bounded(self.residuals, self.record.setup.longest_period)

    def future(self, origin: int) -> NormalFuture:
        """The innovations that intervals and simulations expect from position `origin` on."""
        future = self.last_future
        return future if origin == self.n else future.given(self.residuals, origin)

    def log_densities(self) -> tuple[FloatArray, BoolArray]:
        """Each time's term of the log-likelihood, and the times that have one."""
        model = self.innovations.likelihood
        predicted, deviations, used = self._predictions(model.recursion)
        terms = model.log_densities(
            np.where(used, self.disturbances - predicted, np.nan) / deviations
        )
        used = used & ~mask(self.outliers.of(IO), self.n)
        return np.where(used, terms - np.log(self.sigma * deviations), 0.0), used

    def loglike(self) -> tuple[float, BoolArray]:
        """The log-likelihood, and the times that it is the density of."""
        if not self.innovations.likelihood.is_gaussian or self.outliers.of(IO).size:
            terms, used = self.log_densities()
            return float(terms.sum()), used
        precision, filled, solved = self._whole
        quadratic = difference(precision.delta, filled) @ solved
        constant = precision.nobs * (np.log(2 * np.pi) + 2 * np.log(self.sigma))
        used = ~np.isnan(self.disturbances)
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
            return opening_forecast(self.process, self.disturbances[:origin], steps)
        whole = origin is None or origin == self.n
        precision, filled, _ = self._whole if whole else self._conditioned(slice(origin))
        with single_blas():
            return forecast(precision, filled, steps)

    def backcast(self, steps: int) -> tuple[FloatArray, FloatArray]:
        """Mean and variance of the `steps` values before the first."""
        past = forecast(*self._conditioned(slice(None, None, -1))[:2], steps)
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
