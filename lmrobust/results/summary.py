"""The summary of a fit, with notes on what deserves care."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lmrobust.outliers.shapes import AO, KINDS
from lmrobust.process.filters import difference
from lmrobust.results.diagnostics import can_test
from lmrobust.results.fit_statistics import FitStatistics
from lmrobust.results.fitted_series import FittedSeries
from lmrobust.results.record import Record
from lmrobust.results.rendering import Report, facts, grid, number


def time_label(label: object) -> str:
    if isinstance(label, pd.Timestamp):
        return str(label.date() if label == label.normalize() else label.tz_localize(None))
    return str(label)


def count_kinds(kinds: pd.Series) -> str:
    return ", ".join(f"{(kinds == kind).sum()} {kind}" for kind in KINDS if (kinds == kind).any())


def _facts(results: FitStatistics, record: Record) -> list[tuple[str, str]]:
    setup = record.setup
    index = setup.data.timeline.index[record.skip :]
    pairs = [
        ("Dep. Variable", setup.data.label),
        ("Model", setup.title),
        ("Method", record.method),
    ]
    pairs += [(key.capitalize(), str(value)) for key, value in record.settings.items()]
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


def _parameter_rows(results: FitStatistics, alpha: float) -> list[list[str]]:
    columns = results.params, results.bse, results.tvalues, results.pvalues, results.conf_int(alpha)
    rows = []
    for name, (value, error, z, p, low, high) in zip(results.param_names, np.column_stack(columns)):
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


def _outlier_notes(record: Record, table: pd.DataFrame) -> Iterator[str]:
    found = f"{len(table)} outlier{'s' * (len(table) > 1)} ({count_kinds(table['type'])})"
    if table.empty:
        return
    if record.outliers is not None:
        yield (
            f"The fit set aside {found}: see outliers(). The likelihood and the tests leave them "
            "out, so compare models with select_order rather than by these criteria."
        )
        if (record.outliers.of(AO) == record.errors.size - 1).any():
            yield (
                "The last observation is an outlier. Its type cannot be known yet, so it is "
                "treated as additive, and the forecasts do not follow it."
            )
    elif record.residuals is None or (table["type"] != "IO").sum() > len(table) / 2:
        yield (
            f"The series has {found}, which this method did not set aside and which can bias it. "
            'See outliers(), and try method="robust".'
        )


def _hidden_names(record: Record) -> list[str]:
    """The regressors that the process's differencing removes."""
    rows = record.setup.design[:, record.setup.span]
    changes = np.abs(difference(record.process.delta, rows)).max(1, initial=0)
    vanish = changes <= 1e-9 * np.abs(rows).max(1, initial=0)
    return [name for name, gone in zip(record.setup.regressor_names, vanish) if gone]


def _notes(results: FitStatistics, record: Record) -> Iterator[str]:
    yield from (*record.notes, *record.covariance().doubts, *record.setup.data.notes)
    if record.process.differences and record.spec.lag_poles.size:
        yield (
            "The memory is non-stationary (0.5 or more at a pole). The likelihood is that of the "
            "differences, and cannot be compared with that of a stationary fit."
        )
    if hidden := _hidden_names(record):
        yield (
            f"Differencing leaves {', '.join(hidden)} not identified. The value shown describes "
            "the sample's level, its standard error is how far the series wanders, and the "
            "forecasts depend on neither."
        )
    if record.spec.cycles:
        cycles = results.cycles
        for j in cycles.index[~cycles["supported"]]:
            yield f"The data do not support cycle {j}: noise often looks as strong. Lower k."


def summarise(
    results: FitStatistics, series: FittedSeries, outliers: pd.DataFrame, title: str, alpha: float
) -> Report:
    record = series.record
    headers = ["", "coef", "std err", "z", "P>|z|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    tables = [
        facts(_facts(results, record), title),
        grid(headers, _parameter_rows(results, alpha)),
    ]
    if record.spec.cycles:
        headers = ["", "frequency", "95%", "period", "95%", "memory", "95%"]
        tables.append(grid(headers, _cycle_rows(results.cycles), "Cycles"))
    notes = [*_notes(results, record), *_outlier_notes(record, outliers)]
    if can_test(series.reported_shocks):
        tests = results.diagnostics()
        rows = [[name, null, f"{s:.3f}", f"{p:.3f}"] for name, s, p, null in tests.itertuples()]
        tables.append(grid(["", "null hypothesis", "statistic", "p-value"], rows, "Residual tests"))
        if tests["pvalue"].get("Rank Ljung-Box", tests["pvalue"]["Ljung-Box"]) < 0.01:
            notes.append("The residuals are still correlated. Try more ARMA or seasonal terms.")
    return Report(tables, notes)
