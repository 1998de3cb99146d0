"""The tables of a fit's summary."""

import numpy as np
import pandas as pd

from lmrobust._types import FloatArray
from lmrobust.forecasting.fitted_series import FittedSeries
from lmrobust.results import parameters
from lmrobust.results.diagnostics import can_test
from lmrobust.results.fit_statistics import criteria_of, diagnostics_of, usual_lags
from lmrobust.results.notes import notes_of, time_label
from lmrobust.results.rendering import Report, facts, grid, number


def _facts(series: FittedSeries) -> list[tuple[str, str]]:
    record, setup = series.record, series.record.setup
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
    pairs += [("Covariance Type", record.cov_type)]
    pairs += [("Start", time_label(index[0])), ("End", time_label(index[-1]))]
    pairs.append(("No. Observations", str(len(index))))
    if (observed := np.count_nonzero(~np.isnan(setup.data.y[record.skip :]))) != len(index):
        pairs.append(("Observed", str(observed)))
    found = criteria_of(series)
    criteria = {"Log Likelihood": found["llf"]} | {
        k.upper(): found[k] for k in ("aic", "bic", "hqic")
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


def summarise(series: FittedSeries, outliers: pd.DataFrame, title: str, alpha: float) -> Report:
    record, scores = series.record, parameters.scores(series.record)
    estimates = record.params, parameters.standard_errors(record)
    columns = *estimates, scores, parameters.pvalues(scores), parameters.intervals(record, alpha)
    rows = parameter_rows(record.param_names, np.column_stack(columns))
    tables = [facts(_facts(series), title), grid(parameter_headers(alpha), rows)]
    if record.spec.cycles:
        headers = ["", "frequency", "95%", "period", "95%", "memory", "95%"]
        tables.append(grid(headers, _cycle_rows(parameters.cycles_of(record)), "Cycles"))
    notes = notes_of(series, outliers)
    if can_test(series.standardized_residuals):
        tests = diagnostics_of(series, usual_lags(series))
        lags = f", {usual_lags(series)} lags"
        rows = [
            [name + lags * name.endswith("Ljung-Box"), null, f"{s:.3f}", f"{p:.3f}"]
            for name, (s, p, null) in zip(tests.index, tests.to_numpy())
        ]
        tables.append(grid(["", "null hypothesis", "statistic", "p-value"], rows, "Residual tests"))
        if tests["pvalue"].get("Rank Ljung-Box", tests["pvalue"]["Ljung-Box"]) < 0.01:
            notes.append("The residuals are still correlated. Try more ARMA or seasonal terms.")
    return Report(tables, notes)
