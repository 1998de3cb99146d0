"""What an automatic fit says about itself."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning, EstimationWarning

from lmrobust._types import FloatArray, IntArray
from lmrobust.auto.combination import Combination
from lmrobust.auto.naive import Naive
from lmrobust.data.checks import holding_warnings
from lmrobust.data.dataset import Dataset
from lmrobust.data.time_kinds import is_dated
from lmrobust.forecasting.conditional_series import fitted_series
from lmrobust.forecasting.predictor import Predictor
from lmrobust.forecasting.record import Lazy, Record
from lmrobust.forecasting.setup import Setup
from lmrobust.inference.estimate import Covariance
from lmrobust.likelihood.specification import Specification
from lmrobust.models.classes import results_of
from lmrobust.outliers.marks import Outliers
from lmrobust.outliers.screen import not_measured_note, robust_scale
from lmrobust.outliers.shapes import AO
from lmrobust.process.filters import interpolate
from lmrobust.results.notes import bound_warnings, time_label
from lmrobust.results.outlier_report import OutlierReport
from lmrobust.results.rendering import Report, facts, grid, number
from lmrobust.results.results import LongMemoryResults

_LISTED = 5


def mean_absolute_errors(members: dict[str, Record]) -> dict[str, float]:
    """Of each member's one-step predictions, on the times that all of them predict."""
    fits = {label: results_of(record) for label, record in members.items()}
    first = max((fit.loglikelihood_burn for fit in fits.values()), default=0) + 1
    errors: dict[str, FloatArray] = {label: fit.forecasts_error[0] for label, fit in fits.items()}
    for label, record in members.items():
        errors[label] = np.delete(errors[label], _additive_outliers(record))
    return {label: float(np.abs(e[~np.isnan(e)][first:]).mean()) for label, e in errors.items()}


def _additive_outliers(record: Record) -> IntArray:
    return record.setup.span.start + (record.outliers or Outliers()).of(AO)


def set_aside(fit: Combination) -> IntArray:
    """The positions of the additive outliers."""
    errors = np.array(fit.preparation.errors, int)
    return np.union1d(errors, _additive_outliers(fit.members[fit.best])) if fit.best else errors


def _random_walk(data: Dataset) -> Record:
    """A stand-in for a model, for a report that has none."""
    data, spec = replace(data.with_columns([]), effects=()), Specification(integration=(1, 0))
    setup = Setup("AutoARFIMA", "naive", {"trend": "c", "box_cox": None}, data, spec)
    filled, covariance = interpolate(data.y), Lazy(Covariance(np.zeros((2, 2))))
    variance = robust_scale(np.diff(filled, prepend=filled[0])) ** 2 or 1.0
    given = setup, spec, np.zeros(1), spec.blank(), variance, covariance
    return Record(*given, "naive", outliers=Outliers())


def outlier_report(fit: Combination) -> OutlierReport:
    """That of the best member, with the errors that it saw as gaps."""
    best = _random_walk(fit.prepared) if fit.best is None else fit.members[fit.best]
    report = OutlierReport(best if best.outliers else replace(best, outliers=Outliers()))
    if not (errors := list(fit.preparation.errors)):
        return report
    data, n = fit.data, fit.data.y.size
    smoothed = Predictor(fitted_series(best)).distributions(0, n, n, None, smoothed=True)[1]
    expected, above = smoothed.at(np.array([0.0, 1.0]))[errors].T
    sizes = data.y[errors] - expected
    statistics = sizes / np.maximum(above - expected, 1e-3 * np.sqrt(best.sigma2))
    rows = pd.DataFrame({"type": "AO", "size": sizes, "statistic": statistics})
    at = np.append((best.outliers or Outliers()).at + best.setup.span.start, errors)
    table = pd.concat([report.table, rows]) if len(report.table) else rows
    report.table = table.set_axis(data.timeline.index[at]).iloc[at.argsort()]
    adjusted = np.array(report.adjusted)
    adjusted[errors] = expected
    report.adjusted = data.labelled(adjusted, 0, data.name)
    return report


def errors_note(fit: Combination) -> str:
    values = fit.data.y[list(fit.preparation.errors)]
    return f"{not_measured_note(values)} If they are real, name their times in keep=."


