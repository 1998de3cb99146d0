"""The tables of a fit's summary."""

import numpy as np
import pandas as pd

from lmrobust._types import FloatArray
from lmrobust.forecasting.fitted_series import FittedSeries
from lmrobust.forecasting.record import Record
from lmrobust.results.diagnostics import can_test
from lmrobust.results.fit_statistics import FitStatistics, usual_lags
from lmrobust.results.notes import notes_of, time_label
from lmrobust.results.rendering import Report, facts, grid, number


def _facts(results: FitStatistics, record: Record) -> list[tuple[str, str]]:
    setup = record.setup
    index = setup.data.timeline.index[record.skip :]
    pairs = [
        ("Dep. Variable", setup.data.label),
        ("Model", setup.title),
        ("Method", record.method),
    ]
    pairs += [(key.capitalize(), str(value)) for key, value in record.settings.items()]
    if setup.variance is not None:
        pairs.append(("Innovations", setup.variance.title))
    if setup.power is not None:
        pairs.append(("Box-Cox", f"{setup.power:g}"))
    pairs += [("Covariance Type", results.cov_type)]
    pairs += [("Start", time_label(index[0])), ("End", time_label(index[-1]))]
    pairs.append(("No. Observations", str(results.nobs)))
    if results.nobs_effective != results.nobs:
        pairs.append(("Observed", str(results.nobs_effective)))
    criteria = {
        "Log Likelihood": results.llf,
        "AIC": results.aic,
        "BIC": results.bic,
        "HQIC": results.hqic,
    }
    return pairs + [(name, f"{value:.3f}") for name, value in criteria.items()]


def parameter_headers(alpha: float) -> list[str]:
    return ["", "coef", "std err", "z", "P>|z|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]


def parameter_rows(names: list[str], columns: FloatArray) -> list[list[str]]:
    """From columns of estimates, standard errors, z, p-values and two limits."""
    rows = []
    for name, (value, error, z, p, low, high) in zip(names, columns):
        if not error > 0:
            rows.append([f"{name} (fixed)", number(value), *[""] * 5])
        else:
            tests = f"{z:.3f}" if abs(z) < 1e5 else f"{z:.2e}", f"{p:.3f}"
            rows.append(
                [name, number(value), number(error), *tests, number(low, 3), number(high, 3)]
            )
    return rows


def _cycle_rows(cycles: pd.DataFrame) -> list[list[str]]:
    def span(row: pd.Series, name: str) -> list[str]:
        low, high = row[f"{name}_lower"], row[f"{name}_upper"]
        return [f"{row[name]:.4g}", "fixed" if low == high else f"{low:.3g} to {high:.3g}"]

    return [
        [str(j), *span(row, "frequency"), *span(row, "period"), *span(row, "memory")]
        for j, row in cycles.iterrows()
    ]


def summarise(
    results: FitStatistics, series: FittedSeries, outliers: pd.DataFrame, title: str, alpha: float
) -> Report:
    record = series.record
    columns = results.params, results.bse, results.tvalues, results.pvalues, results.conf_int(alpha)
    tables = [
        facts(_facts(results, record), title),
        grid(
            parameter_headers(alpha), parameter_rows(results.param_names, np.column_stack(columns))
        ),
    ]
    if record.spec.cycles:
        headers = ["", "frequency", "95%", "period", "95%", "memory", "95%"]
        tables.append(grid(headers, _cycle_rows(results.cycles), "Cycles"))
    notes = notes_of(results, series, outliers)
    if can_test(series.standardized_residuals):
        tests = results.diagnostics()
        lags = f", {usual_lags(series)} lags"
        rows = [
            [name + lags * name.endswith("Ljung-Box"), null, f"{s:.3f}", f"{p:.3f}"]
            for name, s, p, null in tests.itertuples()
        ]
        tables.append(grid(["", "null hypothesis", "statistic", "p-value"], rows, "Residual tests"))
        if tests["pvalue"].get("Rank Ljung-Box", tests["pvalue"]["Ljung-Box"]) < 0.01:
            notes.append("The residuals are still correlated. Try more ARMA or seasonal terms.")
    return Report(tables, notes)
