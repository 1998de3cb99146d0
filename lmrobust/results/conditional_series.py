"""A fitted series under a stated variance: all is conditional on zeros before the start."""

from functools import cached_property
from typing import Any

import numpy as np

from lmrobust._types import BoolArray, FloatArray
from lmrobust.estimators.conditional import backcast_of
from lmrobust.outliers.screen import rough_fill
from lmrobust.process.core import Process
from lmrobust.process.prediction import Forecast
from lmrobust.process.residuals import from_zeros
from lmrobust.results.fitted_series import FittedSeries
from lmrobust.results.record import Record
from lmrobust.shocks.future import NormalShocks, StatedFuture
from lmrobust.shocks.laws import Law
from lmrobust.shocks.stated import StatedLaw, StatedShocks


class ConditionalSeries(FittedSeries):
    @cached_property
    def stated(self) -> StatedShocks:
        assert self.record.stated is not None
        return self.record.stated.times(1 / self.sigma)

    @property
    def law(self) -> Law:
        return StatedLaw(self.stated)

    @cached_property
    def least_history(self) -> int:
        return self.process.delta.size - 1

    def _filtered(self, errors: FloatArray) -> tuple[FloatArray, FloatArray]:
        start, gaps = rough_fill(errors, self.record.spec.season), np.flatnonzero(np.isnan(errors))
        (residuals,), (filled,) = from_zeros(self.process, start[None], gaps)
        return residuals, filled

    @cached_property
    def one_step(self) -> tuple[FloatArray, FloatArray, BoolArray]:
        residuals, filled = self._filtered(self.errors)
        begun = np.arange(self.n) >= self.least_history
        return filled - residuals, begun * 1.0, begun & ~np.isnan(self.errors)

    @cached_property
    def _backcast(self) -> Any:
        return backcast_of(self.stated.model, self.shocks)

    @cached_property
    def _variances(self) -> tuple[FloatArray, FloatArray]:
        return self.stated.filtered(self.shocks[self.least_history :], self._backcast)

    def future(self, origin: int) -> NormalShocks:
        (variances, filled), first = self._variances, self.least_history
        return StatedFuture(
            stated=self.stated,
            filled=filled[: max(origin - first, 1)],
            backcast=self._backcast,
            variances=np.pad(variances, (first, 0), "edge"),
        )

    def log_densities(self) -> tuple[FloatArray, BoolArray]:
        used, first = self.one_step[2], self.least_history
        terms = np.pad(self.stated.log_densities(self.shocks[first:], self._backcast), (first, 0))
        return np.where(used, terms - np.log(self.sigma), 0.0), used

    def loglike(self) -> tuple[float, BoolArray]:
        terms, used = self.log_densities()
        return float(terms.sum()), used

    def forecast(self, steps: int, origin: int | None = None) -> Forecast:
        process, known = self.process, self.errors[: self.n if origin is None else origin]
        mean: FloatArray = np.zeros(steps)
        unknown = 0
        if known.size:
            mean = self._filtered(np.append(known, np.full(steps, np.nan)))[1][known.size :]
            unknown = int(np.argmin(np.isnan(known)[::-1]))
        # Values that were set aside at the very end hide shocks too.
        lags = np.add.outer(np.arange(steps), np.arange(1, unknown + 1))
        psi = Process(process.remainder, process.ar_parts, process.ma_parts).psi(steps)
        windows = np.stack((psi, np.zeros(steps)))
        return Forecast(mean, process.psi(steps + unknown)[lags], windows, process.delta)


def fitted_series(record: Record) -> FittedSeries:
    return (FittedSeries if record.stated is None else ConditionalSeries)(record)
