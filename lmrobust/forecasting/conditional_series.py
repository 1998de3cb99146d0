"""A fitted series under a stated variance: all is conditional on zeros before the start."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from lmrobust._kernels.threads import single_blas
from lmrobust._types import BoolArray, FloatArray
from lmrobust.forecasting.censored_series import CensoredSeries
from lmrobust.forecasting.fitted_series import FittedSeries
from lmrobust.forecasting.record import Record
from lmrobust.innovations.stated import FROM_ZEROS
from lmrobust.outliers.screen import rough_fill
from lmrobust.process.prediction import Forecast
from lmrobust.process.residuals import from_zeros


class ConditionalSeries(FittedSeries):
    @cached_property
    def least_history(self) -> int:
        return self.process.delta.size - 1

    def _filtered(self, disturbances: FloatArray) -> tuple[FloatArray, FloatArray]:
        start, gaps = (
            rough_fill(disturbances, self.record.spec.season),
            np.flatnonzero(np.isnan(disturbances)),
        )
        (residuals,), (filled,) = from_zeros(self.process, start[None], gaps)
        return residuals, filled

    def _predictions(self, recursion: str | None) -> tuple[FloatArray, FloatArray, BoolArray]:
        residuals, filled = self._filtered(self.disturbances)
        begun = np.arange(self.n) >= self.least_history
        return filled - residuals, np.ones(self.n), begun & ~np.isnan(self.disturbances)

    @cached_property
    def one_step(self) -> tuple[FloatArray, FloatArray, BoolArray]:
        predicted, _, used = self._own_predictions
        return predicted, (np.arange(self.n) >= self.least_history) * 1.0, used

    def forecast(self, steps: int, origin: int | None = None) -> Forecast:
        process, known = self.process, self.disturbances[: self.n if origin is None else origin]
        mean: FloatArray = np.zeros(steps)
        unknown = 0
        if known.size:
            mean = self._filtered(np.append(known, np.full(steps, np.nan)))[1][known.size :]
            unknown = int(np.argmin(np.isnan(known)[::-1]))
        # Values that were set aside at the very end hide innovations too.
        lags = np.add.outer(np.arange(steps), np.arange(1, unknown + 1))
        psi = process.psi(steps, differenced=True)
        windows = np.stack((psi, np.zeros(steps)))
        return Forecast(mean, process.psi(steps + unknown)[lags], windows, process.delta)


def fitted_series(record: Record) -> FittedSeries:
    if "series" not in record.derived:
        kind = ConditionalSeries if record.innovations.recursion == FROM_ZEROS else FittedSeries
        kind = kind if record.setup.data.censored is None else CensoredSeries
        fitted = None if record.history is None else fitted_series(record.history.fitted)
        record.derived["series"] = kind(record, fitted)
    return record.derived["series"]


def completed(record: Record) -> Record:
    """With a seeded draw in the place of each limit, for a search that knows of no censoring."""
    series, setup = fitted_series(record), record.setup
    if (censored := series.censored) is None:
        return record
    with single_blas():
        beyond = series.sigma * (censored.draw(np.random.default_rng(0)) - censored.values)
    y, at = setup.data.y.copy(), censored.at + setup.span.start
    y[at] = setup.transform.backward(setup.values[at] + beyond[censored.at])
    y[at] = np.maximum(y[at], 1e-9 * setup.data.y[at]) if setup.power is not None else y[at]
    return replace(record, setup=replace(setup, data=replace(setup.data, y=y, censored=None)))
