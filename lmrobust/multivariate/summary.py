"""The residual tests, tables and notes of an FCVAR's summary."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning, EstimationWarning

from lmrobust._types import FloatArray
from lmrobust.data.checks import warn
from lmrobust.multivariate.maximum import HIGHEST, LOWEST
from lmrobust.multivariate.outlier_report import outlier_notes
from lmrobust.multivariate.outliers import unconfirmed
from lmrobust.multivariate.record import JointRecord
from lmrobust.multivariate.structure import Structure
from lmrobust.results import diagnostics
from lmrobust.results.notes import time_label
from lmrobust.results.rendering import Report, facts, grid
from lmrobust.results.summary import parameter_headers, parameter_rows

NOTED_PVALUE = 0.01  # the p-value below which a residual test gets a note
_LOPSIDED = 10.0  # an entry of β, in units of typical changes, that dwarfs the 1 above it
_NOT_CONVERGED = "The search did not converge. Try fewer lags, or a lower rank."


def usual_lags(record: JointRecord) -> int:
    return diagnostics.default_lags(record.residuals[0], 1, record.structure.lags + 1)


def residual_tests(record: JointRecord, lags: int) -> pd.DataFrame:
    """Hosking's (1980) portmanteau test of all the series, and then three tests of each."""
    structure, equation = record.structure, record.fit.equation
    white, (p, n) = equation.whitener @ equation.residuals(record.fit.data.filled), record.y.shape
    seen, statistic = np.isfinite(record.y.sum(0)), 0.0
    for lag in range(1, lags + 1):
        pairs = np.flatnonzero(seen[lag:] & seen[:-lag])
        products = white[:, pairs + lag] @ white[:, pairs].T
        statistic += (products**2).sum() / max(pairs.size, 1)
    freedom = p * (p * (lags - structure.lags) - structure.rank) - len(structure.free_orders)
    rows = {("all", "Portmanteau"): (statistic, stats.chi2.sf(statistic, max(freedom, 1)))}
    for name, own in zip(record.frame.names, record.residuals / record.frame.unit[:, None]):
        correlation = diagnostics.serial_correlation(own, "ljungbox", lags, structure.lags)
        rows[name, "Ljung-Box"] = tuple(correlation[:, -1])
        rows[name, "Jarque-Bera"] = tuple(diagnostics.normality(own)[:2])
        rows[name, "ARCH-LM"] = diagnostics.arch_lm(diagnostics.observed(own), min(lags, n // 15))
    index = pd.MultiIndex.from_tuples(rows, names=["series", "test"])
    return pd.DataFrame(list(rows.values()), index, ["statistic", "pvalue"])


def bound_note(record: JointRecord) -> str | None:
    orders = {"d": record.equation.d, "b": record.equation.b}
    names = [
        name
        for (name, value), moves in zip(orders.items(), record.structure.free_orders.T)
        if moves.any() and not LOWEST * 1.01 < value < HIGHEST - 1e-4
    ]
    if not names:
        return None
    return (
        f"{' and '.join(names)} reached a bound ({LOWEST:g} or {HIGHEST:g}), so the standard "
        "errors are unreliable. The series may have short memory, or the model too many lags."
    )


def warn_of_the_search(record: JointRecord) -> None:
    if note := bound_note(record):
        warn(note, EstimationWarning)
    if not record.fit.converged:
        warn(_NOT_CONVERGED, ConvergenceWarning)


def last_values_note(record: JointRecord) -> str | None:
    times, series = np.nonzero(unconfirmed(record.y, record.aside).T)
    if not times.size:
        return None
    names = ", ".join(record.frame.names[j] for j in np.unique(series))
    return (
        f"The last values of {names} (from {time_label(record.frame.timeline.index[times[0]])}) "
        "were set aside as outliers, so the forecasts do not follow them. The intervals allow for "
        "a real change. If the change is real, name its times in keep=."
    )


def _terms(structure: Structure) -> dict[str, str]:
    terms = structure.deterministic
    season = ", ".join(f"{period:g}" for period, _ in terms.harmonics)
    return {"trend": "ct" if terms.drift else "c", "season": season or "none"}


def terms_facts(structure: Structure) -> list[tuple[str, str]]:
    return [(name.title(), value) for name, value in _terms(structure).items()]


def choices_note(structure: Structure) -> list[str]:
    terms, lags = structure.deterministic, structure.lags
    waves = [f"{k} pair{'s' * (k > 1)} of harmonics of period {s:g}" for s, k in terms.harmonics]
    words = {
        "lags": f"{lags or 'no'} lag{'s' * (lags > 1)}",
        "trend": "a drift" if terms.drift else "no drift",
        "season": f"a fixed season ({', '.join(waves)})" if waves else "no fixed season",
    }
    found = [words[name] for name in structure.chosen]
    return [f"Chosen by BIC: {', '.join(found)}."] * bool(found)


def _orders_note(record: JointRecord, limits: FloatArray) -> str | None:
    """Half the memory, with other lags, is the rival that a lag too many brings."""
    low, high = limits
    if not (record.structure.lags and high > 2 * low):
        return None
    return (
        f"The data hardly tell the memory from the lags: d may be from {low:.2f} to {high:.2f}. So "
        "the intervals are wide. A lag too many often causes this: try a smaller k_ar_diff."
    )


def _notes(record: JointRecord, pvalues: pd.Series, limits: FloatArray) -> Iterator[str | None]:
    equation, structure = record.fit.equation, record.structure
    yield from (*choices_note(structure), *record.frame.notes)
    if structure.beta_zeros or structure.alpha_zeros:
        restricted = ["beta"] * bool(structure.beta_zeros) + ["alpha"] * bool(structure.alpha_zeros)
        yield f"This is the fit under a hypothesis on {' and '.join(restricted)}."
    if record.appended:
        yield f"The parameters were estimated without the last {record.appended} rows."
    if record.method == "robust":
        yield from outlier_notes(record.frame, record.cleaned)
    yield from (last_values_note(record), bound_note(record), _orders_note(record, limits))
    if not record.information.is_peak:
        yield (
            "The likelihood has no clear peak, so the standard errors are only rough. Try fewer "
            "lags, a lower rank, or same_order=True."
        )
    if not record.fit.converged:
        yield _NOT_CONVERGED
    if structure.rank == equation.level.size:
        yield "At full rank nothing is cointegrated, and each series has the memory d - b."
    if not (structure.rank or structure.lags or structure.same_order):
        yield "With no relation and no lag, b has no role in the model."
    elif not structure.same_order and len(structure.free_orders) and equation.b == equation.d:
        yield "b is at its upper bound, d. So same_order=True fits as well."
    if (np.abs(equation.beta) > _LOPSIDED).any():
        yield (
            "A series on which a relation is normalised hardly enters it, so beta and its "
            "intervals are unreliable. Put first the columns that belong in the relations."
        )
    if equation.is_explosive:
        yield (
            "The fitted model is explosive, so trust neither d nor long forecasts. Try a lower "
            "rank, or the logarithms of series that grow."
        )
    if pvalues.iloc[0] < NOTED_PVALUE:
        yield "The residuals may still be correlated. Try a larger k_ar_diff."
    if pvalues.xs("ARCH-LM", level="test").min() < NOTED_PVALUE / equation.level.size:
        yield (
            "The innovations' variance changes (heteroskedasticity). Forecast intervals are for "
            "its average, so too narrow in volatile times."
            + ' For standard errors that allow for it, pass cov_type="robust".'
            * (record.cov_type == "classic")
        )


def summarise(
    record: JointRecord, estimates: pd.DataFrame, criteria: dict[str, float], alpha: float
) -> Report:
    """`estimates` has the columns of a table of parameters."""
    frame, structure = record.frame, record.structure
    names, p, rank = frame.names, len(frame.names), structure.rank
    pairs = [("Model", "FCVAR"), ("Method", record.method), ("Lags", str(structure.lags))]
    pairs += [("Rank", str(rank)), *terms_facts(structure)]
    pairs += [("Covariance Type", record.cov_type), *frame.facts()]
    pairs += [(name, f"{value:.3f}") for name, value in criteria.items()]
    rows = parameter_rows(list(estimates.index), estimates.to_numpy())
    if structure.same_order:
        rows[0][0], rows[1] = rows[0][0].replace("d", "d = b", 1), []
    normalised = ", ".join(names[j] for j in structure.pivots(p))
    titles = {
        "Memory and mean": 2 + record.equation.mean.size,
        f"Long-run relations, normalised on {normalised}": (p - rank) * rank,
        "Adjustment to the relations": p * rank,
    } | {f"Lags in the equation of {name}": p * structure.lags for name in names}
    tables = [facts(pairs, "Fractionally cointegrated VAR")]
    for title, count in titles.items():
        own, rows = [row for row in rows[:count] if row], rows[count:]
        tables += [grid(parameter_headers(alpha), own, title)] if own else []
    lags = usual_lags(record)
    pvalues = residual_tests(record, lags)["pvalue"]
    rows = [
        [name, *(f"{x:.3f}" for x in row)]
        for name, row in zip(names, pvalues.to_numpy()[1:].reshape(p, -1))
    ]
    rows.append(["all (portmanteau)", f"{pvalues.iloc[0]:.3f}", "", ""])
    headers = ["", f"Ljung-Box, {lags} lags", "Jarque-Bera", "ARCH-LM"]
    tables.append(grid(headers, rows, "P-values of residual tests"))
    notes = _notes(record, pvalues, estimates.to_numpy()[0, -2:])
    return Report(tables, [note for note in notes if note])