def _left_out_notes(fit: Combination) -> Iterator[str]:
    if not fit.members:
        naive = f"the forecast is {Naive(fit.data.y, fit.lag).label} plus any clear drift."
        naive += " It does not use exog." * bool(fit.data.exog_names)
        if fit.left_out:
            yield f"No model could be fitted, so {naive} {list(fit.left_out.values())[-1]}."
        elif fit.data.exog_names:
            yield f"The series has no noise, so {naive}"
        return
    if unused := fit.preparation.unused(fit.data):
        yield (
            f"Left out of exog: {', '.join(map(repr, unused))}. Such a column has not varied, or "
            "adds nothing to the trend, the seasons and the columns before it. Its future values "
            "have no effect."
        )
    for reason in dict.fromkeys(fit.left_out.values()):
        labels = [label for label, own in fit.left_out.items() if own == reason]
        yield f"Left out: {'; '.join(labels)}. {reason}."


def warnings_of(fit: Combination) -> Iterator[Warning]:
    """What the fit could not do. Each is a note of the summary too."""
    yield from map(EstimationWarning, _left_out_notes(fit))
    if stopped := [label for label, member in fit.members.items() if not member.converged]:
        yield ConvergenceWarning(
            f"The search did not converge for {'; '.join(stopped)}. Check the forecast's plot."
        )


def _memory(best: LongMemoryResults) -> str:
    place, d = best.param_names.index("d"), best.process.d
    if "d" in best.fixed_params:
        return "The series is too short for its memory to be estimated."
    with holding_warnings():
        low, high = np.asarray(best.conf_int())[place]
    meaning = "The data cannot tell short memory from long."
    if low > 0 and high >= 1:
        meaning = "Innovations may last for good."
    elif low >= 0.5:
        meaning = "Innovations fade, but very slowly."
    elif low > 0:
        meaning = "That is long memory: innovations fade slowly."
    elif high < 0.2:
        meaning = "There is little or no long memory."
    after = " after a seasonal difference" * ("D" in best.fixed_params)
    found = f"d = {d:.2f} (95%: {low:.2f} to {high:.2f})"
    after += " about a trend" * ("trend" in best.param_names)
    return f"The memory{after}, in the model to report, is {found}. {meaning}"


def _listed(words: list[str]) -> str:
    return ", ".join(words[:_LISTED]) + f" and {len(words) - _LISTED} more" * (len(words) > _LISTED)


def _season_notes(fit: Combination) -> Iterator[str]:
    found = [f"{period:g}" for period in fit.seasons.harmonics]
    others = [f"{period:g}" for period in fit.periods if period not in fit.seasons.harmonics]
    if found:
        yield f"The series has a season of {' and one of '.join(found)} observations."
    if not (fit.periods or is_dated(fit.data.timeline.times)):
        yield "No season was sought. If the series has one, pass s, or give it a date index."
    if others:
        yield f"It is too short to show, or does not show, a season of {' or '.join(others)}."
    if names := [effect.name for effect in fit.preparation.effects]:
        yield (
            f"These dates stand out each time, so they are fitted and forecast as calendar "
            f"effects: {_listed(names)}. Their sizes are in best.params."
        )


def _notes(
    fit: Combination, best: LongMemoryResults | None, outliers: pd.DataFrame
) -> Iterator[str]:
    yield from fit.data.notes
    if fit.preparation.errors:
        yield errors_note(fit)
    if launch := fit.preparation.launch:
        time = time_label(fit.data.timeline.index[launch])
        yield f"The zeros before {time} count as the time before a launch, and are not used."
    if best is not None:
        yield (
            f"The forecast combines {len(fit.members)} models, weighted by how well each has "
            f"lately forecast. {_memory(best)}"
        )
        yield from _season_notes(fit)
        # The orders are not the user's to change, and this summary shows no AR or MA term.
        record = fit.members[str(fit.best)]
        yield from dict.fromkeys(
            (*record.data_notes, *bound_warnings(record, record.spec.free_memories))
        )
    elif not (fit.left_out or fit.data.exog_names):
        naive = Naive(fit.data.y, fit.lag).label
        yield f"The series has no noise, so the forecast is {naive} plus any clear drift."
    if len(outliers):
        times = [f"{time_label(time)} ({kind})" for time, kind in outliers["type"].items()]
        yield f"Set aside as outliers: {_listed(times)}. See outliers()."
    yield from map(str, warnings_of(fit))


def summarise(
    fit: Combination, members: pd.DataFrame, best: LongMemoryResults | None, outliers: pd.DataFrame
) -> Report:
    index = fit.data.timeline.index
    pairs = [("Dep. Variable", fit.data.label), ("No. Observations", str(len(index)))]
    pairs += [("Start", time_label(index[0])), ("End", time_label(index[-1]))]
    rows = [
        [label, f"{w:.2f}", number(d, 2), number(e, 3)] for label, w, d, e in members.itertuples()
    ]
    tables = [facts(pairs, "AutoARFIMA Results"), grid(["", "weight", "d", "MAE"], rows, "Members")]
    return Report(tables, list(_notes(fit, best, outliers)))
