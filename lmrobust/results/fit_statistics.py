"""How well a model fits: its log-likelihood, its information criteria and its residual tests."""

import numpy as np
import pandas as pd

from lmrobust._types import FloatArray
from lmrobust.forecasting.fitted_series import FittedSeries
from lmrobust.forecasting.record import Record
from lmrobust.results import diagnostics


def parameter_count(series: FittedSeries) -> int:
    record = series.record
    return record.free_parameters(record.process.delta) + series.as_stated.pattern.terms


def criteria_of(series: FittedSeries) -> dict[str, float]:
    """The ``llf``, and each information criterion."""
    series, record, setup = series.as_stated, series.record, series.record.setup
    if record.skip:
        terms, used = series.log_densities()
        used = used & (np.arange(setup.span.start, setup.span.stop) >= record.skip)
        llf = float(terms[used].sum())
    else:
        llf, used = series.loglike()
    llf += float(setup.log_slopes(used).sum())
    return {"llf": llf} | information_criteria(llf, int(used.sum()), parameter_count(series))


def standardized(series: FittedSeries) -> FloatArray:
    if not diagnostics.can_test(series.standardized_residuals):
        raise ValueError("Residual tests need at least 5 residuals that vary. Use more data.")
    return series.standardized_residuals


def diagnostics_of(series: FittedSeries, lags: int) -> pd.DataFrame:
    heavy_tailed = series.record.innovations.reference.heavy_tailed
    return diagnostics.table(standardized(series), lags, dynamic_terms(series.record), heavy_tailed)


def dynamic_terms(record: Record) -> int:
    return len(record.spec.free_memories) + len(record.spec.free_arma)


def usual_lags(series: FittedSeries) -> int:
    """Of the Ljung-Box test in `diagnostics`."""
    residuals, record = series.standardized_residuals, series.record
    return diagnostics.default_lags(residuals, record.spec.season, dynamic_terms(record))


def information_criteria(llf: float, nobs: int, df: int) -> dict[str, float]:
    deviance, spare = -2 * llf, nobs - df - 1
    return {
        "aic": deviance + 2 * df,
        "aicc": deviance + 2 * df * nobs / spare if spare > 0 else np.inf,
        "bic": deviance + df * float(np.log(max(nobs, 1))),
        "hqic": deviance + 2 * df * float(np.log(np.log(max(nobs, 3)))),
    }
